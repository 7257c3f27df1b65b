"""Learning the models' metric: linear or logarithmic coordinates, and how much each variable counts."""

from collections.abc import Callable

from .._base.types import BoolArray
from .._run.findings import findings
from .._run.run import Run
from .coordinates import may_be_logarithmic
from .regression import Memory
from .relevance import relevances
from .surrogates import DECISIVE, Surrogates


def learn_metric(run: Run, fit: Callable[[Memory], Surrogates], groups: list[BoolArray]) -> Memory:
    """A memory for later fits, with a stretch for each group of coordinates. The findings get the scale."""
    models = fit(memory := Memory(is_thorough=True))
    if (
        may_be_logarithmic(run).any()
        and models.evidence(other := Memory(is_thorough=True), contrary=True) > DECISIVE
    ):
        findings(run).uses_logarithms ^= True
        models = fit(memory := other)
    memory.stretches = relevances(models, memory, groups)
    return memory
