"""The modules that pickles from earlier releases name, and where their classes are now."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "_core": "_base",
    "_core.population": "_base.population",
    "_core.refusal": "_base.refusal",
    "_core.status": "_base.status",
    "_input.by_name": "_input.former",
    "_optimizer": "_api.optimizer",
    "_population": "_base.population",
    "_problem": "_input.problem",
    "_result": "_results.result",
    "_scipy_method": "_api.scipy_method",
    "_simulation": "_input.simulation",
    "_status": "_base.status",
    "journal": "_evaluation.journal",
    "journal.reader": "_evaluation.evaluations",
    "space": "_space",
    "space.ellipsoid": "_space.ellipsoid",
    "space.polytope": "_space.polytope",
}
_HOMES = {f"{__package__}.{old}": f"{__package__}.{new}" for old, new in _MOVED.items()}


class _Importer:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = vars(importlib.import_module(_HOMES[module.__name__]))
        vars(module).update({name: value for name, value in home.items() if isinstance(value, type)})


def install() -> None:
    sys.meta_path.append(_Importer())
