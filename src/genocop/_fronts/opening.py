"""Estimating the variables' sizes and each objective's jitter at the start of a multi-objective run."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._local.jitter import measure_jitter
from .._local.sizes import estimate_sizes, first_point
from .._run.findings import Opening
from .._run.run import Run
from .scalarizations import ScalarizedRun, WeightedSum


def measure_outputs(run: Run, first: Population) -> FloatArray:
    """Estimate the variables' sizes and the jitter for each objective in turn, mostly at the same points.
    Returns each objective's jitter. `first` is a point at which they are known.
    """
    count = run.objectives(first).shape[1]
    jitter, of_rows = np.zeros(count), np.zeros(len(run.equalities))
    for column, own in enumerate(np.eye(count)):
        scalarized = ScalarizedRun(
            run, WeightedSum(np.zeros(count), own), np.zeros(count), run.scales.objective
        )
        opening = Opening(scalarized.judged(first))
        estimate_sizes(scalarized, True, opening)
        if not (run.has_gradient or run.noisy):
            measure_jitter(scalarized, opening)
        first = first_point(scalarized, opening)
        if (measured := scalarized.scales.jitter).any():
            jitter[column], of_rows = measured[0], np.maximum(of_rows, measured[1:])
    if jitter.any() or of_rows.any():
        magnitudes = np.abs(np.append(run.objectives(first)[0, 0], first.residuals))
        run.scales.note_jitter(np.append(jitter[0], of_rows), magnitudes)
    return jitter
