"""The other trials of a study of Optuna, as results and as points that are out."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from .optuna_space import Point, Space, point_of


class Past:
    """Each trial comes with its point, which is empty if it has no parameters yet.

    Attributes:
        points: Those of the finished trials.
        objectives: Their values, to be minimized. NaN marks a failure.
        constraints: Their constraints' values, or None if no trial states any.
        running: The points of the trials that are under way.
    """

    def __init__(
        self, trials: list[tuple[FrozenTrial, Point]], directions: Sequence[StudyDirection], noisy: bool
    ) -> None:
        self._trials = trials
        self.running = [point for trial, point in trials if point and trial.state is TrialState.RUNNING]
        told = [(trial, point) for trial, point in trials if point and trial.state.is_finished()]
        if not noisy:  # Of repeats, the latest that is complete counts.
            told.sort(key=lambda own: _is_complete(own[0]))
            told = list({tuple(point.values()): (trial, point) for trial, point in told}.values())
        self._partial = [trial for trial, point in told if len(trial.params) < len(point) and not noisy]
        self.points = [point for _, point in told]
        signs = np.where([own is StudyDirection.MAXIMIZE for own in directions], -1.0, 1.0)
        complete = [trial for trial, _ in trials if _is_complete(trial)]
        values = [signs * (own.values if _is_complete(own) else _foreseen(own, complete)) for own, _ in told]
        self.objectives = np.reshape(values, (-1, len(signs)))
        self.objectives[~np.isfinite(self.objectives).all(axis=1)] = np.nan
        self.constraints = _constraints([trial for trial, _ in told])

    def choosing_before(self, trial: FrozenTrial) -> int:
        """How many trials just before it may be choosing from the same results, in other processes."""
        before = (own for own in reversed(self._trials) if own[0].number < trial.number)
        choosing = itertools.takewhile(lambda own: own[0].state is TrialState.RUNNING and not own[1], before)
        return len(list(choosing))

    def has(self, point: Point, space: Space) -> bool:
        """Whether it differs from a complete trial only in parameters that this did not use."""
        return any(
            _is_complete(own) and point_of(own, space).items() <= point.items() for own in self._partial
        )


def _is_complete(trial: FrozenTrial) -> bool:
    return trial.state is TrialState.COMPLETE


def _foreseen(trial: FrozenTrial, complete: list[FrozenTrial]) -> float:
    """A pruned trial would have ended as the complete ones did that reported the like at its last step."""
    if trial.state is not TrialState.PRUNED or (step := trial.last_step) is None:
        return np.nan
    pairs = np.array([(own.intermediate_values.get(step, np.nan), own.value) for own in complete]).reshape(
        -1, 2
    )
    reported, final = pairs[np.isfinite(pairs).all(axis=1)].T
    order = reported.argsort()
    last = trial.intermediate_values[step]
    return (
        float(np.interp(last, reported[order], final[order])) if len(order) and np.isfinite(last) else np.nan
    )


def _constraints(trials: list[FrozenTrial]) -> NDArray[np.float64] | None:
    stated = [trial.constraints for trial in trials]
    if not (keys := sorted({key for own in stated for key in own})):
        return None
    # For Optuna, a complete trial meets any constraint that it does not state.
    unstated = [-np.inf if _is_complete(trial) else np.nan for trial in trials]
    pairs = zip(stated, unstated, strict=True)
    table = np.array([[own.get(key, other) for key in keys] for own, other in pairs])
    is_finite = np.isfinite(table)
    sizes = np.abs(table).max(axis=0, initial=0.0, where=is_finite)
    return np.where(is_finite, table, np.where(table < 0, -sizes, np.nan))
