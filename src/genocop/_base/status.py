"""Why a run ends."""

from enum import IntEnum


class Status(IntEnum):
    """Why a run ended, as an integer enumeration.

    Values from 10 up mean that the run has no valid answer. Many of the others go with a valid one, so
    test a result's ``success`` rather than ``status == 0``.

    Attributes
    ----------
    STALLED
        -1: ``maxstall`` evaluations brought no gain that matters, or a search over integers kept proposing
        points that it had evaluated. Other points may be better.
    CONVERGED
        0: the search stopped improving, or had no points left to try.
    TARGET_REACHED
        1: a feasible point met ``target``.
    MAXFEV
        2: the budget of objective evaluations was used up.
    MAXITER
        3: the budget of generations was used up.
    MAXTIME
        4: the budget of time was used up.
    CALLBACK
        5: the callback stopped the run.
    RUNNING
        6: the run has not ended. Only a callback sees this.
    INTERRUPTED
        7: Ctrl-C ended the run.
    CHECKPOINT_FAILED
        8: the checkpoint could not be written.
    WORKERS_LOST
        9: the cluster, or all its workers, were lost.
    INFEASIBLE
        10: no feasible point was found. The message says whether the problem was proved infeasible.
    NOT_FINITE
        11: no feasible point had a finite value, or every point failed.
    UNBOUNDED
        12: the objective seems to fall without limit.

    Examples
    --------
    >>> import genocop
    >>> res = genocop.minimize(lambda x: x @ x, bounds=[(-1, 2)] * 2, target=1e-6, rng=0)
    >>> print(res.status is genocop.Status.TARGET_REACHED, res.status.name, res.status.value)
    True TARGET_REACHED 1
    """

    STALLED = -1
    CONVERGED = 0
    TARGET_REACHED = 1
    MAXFEV = 2
    MAXITER = 3
    MAXTIME = 4
    CALLBACK = 5
    RUNNING = 6
    INTERRUPTED = 7
    CHECKPOINT_FAILED = 8
    WORKERS_LOST = 9
    INFEASIBLE = 10
    NOT_FINITE = 11
    UNBOUNDED = 12


BROKEN_OFF = (Status.INTERRUPTED, Status.CHECKPOINT_FAILED, Status.WORKERS_LOST)
"""After these, no function is called again."""


class Stop(BaseException):
    """Unwinds a run from any depth. Not an `Exception`, so that no handler or solver swallows it."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status
