"""Random courses of ask, tell, amend, withdraw, closing and killing, beside a notebook of what was done."""

import shutil

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from support import slow

from genocop import AskTell, Choice, EvolutionaryOptimizer, Integer, Linear, Real

BUDGET = 45
WHOLE = Linear(dict.fromkeys("abc", 1), lb=1, ub=1)
SPACES = {
    "box": ({"a": Real(0, 1), "b": Real(1e-3, 1, log=True)}, []),
    "shares": (dict.fromkeys("abc", Real(0, 1)), [WHOLE]),
    "weighed": (dict.fromkeys("abc", Real(0, 1, step=0.01)), [WHOLE]),
    "grid": (
        {"a": Integer(0, 8), "b": Integer(0, 8), "c": Choice(["x", "y"])},
        [Linear({"a": 1, "b": -1}, ub=3)],
    ),
}


def product(v):
    return v["a"] * v["b"]


class Notebook:
    def __init__(self, space, seed, folder):
        self.variables, self.rules = SPACES[space]
        self.most = 20 if space == "grid" else 0.15
        self.rng, self.folder, self.copies = np.random.default_rng(seed), folder, 0
        self.options = {"noisy": seed % 3 == 1, "method": "de" if seed % 3 == 2 else "auto", "rng": seed}
        self.out, self.results = [], []
        self.open()

    def open(self):
        optimizer = EvolutionaryOptimizer(maxfev=BUDGET, checkpoint=self.path, **self.options)
        kept = NonlinearConstraint(product, -np.inf, self.most, keep_feasible=True)
        self.study = AskTell(optimizer, [*self.rules, kept], variables=self.variables)

    @property
    def path(self):
        return self.folder / str(self.copies) / "lab.db"

    def ask(self):
        count = int(self.rng.integers(1, 9))
        new = self.study.ask(count)
        assert len(new) == min(count, BUDGET - len(self.out) - len(self.results))
        for point in new:
            assert point not in self.out + [made for made, _ in self.results]
            assert product(point) <= self.most
            for rule in self.rules:
                total = sum(weight * point[name] for name, weight in rule.coefficients.items())
                assert rule.lb - 1e-9 <= total <= rule.ub + 1e-9
            self.out.append(point)

    def tell(self):
        for _ in range(min(self.rng.integers(1, 7), len(self.out))):
            made = self.out.pop(self.rng.integers(len(self.out)))
            rounded = {name: round(v, 4) if isinstance(v, float) else v for name, v in made.items()}
            if self.rng.random() < 0.5 and rounded not in self.out + [old for old, _ in self.results]:
                made = rounded
            value = np.nan if self.rng.random() < 0.1 else (made["a"] - 0.4) ** 2 + self.rng.random() / 100
            self.study.tell(made, value)
            self.results.append((made, value))

    def amend(self):
        if self.results:
            made, _ = self.results.pop(self.rng.integers(len(self.results)))
            self.study.amend(made, value := self.rng.random())
            self.results.append((made, value))

    def withdraw(self):
        if points := self.out if self.rng.random() < 0.5 else self.results:
            taken = points.pop(self.rng.integers(len(points)))
            self.study.withdraw(taken if points is self.out else taken[0])

    def close(self):
        self.study.close()
        self.open()

    def kill(self):
        """A killed program leaves its files as they are, with no chance to tidy up."""
        old, self.copies = self.path.parent, self.copies + 1
        shutil.copytree(old, self.path.parent, ignore=shutil.ignore_patterns("*-lock"))
        self.close()

    def check(self):
        assert self.study.pending == self.out
        table = self.study.best.evaluations.to_dataframe()
        table = table[self.study.best.evaluations.has_fun]
        np.testing.assert_array_equal(np.sort(table["fun"]), np.sort([value for _, value in self.results]))
        for made, value in self.results:
            assert np.isnan(value) or table[table["fun"] == value].iloc[0]["a"] == pytest.approx(made["a"])


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 6))])
@pytest.mark.parametrize("space", SPACES)
def test_nothing_is_lost_repeated_forbidden_or_short(space, seed, tmp_path):
    (tmp_path / "0").mkdir()
    notebook = Notebook(space, seed, tmp_path)
    for action in notebook.rng.choice(["ask", "tell"] * 3 + ["amend", "withdraw", "close", "kill"], 40):
        getattr(notebook, action)()
        notebook.check()
    notebook.study.close()
    assert notebook.results
