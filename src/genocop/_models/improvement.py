"""Model-improving steps: the evaluations that would most reduce the models' uncertainty at their minimum."""

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import BoolArray, FloatArray
from .._run.run import Run
from .._space.sliding import slide
from .coordinates import Coordinates
from .surrogates import Surrogates

_AVERSION = 4  # The power of the chance of success in a candidate's worth.
_CANDIDATES = 60
_NEAREST, _FARTHEST = 0.2, 0.5  # In trust-region radii, and in strides.
_JUDGED_AT = 0.5  # Radii from the minimum.
_ALIKE = 0.5  # A fraction of a chosen point's distance from the minimum. A nearer candidate adds little.
_UNCERTAINTY_AT, _UNCERTAINTY = np.array([0.5, 0.1, 0.02]), 2.0  # Radii, and standard errors.


def greatest_uncertainty(
    run: Run, problem: Surrogates, centre: FloatArray, radius: float, multipliers: FloatArray
) -> tuple[float, FloatArray]:
    """The largest reduction along an axis that the models' standard errors allow, and the point that has it.

    Points that cluster on a facet say nothing of the slope across it, so a vertex can wrongly look optimal.
    """
    polytope, axes = problem.faces.domain(centre), np.eye(len(centre))
    moves = np.vstack([side * share * radius * axes for share in _UNCERTAINTY_AT for side in (-1, 1)])
    wanted = np.where(polytope.continuous, Coordinates(run, centre).points(moves), centre)
    points = np.vstack([centre, slide(polytope, wanted, np.broadcast_to(centre, wanted.shape))])
    means, errors = problem.predict(points)
    # The Lagrangian. A multiplier changes sign at the lower limit of a two-sided constraint.
    weights = np.append(1.0, np.where(means[0, 1:] < problem.floors / 2, -multipliers, multipliers))
    predictions = _UNCERTAINTY * np.linalg.norm(errors * weights, axis=1) - np.abs(
        (means - means[0]) @ weights
    )
    return float(predictions.max() - predictions[0]), points[predictions.argmax()]


def model_improving_points(
    run: Run,
    problem: Surrogates,
    minimum: FloatArray,
    radius: float,
    penalties: FloatArray,
    count: int,
    held: BoolArray,
) -> FloatArray:
    """The candidates that most reduce the posterior variance around `minimum`.

    They lie at all distances. Without noise a near one wins, and with noise one that is just far enough away
    for the trend to show.
    """
    if not count:
        return np.empty((0, len(minimum)))
    polytope, rng, here = problem.faces.domain(minimum), run.rng, Coordinates(run, minimum)
    dimension, total = polytope.dimension, _CANDIDATES + 3 * count
    lengths = np.append(
        np.geomspace(_NEAREST * radius, _FARTHEST, total),
        np.full(dimension + 4, _JUDGED_AT * radius),
    )
    wanted = here.points(rng.standard_normal((len(lengths), dimension)) * lengths[:, None] / dimension**0.5)
    if polytope.integers is not None:
        flips = rng.choice([-1, 1], wanted.shape) * (rng.random(wanted.shape) < 1 / (dimension + 1)) * ~held
        wanted = np.where(polytope.continuous, wanted, np.where(held, minimum, np.rint(wanted)) + flips)
    points = slide(polytope, wanted, np.broadcast_to(polytope.pull_inside(minimum[None]), wanted.shape))
    candidates, modelled = points[:total], 1 + len(problem.columns)
    variance_reductions = problem.variance_reductions(candidates, np.vstack([minimum, points[total:]]))[
        :modelled
    ]
    # Only the objective's changes matter, but a constraint's level does too.
    worth = variance_reductions[0, 1] + penalties[: modelled - 1] ** 2 @ variance_reductions[1:].sum(axis=1)
    worth *= problem.success_chances(candidates) ** _AVERSION
    places, chosen = here.of(candidates), []
    if not run.noisy:
        # Many candidates are projected onto the same vertex, where a second call would add nothing.
        worth *= cdist(places, here.of(np.vstack([minimum, problem.fitted.points]))).min(axis=1) > 0
    for _ in range(count):
        chosen.append(int(worth.argmax()))
        reach = _ALIKE * np.linalg.norm(places[chosen[-1]]) + 1e-100
        worth *= -np.expm1(-((np.linalg.norm(places - places[chosen[-1]], axis=1) / reach) ** 2))
    return candidates[chosen]
