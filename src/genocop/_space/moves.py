"""Short steps of the integer variables that keep the linear rows true."""

import numpy as np
import scipy.sparse

from .._base.types import EPS, BoolArray, FloatArray, IntArray
from .._input import LinearSystem
from .solvers import check_time

MOST_MOVED = 2000
"""Integer variables that are in no linear row. More are quicker to round."""
_SAME = 1e-10  # Between the fingerprints of two steps that cancel.
_PARTNERS = 3  # For each half of a cycle. One dense row can have thousands.
_MOST_HALVES, _MOST_STEPS = 4000, 600
_MOST_PAIRS, _MOST_NUMBERS = 1_000_000, 300_000  # That may cancel, and in a table of steps.
_MOST_DESCENTS = 200
_DENSE = 20_000  # Entries. A larger matrix is quicker sparse, if most of them are 0.
_LONG_CHAIN = 32


class Moves:
    """Works on choices: the values of the integer variables that are not fixed, one choice a row.

    A row that also has continuous variables counts as met if their bounds leave it a chance.
    """

    def __init__(self, system: LinearSystem) -> None:
        is_moving = system.integers & (system.lower < system.upper)
        self.columns: IntArray = np.flatnonzero(is_moving)
        self.lower = system.lower[is_moving]
        self.upper = system.upper[is_moving]
        matrix, rest = system.matrix[:, is_moving], system.matrix[:, ~is_moving]
        ends = np.where(rest != 0, [rest * system.lower[~is_moving], rest * system.upper[~is_moving]], 0.0)
        low, high = (
            system.row_lower - ends.max(axis=0).sum(axis=1),
            system.row_upper - ends.min(axis=0).sum(axis=1),
        )
        kept = matrix.any(axis=1)
        self.matrix = matrix[kept]
        self.row_lower = low[kept]
        self.row_upper = high[kept]
        is_sparse = self.matrix.size > _DENSE + 10 * np.count_nonzero(self.matrix)
        self._rows = scipy.sparse.csr_array(self.matrix) if is_sparse else self.matrix
        self._sizes = abs(self._rows)
        self._chains = _long_chains(self.matrix[self.row_lower == 0], (self.lower == 0) & (self.upper == 1))
        equal = self.matrix[self.row_lower == self.row_upper]
        self._equal = equal = equal / np.abs(equal).max(axis=1, keepdims=True, initial=0.0)
        self._has_sign = np.array([(equal > 0).any(axis=0), (equal < 0).any(axis=0)])
        self.has_equalities = len(equal) > 0
        # Steps keep the equalities exactly when their fingerprints add up to 0.
        self._prints = np.random.default_rng(0).uniform(1.0, 2.0, len(equal)) @ equal

    def hold(self, choices: FloatArray) -> BoolArray:
        is_inside = np.asarray(((choices >= self.lower) & (choices <= self.upper)).all(axis=1))
        if len(self.matrix) and is_inside.any():
            sums = (self._rows @ (inside := choices[is_inside]).T).T
            rounding = 16 * EPS * (self._sizes @ np.abs(inside).max(axis=0))
            is_inside[is_inside] = (
                (sums >= self.row_lower - rounding) & (sums <= self.row_upper + rounding)
            ).all(axis=1)
        return np.asarray(is_inside)

    def steps(self, choice: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Unit steps, swaps and cycles of up to four changes that keep the equalities."""
        check_time()
        variables = np.concatenate([np.flatnonzero(choice < self.upper), np.flatnonzero(choice > self.lower)])
        signs = np.where(np.arange(len(variables)) < np.count_nonzero(choice < self.upper), 1, -1)
        prints, nothing = signs * self._prints[variables], len(variables)
        groups = [np.flatnonzero(np.abs(prints) < _SAME)[:, None]]
        if self.has_equalities:
            pairs = self._opposed(variables, signs, rng)
            is_swap = np.abs(prints[pairs].sum(axis=1)) < _SAME
            singles = np.column_stack([np.arange(nothing), np.full(nothing, nothing)])[
                np.abs(prints) >= _SAME
            ]
            halves = np.vstack([singles, _at_most(pairs[~is_swap], _MOST_HALVES, rng)])
            groups += [pairs[is_swap], _cycles(halves, np.append(prints, 0.0), rng)]
        units, row = np.full((sum(map(len, groups)), 4), nothing), 0
        for group in groups:
            units[row : (row := row + len(group)), : group.shape[1]] = group
        units = _at_most(units, min(_MOST_STEPS, _MOST_NUMBERS // len(choice)), rng)
        steps, variables, signs = (
            np.zeros((len(units), len(choice))),
            np.append(variables, 0),
            np.append(signs, 0),
        )
        for unit in units.T:
            steps[np.arange(len(units)), variables[unit]] += signs[unit]
        for chain in self._chains:
            # In a long chain few unit steps are allowed, so each takes along the variables in its way.
            own, places = steps[:, chain], np.arange(chain.stop - chain.start)
            rises, falls = own.argmax(axis=1)[:, None], own.argmin(axis=1)[:, None]
            is_set = (choice[chain] > 0) | ((places <= rises) & (own.max(axis=1, keepdims=True) > 0))
            is_set &= (places < falls) | (own.min(axis=1, keepdims=True) >= 0)
            steps[:, chain] = is_set - choice[chain]
        return steps

    def _opposed(self, variables: IntArray, signs: IntArray, rng: np.random.Generator) -> IntArray:
        """The pairs of unit steps whose effects on the equalities tend to cancel, in order."""
        rising, falling = (
            np.flatnonzero(self._has_sign[(s < 0).astype(int), variables]) for s in (signs, -signs)
        )
        few, many = sorted((rising, falling), key=len)
        few = _at_most(few, _MOST_PAIRS // max(len(many), 1), rng)
        left, right = (self._equal[:, variables[units]] * signs[units] for units in (few, many))
        own, other = np.nonzero((left.T @ right < 0) & (variables[few, None] != variables[many]))
        first, second = np.sort([few[own], many[other]], axis=0)
        return np.column_stack(np.divmod(np.unique(first * len(signs) + second), len(signs)))

    def towards(self, choice: FloatArray, wanted: FloatArray) -> FloatArray:
        """Glover's directional rounding: from a feasible choice, take steps while they come nearer."""
        rng = np.random.default_rng(0)
        for _ in range(_MOST_DESCENTS):
            steps, before = self.steps(choice, rng), choice
            pulls, squares = steps @ (wanted - choice), (steps**2).sum(axis=1)
            steps = steps[
                np.argsort(squares - 2 * pulls, kind="stable")[: np.count_nonzero(squares < 2 * pulls)]
            ]
            while len(steps := steps[self.hold(choice + steps)]):
                step, steps = steps[0], steps[1:]
                times = np.rint(step @ (wanted - choice) / (step @ step))
                while times > 1 and not self.hold((choice + times * step)[None])[0]:
                    times //= 2
                choice = choice + times * step
                steps = steps[(steps**2).sum(axis=1) < 2 * steps @ (wanted - choice)]
            if (choice == before).all():
                break
        return choice


def _long_chains(rows: FloatArray, is_binary: BoolArray) -> list[slice]:
    """The runs of binaries that rows >= 0 keep in falling order, as those of an incremental encoding do."""
    rows = rows[
        (np.count_nonzero(rows, axis=1) == 2) & (rows.sum(axis=1) == 0) & ~rows[:, ~is_binary].any(axis=1)
    ]
    first = rows.argmax(axis=1)
    is_linked = np.isin(np.arange(-1, rows.shape[1]), first[rows.argmin(axis=1) == first + 1])
    runs = np.flatnonzero(np.diff(is_linked)).reshape(-1, 2)
    return [slice(start, end + 1) for start, end in runs if end - start >= _LONG_CHAIN]


def _cycles(halves: IntArray, prints: FloatArray, rng: np.random.Generator) -> IntArray:
    """Pairs of halves that cancel, less those that are only two swaps."""
    sums = prints[halves].sum(axis=1)
    order = np.argsort(sums, kind="stable")
    rising = np.flatnonzero(sums > 0)
    first, last = (np.searchsorted(sums[order], edge - sums[rising]) for edge in (-_SAME, _SAME))
    counts = last - first
    own, turn = np.nonzero(np.arange(_PARTNERS) < counts[:, None])
    places = first[own] + (rng.integers(1 << 30) + own + turn) % counts[own]
    cycles = np.hstack([halves[rising[own]], halves[order[places]]])
    terms = prints[cycles]
    is_split = ((np.abs(terms[:, :2, None] + terms[:, None, 2:]) < _SAME) & (terms[:, :2, None] != 0)).any(
        axis=(1, 2)
    )
    cycles = np.sort(cycles[~is_split], axis=1)
    return cycles[np.unique(cycles @ len(prints) ** np.arange(4), return_index=True)[1]]


def _at_most(rows: IntArray, count: int, rng: np.random.Generator) -> IntArray:
    return rows if len(rows) <= count else rows[rng.choice(len(rows), count, replace=False)]
