"""The promises hold under tolerances and scenarios, whatever else a problem has."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import slow

import genocop
from genocop import Choice, Linear, Problem, Real, Tolerance

SIZES = np.array([0.05, 0.0, 0.1])
FEATURES = "named", "front", "failures", "rule", "linear", "tolerances", "scenarios", "checkpoint", "batch"


class Case:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.has = {name for name in FEATURES if rng.random() < 0.45}
        self.has |= {"tolerances"} if "scenarios" not in self.has else set()
        self.kind = rng.choice(["outputs", "plain", "pair"])
        self.method = rng.choice(["auto", "auto", "auto", "de"])
        self.maxfev = int(rng.choice([3, 40, 150]))
        self.shifts = rng.uniform(0, 0.3, 5).tolist() if "scenarios" in self.has else [0.0]
        self.calls = []

    def point(self, given):
        x = np.array(list(given.values())) if "named" in self.has else given
        assert (np.abs(x[:2]) <= 2).all()
        assert "linear" not in self.has or x[0] + x[2] <= 2 + 1e-12
        return x

    def values(self, x, shift):
        return np.array([x @ x + shift * x[0] - 3, 0.2 + shift - x[0] - x[1]])

    def fun(self, given, shift=0.0):
        self.calls.append((*(x := self.point(given)), shift))
        if "failures" in self.has and x[1] < -1:
            raise RuntimeError("diverged")
        cost = [x[0] - x[2] + shift, x[1] ** 2][: 1 + ("front" in self.has)]
        cost = cost if "front" in self.has else cost[0]
        if self.kind == "outputs":
            return {"a": np.ravel(cost)[0], "b": x[1] ** 2, "g": self.values(x, shift), "note": "text"}
        return cost if self.kind == "plain" else (cost, self.values(x, shift))

    def problem(self):
        is_named, rules = "named" in self.has, []
        names = ["p", "q", "r"] if is_named else range(3)
        space = {
            "variables": {"p": Real(-2, 2), "q": Real(-2, 2, step=0.125), "r": Choice([0.1, 0.5, 1.2, 2])}
        }
        space = space if is_named else {"bounds": [(-2, 2)] * 3}
        if "linear" in self.has:
            rules.append(Linear({"p": 1, "r": 1}, ub=2) if is_named else LinearConstraint([1, 0, 1], ub=2))
        if "rule" in self.has:
            rules.append(NonlinearConstraint(lambda given: self.point(given)[0] ** 3, -0.5, np.inf))
        if "tolerances" in self.has:
            space["tolerances"] = {name: Tolerance(abs=size) for name, size in zip(names, SIZES, strict=True)}
        if "scenarios" in self.has:
            space["scenarios"] = self.shifts
        if self.kind == "pair":
            return Problem.from_simulation(self.fun, constraints=rules, **space)
        if self.kind == "outputs":
            space |= {"objective": ["a", "b"] if "front" in self.has else "a", "limits": {"g": (None, 0)}}
        return Problem(self.fun, rules, **space)

    def holds(self, x):
        copies = x + SIZES * ("tolerances" in self.has) * list(itertools.product((-1, 1), repeat=3))
        values = [self.values(own, shift) for own in copies for shift in self.shifts]
        is_ruled = "rule" not in self.has or copies[:, 0].min() ** 3 >= -0.5 - 1e-8
        return is_ruled and (self.kind == "plain" or np.max(values) <= 1e-8)


@pytest.mark.parametrize("seed", [*range(6), *map(slow, range(6, 30))])
def test_the_promises_hold(seed, tmp_path):
    case = Case(seed)
    settings = {"method": case.method, "rng": seed, "on_error": "skip" if "failures" in case.has else "raise"}
    settings |= {"batch_size": 6} if "batch" in case.has else {}
    settings |= {"checkpoint": tmp_path / "run.db"} if "checkpoint" in case.has else {}
    for maxfev in [case.maxfev // 2 + 1] * ("checkpoint" in case.has) + [case.maxfev]:
        optimizer = genocop.EvolutionaryOptimizer(maxfev=maxfev, **settings)
        res = (optimizer.pareto if "front" in case.has else optimizer.minimize)(case.problem())
    assert res.nfev == len(case.calls) == len(set(case.calls)) <= case.maxfev
    assert not res.success or all(map(case.holds, np.atleast_2d(res.x)))
    assert len(res.evaluations.to_dataframe()) >= res.nfev
    why = pickle.loads(pickle.dumps(res)).explain()
    assert str(why)
    why.predict({})
