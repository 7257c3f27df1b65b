"""Small problems with a planted optimum, each solved with a random set of features and held to the promises.

`python tests/combined.py COUNT [FIRST]` is the long run. It prints each seed that fails.
"""

import io
import itertools
import sys
import tempfile
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, NonlinearConstraint

import genocop
from genocop._models.kriging import Kriging

CHANCES = {
    "names": 0.4,
    "integers": 0.4,
    "row": 0.4,
    "equality": 0.2,
    "ball": 0.5,
    "shell": 0.1,
    "kept": 0.25,
    "simulation": 0.35,
    "infeasible": 0.07,
    "front": 0.25,
    "noise": 0.15,
    "batches": 0.25,
    "threads": 0.15,
    "vectorized": 0.15,
    "jac": 0.2,
    "joined jac": 0.1,
    "x0": 0.25,
    "warm start": 0.2,
    "checkpoint": 0.25,
    "NaN": 0.15,
    "errors": 0.2,
    "study": 0.2,
    "preset": 0.25,
    "ample": 0.1,
    "twice": 0.25,
    "outputs": 0.35,
    "table": 0.15,
    "steps": 0.3,
    "rounded": 0.4,
}
# A feature is dropped if any of these is there.
EXCLUDED_BY = {
    "simulation": ["kept", "outputs"],
    "jac": ["simulation", "outputs", "study"],
    "joined jac": ["simulation", "outputs", "study", "jac"],
    "threads": ["study"],
    "vectorized": ["study"],
    "shell": ["noise", "kept"],
    "ample": ["noise"],
    # A rounding that breaks a rule is judged as it was asked for, which the checks here would not allow.
    "rounded": ["row", "equality", "ball"],
}
METALS, SIZES = ["tin", "zinc", "lead"], [-3, -2, -1, 0, 1, 2, 3]
CTOL, NOISE = 1e-8, 0.01
MOST_IDLE_FITS, MOST_IDLE_GENERATIONS = 100, 700


class Crash(Exception):
    pass


class Case:
    """The problem, with a record of every call that its functions get."""

    def __init__(self, seed):
        self.seed = seed
        rng = np.random.default_rng(seed)
        self.features = {name for name, chance in CHANCES.items() if rng.random() < chance}
        if self.features & {"kept", "shell", "infeasible"}:
            self.features.add("ball")
        for name, others in EXCLUDED_BY.items():
            self.features -= {name} if self.features.intersection(others) else set()
        if self.has("table"):
            self.features.add("warm start")
        self.count = count = int(rng.integers(1, 5)) + self.has("equality")
        self.integers = (rng.random(count) < 0.5) & self.has("integers")
        self.planted = np.where(self.integers, rng.integers(-2, 3, count), rng.uniform(-2, 2, count))
        self.rival = rng.uniform(-3, 3, count)
        self.weights = 10 ** rng.uniform(-1, 1, count)
        self.centre = self.planted + rng.normal(size=count)
        self.radius = np.sum((self.planted - self.centre) ** 2) * (1 if self.has("shell") else 1.5)
        self.radius = -1.0 if self.has("infeasible") else self.radius
        self.rows = []
        for name, room in ("row", rng.choice([0.0, 1.0])), ("equality", 0.0):
            if self.has(name):
                row = rng.choice([-2.0, -1.0, 1.0, 3.0], count)
                total = float(row @ self.planted)
                self.rows.append((row, total if name == "equality" else -np.inf, total + room))
        self.cliff = self.planted[0] + rng.uniform(0.1, 2)
        self.x0 = np.where(self.integers, rng.integers(-3, 4, count), rng.uniform(-3, 3, count))
        self.has_metal = self.has("names") and rng.random() < 0.5
        self.is_listed = rng.random(count) < 0.5
        self.maxfev = 700 if self.has("ample") else int(rng.integers(1, 40))
        self.batch_size = int(rng.integers(2, 7)) if self.has("batches") else None
        methods = ["de", "genocop2"]
        has_steps = self.has("steps") and self.has("names")
        if not (self.integers.any() or has_steps or self.has_metal or self.has("shell")):
            methods += ["genocop3", "rgenocop3", "rgenocop5"]
        self.method = str(rng.choice(methods)) if self.has("preset") else "auto"
        self.asks = int(rng.integers(0, 4))
        if self.has("study") and (self.asks or self.batch_size or self.has("rounded")):
            self.maxfev = min(self.maxfev, 50)  # It fits models for every ask.
        self.sign = -1.0 if self.has("outputs") and rng.random() < 0.5 else 1.0
        self.reach = np.abs(self.planted) + rng.uniform(0.5, 2, count)
        self.forget()

    def __repr__(self):
        return f"seed {self.seed}: {self.method}, maxfev={self.maxfev}, {sorted(self.features)}"

    def has(self, feature):
        return feature in self.features

    def forget(self):
        self.calls, self.seen, self.gradient_calls = [], [], 0
        self.fits = self.generation_of_last_call = self.generation = 0
        self.noise = np.random.default_rng(self.seed)

    # The truth, at points whose last coordinate is the metal's number if there is one.

    def objectives(self, x):
        own, extra = x[: self.count], x[self.count :].sum()
        if self.fails(x):
            return np.full(1 + self.has("front"), np.nan)
        first = self.weights @ (own - self.planted) ** 2 + extra
        return np.array([first, np.sum((own - self.rival) ** 2) - extra] if self.has("front") else [first])

    def fails(self, x):
        return (self.has("NaN") or self.has("errors")) and x[0] > self.cliff

    def distance(self, x):
        return float(np.sum((x[: self.count] - self.centre) ** 2))

    def violation(self, x):
        excess = self.distance(x) - self.radius if self.has("ball") else 0.0
        return abs(excess) if self.has("shell") else max(excess, 0.0)

    def worst_violation(self, x):
        excess = np.max(np.abs(x[: self.count]) - self.reach) if self.has("outputs") else 0.0
        return max(self.violation(x), excess)

    def is_inside(self, x):
        own = x[: self.count]
        is_whole = (own == np.rint(own))[self.integers].all()
        meets_rows = all(low - 1e-9 <= row @ own <= high + 1e-9 for row, low, high in self.rows)
        return bool((np.abs(own) <= 3).all() and is_whole and meets_rows)

    # What the library calls.

    def point(self, given):
        if not self.has("names"):
            return np.array(given, dtype=float)
        metal = [METALS.index(given["metal"])] if self.has_metal else []
        return np.array([given[f"v{at}"] for at in range(self.count)] + metal, dtype=float)

    def each(self, single):
        """`single` takes a point. With `vectorized`, the points come as columns."""

        def several(given):
            if self.has("names"):
                singles = [
                    dict(zip(given, values, strict=True)) for values in zip(*given.values(), strict=True)
                ]
            else:
                singles = list(given.T)
            answers = [single(self.point(one)) for one in singles]
            if isinstance(answers[0], tuple):
                return tuple(self.stacked(list(part)) for part in zip(*answers, strict=True))
            return self.stacked(answers)

        return several if self.has("vectorized") else lambda given: single(self.point(given))

    def stacked(self, answers):
        if isinstance(answers[0], dict):
            return {name: self.stacked([answer[name] for answer in answers]) for name in answers[0]}
        return np.stack(answers, axis=-1)

    def note_call(self, x):
        self.seen.append(x)
        self.fits, self.generation_of_last_call = 0, self.generation

    def fun(self, x):
        self.note_call(x)
        self.calls.append(x)
        if self.fails(x) and self.has("errors") and not self.has("study"):
            raise Crash
        values = self.objectives(x) + self.has("noise") * NOISE * self.noise.normal()
        return values if self.has("front") else values[0]

    def outputs(self, x):
        values = np.atleast_1d(self.fun(x))
        named = {"first": self.sign * values[0], "distance": self.distance(x), "place": x[: self.count]}
        return named | {"last": values[-1], "folder": "run17"}

    def ball(self, x):
        self.note_call(x)
        return self.distance(x)

    def gradient(self, x):
        own = x[: self.count]
        slopes = 2 * self.weights * (own - self.planted)
        slopes = np.array([slopes, 2 * (own - self.rival)]) if self.has("front") else slopes
        return {f"v{at}": slopes[..., at] for at in range(self.count)} if self.has("names") else slopes

    def watch(self, so_far):
        self.generation = so_far.nit
        assert self.generation - self.generation_of_last_call < MOST_IDLE_GENERATIONS, "it runs on idly"

    def note_fit(self):
        self.fits += 1
        assert self.fits < MOST_IDLE_FITS, "it fits models and makes no call"

    # The statement.

    def space(self):
        start = self.x0.tolist() if self.has("x0") else None
        if not self.has("names"):
            return {"bounds": [(-3, 3)] * self.count, "integrality": self.integers, "x0": start}
        # A step of 1 from -3 gives the integers by way of the columns that count steps.
        counted = genocop.Real(-3, 3, step=1.0) if self.has("steps") else genocop.Integer(-3, 3)
        whole = [genocop.Choice(SIZES) if is_listed else counted for is_listed in self.is_listed]
        real = genocop.Real(-3, 3, step=1e-3 if self.has("steps") and not self.is_exact else None)
        variables = {f"v{at}": whole[at] if self.integers[at] else real for at in range(self.count)}
        start = start and dict(zip(variables, start, strict=True)) | dict.fromkeys(
            ["metal"] * self.has_metal, "lead"
        )
        return {
            "variables": variables | ({"metal": genocop.Choice(METALS)} if self.has_metal else {}),
            "x0": start,
        }

    def limits(self):
        return self.radius if self.has("shell") else -np.inf, self.radius

    def constraints(self):
        rows = [
            genocop.Linear({f"v{at}": own for at, own in enumerate(row)}, low, high)
            if self.has("names")
            else LinearConstraint(row, low, high)
            for row, low, high in self.rows
        ]
        if not self.has("ball") or self.is_simulation:
            return rows
        return [
            NonlinearConstraint(self.each(self.ball), *self.limits(), keep_feasible=self.has("kept")),
            *rows,
        ]

    @property
    def is_exact(self):
        """Whether the feasible points may all lie between two steps."""
        return bool(self.rows) or self.has("shell")

    @property
    def is_simulation(self):
        """Whether the ball's value comes with the objective."""
        return self.has("ball") and (self.has("simulation") or (self.has("outputs") and not self.has("kept")))

    def goal(self):
        first = genocop.Maximize("first") if self.sign < 0 else "first"
        limits = {"place": (-self.reach, self.reach)}
        limits |= {"distance": self.limits()} if self.is_simulation else {}
        return {"objective": [first, "last"] if self.has("front") else first, "limits": limits}

    def problem(self):
        stated = {"constraints": self.constraints(), "vectorized": self.has("vectorized"), **self.space()}
        if self.has("outputs"):
            return genocop.Problem(self.each(self.outputs), **self.goal(), **stated)
        if self.is_simulation:
            simulate = self.each(lambda x: (self.fun(x), np.array([self.distance(x)])))
            return genocop.Problem.from_simulation(simulate, *self.limits(), **stated)
        if self.has("joined jac"):
            return genocop.Problem(self.each(lambda x: (self.fun(x), self.gradient(x))), jac=True, **stated)
        jac = (lambda given: self.gradient(self.point(given))) if self.has("jac") else None
        return genocop.Problem(self.each(self.fun), jac=jac, **stated)

    def solve(self, **settings):
        settings = {
            "method": self.method,
            "maxfev": self.maxfev,
            "rng": self.seed,
            "noisy": self.has("noise"),
            "batch_size": self.batch_size,
            "on_error": "skip" if self.has("errors") else "raise",
            "callback": self.watch,
        } | settings
        self.generation = self.generation_of_last_call = self.fits = 0
        with ThreadPoolExecutor(1) as pool:
            optimizer = genocop.EvolutionaryOptimizer(workers=pool if self.has("threads") else 1, **settings)
            if self.has("study"):
                return self.ask_and_tell(optimizer)
            return (optimizer.pareto if self.has("front") else optimizer.minimize)(self.problem())

    def ask_and_tell(self, optimizer):
        stated = {
            "limits": self.limits() if self.is_simulation else None,
            "objectives": 1 + self.has("front"),
        }
        stated |= self.goal() if self.has("outputs") else {}
        with genocop.AskTell(optimizer, self.constraints(), **stated, **self.space()) as study:
            for asks in itertools.count():
                if study.done:
                    break
                assert asks < 3 * self.maxfev + 10, "the study never ends"
                given = study.ask(self.asks) if self.asks else study.ask()
                given = given if len(given) else study.ask()
                given = [rounded(one) for one in given] if self.has("rounded") else given
                points = [self.point(one) for one in given]
                if self.has("outputs"):
                    study.tell(given, [self.outputs(x) for x in points])
                    continue
                values = [[self.distance(x)] for x in points] if self.is_simulation else None
                study.tell(given, [self.fun(x) for x in points], values)
        return study.front if self.has("front") else study.result


def rounded(point):
    if isinstance(point, dict):
        return {name: round(own, 3) if isinstance(own, float) else own for name, own in point.items()}
    return point.round(3)


def check_calls(case):
    """Promises 1 and 2."""
    assert all(map(case.is_inside, case.seen)), "a function was called outside"
    assert not case.has("kept") or all(case.violation(x) == 0 for x in case.calls), "keep_feasible was broken"


def check_result(case, res, evaluated):
    """Promises 3 to 6. `evaluated` has every point that the objective got, in earlier runs too."""
    feasible = [x for x in evaluated if case.worst_violation(x) == 0 and not case.fails(x)]
    if case.has("infeasible"):
        assert not res.success
        has_failed = all(map(case.fails, case.seen))
        name = "the limit on" if case.has("outputs") and case.is_simulation else "constraints[0]"
        assert has_failed or res.status is genocop.Status.NOT_FINITE or name in res.message, res.message
    assert "The problem is infeasible" not in res.message or case.has("infeasible"), res.message
    assert res.success or not feasible or case.has("noise"), res.message
    if not res.success:
        return
    xs, values = np.atleast_2d(res.x), np.reshape(res.fun, (-1, 1 + case.has("front")))
    if case.has("outputs"):
        np.testing.assert_array_equal(np.ravel(res.outputs["first"]), values[:, 0])
        places = np.reshape(res.outputs["place"], (len(xs), -1))
        # Under noise, an output with limits is an estimate, as the constraints are below.
        np.testing.assert_allclose(places, xs[:, : case.count], atol=1e-3 if case.has("noise") else 1e-12)
    values = values * [case.sign, 1.0][: values.shape[1]]
    # A trip through CSV can change the last digit.
    rounding = 1e-12 * case.has("table")
    assert np.isfinite(values).all()
    assert res.maxcv <= CTOL
    for x, value in zip(xs, values, strict=True):
        assert case.is_inside(x)
        assert case.worst_violation(x) <= (1e-3 if case.has("noise") else CTOL), (
            "an infeasible point is a success"
        )
        assert np.isclose(evaluated, x, rtol=0, atol=rounding).all(axis=1).any(), "never evaluated"
        assert not case.fails(x), "a failure has won"
        if not case.has("noise"):
            np.testing.assert_allclose(value, case.objectives(x), rtol=rounding, atol=rounding)
            is_beaten = any((case.objectives(other) < value - 1e-6).all() for other in feasible)
            assert not is_beaten, "a better point was evaluated"


def check_count(case, res, earlier=0):
    """A vectorized call that raises is made again point by point, and counts once."""
    calls = len(case.calls)
    if case.has("vectorized") and case.has("errors"):
        assert res.nfev <= calls
    else:
        assert res.nfev == calls, f"nfev is {res.nfev} for {calls} calls"
    assert res.nfev <= max(case.maxfev, earlier)


def check_errors_come_through(case):
    case.forget()
    try:
        case.solve(on_error="raise", maxfev=min(case.maxfev, 15))
    except Crash:
        assert any(map(case.fails, case.calls))
    else:
        assert not any(map(case.fails, case.calls)), "an exception was swallowed"


def check_explanation(case, res):
    calls = len(case.calls)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        why = res.explain()
        why.predict({})
    assert len(case.calls) == calls
    assert not (res.success and why.conflicts), why
    for limit in (*why.constraints.values(), *why.bounds.values()):
        assert bool(limit.note) == np.isnan(limit.marginal), why
        assert why.is_local_optimum or np.isnan(limit.marginal), why


def check(seed, folder):
    case, fit = Case(seed), Kriging.__init__

    def counted_fit(*args, **options):
        case.note_fit()
        fit(*args, **options)

    legacy_state = np.random.get_state()[1].copy()  # noqa: NPY002
    with mock.patch.object(Kriging, "__init__", counted_fit), warnings.catch_warnings():
        warnings.simplefilter("error")
        # The record of calls is an attribute of the functions' owner.
        warnings.filterwarnings("ignore", "checkpoint .* was started with different attributes")
        try:
            res = _check(case, folder)
        except BaseException as error:
            error.add_note(repr(case))
            raise
    check_explanation(case, res)
    np.testing.assert_array_equal(np.random.get_state()[1], legacy_state)  # noqa: NPY002


def _check(case, folder):
    settings, inherited = {}, []
    if case.has("warm start"):
        settings["warm_start"] = case.solve(maxfev=8, rng=case.seed + 1)
        check_calls(case)
        if case.has("table"):
            table = settings["warm_start"].evaluations.to_dataframe()
            settings["warm_start"] = pd.read_csv(io.StringIO(table.to_csv()))
        inherited = case.calls
        case.forget()
    if case.has("checkpoint"):
        settings["checkpoint"] = Path(folder) / f"{case.seed}.db"
        case.solve(**settings, maxfev=case.maxfev // 2 + 1)
    res = case.solve(**settings)
    check_calls(case)
    check_count(case, res)
    check_result(case, res, inherited + case.calls)
    if case.has("twice") and not case.has("checkpoint"):
        calls = case.calls
        case.forget()
        np.testing.assert_array_equal(case.solve(**settings).x, res.x)
        np.testing.assert_array_equal(case.calls, calls)
    if case.has("errors") and case.has("twice") and not case.has("study"):
        check_errors_come_through(case)
    return res


def main(count, first=0):
    failed = 0
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                check(seed, folder)
            except Exception as error:
                failed += 1
                print("".join(traceback.format_exception(error, limit=-2)), flush=True)
    print(f"{failed} of {count} problems failed")
    return failed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
