"""The end of a noisy run's cycle: model-based refinement and replications, in place of the polish."""

import numpy as np

from .._run.run import Run
from .estimates import LEAST_REPEATS, Estimates
from .pool import Pool
from .trust_region import TrustRegion

# The fraction of the calls for replications, and the most. With 100, the error is a tenth of the noise.
_SHARE, _MOST_REPEATS = 0.1, 100
_ROUNDS = 3
_RADIUS = 0.05


def descend(run: Run, calls: int) -> None:
    """Refine the best point by models, which need no differences."""
    pool, estimate = Pool(run), run.shared(Estimates).by_models()
    if estimate is None or not np.isfinite(estimate.errors).all():
        return
    region = TrustRegion(run, pool, run.evaluate(estimate.member.points), _RADIUS)
    for _ in range(calls - 1 if region.centre.objective[0] < np.inf else 0):
        region.advance(1)


def repeats_for(calls: float) -> int:
    """How many of a run's calls go to repeats."""
    return int(np.clip(_SHARE * calls, min(LEAST_REPEATS, calls / 3), _MOST_REPEATS))


def confirm(run: Run, calls: int) -> None:
    """Repeat the point that the models take for the best, and move on if that shows it to be infeasible."""
    estimates, chosen, left = run.shared(Estimates), None, calls
    while left > 0 and (chosen := chosen or estimates.by_models(left)) is not None:
        count = max(calls // _ROUNDS, LEAST_REPEATS)
        count = left if left < count + LEAST_REPEATS else count
        left -= count
        run.evaluate(np.repeat(chosen.member.points, count, axis=0))
        mean = estimates.by_repeats(chosen.member)
        if mean is None or (estimates.is_feasible(chosen) and not estimates.is_feasible(mean)):
            chosen = None
        elif not mean.errors.any():
            return
