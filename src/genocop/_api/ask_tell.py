"""A run whose evaluations happen outside Python."""

import dataclasses
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Generic, Self, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.display import readable
from .._base.threads import hand_over
from .._base.types import FloatArray
from .._evaluation.borrowed import Lender
from .._evaluation.errstate import current_errstate, restored
from .._evaluation.inheritance import are_allowed
from .._evaluation.layout import MOST_OBJECTIVES
from .._evaluation.requests import OBJECTIVE, Outcome
from .._evaluation.tables import Table
from .._evaluation.workers.outside import Outside, Told, told
from .._input import StandardForm
from .._input.arrays import float_array
from .._input.checks import check_count
from .._input.goal import Limits, OneObjective
from .._input.problem import BoundsLike, Constraints, Problem, Start
from .._input.variables import Variables
from .._results.front_report import front_result
from .._results.names import shown
from .._results.pareto_result import ParetoResult
from .._results.result import OptimizeResult
from .optimizer import EvolutionaryOptimizer
from .telling import named_outcomes, same_rows, with_near_rows

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    _Points = TypeVar("_Points", FloatArray, list[dict[str, object]], default=FloatArray)
else:
    from typing import TypeVar

    _Points = TypeVar("_Points")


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
    If the optimizer has a ``checkpoint``, a value is on disk once `tell` returns, and the same call of
    `AskTell` in a new process waits for the same points. The program can therefore exit between `ask` and
    `tell`.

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
        x0: Mapping[str, object] | None = None,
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
        self._objectives = check_count("objectives", objectives)
        if objectives > MOST_OBJECTIVES:
            raise ValueError(f"objectives must be at most {MOST_OBJECTIVES}, got {objectives}")
        self._outside = outside = Outside()
        outside.size = 1 if isinstance(size := optimizer.batch_size, str) else int(size or 1)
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
        if (goal := problem._form.goal) is not None:
            if objectives not in (1, len(goal.signs)):
                raise ValueError(f"objectives is {objectives}, but objective lists {len(goal.quantities)}")
            self._objectives = len(goal.signs)
        self._length = None if problem._form.paired is None else _length(problem)
        self._pending: FloatArray = np.empty((0, len(problem._form.lower)))
        self._is_handed_out = False
        """Whether the user may know the pending points."""
        self._result: OptimizeResult | None = None
        self._errand: Callable[[], object] | None = None
        """A call of the user's functions, which the run is waiting for."""
        # The solvers use callbacks, so the run needs a stack of its own. Only one thread runs at a time.
        # It holds no reference to this object, not even by way of a function whose owner does, so dropping
        # the object ends the run and frees the checkpoint.
        self._lender = lender = Lender()
        callback = optimizer.callback and lender.lend(optimizer.callback)
        self._optimizer = dataclasses.replace(optimizer, callback=callback)
        self._form = dataclasses.replace(problem._form, is_multiobjective=self._objectives > 1)
        self._lent_form = lender.lend_functions(self._form)
        weakref.finalize(self, outside.answers.put, None).atexit = False
        had_points_out = optimizer.checkpoint is not None and Path(optimizer.checkpoint).exists()
        self._launch(None)
        self._is_handed_out = had_points_out

    def __repr__(self) -> str:
        # It must not wait for the run, as `done` can.
        return f"<AskTell, {len(self._pending)} pending>" if self._is_open else "<AskTell, done>"

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        self._catch_up()
        return not self._is_open

    @property
    def result(self) -> OptimizeResult:
        """The `OptimizeResult` of a run that is done or closed. Until then, it raises `RuntimeError`."""
        if self._objectives > 1:
            raise RuntimeError("the result of a run with several objectives is its front: use .front")
        return shown(self._form, self._ended())

    @property
    def front(self) -> ParetoResult:
        """The `ParetoResult` of a run with several objectives that is done or closed."""
        if self._objectives == 1:
            raise RuntimeError("a run with one objective has no front: use .result")
        return front_result(self._form, self._ended())

    def ask(self, count: int | None = None) -> _Points:
        """Return points to evaluate.

        Parameters
        ----------
        count : int, optional
            By default, the points that the run is waiting for are returned, and they stay the same until
            they are told. With a `count`, that many new points are returned, whatever is still pending, or
            fewer at the end of the run. From then on, the run depends on the order of asks and tells.

        Returns
        -------
        ndarray of shape (points, n), or list of dict
            The points, one a row, or as dicts if there are ``variables``. A run that is done has none.
        """
        if count is None:
            if not self.done and self._outside.streams and not len(self._pending):
                return self.ask(self._outside.size)
            self._is_handed_out = True
            return self._shown(self._pending)
        check_count("count", count)
        out = len(self._pending) if self._is_handed_out or self._outside.streams else 0
        self._outside.size = max(self._outside.size, out + int(count))
        self._stream()
        known = len(self._pending)
        if not self.done:
            self._send(int(count))
        return self._shown(self._pending[known:])

    def tell(
        self,
        x: Start | Sequence[Mapping[str, object]],
        fun: ArrayLike | Mapping[str, object] | Table,
        constraints: ArrayLike | None = None,
    ) -> None:
        """Give the values at one or more points, in any order.

        Parameters
        ----------
        x : array_like of shape (n,) or (points, n), or dict or list of dict
            The points, to at least 12 digits if they are those from `ask`. Any other point must meet the
            bounds, the linear constraints and the integrality. If it lies within 5% of each range of a
            pending point, it takes that one's place.
        fun : float, array_like of shape (points,) or (points, objectives), dict, list of dict or data frame
            The objective at each point or, for named outputs, a dict or a row of those. NaN marks a failure.
        constraints : array_like of shape (points, m), optional
            The constraint values at each point. Give them if, and only if, ``limits`` is a tuple.

        Raises
        ------
        ValueError
            If a shape is wrong, an output is missing, or a point is not allowed. Nothing is then recorded.
        RuntimeError
            If the run is done.
        """
        points, outcomes = self._read(x), self._outcomes(fun, constraints)
        if not (points.size or outcomes):
            return  # The run may have ended within the last `ask`.
        if self.done:
            raise RuntimeError("the run is done, and waits for no points")
        if points.shape != (expected := (len(outcomes), self._pending.shape[1])):
            raise ValueError(f"x must have shape {expected}, a row for each value of fun, got {points.shape}")
        rows = same_rows(self._pending, points)
        others = points[[row is None for row in rows]]
        is_repeat = (others[:, None] == points).all(axis=2).sum(axis=1) > 1
        if not self._optimizer.noisy and is_repeat.any():
            raise ValueError("x must not hold the same point twice")
        if not (is_allowed := are_allowed(self._form, others) & np.isfinite(others).all(axis=1)).all():
            fault, coding = others[is_allowed.argmin()], self._form.coding
            raise ValueError(
                "x must hold points that were asked for, or that meet the bounds, the linear constraints and "
                f"the integrality, got {fault.tolist() if coding is None else coding.named(fault)}"
            )
        points = np.array(
            [x if row is None else self._pending[row] for x, row in zip(points, rows, strict=True)]
        )
        if len(others):
            self._is_handed_out |= len(others) < len(points)
            self._stream()
            if self.done:
                raise RuntimeError("the run is done, and waits for no points")
            widths = self._form.upper - self._form.lower
            rows = with_near_rows(same_rows(self._pending, points), self._pending, points, widths)
        if rows:
            given = [own.values[0] for own in outcomes if self._form.paired is not None]
            self._length = self._length or next((len(own) for own in given if not np.isnan(own).all()), None)
            self._send(list(map(Told, rows, points, outcomes)))

    def close(self) -> None:
        """End the run with the best result so far, and release its checkpoint."""
        while not self.done:
            self._send(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def _ended(self) -> OptimizeResult:
        if self._result is None:
            raise RuntimeError("there is no result until the run is done or closed")
        return self._result

    def _outcomes(self, fun: object, constraints: ArrayLike | None) -> list[Outcome]:
        if (constraints is None) != (self._form.paired is None):
            raise ValueError("constraints must be told if AskTell was given limits as a tuple, and only then")
        if self._form.goal is not None:
            return named_outcomes(fun, self._form)
        outcomes = [Outcome({OBJECTIVE: np.ravel(own)}) for own in self._objective_values(fun)]
        if constraints is not None and outcomes:
            for outcome, values in zip(
                outcomes, self._constraint_values(constraints, len(outcomes)), strict=True
            ):
                outcome.values[0] = values
        return outcomes

    def _objective_values(self, fun: object) -> FloatArray:
        values, count = float_array("fun", fun), self._objectives
        if count == 1:
            return values.reshape(-1)
        if values.ndim == 0 and np.isnan(values):
            return np.full((1, count), np.nan)
        if values.size and (values.ndim not in (1, 2) or values.shape[-1] != count):
            raise ValueError(
                f"fun must have a row of {count} objectives for each point, got shape {values.shape}"
            )
        return values.reshape(-1, count)

    def _shown(self, xs: FloatArray) -> _Points:
        coding = self._form.coding
        return cast(_Points, xs.copy() if coding is None else [coding.named(x) for x in xs])

    def _read(self, x: object) -> FloatArray:
        if (coding := self._form.coding) is None:
            return np.atleast_2d(float_array("x", x))
        numbers = [coding.read("x", point) for point in (x if isinstance(x, Sequence) else [x])]
        return coding.columns(np.reshape(numbers, (-1, len(coding.codes))))

    def _launch(self, earlier: OptimizeResult | None) -> None:
        arguments = self._optimizer, self._lent_form, self._outside, earlier, current_errstate()
        self._thread = threading.Thread(target=_run, args=arguments, daemon=True)
        self._is_open = self._is_behind = True
        self._thread.start()
        self._catch_up()

    def _stream(self) -> None:
        """Go on as a run that hands out points on demand, and learns from all that is known so far."""
        if not self.done and not self._outside.streams:
            left_out = self._pending if self._is_handed_out else self._pending[:0]
            self.close()
            earlier, self._result = self._result, None
            self._outside.streams, self._outside.left_out = True, left_out
            self._launch(earlier)

    def _send(self, answer: list[Told] | int | None) -> None:
        self._outside.answers.put(answer)
        self._is_behind = True
        self._catch_up()

    def _catch_up(self) -> None:
        """Wait for the run's next news. If Ctrl-C cuts the wait short, the next call takes it up."""
        if not self._is_behind:
            return
        while callable(news := self._errand or self._outside.news.get()):
            self._errand = news
            news()
            self._errand = None
            self._outside.answers.put(0)
        self._is_behind = False
        if isinstance(news, np.ndarray):
            news = news.reshape(-1, self._pending.shape[1])
            self._is_handed_out &= any(row is not None for row in same_rows(self._pending, news[:1]))
            self._pending = news
            return
        self._is_open, self._pending = False, self._pending[:0]
        self._thread.join()
        if isinstance(news, BaseException):
            raise news
        assert isinstance(news, OptimizeResult)
        self._result = news

    def _constraint_values(self, constraints: ArrayLike, count: int) -> FloatArray:
        values = float_array("constraints", constraints)
        if values.size in (1, count) and np.isnan(values).all():
            return np.full((count, 1), np.nan)
        values = values.reshape(count, -1) if values.ndim < 2 and count in (1, values.size) else values
        if values.ndim != 2 or len(values) != count or self._length not in (None, values.shape[1]):
            raise ValueError(
                f"constraints must have shape ({count}, {self._length or 'm'}), got {values.shape}"
            )
        return values


def _run(
    optimizer: EvolutionaryOptimizer,
    form: StandardForm,
    outside: Outside,
    earlier: OptimizeResult | None,
    errstate: Mapping[str, Any],
) -> None:
    hand_over.set(outside.hand_over)
    try:
        with restored(errstate):
            backend = partial(outside.backend, forgives=optimizer.on_error == "skip")
            outside.news.put(optimizer._solve(form, backend, outside, earlier))
    except BaseException as error:
        outside.news.put(error)


def _length(problem: Problem) -> int | None:
    """The number of constraint values, if the limits show it."""
    count = len(problem._form.nonlinear[0].lower)
    return count if count > 1 else None
