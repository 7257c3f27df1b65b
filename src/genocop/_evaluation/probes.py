"""Calls of the constraints before the search begins, in full rounds."""

import numpy as np

from .._base.types import FloatArray, IntArray
from .evaluator import Evaluator


class Probes:
    def __init__(self, evaluator: Evaluator, batch_size: int = 1) -> None:
        self.evaluator = evaluator
        self.polytope = evaluator.space.polytope
        self.batch_size = batch_size
        self._foreseen: list[FloatArray] = []
        self._known: dict[bytes, tuple[FloatArray, FloatArray]] = {}

    def foresee(self, points: FloatArray) -> None:
        """They fill what is left of each round."""
        self._foreseen = list(points)

    def values(self, points: FloatArray, components: IntArray | None = None) -> tuple[FloatArray, FloatArray]:
        """The user's variables and the values of these components at each point."""
        if not (self._foreseen or self._known):
            return self.evaluator.constraint_values(points, components)
        keys = [point.tobytes() for point in points]
        new = {key: point for key, point in zip(keys, points, strict=True) if key not in self._known}
        later = [point for point in self._foreseen if point.tobytes() not in new]
        room = -len(new) % self.batch_size
        sent = [*new.values(), *later[:room]]
        self._foreseen = later[room:]
        if sent:
            answers = zip(*self.evaluator.constraint_values(np.array(sent)), strict=True)
            self._known.update(zip((point.tobytes() for point in sent), answers, strict=True))
        xs, values = map(np.array, zip(*(self._known[key] for key in keys), strict=True))
        return xs, values if components is None else values[:, components]
