"""Variation for several objectives: SBX, polynomial mutation, and differential, edge and integer moves."""

import numpy as np

from .._base.types import FloatArray, IntArray
from .._run.run import Run
from .._space.polytope import Polytope
from .._space.sliding import slide
from ..operators.edges import Edges

_CROSSED, _SHIFTED = 0.4, 0.3  # Shares of the offspring. The others move along one edge.
_CROSSOVER_INDEX, _MUTATION_INDEX = 15.0, 20.0  # η of Deb and Agrawal's operators, as in NSGA-II.
_NEAR_MATES, _NEIGHBOURS = 0.6, 6
_ON_THE_LATTICE = 0.5
_MOST_BASES = 4  # Listing the moves from one integer assignment takes about a millisecond.


class Variation:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._edges = Edges(run.rng)

    def offspring(
        self, genes: FloatArray, places: FloatArray, parents: IntArray, domain: Polytope
    ) -> FloatArray:
        """One child for each parent. `places` are the scaled objectives, in which mates tend to be near."""
        rng, count = self._run.rng, len(parents)
        own, kinds = genes[parents], rng.random(count)
        first, second = self._mates(places, parents)
        draws = rng.random(own.shape)
        widths = np.where(draws < 0.5, 2 * draws, 0.5 / (1 - draws)) ** (1 / (_CROSSOVER_INDEX + 1))
        crossed = (
            own + genes[first] + rng.choice([-1.0, 1.0], own.shape) * widths * (own - genes[first])
        ) / 2
        crossed = np.where(rng.random(own.shape) < 0.5, crossed, own)
        shifted = own + rng.uniform(0.3, 1.0, (count, 1)) * (genes[first] - genes[second])
        children = np.where(kinds[:, None] < _CROSSED, crossed, shifted)
        draws = rng.uniform(-1.0, 1.0, own.shape)
        steps = np.sign(draws) * (1 - np.abs(draws) ** (1 / (_MUTATION_INDEX + 1))) * domain.span
        children = slide(domain, children + steps * (rng.random(own.shape) < 0.5 / domain.dimension), own)
        is_single = (kinds > _CROSSED + _SHIFTED) | (children == own).all(axis=1)
        if is_single.any() and Edges.suit(domain):
            moved = own[is_single]
            children[is_single] = self._edges.moves(moved, domain, moved[0], rng.random(len(moved)) < 0.15)
        if domain is self._run.polytope:
            self._step_on_the_lattice(own, children)
        return children

    def _mates(self, places: FloatArray, parents: IntArray) -> IntArray:
        rng = self._run.rng
        distances = ((places[parents, None] - places) ** 2).sum(axis=2)
        nearest = distances.argsort(axis=1, kind="stable")
        ranks = np.where(rng.random(len(parents)) < _NEAR_MATES, min(_NEIGHBOURS, len(places)), len(places))
        first = (1 + rng.random(len(parents)) * (ranks - 1)).astype(np.intp) % len(places)
        second = (first + 1 + rng.random(len(parents)) * (ranks - 1)).astype(np.intp) % ranks
        return np.asarray(nearest[np.arange(len(parents)), np.array([first, second])])

    def _step_on_the_lattice(self, parents: FloatArray, children: FloatArray) -> None:
        """Replace some children by integer moves.

        With only integers and linear constraints, replace nearly all, since a rounded child is slow to repair
        and seldom good.
        """
        run, choices, rng = self._run, self._run.choices, self._run.rng
        if choices is None:
            return
        is_hemmed_in = len(run.polytope.limits) > 0 and not run.polytope.continuous.any()
        rows = np.flatnonzero(rng.random(len(parents)) < (1.0 if is_hemmed_in else _ON_THE_LATTICE))
        for own in np.array_split(rows, min(_MOST_BASES, len(rows))) if len(rows) else ():
            base = parents[own[0]]
            choice = choices.of(base[None])[0]
            near = choice + choices.steps(choice, rng)
            if len(near := near[choices.hold(near)]):
                children[own] = choices.points(
                    near[rng.choice(len(near), len(own), len(near) < len(own))], base
                )
