"""Calling the user's functions, in whichever process does the work."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.types import FloatArray
from .._input import StandardForm
from .._input.arrays import BadOutput
from .._input.coding import Coding
from .._input.losses import RESIDUALS
from . import returns
from .errstate import current_errstate, restored
from .requests import OBJECTIVE, Outcome, Request


@dataclass(frozen=True, eq=False)
class Function:
    name: str
    fun: Callable[..., object]
    args: tuple[object, ...]
    limits: int = 1
    """For a constraint, how many it has. One serves any number of values."""


@dataclass(frozen=True, eq=False)
class Functions:
    """The user's functions by number, and the forms in which they take points and give values.

    Attributes:
        has_outputs: Whether `fun` returns named outputs.
        is_bare: Whether it returns only a fit's residuals, which become its one output.
        paired: The number of the constraint whose values `fun` returns beside its own.
        has_jacobian: Whether `fun` returns its derivatives beside its values.
        errstate: NumPy's settings where the run began, which other threads and processes do not have.
    """

    calls: dict[int, Function]
    coding: Coding | None
    vectorized: bool
    is_multiobjective: bool
    has_outputs: bool
    is_bare: bool
    paired: int | None
    has_jacobian: bool
    timeout: float | None
    errstate: Mapping[str, Any] = field(default_factory=current_errstate)

    @classmethod
    def of(cls, form: StandardForm, timeout: float | None = None) -> "Functions":
        calls = {
            number: Function(block.name, block.fun, block.args, len(block.lower))
            for number, block in enumerate(form.nonlinear)
            if block.fun is not None
        }
        return cls(
            calls
            | {
                OBJECTIVE: Function(
                    "fun" if form.paired is None else "the objective of simulate", form.fun, form.args
                )
            },
            form.coding,
            form.vectorized,
            form.is_multiobjective,
            form.goal is not None,
            form.loss is not None and form.loss.is_bare,
            form.paired,
            form.jac is True,
            timeout,
        )

    def perform(self, request: Request, before: int | None = None) -> Request:
        """Make the calls that it lacks, up to the function `before`."""
        while (number := request.next_function()) not in (None, before):
            assert number is not None
            self.call(number, [request])
        return request

    def call(self, number: int, requests: list[Request]) -> None:
        """One call, which enters the outcomes. Only a vectorized function takes several requests."""
        function, outcomes = self.calls[number], [request.outcome for request in requests]
        xs, started = np.array([request.x for request in requests]), time.monotonic()
        try:
            with restored(self.errstate):
                returned = function.fun(self.argument(xs if self.vectorized else xs[0]), *function.args)
            self.read(number, returned, outcomes, xs.shape[1])
        except Exception as error:
            if len(requests) > 1 and requests[0].forgives and not isinstance(error, BadOutput):
                # One bad point must not cost the whole batch.
                for request in requests:
                    self.call(number, [request])
                return
            for outcome in outcomes:
                outcome.errors[number] = error
        for outcome in outcomes:
            outcome.seconds += time.monotonic() - started

    def argument(self, x: FloatArray) -> object:
        """What a function gets for one point, or for several in rows."""
        if self.coding is None:
            return x.T.copy()
        return self.coding.named(x) if x.ndim == 1 else self.coding.arrays(x)

    def table(self, number: int, returned: object, count: int | None) -> FloatArray:
        """A function's values, with a row for each point."""
        function = self.calls[number]
        holds = "m" if number != OBJECTIVE else "objectives" if self.is_multiobjective else "one"
        table = returns.rows(function.name, returned, count, holds)
        if function.limits in (1, table.shape[1]):
            return table
        if table.shape[1] != 1 or not np.isnan(table).all():
            raise BadOutput(f"{function.name} has {function.limits} limits for {table.shape[1]} values")
        return table.repeat(function.limits, axis=1)

    def read(self, number: int, returned: object, outcomes: list[Outcome], variables: int) -> None:
        count = len(outcomes) if self.vectorized else None
        if number == OBJECTIVE and returns.is_nan(returned):
            tables = {number: np.full((len(outcomes), 1), np.nan)}
        elif number == OBJECTIVE and self.is_bare:
            self._read_residuals(returned, outcomes, variables)
            return
        elif number == OBJECTIVE and self.has_outputs:
            for outcome, outputs in zip(outcomes, returns.named_outputs(returned, count), strict=True):
                outcome.outputs = outputs
            return
        elif number == OBJECTIVE and self.paired is not None:
            fun, values = returns.pair(returned, "simulate must return a pair (objective, constraint values)")
            tables = {number: self.table(number, fun, count)}
            tables[self.paired] = returns.rows("the constraint values of simulate", values, count)
        elif number == OBJECTIVE and self.has_jacobian:
            fun, slopes = returns.pair(returned, "fun must return (value, gradient) when jac=True")
            tables = {number: self.table(number, fun, count)}
            if not np.isnan(tables[number]).all():
                self._read_jacobians(slopes, tables[number].shape[1], outcomes, variables)
        else:
            tables = {number: self.table(number, returned, count)}
        for own, table in tables.items():
            for outcome, row in zip(outcomes, table, strict=True):
                outcome.values[own] = row

    def _read_residuals(self, returned: object, outcomes: list[Outcome], variables: int) -> None:
        if self.has_jacobian:
            returned, slopes = returns.pair(returned, "fun must return (residuals, jacobian) when jac=True")
        if isinstance(returned, Mapping):
            raise BadOutput("fun returned a dict, so name the residuals among its outputs with objective=")
        table = returns.rows("fun", returned, len(outcomes) if self.vectorized else None).astype(np.float64)
        for outcome, row in zip(outcomes, table, strict=True):
            outcome.outputs = {RESIDUALS: returns.output(row)}
        if self.has_jacobian and not np.isnan(table).all():
            self._read_jacobians(slopes, table.shape[1], outcomes, variables)

    def _read_jacobians(self, slopes: object, rows: int, outcomes: list[Outcome], variables: int) -> None:
        jacobians = returns.derivatives("jac", slopes, (rows, variables, len(outcomes)), self.coding)
        for point, outcome in enumerate(outcomes):
            outcome.jacobian = jacobians[..., point].copy()
