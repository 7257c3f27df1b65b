"""The portfolio of the default method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.display import brief
from .._base.refusal import Refusal
from .._local.jitter import measure_jitter
from .._local.opening import foresee_opening
from .._local.sqp import MOST_VARIABLES
from .._models.pool import MOST_MODELLED
from .._run.run import Run
from ..handlers.lagrangian import AugmentedLagrangian
from ..handlers.protocol import HandlerState
from ..operators.edges import Edges
from .covariance import CovarianceAdaptation
from .differential import DifferentialEvolution
from .edge_search import EdgeSearch
from .lattice_search import LatticeSearch
from .local_search import LocalSearch
from .model_search import ModelSearch
from .portfolio import Member, Portfolio
from .protocol import EngineState

# Local solves go first, as they are by far the cheapest where they work. The other shares, delays and
# patiences were tuned on the benchmark suites. Linear constraints make vertices, which favour edge moves.
_LEAD = Member(LocalSearch(origin="random"), patience=70)
_FOLLOWERS = (
    Member(LocalSearch(origin="best"), share=0.2, delay=40, patience=100),
    Member(LocalSearch(origin="hop"), share=0.6, delay=40, patience=250),
    Member(LocalSearch(origin="model"), share=0.4, delay=60, patience=150),
)
_CONTINUOUS_ONLY = (_LEAD, *_FOLLOWERS[:2])
_IN_A_BOX = (
    _LEAD,
    Member(DifferentialEvolution(), share=0.8, delay=100, patience=2000),
    Member(CovarianceAdaptation(), AugmentedLagrangian(), share=1.2, delay=50, patience=600),
    Member(EdgeSearch(), share=0.2, delay=60, patience=100),
    *_FOLLOWERS,
)
_BETWEEN_FACETS = (
    _LEAD,
    Member(DifferentialEvolution(), share=2.5, delay=100, patience=2000),
    Member(CovarianceAdaptation(), AugmentedLagrangian(), share=0.5, delay=50, patience=600),
    Member(EdgeSearch(), delay=20, patience=300),
    *_FOLLOWERS,
)
_MODELS = Member(ModelSearch(), share=2.0, patience=6)
_EAGER_MODELS = Member(ModelSearch(), share=4.0, delay=1, patience=40)
_HEAD_START = 15  # Of the models, before local solves begin on rough outputs.
_NOISY = (
    Member(ModelSearch(), patience=50),
    Member(CovarianceAdaptation(), AugmentedLagrangian(), delay=100),
    Member(DifferentialEvolution(), delay=100),
)
# Beyond these calls for each variable, a local solve has room to finish beside the models.
_FEW_EACH, _FEW_NOISY_EACH = 35, 150
_SMALL = 640  # Calls. With more, a clean function is probably cheap, and would wait for the models.
_LATTICE = Member(LatticeSearch(), share=4.0, patience=400)
_AFTER_LATTICE = (
    30  # The others' further delay. Rounding serves them poorly until the choices are nearly right.
)
_FEW_VALUES = 4  # With no more for a typical integer, rounding a continuous search is of no use.
_FINE = 100  # Steps in a range. Models treat such an integer as a real, whereas differences cannot.
_LARGE = (Member(DifferentialEvolution()),)
_LARGE_WITH_GRADIENT = (_LEAD, Member(DifferentialEvolution(), delay=1))


def _is_modelled(run: Run, most_calls: int) -> bool:
    return run.polytope.dimension <= MOST_MODELLED and run.maxfev is not None and run.maxfev <= most_calls


def _has_few_calls(run: Run) -> bool:
    unit = run.polytope.dimension + 1
    return _is_modelled(run, _FEW_NOISY_EACH * unit if run.noisy else min(_FEW_EACH * unit, _SMALL))


def _has_few_values(run: Run) -> bool:
    return run.choices is not None and bool(np.median(run.choices.widths) < _FEW_VALUES)


def _has_fine_steps(run: Run) -> bool:
    return run.choices is not None and bool(np.median(run.choices.widths) >= _FINE)


def _built_in(run: Run) -> tuple[Member, ...]:
    polytope = run.polytope
    is_discrete = run.choices is not None and not run.noisy
    is_combinatorial = is_discrete and _has_few_values(run)
    if is_combinatorial and not polytope.continuous.any():
        return (_LATTICE,)
    if polytope.dimension > MOST_VARIABLES or not Edges.suit(polytope):
        large = _LARGE_WITH_GRADIENT if run.has_gradient and not run.noisy else _LARGE
        return (_LATTICE, *large) if is_combinatorial else large
    if _has_few_calls(run) and (run.noisy or not run.has_gradient):
        return (_MODELS,)
    has_models = polytope.dimension <= MOST_MODELLED
    if run.noisy:
        return _NOISY if has_models else _NOISY[1:]
    members: tuple[Member, ...] = _BETWEEN_FACETS if len(polytope.limits) else _IN_A_BOX
    if is_discrete:
        useful = members if polytope.continuous.any() else [m for m in members if m not in _CONTINUOUS_ONLY]
        members = (_LATTICE, *(replace(member, delay=member.delay + _AFTER_LATTICE) for member in useful))
    is_small = _is_modelled(run, _SMALL) and not run.has_gradient
    if has_models and run.scales.jitter.any():
        models = replace(_EAGER_MODELS, delay=0) if is_small else _MODELS
        return models, *(replace(member, delay=member.delay + _HEAD_START) for member in members)
    if has_models and _has_fine_steps(run):
        return replace(_EAGER_MODELS, delay=0), *members
    return (*members, _EAGER_MODELS) if is_small else members


@brief
@dataclass(frozen=True)
class AutoPortfolio:
    """The engine of the method ``"auto"``: a `Portfolio` whose members suit the problem and the budget.

    Most runs get local solves, differential evolution, CMA-ES and an edge search. Small budgets and rough or
    noisy outputs bring in Gaussian-process models, and integer variables a tabu search.

    Parameters
    ----------
    extra : sequence of Member, default: ()
        Members of your own, which run beside the built-in ones.

    See Also
    --------
    genocop.engines.Portfolio : Runs only the members that you list.
    genocop.engines.FrontPortfolio : The default engine for several objectives.

    Notes
    -----
    With more than one member, it refuses a handler whose genes are not points, such as `HomomorphousDecoder`.
    Give such a handler to a `Member` instead.

    Examples
    --------
    >>> import genocop
    >>> from genocop.engines import AutoPortfolio, Member, SimulatedAnnealing
    >>> engine = AutoPortfolio(extra=[Member(SimulatedAnnealing(), share=0.5)])
    >>> optimizer = genocop.EvolutionaryOptimizer(engine=engine, maxfev=1000, target=-6961.8, rng=0)
    >>> res = optimizer.minimize(genocop.problems.g6())
    >>> print(res.success, round(res.fun, 1))
    True -6961.8
    """

    extra: Sequence[Member] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.extra, Sequence) and all(isinstance(m, Member) for m in self.extra)):
            raise TypeError(f"extra must be a sequence of Member, got {self.extra!r}")
        object.__setattr__(self, "extra", tuple(self.extra))

    def members(self, run: Run) -> tuple[Member, ...]:
        """Choose the members for a run. The built-in ones and their settings may change between releases.

        Parameters
        ----------
        run : Run
            The run that is beginning.

        Returns
        -------
        tuple of Member
            The built-in members, followed by `extra`.
        """
        return *_built_in(run), *self.extra

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        if handler.domain is run.polytope and not (run.noisy or run.has_gradient or _has_few_calls(run)):
            foresee_opening(run)
            measure_jitter(run)
        members = self.members(run)
        if handler.domain is not run.polytope and len(members) > 1:
            raise Refusal("engine AutoPortfolio needs a handler whose genes are points, unlike a decoder's")
        engine = members[0].engine if len(members) == 1 else Portfolio(members)
        return engine.start(run, handler, population_size)
