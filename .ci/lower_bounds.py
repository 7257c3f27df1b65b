"""Print pip constraints that hold each dependency, those of the users' extras too, at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# OpenMDAO needs NumPy 2, so it cannot be installed beside the oldest NumPy.
extras = [project["optional-dependencies"][name] for name in ("dask", "optuna", "pandas", "plot")]
for requirements in (project["dependencies"], *extras):
    for requirement in requirements:
        print("==".join(re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()))
