"""What a fit returns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .._base.display import readable
from .._base.status import Status
from .._base.types import FloatArray, IntArray
from .._evaluation.evaluations import Evaluations
from .._explain.explanation import Explanation
from .._input.reprs import abridged
from .result import History

if TYPE_CHECKING:
    _ScipyResult = dict[str, object]
else:
    from scipy.optimize import OptimizeResult as _ScipyResult

_NOTABLE = 0.5  # The least correlation that is printed.
_MOST_LINES = 10


@readable
class LeastSquaresResult(_ScipyResult):
    """The result of `least_squares`: a `scipy.optimize.OptimizeResult` that prints as a report.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The best feasible parameters evaluated, or else the least violating ones.
    cost : float
        The loss at `x`. By default it is half the sum of the squared residuals, as in scipy.
    fun : ndarray of shape (m,)
        The residuals at `x`. It is empty if no call succeeded.
    jac : ndarray of shape (m, n)
        Their Jacobian, with NaN for a discrete or fixed parameter, or if the run ended before it was taken.
        Under linear equalities, it holds only for steps that keep to them.
    active_mask : ndarray of int of shape (n,)
        -1 for a parameter on its lower bound, 1 for one on its upper bound, and otherwise 0.
    covariance : ndarray of shape (n, n)
        The estimated covariance of the parameters, with the active bounds and constraints held.
    stderr : ndarray of shape (n,)
        Their standard errors: inf for a parameter that the data cannot determine, and NaN for one that is
        discrete, fixed or on a bound. All are NaN if `message` says that there are none.
    correlation : ndarray of shape (n, n)
        The correlations of the parameters that have a finite error, and otherwise NaN.
    dof : int
        The degrees of freedom: the number of residuals less that of the parameters that they determine.
    other_fits : ndarray of shape (k, n)
        Up to ten other local minima that were found, which the data cannot reject but which lie outside the
        errors of `x`. The best comes first.
    other_costs : ndarray of shape (k,)
        Their costs.
    variables, outputs, success, status, message
        As in `OptimizeResult`.
    nfev, ncev, njev, nit, maxcv, constr
        As in `OptimizeResult`. ``nfev`` counts the calls for finite differences too.
    history, evaluations
        As in `OptimizeResult`, where ``fun`` is the cost.

    See Also
    --------
    genocop.plot.fit : A plot of the residuals.

    Examples
    --------
    >>> import numpy as np
    >>> import genocop
    >>> t, y = np.arange(5), np.array([0.1, 2.1, 3.9, 6.2, 7.9])
    >>> res = genocop.least_squares(lambda x: x[0] * t + x[1] - y, x0=[1, 1], rng=0)
    >>> print(res.x.round(2), res.stderr.round(2), res.dof)
    [1.97 0.1 ] [0.05 0.11] 3
    """

    x: FloatArray
    cost: float
    fun: FloatArray
    jac: FloatArray
    active_mask: IntArray
    covariance: FloatArray
    stderr: FloatArray
    correlation: FloatArray
    dof: int
    other_fits: FloatArray
    other_costs: FloatArray
    variables: dict[str, object]
    outputs: Mapping[str, float]
    success: bool
    status: Status
    message: str
    nfev: int
    ncev: int
    njev: int
    nit: int
    maxcv: float
    constr: list[FloatArray]
    history: History
    evaluations: Evaluations

    def explain(self) -> Explanation:
        """Explain the fit's cost from the evaluations, with no call of your functions.

        Returns
        -------
        Explanation
            Which limit costs what, which variables matter, what else would work, and what to relax.
        """
        return Explanation(self.evaluations, self.x, self.success)

    def __repr__(self) -> str:
        names = list(self.variables) or [f"x[{place}]" for place in range(len(self.x))]
        statistics = [
            ("success", str(self.success)),
            ("calls", str(self.nfev)),
            ("residuals", str(len(self.fun))),
            ("cost", f"{self.cost:.7g}"),
        ]
        if self.dof > 0:
            statistics.append(("reduced chi-square", f"{self.fun @ self.fun / self.dof:.4g}"))
        others = zip(self.other_costs, self.other_fits, strict=True)
        sections = {
            "Fit": statistics,
            "Parameters": [(name, self._estimate(place, name)) for place, name in enumerate(names)],
            "Strongest correlations": self._correlations(names),
            "Other fits": [(f"cost {cost:.7g}", " ".join(f"{own:.4g}" for own in x)) for cost, x in others],
        }
        lines = [self.message]
        for title, rows in sections.items():
            width = max((len(label) for label, _ in rows), default=0)
            lines += [title] * bool(rows) + [f"    {label:<{width}}  {text}" for label, text in rows]
        return "\n".join(lines)

    def _estimate(self, place: int, name: str) -> str:
        value, error = self.variables.get(name, self.x[place]), self.stderr[place]
        if not isinstance(value, float):
            return abridged(value)
        if 0 < error < np.inf:
            digits = int(
                np.clip(np.floor(np.log10(abs(value) or error)) - np.floor(np.log10(error)) + 2, 2, 12)
            )
            return f"{value:#.{digits}g} +/- {error:#.2g}" + (f" ({error / abs(value):.2%})" if value else "")
        notes = {-1: ", on its lower bound", 0: "", 1: ", on its upper bound"}
        return f"{value:.7g}" + (
            ", not determined" if error == np.inf else notes[int(self.active_mask[place])]
        )

    def _correlations(self, names: list[str]) -> list[tuple[str, str]]:
        if not np.isfinite(self.stderr).any():
            return []
        strengths = np.nan_to_num(np.abs(np.triu(self.correlation, 1)))
        pairs = sorted(np.argwhere(strengths >= _NOTABLE).tolist(), key=lambda pair: -strengths[tuple(pair)])
        return [(f"{names[i]}, {names[j]}", f"{self.correlation[i, j]:+.3f}") for i, j in pairs[:_MOST_LINES]]
