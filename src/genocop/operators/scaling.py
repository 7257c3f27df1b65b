"""Turning scores, lower for better, into the fitness that proportional selection draws by."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.display import brief
from .._base.types import FloatArray
from .._input.checks import check_count, check_number


@brief
@dataclass(frozen=True, kw_only=True)
class PowerScaling:
    """Non-uniform power scaling of the fitness, for the proportional selection of `BinaryGA`.

    A fitness ``f`` becomes ``f**k``. The exponent grows over the run, so selection is nearly random at first
    and strict at the end::

        ratio = span / ideal_span
        k = ratio**-magnitude * tan(progress * pi / 2)**(speed * ratio**sensitivity)

    The span is the standard deviation of the fitness over its mean, on a random sample.

    Parameters
    ----------
    ideal_span : float, default: 0.1
        The span that balances exploration and convergence, above 0. It is the paper's ``s*``.
    magnitude : float, default: 0.05
        The influence of the span on the size of the exponent, from 0 to 10. It is the paper's ``p1``.
    speed : float, default: 0.1
        How fast the exponent changes, from 0 to 10. It is the paper's ``p2``.
    sensitivity : float, default: 0.1
        The influence of the span on that speed, from 0 to 10. It is the paper's ``alpha``.
    samples : int, default: 200
        The points on which the span is measured, at least 2. The first generation counts among them, and the
        rest cost evaluations.

    See Also
    --------
    genocop.engines.BinaryGA : The engine that takes it as `scaling`.

    References
    ----------
    * Z. Michalewicz and C. Z. Janikow, "Genetic algorithms for numerical optimization", Statistics and
      Computing 1, 1991.

    Examples
    --------
    >>> import genocop
    >>> from genocop.engines import BinaryGA, PowerScaling
    >>> engine = BinaryGA(scaling=PowerScaling(), elitist=True)
    >>> res = genocop.minimize(
    ...     lambda x: (x[0] - 0.3) ** 2, bounds=[(0, 1)], engine=engine, maxiter=20, polish=False, rng=0
    ... )
    >>> print(res.x.round(2).tolist())
    [0.3]
    """

    ideal_span: float = 0.1
    magnitude: float = 0.05
    speed: float = 0.1
    sensitivity: float = 0.1
    samples: int = 200

    def __post_init__(self) -> None:
        check_number("ideal_span", self.ideal_span, 0.0, exclusive=True)
        for name in ("magnitude", "speed", "sensitivity"):
            check_number(name, getattr(self, name), 0.0, 10.0)
        check_count("samples", self.samples, 2)

    def exponent(self, span: float, progress: float) -> float:
        """Return the exponent ``k`` at one moment of a run.

        Parameters
        ----------
        span : float
            The standard deviation of the fitness over its mean. A span of 0 counts as the ideal one.
        progress : float
            The share of the run that has passed, from 0 to 1. It stands for the paper's ``t / (T + 1)``.

        Returns
        -------
        float
            The power to which each fitness is raised.

        Examples
        --------
        >>> from genocop.engines import PowerScaling
        >>> print([round(PowerScaling().exponent(0.1, progress), 2) for progress in (0.01, 0.5, 0.99)])
        [0.66, 1.0, 1.51]
        """
        ratio = np.float64(span / self.ideal_span or 1.0)
        tangent = math.tan(progress * math.pi / 2)
        with np.errstate(over="ignore", under="ignore"):
            return float(ratio**-self.magnitude * tangent ** (self.speed * ratio**self.sensitivity))


def span_of(fitness: FloatArray) -> float:
    """The sample's standard deviation over its mean."""
    return float(fitness.std(ddof=1) / fitness.mean()) if len(fitness) > 1 and fitness.any() else 0.0


def raw_fitness(scores: FloatArray) -> FloatArray:
    """The negated scores, as in a maximization, raised if need be until the least is 0. The best has 1."""
    scores = _normalized(scores)
    fitness = scores.max(initial=0.0) - scores
    return np.asarray(fitness / (fitness.max(initial=0.0) or 1.0))


def sigma_fitness(scores: FloatArray) -> FloatArray:
    """Sigma truncation: how far each score is below the mean plus one standard deviation."""
    scores = _normalized(scores)
    return np.asarray(np.maximum(scores.mean() + scores.std() - scores, 0.0))


def rank_fitness(scores: FloatArray) -> FloatArray:
    """Linear ranking: the number of scores that are no better."""
    return np.asarray(len(scores) - np.searchsorted(np.sort(scores), scores), dtype=np.float64)


def _normalized(scores: FloatArray) -> FloatArray:
    """Only ratios of fitness matter, and huge penalties must not overflow."""
    return np.asarray(scores / (np.abs(scores).max(initial=0.0) or 1.0))
