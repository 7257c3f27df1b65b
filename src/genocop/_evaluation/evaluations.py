"""Evaluated points as plain arrays, for the user to read, keep and build."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.display import readable
from .._base.types import BoolArray, FloatArray, IntArray, ObjectArray
from .._input.arrays import float_array
from .._input.coding import Coding
from .statement import Statement
from .tables import by_name, data_frame, flattened

if TYPE_CHECKING:
    from pandas import DataFrame

_Array = TypeVar("_Array", FloatArray, BoolArray)


@readable
@dataclass(frozen=True, eq=False, init=False, repr=False)
class Evaluations:
    """Evaluated points and their values, one point a row, in the order of their evaluation.

    A result has one as its ``evaluations``, and `read_checkpoint` returns one. Make your own to pass earlier
    data as a ``warm_start``; `x` and `fun` are enough. Each argument becomes an attribute of the same
    name, with arrays as ``ndarray``, and ``len`` gives the number of points.

    Parameters
    ----------
    x : array_like of shape (points, n)
        The points. The columns of a data frame are matched to a problem's variables by name.
    fun : array_like of shape (points,) or (points, objectives)
        The objective; NaN where it failed or was not called.
    has_fun : array_like of bool of shape (points,), optional
        Where the objective was called, since some points go only to the constraints. By default, it is true
        where `fun` is not NaN.
    constraints : dict of str to array_like of shape (points, m), optional
        The values of each constraint function; NaN where it failed or was not called. The key is the
        function's index among all the constraints, written as ``"constraints[0]"``.
    errors : dict of int to str, optional
        By row, the text of the last exception that ``on_error="skip"`` passed over.

    Raises
    ------
    ValueError
        If the shapes do not agree.

    See Also
    --------
    genocop.read_checkpoint : The evaluations in a checkpoint.

    Examples
    --------
    Start a search from three earlier measurements. They come first in the result, and are not counted.

    >>> import genocop
    >>> earlier = genocop.Evaluations([[0.0], [1.5], [4.0]], [4.0, 0.25, 4.0])
    >>> res = genocop.minimize(
    ...     lambda x: (x[0] - 2) ** 2, bounds=[(0, 5)], warm_start=earlier, target=1e-6, rng=0
    ... )
    >>> print(res.x.round(2), res.evaluations.fun[:3].tolist(), len(res.evaluations) - res.nfev)
    [2.] [4.0, 0.25, 4.0] 3
    """

    x: FloatArray
    fun: FloatArray
    has_fun: BoolArray
    constraints: dict[str, FloatArray]
    errors: dict[int, str]

    def __init__(
        self,
        x: ArrayLike,
        fun: ArrayLike,
        has_fun: ArrayLike | None = None,
        constraints: Mapping[str, ArrayLike] | None = None,
        errors: Mapping[int, str] | None = None,
    ) -> None:
        points = _floats("x", x)
        if points.ndim != 2:
            raise ValueError(f"x must have shape (points, variables), got {points.shape}")
        objective = _floats("fun", fun)
        if objective.ndim != 2 or objective.shape[1] == 1 or len(objective) != len(points):
            objective = _column("fun", objective, len(points))
        is_nan = np.isnan(objective) if objective.ndim == 1 else np.isnan(objective).all(axis=1)
        called = np.asarray(~is_nan if has_fun is None else has_fun, dtype=bool)
        if not isinstance(constraints, Mapping | None):
            raise TypeError(
                "constraints must be a dict such as {'constraints[0]': values}, "
                f"got {type(constraints).__name__}"
            )
        tables = {
            name: _table(f"the values of {name}", values, len(points))
            for name, values in (constraints or {}).items()
        }
        called = _column("has_fun", called, len(points))
        vars(self).update(
            x=points, fun=objective, has_fun=called, constraints=tables, errors=dict(errors or {})
        )
        if hasattr(x, "columns"):
            with_details(self, headers=list(map(str, x.columns)))

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"Evaluations({len(self)} points, {np.count_nonzero(self.has_fun)} with the objective)"

    @property
    def variables(self) -> dict[str, Sequence[object]]:
        """For a problem with ``variables``, each one's values by name; otherwise empty."""
        return {} if (coding := details_of(self).coding) is None else coding.table(self.x)

    @cached_property
    def outputs(self) -> dict[str, FloatArray]:
        """For a simulation with named outputs, each one's values by name, a row a point; otherwise empty.

        A number is NaN where the run failed or did not give it. Text is in an array of objects, with None.
        """
        return by_name(() if (records := details_of(self).records) is None else records)

    def to_dataframe(self) -> "DataFrame":
        """Return the evaluations as a table, which can be a ``warm_start``. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each point. The columns are the variables, by name or as ``x[0]``, ``x[1]`` and so on,
            any named outputs, ``fun``, ``has_fun``, each constraint's values, and ``error``.

        Notes
        -----
        An array has a column for each element, as in ``margin[0]``, ``constraints[0][1]`` or ``fun[1]``. A
        name that another column has is written as ``variables['fun']`` or ``outputs['error']``.
        """
        columns = flattened("fun", self.fun) | {"has_fun": self.has_fun}
        for name, table in self.constraints.items():
            columns |= flattened(name, table[:, 0] if table.shape[1] == 1 else table)
        columns["error"] = [self.errors.get(row) for row in range(len(self))]
        return data_frame(self.x, self.variables, self.outputs, columns)


class Details(NamedTuple):
    """What an `Evaluations` holds beside its public fields. Pickles have each under its own name.

    Attributes:
        headers: The columns' names, if `x` came as a data frame.
        objectives, signs: For named outputs, each objective's name, and -1 if it is maximized.
        records, jacobians: For each point, its named outputs, and what came with `jac=True`.
        statement: For those of a result, what an explanation needs of the problem.
        designs: With tolerances or scenarios, where a row is a run, the designs that an explanation reads.
        scenarios: As in `StandardForm`.
    """

    coding: Coding | None = None
    headers: list[str] | None = None
    objectives: list[str] | None = None
    signs: tuple[float, ...] | None = None
    records: ObjectArray | None = None
    jacobians: ObjectArray | None = None
    statement: Statement | None = None
    designs: "Evaluations | None" = None
    scenarios: dict[str, str] | None = None


def details_of(evaluations: Evaluations) -> Details:
    known: dict[str, Any] = vars(evaluations)
    return Details(**{name: known.get(f"_{name}") for name in Details._fields})


def with_details(evaluations: Evaluations, **details: object) -> Evaluations:
    """It changes `evaluations`, which must be new."""
    vars(evaluations).update({f"_{name}": value for name, value in details.items()})
    return evaluations


def take_rows(evaluations: Evaluations, rows: IntArray) -> Evaluations:
    known, details = evaluations.errors, details_of(evaluations)
    part = Evaluations(
        evaluations.x[rows],
        evaluations.fun[rows],
        evaluations.has_fun[rows],
        {name: table[rows] for name, table in evaluations.constraints.items()},
        {new: known[old] for new, old in enumerate(rows.tolist() if known else ()) if old in known},
    )
    columns = {"records": details.records, "jacobians": details.jacobians}
    return with_details(part, **{name: own[rows] for name, own in columns.items() if own is not None})


def joined(parts: Sequence[Evaluations]) -> Evaluations:
    """One after another. A table that is narrower than the others' holds only failures."""

    def stacked(tables: list[FloatArray]) -> FloatArray:
        width = max(table.shape[1] for table in tables)
        return np.vstack([t if t.shape[1] == width else np.full((len(t), width), np.nan) for t in tables])

    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *map(len, parts)]).tolist()
    fun = stacked([part.fun if part.fun.ndim == 2 else part.fun[:, None] for part in parts])
    whole = Evaluations(
        np.vstack([part.x for part in parts]),
        fun,
        np.concatenate([part.has_fun for part in parts]),
        {
            name: stacked([p.constraints.get(name, p.x[:, :0]) for p in parts])
            for name in parts[-1].constraints
        },
        {
            start + row: text
            for start, part in zip(starts, parts, strict=False)
            for row, text in part.errors.items()
        },
    )
    records = [details_of(part).records for part in parts]
    filled = [
        np.empty(len(part), object) if own is None else own for part, own in zip(parts, records, strict=True)
    ]
    return with_details(whole, records=None if records[-1] is None else np.concatenate(filled))


def _floats(name: str, values: ArrayLike) -> FloatArray:
    """Not a copy, so that a callback's result costs the same however long the run has been."""
    is_ready = type(values) is np.ndarray and values.dtype == np.float64
    return np.asarray(values) if is_ready else float_array(name, values, np.nan)


def _column(name: str, array: _Array, count: int) -> _Array:
    if array.shape not in ((count,), (count, 1)):
        raise ValueError(
            f"{name} must have one entry for each of the {count} rows of x, got shape {array.shape}"
        )
    return array.reshape(count)


def _table(name: str, values: ArrayLike, count: int) -> FloatArray:
    array = _floats(name, values)
    if array.ndim not in (1, 2) or len(array) != count:
        raise ValueError(
            f"{name} must have one row for each of the {count} rows of x, got shape {array.shape}"
        )
    return array if array.ndim == 2 else array[:, None]
