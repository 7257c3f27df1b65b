"""What a run returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._base.display import readable
from .._base.status import Status
from .._base.types import FloatArray, IntArray
from .._evaluation.evaluations import Evaluations
from .._explain.explanation import Explanation
from .._input.reprs import arrays, by_name, numbers

if TYPE_CHECKING:
    # scipy's class accepts any attribute, which would hide a mistyped field from a type checker.
    _ScipyResult = dict[str, object]
else:
    from scipy.optimize import OptimizeResult as _ScipyResult

FRONT = "front"
"""The key under which a report carries a front: (x, fun, errors, outputs, the constraints' violations)."""


@readable
@dataclass(frozen=True, eq=False, repr=False)
class History:
    """The progress of a run: the best point's value and violation over time.

    A result has one as its ``history``. It consists of parallel arrays, with a row for the initial
    population, one for each generation, and a last one for the result. Where a generation can be a whole
    local solve, as in ``"auto"``, each new best point has a row too. Beyond 16,384 rows, the history is
    thinned to evenly spaced generations.

    Attributes
    ----------
    nit : ndarray of int
        The generations completed.
    nfev : ndarray of int
        The objective evaluations so far.
    fun : ndarray of float
        The objective at the best point so far. It can rise, since a less violating or a feasible point
        replaces an infeasible one.
    maxcv : ndarray of float
        The largest constraint violation at that point.

    See Also
    --------
    genocop.plot.convergence : A plot of the history.

    Examples
    --------
    >>> import genocop
    >>> res = genocop.minimize(lambda x: x @ x, bounds=[(-1, 2)] * 2, method="de", maxfev=300, rng=0)
    >>> history = res.history
    >>> print(history.nfev[-1], history.fun[-1] == res.fun, history.fun[0] > res.fun)
    300 True True
    """

    nit: IntArray
    nfev: IntArray
    fun: FloatArray
    maxcv: FloatArray

    def __len__(self) -> int:
        return len(self.nit)

    def __repr__(self) -> str:
        return f"History({len(self)} rows of nit, nfev, fun, maxcv)"


@readable
class OptimizeResult(_ScipyResult):
    """The result of `minimize`: a `scipy.optimize.OptimizeResult` with typed fields.

    Each field can be read as an attribute or as a key.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The best feasible point evaluated, or else the least violating one.
    variables : dict
        The values at `x` by name, if the problem has ``variables``; otherwise empty. `x` then has a number
        for each: its value or, for a `Choice` that is not of numbers, the option's index in the list.
    outputs : dict
        All the outputs at `x` by name, if the problem has an ``objective`` or ``limits``; otherwise empty.
        With ``noisy=True``, they are estimated means.
    fun : float
        The objective at `x`, with its own sign if it is maximized; NaN if it could not be called there.
    fun_error : float
        With ``noisy=True``, where `x`, `fun`, `maxcv` and `constr` are estimates, the standard error of
        `fun`, or NaN if there were too few calls to tell. Otherwise 0.
    success : bool
        Whether `fun` is finite, `x` is feasible, and the problem was not found unbounded. Feasible means
        ``maxcv <= ctol``, with a tighter limit for a constraint in tiny units. It is no proof that `x` is
        the global minimum.
    status : Status
        Why the run ended. Test `success` rather than ``status == 0``.
    message : str
        The same in words, with the constraints at fault and any advice.
    nfev : int
        The number of points given to the objective.
    ncev : int
        The number of points given to the nonlinear constraints.
    njev : int
        The number of gradients taken from the objective's ``jac``.
    nit : int
        The number of generations completed.
    maxcv : float
        The largest violation at `x` of any bound or constraint.
    constr : list of ndarray
        The violations at `x`, with an array for each constraint in the order given, and then for each
        of ``limits``. 0 means that it is met.
    population : ndarray of shape (members, n)
        The points of the last generation, one a row.
    population_energies : ndarray of shape (members,)
        Their objective values; inf where the objective was NaN or was not called.
    history : History
        The best point's value and violation over time.
    evaluations : Evaluations
        Every point evaluated, after those of a ``warm_start``. Its arrays are read-only. Beyond a memory cap
        of 200 MB, only the best and the latest points are kept, and `message` says so.

    See Also
    --------
    genocop.ParetoResult : The result for several objectives.

    Examples
    --------
    >>> import genocop
    >>> disc = {"type": "ineq", "fun": lambda x: 2 - x @ x}
    >>> res = genocop.minimize(lambda x: x[0] + x[1], disc, bounds=[(-2, 2)] * 2, target=-1.99999, rng=0)
    >>> print(res.success, res.status.name, res.nfev == res.evaluations.has_fun.sum())
    True TARGET_REACHED True
    >>> print(res.x.round(2), round(res.fun, 3), res.maxcv <= 1e-8)
    [-1. -1.] -2.0 True
    """

    x: FloatArray
    variables: dict[str, object]
    outputs: Mapping[str, float]  # As most are. A union with arrays and text would bar all arithmetic.
    fun: float
    fun_error: float
    success: bool
    status: Status
    message: str
    nfev: int
    ncev: int
    njev: int
    nit: int
    maxcv: float
    constr: list[FloatArray]
    population: FloatArray
    population_energies: FloatArray
    history: History
    evaluations: Evaluations

    def explain(self) -> Explanation:
        """Explain the result from the evaluations, with no call of your functions.

        Returns
        -------
        Explanation
            Which limit costs what, which variables matter, what else would work, and what to relax.
        """
        return Explanation(self.evaluations, self.x, self.success)

    def __repr__(self) -> str:
        shown = dict(self)
        if isinstance(status := shown.get("status"), Status):
            shown["status"] = status.name
        if "x" in shown:
            shown["x"] = numbers(shown["x"])
        for name in ("variables", "outputs"):
            if isinstance(named := shown.get(name), dict):
                shown[name] = by_name(named)
        if isinstance(constr := shown.get("constr"), list):
            shown["constr"] = arrays(constr)
        for name in ("population", "population_energies"):
            if name in shown:
                shown[name] = f"array of shape {getattr(shown[name], 'shape', ())}"
        return "\n".join(
            f"{name:>19}: " + str(value).replace("\n", "\n" + " " * 21) for name, value in shown.items()
        )
