"""The run of `minimize` or `pareto` itself, for as long as a study is told exactly what that asks for."""

import queue
import threading
from collections.abc import Callable, Iterable

from .._base.threads import hand_over
from .._evaluation.backend import Backend, Finished
from .._evaluation.budget import Budget
from .._evaluation.errstate import current_errstate, restored
from .._evaluation.functions import Functions
from .._evaluation.journal.study import Result
from .._evaluation.requests import OBJECTIVE, Request
from .._results.result import OptimizeResult

Solve = Callable[[Callable[[Functions], Backend]], OptimizeResult]


class Lockstep:
    """The solvers use callbacks, so the run needs a thread for its stack. Only one thread runs at a time.

    Attributes:
        waiting: The requests that the run is waiting for.
        unused: Told results that the run has not asked for, by point.
        result: The run's own, once it has ended.
    """

    size = 1

    def __init__(self, solve: Solve, results: Iterable[Result]) -> None:
        self.waiting: list[Request] = []
        self.unused: dict[bytes, list[Result]] = {}
        self.result: OptimizeResult | None = None
        self._news: queue.SimpleQueue[object] = queue.SimpleQueue()
        """From the run: requests, a call to make, its result, or its exception."""
        self._goes_on: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._errand: Callable[[], object] | None = None
        self._is_behind = True
        self.offer(results)
        errstate = current_errstate()

        def run() -> None:
            hand_over.set(self._wait_for)
            try:
                with restored(errstate):
                    self._news.put(solve(self._open))
            except BaseException as error:
                self._news.put(error)

        threading.Thread(target=run, daemon=True).start()

    def offer(self, results: Iterable[Result]) -> None:
        for result in results:
            self.unused.setdefault(result.x.tobytes(), []).append(result)

    def catch_up(self) -> None:
        """Answer all that the results can. If Ctrl-C cuts a wait short, the next call takes it up."""
        while True:
            if self._is_behind:
                self._receive()
            if not self.waiting:
                return
            self.waiting = [request for request in self.waiting if not self._answer(request)]
            if self.waiting:
                return
            self._is_behind = True
            self._goes_on.put(True)

    def stop(self) -> None:
        self._goes_on.put(False)

    def _receive(self) -> None:
        while callable(news := self._errand or self._news.get()):
            self._errand = news
            news()
            self._errand = None
            self._goes_on.put(True)
        self._is_behind = False
        if isinstance(news, BaseException):
            raise news
        self.waiting = list(news) if isinstance(news, list) else []
        self.result = news if isinstance(news, OptimizeResult) else None

    def _answer(self, request: Request) -> bool:
        if not (results := self.unused.get(key := request.x.tobytes())):
            return False
        told = results.pop(0).outcome
        request.outcome.values |= {own: v for own, v in told.values.items() if own not in request.constraints}
        request.outcome.outputs = told.outputs
        if not results:
            del self.unused[key]
        return True

    # The run's side: it is the backend.

    def perform(self, requests: list[Request], finished: Finished, budget: Budget) -> None:
        for request in requests:
            self._functions.perform(request, before=OBJECTIVE)
        is_fatal = any(request.fatal_error for request in requests)
        if not is_fatal and (waiting := [own for own in requests if own.next_function() is not None]):
            self._wait_for(waiting)
        for request in requests:
            if request.next_function() is None:
                finished(request)

    def close(self) -> None:
        pass

    def _open(self, functions: Functions) -> Backend:
        self._functions = functions
        return self

    def _wait_for(self, news: object) -> None:
        self._news.put(news)
        if not self._goes_on.get():
            self.stop()  # So that any later wait ends at once too.
            raise GeneratorExit  # A `Stop` would have it conclude and report, beside the user's thread.
