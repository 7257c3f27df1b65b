"""How far a resumed run has retraced its journal, and where it last gave that up."""

import base64
from dataclasses import dataclass

import numpy as np

from ..._base.types import BoolArray


class Diverged(BaseException):
    """Unwinds a run that is about to make a new call although recorded ones lie ahead of it."""


@dataclass(frozen=True)
class Mark:
    """The journal as it stood when a run began to learn from it. A replay starts from the latest mark.

    Attributes:
        has_fun: For each point recorded by then, whether its objective was.
        used: nfev, ncev and nit by then.
    """

    has_fun: BoolArray
    used: tuple[int, int, int]

    def to_json(self) -> dict[str, object]:
        bits = base64.b64encode(np.packbits(self.has_fun).tobytes()).decode()
        return {"points": len(self.has_fun), "has_fun": bits, "used": list(self.used)}

    @classmethod
    def from_json(cls, points: int, has_fun: str, used: list[int]) -> "Mark":
        bits = np.unpackbits(np.frombuffer(base64.b64decode(has_fun), np.uint8), count=points)
        return cls(bits.astype(bool), (used[0], used[1], used[2]))
