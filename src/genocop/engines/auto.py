"""The portfolio of the default method."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.display import brief
from .._base.refusal import Refusal
from .._fits.descent import suits_descents
from .._local.jitter import measure_jitter
from .._local.opening import foresee_opening
from .._local.sizes import estimate_sizes, first_point
from .._local.sqp import MOST_VARIABLES
from .._models.pool import MOST_MODELLED
from .._run.findings import findings
from .._run.run import Run
from ..handlers.lagrangian import AugmentedLagrangian
from ..handlers.protocol import HandlerState
from ..operators.edges import Edges
from .composite_search import CompositeSearch
from .covariance import CovarianceAdaptation
from .differential import DifferentialEvolution
from .edge_search import EdgeSearch
from .lattice_search import LatticeSearch
from .local_search import LocalSearch
from .model_search import ModelSearch
from .portfolio import Member, Portfolio
from .protocol import EngineState

# On a cheap function, local solves go first, as they are the quickest where they work. The shares, delays and
# patiences were tuned on the benchmark suites. Linear constraints make vertices, which favour edge moves.
_LEAD = Member(LocalSearch(origin="random"), patience=70)
_QUADRATICS = Member(LocalSearch(origin="model"), share=0.4, delay=60, patience=150)
_FOLLOWERS = (
    Member(LocalSearch(origin="best"), share=0.2, delay=40, patience=100),
    Member(LocalSearch(origin="hop"), share=0.6, delay=40, patience=250),
    _QUADRATICS,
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
_MODELS = Member(ModelSearch(), share=4.0, patience=25)
_BRIEF_MODELS = replace(_MODELS, patience=6)  # A cheap function would only wait for them.
# A fit's descents are so short that a run with no budget need not wait for the other searches.
_COMPOSITE = Member(CompositeSearch(cycle=25), share=8.0, patience=200)
_BRIEF_COMPOSITE = Member(CompositeSearch(), share=4.0, patience=6)
_AFTER_COMPOSITE = 15  # About a hundred units of descents come first.
_HEAD_START = 4  # Of the models: at least 16 units, which is enough for a design and a descent.
_SOONER = 0.25  # A factor on the delays of an expensive run, which may never get far.
_AFTER_NOISY_MODELS = (
    Member(CovarianceAdaptation(), AugmentedLagrangian(), delay=500),
    Member(DifferentialEvolution(), delay=500),
)
_LATTICE = Member(LatticeSearch(), share=4.0, patience=400)
_AFTER_LATTICE = 30  # Rounding serves the others poorly until the choices are nearly right.
_FEW_VALUES = 4  # With no more for a typical integer, rounding a continuous search is of no use.
_FINE = 100  # Steps in a range. Models treat such an integer as a real, whereas differences cannot.
_LARGE = (Member(DifferentialEvolution()),)
_LARGE_WITH_GRADIENT = (_LEAD, Member(DifferentialEvolution(), delay=1))


def _built_in(run: Run) -> tuple[Member, ...]:
    if _is_combinatorial(run) and not run.polytope.continuous.any():
        return (_LATTICE,)
    searches = _searches(run)
    if _is_fit(run):
        return _COMPOSITE, *_later(searches, _AFTER_COMPOSITE if run.choices is None else 0, _SOONER)
    if not _has_models(run):
        return searches
    if run.noisy:
        return _MODELS, *searches
    if _is_led_by_models(run):
        members = _MODELS, *_later((m for m in searches if m is not _QUADRATICS), _HEAD_START, _SOONER)
        return (_BRIEF_COMPOSITE, *_later(members, _HEAD_START / 2)) if _has_structure(run) else members
    if run.scales.jitter.any() or _typical_values(run) >= _FINE:
        return _BRIEF_MODELS, *_later(searches, _HEAD_START)
    return searches


def _searches(run: Run) -> tuple[Member, ...]:
    """All but the models."""
    polytope = run.polytope
    if _is_large(run):
        large = _LARGE_WITH_GRADIENT if run.has_gradient and not run.noisy else _LARGE
        return (_LATTICE, *large) if _is_combinatorial(run) else large
    if run.noisy:
        return _AFTER_NOISY_MODELS
    members = _BETWEEN_FACETS if len(polytope.limits) else _IN_A_BOX
    if run.choices is None:
        return members
    useful = (m for m in members if polytope.continuous.any() or m not in _CONTINUOUS_ONLY)
    return _LATTICE, *_later(useful, _AFTER_LATTICE)


def _later(members: Iterable[Member], delay: float, factor: float = 1.0) -> tuple[Member, ...]:
    return tuple(replace(member, delay=delay + factor * member.delay) for member in members)


def _is_large(run: Run) -> bool:
    return run.polytope.dimension > MOST_VARIABLES or not Edges.suit(run.polytope)


def _is_fit(run: Run) -> bool:
    terms = findings(run).terms
    return terms is not None and terms.loss is not None and suits_descents(run) and not run.noisy


def _has_structure(run: Run) -> bool:
    """Whether the objective is a curved function of more outputs than there are variables."""
    terms, first = findings(run).terms, findings(run).opening.first_point
    if terms is None or first is None or not suits_descents(run):
        return False
    return terms.at(first.points).size > run.polytope.dimension and terms.has_curvature(first.points[0])


def _has_models(run: Run) -> bool:
    return run.polytope.dimension <= MOST_MODELLED and not _is_large(run)


def _is_led_by_models(run: Run) -> bool:
    return run.is_expensive and not run.has_gradient and _has_models(run)


def _typical_values(run: Run) -> float:
    """The median count of steps in an integer's range; NaN with no integers."""
    return math.nan if run.choices is None else float(np.median(run.choices.widths))


def _is_combinatorial(run: Run) -> bool:
    return _typical_values(run) < _FEW_VALUES and not run.noisy


@brief
@dataclass(frozen=True)
class AutoPortfolio:
    """The engine of the method ``"auto"``: a `Portfolio` whose members suit the problem and the budget.

    Most runs get local solves, differential evolution, CMA-ES and an edge search. Simulations, small budgets
    and rough or noisy outputs bring in Gaussian-process models, integer variables a tabu search, and a fit's
    residuals Levenberg-Marquardt steps.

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
        if handler.domain is run.polytope and not (
            run.noisy or run.has_gradient or _is_led_by_models(run) or _is_fit(run)
        ):
            foresee_opening(run)
            measure_jitter(run)
        if findings(run).terms is not None and _is_led_by_models(run) and not (_is_fit(run) or run.noisy):
            estimate_sizes(run, objective=True)
            first_point(run)
        members = self.members(run)
        if handler.domain is not run.polytope and len(members) > 1:
            raise Refusal("engine AutoPortfolio needs a handler whose genes are points, unlike a decoder's")
        engine = members[0].engine if len(members) == 1 else Portfolio(members)
        return engine.start(run, handler, population_size)
