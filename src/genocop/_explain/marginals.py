"""Whether a design is a local optimum and, if so, which limits bind and what each costs."""

import enum
from dataclasses import dataclass, field

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .evidence import Evidence
from .models import Models
from .optimum import Draws, Optimum

_RADIUS = 1.0
# The gain that an optimum may leave, as a share of the objective's change over the ranges. A long way to it
# shows a flat valley, in which a far smaller gain matters.
_LEFT, _LEFT_FAR_OFF, _FAR_OFF = 2e-3, 1e-5, 0.03
_SIGMAS, _MOST_BLUR = 3.0, 0.1
_BINDING, _REACHED = 1e-5, 0.05  # A limit's distance, in ranges, from the minimum and from the design.
_ROUGHEST = 0.02  # The error of a slope that points without noise leave only at a kink, or if they are few.
_DEPENDENT = 1e-3
_CAUTION = 1.5  # A model's errors leave out that its own form and weights were chosen from the points.
_FINEST = 1e-3  # The least relative error.
_VAGUEST, _NEGLIGIBLE = 0.5, 0.02  # The greatest error, relative to the multiplier or else to the largest.


class Verdict(enum.Enum):
    OPTIMUM = "optimum"
    IMPROVABLE = "the design is not a local optimum"
    UNKNOWN = "too few points lie near the design"
    ROUGH = "the points show no clear slope at the design"
    AT_EDGE = "the design lies next to runs that fail"
    DISCRETE = "no variable is continuous"
    TOO_LARGE = "there are too many variables to model"
    INFEASIBLE = "the design is not feasible"
    NO_OBJECTIVE = "there is no objective"


@dataclass(frozen=True)
class Marginal:
    """The derivative of the least objective by a limit. NaN comes with a note."""

    value: float = np.nan
    error: float = np.nan
    note: str = ""


@dataclass(eq=False)
class Standing:
    """`gain` is what the models expect nearby. `binding` lists the quantities whose limits hold it back."""

    verdict: Verdict
    gain: float = np.nan
    binding: set[int] = field(default_factory=set)
    draws: dict[int, FloatArray] = field(default_factory=dict)
    scales: dict[int, float] = field(default_factory=dict)
    ties: FloatArray = field(default_factory=lambda: np.empty((0, 0)))
    """Each row is a change of the quantities' marginals that the conditions of an optimum cannot see."""
    unvaried: set[int] = field(default_factory=set)

    def covers(self, quantities: IntArray) -> bool:
        return any(quantity in self.draws for quantity in quantities.tolist())

    def marginal(self, quantities: IntArray, rates: FloatArray | float = 1.0) -> Marginal:
        """For moving all their limits together, at these rates."""
        if self.verdict is not Verdict.OPTIMUM:
            return Marginal(note=self.verdict.value)
        every = zip(quantities.tolist(), np.broadcast_to(rates, quantities.shape).tolist(), strict=True)
        own = {quantity: rate for quantity, rate in every if quantity in self.draws}
        if self.unvaried.intersection(own):
            return Marginal(note="no point lies off this limit")
        if not own:
            return Marginal(0.0, 0.0)
        ties = self.ties[:, list(own)] * list(own.values())
        if (np.abs(ties.sum(axis=1)) > 0.1 * np.abs(ties).sum(axis=1)).any():
            return Marginal(note="degenerate: other active limits can take its place")
        draws = np.sum([rate * self.draws[quantity] for quantity, rate in own.items()], axis=0)
        value = float(draws[0]) if self.binding.intersection(own) else 0.0
        error = float(np.hypot(_CAUTION * np.sqrt(np.mean((draws[1:] - value) ** 2)), _FINEST * value))
        scale = max(abs(rate) * self.scales[quantity] for quantity, rate in own.items())
        if error > (max(_VAGUEST * abs(value), _BINDING * scale) if value else _NEGLIGIBLE * scale):
            return Marginal(note="the points do not determine it")
        return Marginal(value + 0.0, error)


def standing(evidence: Evidence, models: Models, x: FloatArray) -> Standing:
    optimum = Optimum(evidence, models, x, _RADIUS, evidence.aim)
    if not optimum.is_met or (draws := optimum.draws) is None:
        return Standing(Verdict.UNKNOWN)
    if (verdict := judged(evidence, models, optimum, draws)) is not Verdict.OPTIMUM:
        return Standing(verdict, optimum.gain)
    found = Standing(verdict, optimum.gain)
    units = -optimum.signs * optimum.sizes[0] / optimum.sizes[1:]
    largest = max(float(np.abs(draws.multipliers[0]).max(initial=0.0)), _NEGLIGIBLE)
    for side, quantity in enumerate(optimum.quantities.tolist()):
        found.draws[quantity] = found.draws.get(quantity, 0.0) + units[side] * draws.multipliers[:, side]
        found.scales[quantity] = largest * abs(units[side])
    is_binding = optimum.residuals > -_BINDING
    found.binding = set(optimum.quantities[is_binding & (optimum.first_residuals > -_REACHED)].tolist())
    found.ties = _ties(optimum, is_binding, units, len(evidence.names))
    found.unvaried = _unvaried(evidence, models, found.binding)
    return found


def judged(evidence: Evidence, models: Models, optimum: Optimum, draws: Draws) -> Verdict:
    if optimum.roughness > _ROUGHEST and not evidence.statement.is_noisy:
        return Verdict.AT_EDGE if _is_fenced(evidence, optimum) else Verdict.ROUGH
    weights = optimum.on_outputs(draws.multipliers[0])
    error = float(np.linalg.norm(models.change_errors(optimum.origin, optimum.place) * weights))
    chart, size = evidence.chart, optimum.sizes[0]
    # A variable with a step cannot come nearer to the minimum than that.
    steps = (chart.steps[chart.ordered] / chart.rates(optimum.x))[chart.moving]
    blur = _SIGMAS * float(np.linalg.norm(models.noise * weights)) + size * float(np.linalg.norm(steps))
    if optimum.gain > blur + max(2 * error, size * (_LEFT if optimum.length < _FAR_OFF else _LEFT_FAR_OFF)):
        return Verdict.AT_EDGE if _is_fenced(evidence, optimum) else Verdict.IMPROVABLE
    if optimum.gain + np.median(draws.gains) > 2 * blur + _LEFT * size or blur > _MOST_BLUR * size:
        return Verdict.AT_EDGE if _is_fenced(evidence, optimum) else Verdict.UNKNOWN
    return Verdict.OPTIMUM


def _is_fenced(evidence: Evidence, optimum: Optimum) -> bool:
    """Whether runs or tests fail where the models expect a gain, which they know nothing of."""
    distances = np.linalg.norm(evidence.places[evidence.fails] - optimum.place, axis=1)
    return bool(distances.min(initial=np.inf) <= np.linalg.norm(optimum.place - optimum.origin))


def _ties(optimum: Optimum, is_binding: BoolArray, units: FloatArray, count: int) -> FloatArray:
    """Where the gradients of the binding sides are dependent, many sets of multipliers balance the aim's."""
    left, values, _ = np.linalg.svd(optimum.normals[is_binding])
    combinations = left.T[np.count_nonzero(values > _DEPENDENT) :]
    ties = np.zeros((len(combinations), count))
    combinations = np.where(np.abs(combinations) > 10 * _DEPENDENT, combinations, 0.0)
    ties[:, optimum.quantities[is_binding]] = combinations * units[is_binding]
    return ties


def _unvaried(evidence: Evidence, models: Models, binding: set[int]) -> set[int]:
    """A linear equality holds at every point, so none shows the slope across it."""
    first, found = evidence.measured, set[int]()
    xs = np.array([evidence.chart.numbers(place, evidence.design) for place in models.places])
    spreads, sizes = np.ptp(evidence.exact(xs), axis=0), np.ptp(xs, axis=0)
    for quantity in binding:
        if first <= quantity < evidence.first_bound:
            size = np.abs(evidence.matrix[quantity - first]) @ sizes
            found |= {quantity} if spreads[quantity - first] <= 1e-7 * size else set()
        elif quantity >= evidence.first_bound and not spreads[quantity - first]:
            found.add(quantity)
    return found
