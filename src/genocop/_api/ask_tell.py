"""A run whose evaluations happen outside Python."""

import dataclasses
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Generic, Self, TypeAlias, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.display import readable
from .._base.types import FloatArray
from .._evaluation.borrowed import Lender
from .._evaluation.layout import MOST_OBJECTIVES
from .._evaluation.tables import Table
from .._input.checks import check_count
from .._input.goal import Limits, OneObjective
from .._input.problem import BoundsLike, Constraints, Problem, Start
from .._input.simulation import told
from .._input.size import check_points
from .._input.variables import Variables
from .._results.front_report import front_result
from .._results.names import shown
from .._results.pareto_result import ParetoResult
from .._results.result import OptimizeResult
from .._study.course import Course
from .._study.reading import read_fixed, read_points, read_results
from .optimizer import EvolutionaryOptimizer, generator_for

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    _Points = TypeVar("_Points", FloatArray, list[dict[str, object]], default=FloatArray)
else:
    from typing import TypeVar

    _Points = TypeVar("_Points")

Points: TypeAlias = ArrayLike | Mapping[str, object] | Table
Values: TypeAlias = ArrayLike | Mapping[str, object] | Table | Sequence[object] | None


@readable
class AskTell(Generic[_Points]):
    """A search that hands out points and waits for their values.

    Use it when the evaluations happen outside Python, as in a laboratory or a batch queue. Call `ask` and
    `tell` in turn until `done`, and then read `result`. Use it as a context manager, or call `close`.

    Parameters
    ----------
    optimizer : EvolutionaryOptimizer
        The settings. Its ``workers`` must be 1, and its ``timeout`` must be ``None``.
    constraints : constraint or sequence of constraints, default: ()
        Constraints that are evaluated in Python, as for `minimize`.
    bounds, variables, x0, integrality
        As for `minimize`. With `variables`, a point is a dict of values by name.
    objective : str, Maximize, callable or list of those, optional
        As for `minimize`, or with a list as for `pareto`. Each evaluation then gives outputs by name.
    limits : dict of str to (lb, ub), or tuple (lb, ub), optional
        The limits on named outputs, as for `minimize`. A tuple limits unnamed values that each evaluation
        gives along with the objective, as in `Problem.from_simulation`.
    objectives : int, default: 1
        The number of objectives that each evaluation gives, at most 10, if they have no names. With several,
        the search is that of `pareto`, and its result is `front`.

    See Also
    --------
    genocop.minimize : The same search, for functions that Python can call.

    Notes
    -----
    The results and the points that are out are a study's whole state. If the optimizer has a ``checkpoint``,
    each change is on disk when its method returns, so the program can exit at any time. The same call of
    `AskTell` in a new process takes the study up again.

    Examples
    --------
    >>> import genocop
    >>> def experiment(x):
    ...     return (x[0] - 1) ** 2 + (x[1] - 2) ** 2
    >>> optimizer = genocop.EvolutionaryOptimizer(target=1e-6, rng=0)
    >>> with genocop.AskTell(optimizer, bounds=[(0, 5), (0, 5)]) as study:
    ...     while not study.done:
    ...         points = study.ask()
    ...         study.tell(points, [experiment(x) for x in points])
    >>> print(study.result.x.round(2))
    [1. 2.]
    """

    @overload
    def __init__(
        self: "AskTell[FloatArray]",
        optimizer: EvolutionaryOptimizer,
        constraints: Constraints = (),
        *,
        bounds: BoundsLike | None = None,
        x0: ArrayLike | None = None,
        integrality: ArrayLike | None = None,
        objective: OneObjective | Sequence[OneObjective] | None = None,
        limits: Limits | tuple[ArrayLike, ArrayLike] | None = None,
        objectives: int = 1,
    ) -> None: ...

    @overload
    def __init__(
        self: "AskTell[list[dict[str, object]]]",
        optimizer: EvolutionaryOptimizer,
        constraints: Constraints = (),
        *,
        variables: Variables,
        x0: Mapping[str, object] | Sequence[Mapping[str, object]] | None = None,
        objective: OneObjective | Sequence[OneObjective] | None = None,
        limits: Limits | tuple[ArrayLike, ArrayLike] | None = None,
        objectives: int = 1,
    ) -> None: ...

    def __init__(
        self,
        optimizer: EvolutionaryOptimizer,
        constraints: Constraints = (),
        *,
        bounds: BoundsLike | None = None,
        variables: Variables | None = None,
        x0: Start | None = None,
        integrality: ArrayLike | None = None,
        objective: OneObjective | Sequence[OneObjective] | None = None,
        limits: Limits | tuple[ArrayLike, ArrayLike] | None = None,
        objectives: int = 1,
    ) -> None:
        if not isinstance(optimizer, EvolutionaryOptimizer):
            raise TypeError(f"optimizer must be an EvolutionaryOptimizer, got {optimizer!r}")
        if optimizer.workers != 1:
            raise ValueError(
                f"workers must be 1 for AskTell, which evaluates nothing, got {optimizer.workers!r}"
            )
        if optimizer.timeout is not None:
            raise ValueError(
                "timeout must be None for AskTell, which evaluates nothing. Tell NaN for a failure"
            )
        check_count("objectives", objectives)
        if objectives > MOST_OBJECTIVES:
            raise ValueError(f"objectives must be at most {MOST_OBJECTIVES}, got {objectives}")
        space: dict[str, Any] = {
            "bounds": bounds,
            "variables": variables,
            "x0": x0,
            "integrality": integrality,
        }
        if limits is None or isinstance(limits, Mapping) or objective is not None:
            problem = Problem(told, constraints, objective=objective, limits=cast(Limits, limits), **space)
        else:
            problem = Problem.from_simulation(told, *limits, constraints=constraints, **space)
        if (goal := problem._form.goal) is not None and objectives not in (1, len(goal.signs)):
            raise ValueError(f"objectives is {objectives}, but objective lists {len(goal.quantities)}")
        self._objectives = int(objectives) if goal is None else len(goal.signs)
        self._form = dataclasses.replace(problem._form, is_multiobjective=self._objectives > 1)
        # Nothing below holds a reference to this object, not even by way of a function whose owner does, so
        # dropping the object ends its search and frees the checkpoint.
        self._lender = Lender()
        lent = dataclasses.replace(
            optimizer, callback=optimizer.callback and self._lender.lend(optimizer.callback)
        )
        self._course = Course(
            *lent._prepare(self._lender.lend_functions(self._form)),
            None if optimizer.checkpoint is None else Path(optimizer.checkpoint).absolute(),
            None if optimizer.rng is None else generator_for(optimizer.rng),
            is_free=optimizer.batch_size == "workers",
        )
        weakref.finalize(self, self._course.release)
        self._course.begin()

    def __repr__(self) -> str:
        # It must not wait for the search, as `done` can.
        ledger = self._course.study.ledger
        return (
            f"<AskTell, {len(ledger.pending)} pending>" if self._course.ending is None else "<AskTell, done>"
        )

    @property
    def done(self) -> bool:
        """Whether the study has ended. Unless it is closed, a correction can start it again."""
        return self._course.is_over()

    @property
    def pending(self) -> _Points:
        """The points that are out: handed out, and neither told nor withdrawn."""
        return self._shown(self._course.study.ledger.pending)

    @property
    def best(self) -> OptimizeResult | ParetoResult:
        """The result so far or, with several objectives, the front so far."""
        return (front_result if self._objectives > 1 else shown)(self._form, self._course.report())

    @property
    def result(self) -> OptimizeResult:
        """The `OptimizeResult` of a study that is done or closed. Until then, it raises `RuntimeError`."""
        if self._objectives > 1:
            raise RuntimeError("the result of a run with several objectives is its front: use .front")
        return shown(self._form, self._ended())

    @property
    def front(self) -> ParetoResult:
        """The `ParetoResult` of a study with several objectives that is done or closed."""
        if self._objectives == 1:
            raise RuntimeError("a run with one objective has no front: use .result")
        return front_result(self._form, self._ended())

    def ask(self, count: int | None = None, *, fixed: Mapping[str, object] | None = None) -> _Points:
        """Return points to evaluate.

        Parameters
        ----------
        count : int, optional
            That many new points, whatever is still out, or fewer if the budget or the space has no more. By
            default, it returns the points that are out, or if there are none, the next that the search wants.
        fixed : dict, optional
            Values that all the new points share, by the variables' names, or by ``"x[0]"`` and so on.

        Returns
        -------
        ndarray of shape (points, n), or list of dict
            The points, one a row, or as dicts if there are ``variables``. A study that is done has none.

        Raises
        ------
        ValueError
            If no point within the bounds and the linear constraints has the values in `fixed`.
        """
        if count is None and fixed is None:
            return self._shown(self._course.waiting_points())
        count = check_count("count", 1 if count is None else count)
        check_points("count", int(min(count, self._course.study.room)), len(self._form.lower))
        return self._shown(self._course.new_points(count, read_fixed(fixed or {}, self._form)))

    def tell(self, x: Points, fun: Values = None, constraints: ArrayLike | None = None) -> None:
        """Give the results at one or more points, in any order.

        Parameters
        ----------
        x : array_like of shape (n,) or (points, n), dict, list of dict or data frame
            The points as they were really made. A rounding of one that is out is judged as that one is, and
            any other takes the place of one that lies within 5% of each range. A table may have the results
            too: the named outputs, or else a column ``fun``.
        fun : float, array_like of shape (points,) or (points, objectives), dict, list of dict or data frame
            The objective at each point or, for named outputs, a dict or a row of those. NaN marks a failure.
        constraints : array_like of shape (points, m), optional
            The constraint values at each point. Give them if, and only if, ``limits`` is a tuple.

        Raises
        ------
        ValueError
            If a shape is wrong, or a cell is missing or ambiguous. Nothing is then recorded.
        RuntimeError
            If the study is closed, or is done and has no point out.

        Warns
        -----
        UserWarning
            If a point breaks a bound or a constraint. It teaches the models, but cannot be the result.
        """
        points, outcomes = read_results(x, fun, constraints, self._form, self._objectives)
        if len(points):  # The study may have ended within the last `ask`.
            self._course.tell(points, outcomes)

    def amend(self, x: Points, fun: Values = None, constraints: ArrayLike | None = None) -> None:
        """Correct the results at points that have been told. A checkpoint keeps the earlier values too.

        Parameters
        ----------
        x, fun, constraints
            As for `tell`. Where a point has several results, the latest is corrected.

        Raises
        ------
        ValueError
            If a point has no result. Nothing is then changed.
        RuntimeError
            If the study is closed.
        """
        self._course.amend(*read_results(x, fun, constraints, self._form, self._objectives))

    def withdraw(self, x: Points) -> None:
        """Take back points that are out, or their results. Each gives its place in the budget back.

        Parameters
        ----------
        x : array_like of shape (n,) or (points, n), dict, list of dict or data frame
            The points. Where one has several results, the latest is taken back.

        Raises
        ------
        ValueError
            If a point is neither out nor told. Nothing is then changed.
        RuntimeError
            If the study is closed.
        """
        self._course.withdraw(read_points(x, self._form))

    def close(self) -> None:
        """End the study with the best result so far, and release its checkpoint."""
        self._course.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def _ended(self) -> OptimizeResult:
        if not self.done:
            raise RuntimeError("there is no result until the run is done or closed. Until then, use .best")
        return self._course.report()

    def _shown(self, xs: "Sequence[FloatArray] | FloatArray") -> _Points:
        coding, points = self._form.coding, np.array(xs).reshape(-1, len(self._form.lower))
        return cast(_Points, points if coding is None else [coding.named(x) for x in points])
