"""Whether one step of a discrete variable promises a gain, once the continuous ones have followed."""

import numpy as np

from .._base.types import FloatArray
from .._base.violations import excess
from .evidence import Evidence
from .fitting import same_choices
from .importance import moved
from .marginals import Standing
from .models import Models

_TRIED = 3  # Points for each continuous variable, after which the search has settled a choice.


def promising_step(evidence: Evidence, models: Models, standing: Standing) -> FloatArray | None:
    """By the change in the Lagrangian, which prices what the step does to each limit that binds."""
    chart, first = evidence.chart, evidence.measured
    held = np.setdiff1d(chart.ordered, chart.owners[chart.moving])
    xs = [x for variable in held.tolist() for x in moved(evidence, variable, 0.0)]
    xs = [x for x in xs if same_choices(evidence, x).sum() < _TRIED * (len(chart.moving) + 1)]
    if not xs:
        return None
    weights = np.zeros(len(evidence.names))
    weights[evidence.aim] = 1.0
    for quantity in standing.binding:
        weights[quantity] -= standing.draws[quantity][0]
    changes, errors = np.zeros((2, len(xs), len(weights)))
    changes[:, first:] = evidence.exact(np.array(xs)) - evidence.values[first:]
    origin = chart.of(evidence.design[None])[0]
    changes[:, models.columns], errors[:, models.columns] = models.changes(origin, chart.of(np.array(xs)))
    is_missed = excess(evidence.values + changes, evidence.lower, evidence.upper) > evidence.tolerances
    is_allowed = ~is_missed[:, weights == 0].any(axis=1)
    gains = np.where(is_allowed, -changes @ weights - np.linalg.norm(errors * weights, axis=1), -np.inf)
    return xs[int(gains.argmax())] if gains.max() > 0 else None
