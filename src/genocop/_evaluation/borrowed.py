"""The user's functions, for a thread that must not keep their owners alive."""

import dataclasses
import weakref
from collections.abc import Callable
from dataclasses import dataclass

from .._base.status import Status, Stop
from .._base.threads import on_callers_thread
from .._input import NonlinearBlock, StandardForm


@dataclass(frozen=True)
class Loan:
    fun: Callable[..., object]
    args: tuple[object, ...]


class Borrowed:
    """Calls a function for as long as its lender lives, and ends the run after that."""

    def __init__(self, loan: Loan) -> None:
        self.loan = weakref.ref(loan)
        self.__name__ = getattr(loan.fun, "__name__", "")

    def __call__(self, first: object) -> object:
        return on_callers_thread(lambda: self._call(first))

    def _call(self, first: object) -> object:
        if (loan := self.loan()) is None:
            raise Stop(Status.INTERRUPTED)
        return loan.fun(first, *loan.args)


class Lender:
    def __init__(self) -> None:
        self._loans: list[Loan] = []

    def lend(self, fun: Callable[..., object], args: tuple[object, ...] = ()) -> Borrowed:
        self._loans.append(Loan(fun, args))
        return Borrowed(self._loans[-1])

    def lend_functions(self, form: StandardForm) -> StandardForm:
        blocks = tuple(
            dataclasses.replace(
                block,
                fun=block.fun and self.lend(block.fun, block.args),
                args=(),
                jac=block.jac and self.lend(block.jac, block.args),
            )
            if isinstance(block, NonlinearBlock)
            else block
            for block in form.blocks
        )
        if (goal := form.goal) is not None:
            quantities = tuple(self.lend(own) if callable(own) else own for own in goal.quantities)
            goal = dataclasses.replace(goal, quantities=quantities)
        return dataclasses.replace(form, blocks=blocks, goal=goal)
