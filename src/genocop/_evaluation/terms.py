"""The outputs that the objective is a cheap function of, as one vector at each point: its terms."""

import contextlib

import numpy as np

from .._base.threads import on_callers_thread
from .._base.types import FloatArray
from .._input.arrays import BadOutput
from .._input.goal import Outputs
from .evaluator import Evaluator

_CURVED = 1e-6  # Of a change in the objective. With a smaller second difference, it is linear in its terms.


class Terms:
    """A fit's residuals, or the outputs that a function given as `objective` reads.

    Attributes:
        count: How many there are; 0 until a call has succeeded.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        assert evaluator.form.goal is not None
        self._evaluator = evaluator
        self._goal = evaluator.form.goal
        self.loss = self._goal.loss
        self.has_jac = evaluator.form.jac is not None
        self.count = 0
        self._example: Outputs = {}
        self._names: list[str] = []

    def at(self, points: FloatArray) -> FloatArray:
        """A row for each evaluated point, which is NaN if its call failed."""
        records = self._evaluator.outputs_at(points)
        vectors = on_callers_thread(lambda: [self._vector(outputs) for outputs in records])
        return np.array([np.full(self.count, np.nan) if own is None else own for own in vectors])

    def cost(self, terms: FloatArray) -> float:
        """The objective for any terms. Those of a model may be values that the user's function rejects."""
        if self.loss is not None:
            return self.loss.cost(terms)
        outputs, start = dict(self._example), 0
        for name in self._names:
            shape = np.shape(outputs[name])
            part = terms[start : (start := start + int(np.prod(shape)))].reshape(shape)
            outputs[name] = part if shape else float(part)
        return self._objective(outputs)

    def given_slopes(self, point: FloatArray) -> FloatArray | None:
        """From the user's `jac`, in the reduced space."""
        return self._evaluator.given_slopes(point, self.count)

    def has_curvature(self, point: FloatArray) -> bool:
        """Whether the objective is not linear in its terms, going by those at an evaluated point."""
        terms = self.at(point[None])[0]
        change = (np.abs(terms) + np.abs(terms).mean()) * np.sin(1.0 + np.arange(len(terms)) ** 2)
        for share in 1.0, 0.01:
            behind, here, ahead = (self.cost(terms + side * share * change) for side in (-1, 0, 1))
            if abs(behind - 2 * here + ahead) > _CURVED * (abs(behind - ahead) + abs(here)):
                return True
        return False

    def _vector(self, outputs: Outputs | None) -> FloatArray | None:
        if not outputs or not np.isfinite(self._objective(outputs)):
            return None
        if self.loss is not None:
            vector = self.loss.residuals(outputs)
            if self.count not in (0, len(vector)):
                raise BadOutput(f"fun must always return {self.count} residuals, but then gave {len(vector)}")
        else:
            if not self._example:
                self._example = outputs
                self._names = self._names_read(outputs)
            if any(np.shape(outputs.get(name, "")) != np.shape(self._example[name]) for name in self._names):
                return None
            vector = np.concatenate([np.empty(0), *(np.ravel(outputs[name]) for name in self._names)])
        self.count = len(vector)
        return vector

    def _names_read(self, outputs: Outputs) -> list[str]:
        """The finite outputs without which the objective fails or differs."""
        whole, names = self._objective(outputs), []
        for name, value in outputs.items():
            if not isinstance(value, str) and np.isfinite(value).all():
                rest = dict(outputs)
                del rest[name]
                if self._objective(rest) != whole:
                    names.append(name)
        return names

    def _objective(self, outputs: Outputs) -> float:
        """NaN where it fails. `Goal.objectives` would first compose a message, from all the names."""
        function = self._goal.quantities[0]
        assert callable(function)
        with contextlib.suppress(Exception):
            return self._goal.signs[0] * float(np.asarray(function(dict(outputs))).item())
        return np.nan
