"""What the loop asks of an engine."""

from abc import ABC, abstractmethod
from typing import Protocol, runtime_checkable

from .._population import Population
from .._run import Run
from ..handlers.protocol import HandlerState


class EngineState(ABC):
    """An engine during one run."""

    def __init__(self, run: Run, handler: HandlerState, size: int) -> None:
        self.run, self.handler, self.size = run, handler, size

    def initialize(self) -> Population:
        """The first generation."""
        return self.handler.evaluate(self.handler.initial_genes(self.size))

    @abstractmethod
    def step(self, population: Population) -> Population:
        """Breed genes in the handler's domain, have it evaluate them, and return the next generation."""


@runtime_checkable
class Engine(Protocol):
    """The settings of an engine, best kept in a frozen dataclass."""

    def start(self, run: Run, handler: HandlerState, population_size: int | None, /) -> EngineState:
        """Make the state for one run, or raise `ValueError` if the engine cannot do it."""
