"""What a new process takes from its parent, beyond what loky passes on."""

import inspect
import multiprocessing
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import spec_from_file_location


class Surroundings:
    def __init__(self) -> None:
        # loky passes no options to the interpreter, and imports itself before it sets `sys.path`.
        self.start_variables = {
            "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
            "PYTHONSAFEPATH": "1",
            "PYTHONOPTIMIZE": str(sys.flags.optimize),
            "PYTHONUTF8": str(sys.flags.utf8_mode),
            "PYTHONWARNINGS": ",".join(sys.warnoptions),
        }
        self._variables = {name: os.environ[name] for name in self.start_variables if name in os.environ}
        self._start_method = multiprocessing.get_start_method(allow_none=True)
        self._path = list(sys.path)
        self._files: dict[str, str] = {}
        for name, module in sys.modules.copy().items():
            # Plain access would load a lazy module.
            spec = None if "." in name else inspect.getattr_static(module, "__spec__", None)
            if isinstance(spec, ModuleSpec) and spec.name == name and spec.has_location and spec.origin:
                self._files[name] = spec.origin

    def adopt(self) -> None:
        for name in self.start_variables:
            os.environ.pop(name, None)
        os.environ.update(self._variables)
        multiprocessing.set_start_method(self._start_method, force=True)
        sys.path[:] = self._path
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """The parent's own module, though its path or working directory has changed since the import."""
        file = self._files.get(name, "")
        return spec_from_file_location(name, file) if os.path.isfile(file) else None
