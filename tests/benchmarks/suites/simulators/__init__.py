"""Design problems on third-party simulators, one to a module. They need the `bench` extra and ngspice."""

import importlib

# The two of a pair are alike in kind. The first in the alphabet is for tuning, and the other is held out.
PAIRS = {
    "most runs fail, and the optimum is at their edge": ("combustor", "transfer"),
    "most runs fail, with categories and pass/fail limits": ("heat_pump", "rankine"),
    "printed digits and pass/fail limits": ("amplifier", "op_amp"),
    "smooth, with many variables": ("airfoil", "bracket"),
    "discrete events and integers": ("assembly_line", "warehouse"),
    "several valleys": ("coating", "matching"),
    "limits on the worst of many cases": ("servo", "truss"),
}
HALVES = {
    "tuning": [min(pair) for pair in PAIRS.values()],
    "held-out": [max(pair) for pair in PAIRS.values()],
}
WITH_FRONTS = {
    "tuning": ["heat_pump", "airfoil", "assembly_line", "servo"],
    "held-out": ["rankine", "bracket", "warehouse", "op_amp"],
}


def _module(name):
    try:
        return importlib.import_module(f"{__name__}.{name}")
    except ModuleNotFoundError as error:
        if error.name.startswith(__name__):
            raise
        raise SystemExit(f'{name} needs the module {error.name}: pip install ".[bench]"') from None


def problems(half, names=None):
    """Each `Problem` of a half by name, or only those in `names`."""
    return {name: _module(name).PROBLEM for name in HALVES[half] if names is None or name in names}


def fronts(half, names=None):
    """Each `Front` of a half by name, or only those in `names`."""
    return {name: _module(name).FRONT for name in WITH_FRONTS[half] if names is None or name in names}
