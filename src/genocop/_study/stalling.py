"""When a study with no budget has stopped gaining."""

import numpy as np

from .._run.run import Run

_PATIENCE = 40  # Results for each variable, and for each objective.
_MOST_CYCLES = 30
_GAIN, _GAIN_OF_A_FRONT = 1e-7, 1e-2  # Of the objectives' typical spread.


def has_stalled(run: Run) -> bool:
    """Whether none of the latest results is notably better than all before them, in some objective."""
    count = run.archive.objectives(0, 0).shape[1] or 1
    window = _PATIENCE * (run.polytope.dimension + 1) * count
    if run.archive.total < 2 * window or run.archive.total > _MOST_CYCLES * window:
        return run.archive.total >= 2 * window
    old, new = (
        run.archive.members(0, run.archive.total - window),
        run.archive.members(run.archive.total - window),
    )
    misses = [np.where(own.violations > run.tolerance, own.violations, 0.0).sum(axis=1) for own in (old, new)]
    if (least := misses[0].min(initial=np.inf)) > 0:
        return not misses[1].min(initial=np.inf) < 0.99 * least
    before, after = (
        (run.objectives(own) if count > 1 else own.objective[:, None])[missed == 0]
        for own, missed in zip((old, new), misses, strict=True)
    )
    margin = (_GAIN if count == 1 else _GAIN_OF_A_FRONT) * (
        np.quantile(before, 0.9, axis=0) - before.min(axis=0)
    )
    return all((before <= values + margin).all(axis=1).any() for values in after)
