"""Print pip constraints that hold each dependency, those of the users' extras too, at its lower bound.

Given the names of extras, it prints only theirs.
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
names = sys.argv[1:] or ("dask", "optuna", "pandas", "plot")
extras = [project["optional-dependencies"][name] for name in names]
for requirements in extras if sys.argv[1:] else (project["dependencies"], *extras):
    for requirement in requirements:
        print("==".join(re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()))
