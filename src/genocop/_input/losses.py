"""The goal of a fit: a loss of the residuals, which are one of the function's outputs."""

import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from .._base.types import FloatArray
from .arrays import BadOutput, float_array
from .checks import check_choice, check_number

LossName: TypeAlias = Literal["linear", "soft_l1", "huber", "cauchy", "arctan", "l1", "max"]
Rho: TypeAlias = Callable[[FloatArray], FloatArray]
RESIDUALS = "residuals"

# Of z, the square of a scaled residual: rho and its first two derivatives, as scipy defines them.
_RHOS: dict[str, Callable[[FloatArray], tuple[FloatArray, FloatArray, FloatArray]]] = {
    "linear": lambda z: (z, np.ones_like(z), np.zeros_like(z)),
    "soft_l1": lambda z: (2 * z / (np.sqrt(1 + z) + 1), (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5),
    "huber": lambda z: (
        np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        np.maximum(z, 1) ** -0.5,
        -0.5 * np.maximum(z, 1) ** -1.5 * (z > 1),
    ),
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z**2), -2 * z / (1 + z**2) ** 2),
}


@dataclass(frozen=True)
class Loss:
    """An objective that maps the outputs to the cost.

    Attributes:
        source: The residuals' name among the outputs, or a cheap function that derives them.
        is_bare: Whether `fun` returns only the residuals, and not a dict.
        is_absolute: Whether the residuals are known to have a variance of 1.
    """

    kind: LossName | Rho = "linear"
    scale: float = 1.0
    source: str | Callable[..., object] = RESIDUALS
    is_bare: bool = True
    is_absolute: bool = False
    __name__ = "cost"

    def __post_init__(self) -> None:
        if not callable(self.kind):
            check_choice("loss", self.kind, get_args(LossName))
        if check_number("f_scale", self.scale, 0.0, exclusive=True) == np.inf:
            raise ValueError("f_scale must be finite, got inf")
        if not (isinstance(self.source, str) or callable(self.source)):
            raise TypeError(
                "objective must be the name of the residuals among the outputs, or a function that gives "
                f"them, got {reprlib.repr(self.source)}"
            )

    def __call__(self, outputs: Mapping[str, object]) -> float:
        return self.cost(self.residuals(outputs))

    @property
    def is_smooth(self) -> bool:
        return self.kind not in ("l1", "max")

    def residuals(self, outputs: Mapping[str, object]) -> FloatArray:
        given = outputs[self.source] if isinstance(self.source, str) else self.source(outputs)
        residuals = float_array("the residuals", given, error=BadOutput).ravel()
        if not len(residuals):
            raise BadOutput("fun must return at least one residual, got none")
        return residuals

    def cost(self, residuals: FloatArray) -> float:
        with np.errstate(all="ignore"):
            if not np.isfinite(residuals).all():
                return float(np.abs(residuals).max())
            if self.kind == "linear":
                return float(residuals @ residuals) / 2
            if not self.is_smooth:
                return float((np.sum if self.kind == "l1" else np.max)(np.abs(residuals)))
            return float(self.rho(residuals)[0].sum()) * self.scale**2 / 2

    def rho(self, residuals: FloatArray) -> FloatArray:
        """For a smooth loss, its value and first two derivatives at each scaled square."""
        squares = (residuals / self.scale) ** 2
        rho = np.asarray(
            self.kind(squares) if callable(self.kind) else _RHOS[self.kind](squares), dtype=float
        )
        if rho.shape != (3, len(residuals)):
            raise BadOutput(f"loss must return shape (3, {len(residuals)}), got shape {rho.shape}")
        return rho
