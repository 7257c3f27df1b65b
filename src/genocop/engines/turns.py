"""An engine's generations, with the hooks that lie between them. The loop and a portfolio both use these."""

import numpy as np

from .._base.population import Population
from ..handlers.protocol import announce_restart
from .protocol import EngineState


def first_generation(engine: EngineState) -> Population:
    announce_restart(engine.handler)
    return _spread(engine, engine.initialize())


def next_generation(engine: EngineState, population: Population) -> Population:
    bred = engine.step(population)
    domain, advanced = engine.handler.domain, engine.handler.advance(bred)
    if not isinstance(advanced, Population):
        raise TypeError(f"advance must return a Population, got {type(advanced).__name__}")
    is_recoded = engine.handler.domain is not domain or (advanced is not bred and _is_recoded(bred, advanced))
    if advanced is not bred and not _are_copies(bred):
        advanced = _spread(engine, advanced)
    if is_recoded:
        engine.on_recode(advanced)
    return advanced


def _is_recoded(before: Population, after: Population) -> bool:
    """Whether a member has kept its point under other genes, or its genes at another point."""
    if before.genes.shape != after.genes.shape:
        return before.genes.shape[1:] != after.genes.shape[1:]
    keeps_genes, keeps_point = (before.genes == after.genes).all(1), (before.points == after.points).all(1)
    return bool((keeps_genes != keeps_point).any())


def _are_copies(population: Population) -> bool:
    return len(population) > 1 and bool(np.all(population.genes == population.genes[0]))


def _spread(engine: EngineState, population: Population) -> Population:
    if engine.takes_copies or not _are_copies(population):
        return population
    others = engine.handler.domain.sample(len(population) - 1, engine.run.rng)
    return population.take(slice(1)).join(engine.handler.evaluate(others))
