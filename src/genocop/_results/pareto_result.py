"""What `pareto` returns."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.display import readable
from .._base.status import Status
from .._base.types import FloatArray, IntArray
from .._evaluation.evaluations import Evaluations, details_of
from .._evaluation.returns import output
from .._evaluation.tables import data_frame, flattened
from .._explain.explanation import Explanation
from .._fronts.choosing import even_subset, knee
from .._input.arrays import float_array
from .._input.checks import check_choice, check_count
from .._input.constraints import read_limits
from .._input.reprs import by_name, numbers

if TYPE_CHECKING:
    from pandas import DataFrame

FrontLimits: TypeAlias = Mapping[int, float] | Mapping[str, object]
_MOST_EXACT = 4  # Objectives. With more, an exact hypervolume of a large front can take hours.


@readable
@dataclass(frozen=True, eq=False, repr=False)
class ParetoPoint:
    """One point of a `ParetoResult`, as its methods ``point``, ``best`` and ``knee`` return it.

    Attributes
    ----------
    index : int
        Its row in the result.
    x : ndarray of shape (n,)
        The point.
    fun : ndarray of shape (objectives,)
        Its objectives.
    variables : dict
        Its values by name, if the problem has ``variables``; otherwise empty.
    outputs : dict
        Its outputs by name, if the problem has an ``objective``; otherwise empty.

    Examples
    --------
    More machines cost more, and finish the job sooner.

    >>> import genocop
    >>> variables = {"machines": genocop.Integer(1, 4)}
    >>> def cost_and_days(v):
    ...     return 5 * v["machines"], 12 / v["machines"]
    >>> res = genocop.pareto(cost_and_days, variables=variables, maxiter=3, rng=0)
    >>> point = res.best(0, limits={1: 4.0})
    >>> print(point.index, point.variables, point.fun)
    2 {'machines': 3} [15.  4.]
    """

    index: int
    x: FloatArray
    fun: FloatArray
    variables: dict[str, object]
    outputs: Mapping[str, float] = field(default_factory=dict)
    _evaluations: Evaluations | None = None

    def explain(self, objective: int | str = 0) -> Explanation:
        """Explain this point from the evaluations, with no call of your functions.

        Parameters
        ----------
        objective : int or str, default: 0
            The objective to explain, by name or place. The others count as limits at their present values,
            so their marginals are the rates at which the objectives trade.

        Returns
        -------
        Explanation
            Which limit costs what, which variables matter, what else would work, and what to relax.
        """
        evaluations = self._evaluations or Evaluations(self.x[None], self.fun[None])
        return Explanation(evaluations, self.x, True, _column(evaluations, len(self.fun), objective))

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"outputs": {}, **state})

    def __repr__(self) -> str:
        point = f"variables={by_name(self.variables)}" if self.variables else f"x={numbers(self.x)}"
        outputs = f", outputs={by_name(self.outputs)}" if self.outputs else ""
        return f"ParetoPoint(index={self.index}, {point}, fun={numbers(self.fun)}{outputs})"


@readable
@dataclass(frozen=True, eq=False, repr=False)
class ParetoResult:
    """The result of `pareto`: the feasible points that no feasible point evaluated dominates.

    The points are sorted from the best in the first objective on, and ``len`` gives their number.

    Attributes
    ----------
    x : ndarray of shape (points, n)
        The points, one a row. There are none if no point was feasible.
    fun : ndarray of shape (points, objectives)
        Their objectives. One that is maximized has its own sign.
    fun_error : ndarray of shape (points, objectives)
        With ``noisy=True``, where `fun` holds estimates, their standard errors, or NaN for a point that was
        not repeated. Otherwise 0.
    variables : dict
        For a problem with ``variables``, each one's values at the points, by name; otherwise empty.
    success : bool
        Whether there is a feasible point, and the problem was not found unbounded. It is no proof that the
        front is complete.
    status : Status
        Why the run ended.
    message : str
        The same in words, with the constraints at fault if no point was feasible.
    nfev : int
        The number of points given to the objectives.
    ncev : int
        The number of points given to the nonlinear constraints.
    njev : int
        The number of Jacobians taken from ``jac``.
    nit : int
        The number of generations completed.
    maxcv : float
        The largest violation among the points or, if there are none, that of the least violating point.
    constr : list of ndarray
        The same for each value of each constraint, in the order given.
    evaluations : Evaluations
        Every point evaluated, after those of a ``warm_start``, as in `OptimizeResult`.
    outputs : dict of str to ndarray
        For a problem with an ``objective``, each output's values at the points, by name; otherwise empty.

    See Also
    --------
    genocop.plot.front : A plot of the result.

    Examples
    --------
    More machines cost more, and finish the job sooner.

    >>> import genocop
    >>> variables = {"machines": genocop.Integer(1, 4)}
    >>> def cost_and_days(v):
    ...     return 5 * v["machines"], 12 / v["machines"]
    >>> res = genocop.pareto(cost_and_days, variables=variables, maxiter=3, rng=0)
    >>> print(res.fun.tolist())
    [[5.0, 12.0], [10.0, 6.0], [15.0, 4.0], [20.0, 3.0]]
    >>> print(res.knee().variables, res.best(1).variables)
    {'machines': 2} {'machines': 4}
    >>> print(round(res.hypervolume([25, 13]), 1))
    135.0
    """

    x: FloatArray
    fun: FloatArray
    fun_error: FloatArray
    variables: dict[str, Sequence[object]]
    success: bool
    status: Status
    message: str
    nfev: int
    ncev: int
    njev: int
    nit: int
    maxcv: float
    constr: list[FloatArray]
    evaluations: Evaluations
    outputs: dict[str, FloatArray] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"outputs": {}, **state})

    def __len__(self) -> int:
        return len(self.x)

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        shown: dict[str, object] = {name: getattr(self, name) for name in ("message", "success")}
        shown |= {"status": self.status.name, "points": len(self)}
        if details_of(self.evaluations).objectives:
            shown["objectives"] = ", ".join(objective_names(self))
        if len(self):
            shown |= {"least fun": self.fun.min(axis=0), "greatest fun": self.fun.max(axis=0)}
        shown |= {name: getattr(self, name) for name in ("maxcv", "nit", "nfev", "ncev")}
        return "\n".join(f"{name:>12}: {value}" for name, value in shown.items())

    def point(self, index: int) -> ParetoPoint:
        """Return the point in one row.

        Parameters
        ----------
        index : int
            The row. A negative one counts from the end.

        Returns
        -------
        ParetoPoint
            The point, with its objectives.

        Raises
        ------
        IndexError
            If there is no such row.
        """
        if not -len(self) <= index < len(self):
            raise IndexError(f"index must be below the number of points, {len(self)}, got {index}")
        named = {name: own[index] for name, own in self.variables.items()}
        outputs = {name: cast(float, output(own[index])) for name, own in self.outputs.items()}
        return ParetoPoint(
            int(index) % len(self),
            self.x[index].copy(),
            self.fun[index].copy(),
            named,
            outputs,
            self.evaluations,
        )

    def subset(self, count: int) -> "ParetoResult":
        """Thin the front to a few well-spread points.

        Parameters
        ----------
        count : int
            The number of points to keep, at least 1. The best in each objective are among them, if `count`
            is at least the number of objectives.

        Returns
        -------
        ParetoResult
            The same result with `count` points, or with all if it has no more.
        """
        check_count("count", count)
        return self._take(even_subset(self.fun * self._signs, int(count))) if count < len(self) else self

    def knee(self) -> ParetoPoint:
        """Return the best compromise between the objectives.

        Each objective is scaled to its range on the front, and the knee has the least sum. With two
        objectives, that is the point farthest below the line between the ends. Where the front does not
        bulge towards the ideal point, the knee is the point whose worst scaled objective is least.

        Returns
        -------
        ParetoPoint
            The knee.

        Raises
        ------
        ValueError
            If the result has no points.
        """
        self._check_any()
        return self.point(knee(self.fun * self._signs))

    def best(self, objective: int | str, limits: FrontLimits | None = None) -> ParetoPoint:
        """Return the best point in one objective, among those within limits.

        Parameters
        ----------
        objective : int or str
            The objective, by name or as a column of `fun`, counted from 0.
        limits : dict, optional
            The worst value allowed for some objectives, as in ``{1: 250.0}`` or ``{"mass": 250.0}``. Any
            named output can have a pair instead, as in ``{"gain": (65, None)}``.

        Returns
        -------
        ParetoPoint
            The chosen point.

        Raises
        ------
        ValueError
            If no point is within the limits, or there is no such column.
        """
        self._check_any()
        if not isinstance(limits, Mapping | None):
            raise TypeError(f"limits must be a dict such as {{1: 250.0}}, got {limits!r}")
        column, is_within, reached = self._column(objective), np.ones(len(self), dtype=bool), []
        for key, limit in (limits or {}).items():
            if isinstance(key, str) and isinstance(limit, tuple | list):
                check_choice("each name in limits", key, self.outputs)
                block, values = read_limits({key: limit})[key], self.outputs[key].reshape(len(self), -1)
                sign = 1.0 if values.min() > block.upper.max() or np.isinf(block.lower).all() else -1.0
                is_within &= ((values >= block.lower) & (values <= block.upper)).all(axis=1)
            else:
                values, sign = self.fun[:, self._column(key)], self._signs[self._column(key)]
                is_within &= sign * values <= sign * float_array("limits", limit)
            end = f"least values are {values.min():.6g}" if sign > 0 else f"greatest are {values.max():.6g}"
            reached.append(f"{end} for {key}" if isinstance(key, str) else f"{end} for objective {key}")
        if not is_within.any():
            raise ValueError(
                f"no point of the front is within limits={limits}. Its {', and its '.join(reached)}"
            )
        return self.point(
            int(np.where(is_within, self.fun[:, column] * self._signs[column], np.inf).argmin())
        )

    def explain(self, objective: int | str = 0) -> Explanation:
        """Explain the knee or, if there are no points, which limits conflict.

        Parameters
        ----------
        objective : int or str, default: 0
            The objective to explain, by name or place. The others count as limits at their present values,
            so their marginals are the rates at which the objectives trade.

        Returns
        -------
        Explanation
            Which limit costs what, which variables matter, what else would work, and what to relax.
        """
        return self.knee().explain(objective) if len(self) else Explanation(self.evaluations, None, False)

    def hypervolume(self, reference: ArrayLike) -> float:
        """Measure the volume that the front dominates, by which runs on one problem can be compared.

        Parameters
        ----------
        reference : array_like of shape (objectives,)
            The far corner of the volume. Only points that are better in every objective count.

        Returns
        -------
        float
            The volume, which is larger for a better front. With over four objectives, it is an estimate.
        """
        import moocore

        corner = float_array("reference", reference)
        if not len(self):
            return 0.0
        if corner.shape != self.fun.shape[1:] or not np.isfinite(corner).all():
            raise ValueError(f"reference must be {self.fun.shape[1]} finite numbers, got {reference!r}")
        corner, fun = corner * self._signs, self.fun * self._signs
        if not len(inside := fun[(fun < corner).all(axis=1)]):
            return 0.0
        halves = inside / 2 - corner / 2  # A whole difference can overflow.
        sides = -halves.min(axis=0)
        measure = moocore.hypervolume if len(corner) <= _MOST_EXACT else moocore.hv_approx
        return float(measure(halves / sides, np.zeros(len(corner))) * sides.prod() * 2 ** len(corner))

    def to_dataframe(self) -> "DataFrame":
        """Return the front as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each point. The columns are the variables, by name or as ``x[0]``, ``x[1]`` and so on,
            then any named outputs, then ``fun[0]``, ``fun[1]`` and so on for the objectives that are not
            among those, and in a noisy run ``fun_error[0]`` and so on.
        """
        objectives = zip(objective_names(self), flattened("fun", self.fun).items(), strict=True)
        columns = dict(column for name, column in objectives if name not in self.outputs)
        columns |= flattened("fun_error", self.fun_error) if self.fun_error.any() else {}
        return data_frame(self.x, self.variables, self.outputs, columns)

    @property
    def _signs(self) -> FloatArray:
        return np.array(details_of(self.evaluations).signs or [1.0] * self.fun.shape[1])

    def _column(self, objective: object) -> int:
        return _column(self.evaluations, self.fun.shape[1], objective)

    def _take(self, rows: IntArray) -> "ParetoResult":
        named: dict[str, Sequence[object]] = {
            name: [own[row] for row in rows] for name, own in self.variables.items()
        }
        outputs = {name: own[rows] for name, own in self.outputs.items()}
        return dataclasses.replace(
            self,
            x=self.x[rows],
            fun=self.fun[rows],
            fun_error=self.fun_error[rows],
            variables=named,
            outputs=outputs,
        )

    def _check_any(self) -> None:
        if not len(self):
            raise ValueError(f"the result has no points. {self.message}")


def objective_names(result: ParetoResult) -> list[str]:
    return _names(result.evaluations, result.fun.shape[1])


def _names(evaluations: Evaluations, count: int) -> list[str]:
    names = details_of(evaluations).objectives or [""] * count
    return [name or f"fun[{place}]" for place, name in enumerate(names)]


def _column(evaluations: Evaluations, count: int, objective: object) -> int:
    names = _names(evaluations, count)
    if isinstance(objective, str) and details_of(evaluations).objectives:
        check_choice("an objective's name", objective, names)
        return names.index(objective)
    if not (isinstance(objective, int | np.integer) and 0 <= objective < len(names)):
        raise ValueError(f"an objective must be given by its place, 0 to {len(names) - 1}, got {objective!r}")
    return int(objective)
