"""A user's program passes `mypy --strict`, and a user's mistakes fail it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = """
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing.pool import Pool
from pathlib import Path
from typing import TypedDict

import numpy as np
from distributed import Client
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import genocop

Vector = NDArray[np.float64]


def cost(x: Vector) -> float:
    return float(x @ x)


def shifted(x: Vector, shift: float) -> np.float64:
    return np.sum(x - shift)


def columns(x: Vector) -> Vector:
    return x[0:1] ** 2


def watch(so_far: genocop.OptimizeResult) -> bool:
    return so_far.fun < 1e-3


class PenaltyState(genocop.HandlerState):
    def rank(self, population: genocop.Population) -> Vector:
        penalty: Vector = population.violations.sum(axis=1)
        return population.objective + penalty


@dataclass(frozen=True)
class Penalty:
    def start(self, run: genocop.Run) -> genocop.HandlerState:
        return PenaltyState(run)


@dataclass(frozen=True)
class Jitter:
    frequency: float = 1.0
    parents = 1
    children = 1

    def __call__(
        self, parents: Vector, domain: genocop.Polytope, rng: np.random.Generator, progress: float
    ) -> Vector:
        return domain.move(parents[0], rng.standard_normal(parents[0].shape))


class Design(TypedDict):
    width: float
    metal: str


def mass(design: Design) -> float:
    return design["width"] * len(design["metal"])


named = {"width": genocop.Real(0, 1), "metal": genocop.Choice(["tin", "lead"])}
rules = [genocop.Linear({"width": 2}, ub=1), {"type": "ineq", "fun": mass}]
WIDTH = genocop.minimize(mass, rules, variables={"width": genocop.Real(0, 1), "n": genocop.Integer(1, 3)})
lab = genocop.AskTell(genocop.EvolutionaryOptimizer(), variables=named)
lab.tell(lab.ask(), [len(design) for design in lab.ask(3)])
metal: object = genocop.minimize(mass, variables=named, x0=Design(width=0.5, metal="tin")).variables["metal"]


def plain(study: genocop.AskTell) -> Vector:
    return study.ask()


line = LinearConstraint([[1.0, 1.0]], 1.0, np.inf)
disc = NonlinearConstraint(columns, -np.inf, 4.0)
positive = {"type": "ineq", "fun": cost}
pairs = [(-2.0, 2.0), (-2.0, 2.0)]
mixed: list[LinearConstraint | NonlinearConstraint | Mapping[str, object]] = [line, disc, positive]

res = genocop.minimize(cost, [line, disc, positive], bounds=pairs, method="rgenocop5", rng=0)
genocop.minimize(cost, mixed, bounds=[(0, None), (None, 1.5)], callback=watch)
genocop.minimize(shifted, disc, bounds=Bounds([0, 0], [1, 1]), args=(0.5,), handler=Penalty())
genocop.minimize(columns, positive, x0=np.zeros(2), vectorized=True, rng=np.random.default_rng(0))
genocop.minimize(lambda x: x[0], ({"type": "eq", "fun": lambda x: x[1]},), x0=[0, 0])

engine = genocop.FloatGA(operators=[*genocop.operators.GENOCOP_OPERATORS, Jitter()])
optimizer = genocop.EvolutionaryOptimizer(handler=genocop.Repair(search="random"), engine=engine)
optimizer.set_params(maxfev=100).minimize(genocop.Problem(cost, [line], bounds=pairs))
optimizer.minimize(genocop.problems.g6())


def in_parallel(client: Client, pool: Pool) -> None:
    genocop.minimize(cost, bounds=pairs, workers=-1, checkpoint="run.db", disp=True)
    genocop.minimize(cost, bounds=pairs, workers=map, checkpoint=Path("run.db"))
    genocop.minimize(cost, bounds=pairs, workers=pool.imap_unordered)
    genocop.minimize(cost, bounds=pairs, workers=ThreadPoolExecutor())
    genocop.EvolutionaryOptimizer(workers=client)


recorded: Vector = genocop.read_checkpoint("run.db").constraints["constraints[0]"]
with genocop.AskTell(optimizer, [line], bounds=pairs, limits=(-np.inf, [0.0])) as study:
    asked: Vector = study.ask()
    study.tell(asked, [cost(row) for row in asked], asked[:, :1])
told: float = study.result.fun


def costs(x: Vector) -> list[float]:
    return [cost(x), cost(x - 1)]


def watch_front(so_far: genocop.ParetoResult) -> bool:
    return len(so_far) > 30


front = genocop.pareto(costs, [line, disc], bounds=pairs, target=[0.5, 0.5], callback=watch_front, rng=0)
designs: Vector = front.x
values: Vector = front.fun
knee: genocop.ParetoPoint = front.knee()
compromise: tuple[int, Vector, Vector] = knee.index, knee.x, knee.fun

x: Vector = res.x
value: float = res.fun + res.maxcv + float(res.history.fun[-1])
calls: int = res.nfev + res.ncev
done: bool = res.success and res.status is genocop.Status.CONVERGED
"""

NAMED_OUTPUTS = """
from typing import NamedTuple, TypedDict

import numpy as np

import genocop
from genocop import Maximize, Real

PARTS = {"bias": Real(0, 1), "stages": genocop.Integer(1, 4)}
LIMITS = {"gain": (65, None), "power": (None, 2.5), "margin": (55.0, 90.0)}
FLOORS = {"gain": (65, None)}
GOALS = ["power", Maximize("gain")]
NAMES = ["power", "area"]


class Design(TypedDict):
    bias: float
    stages: int


class Outputs(TypedDict):
    power: float
    gain: float
    folder: str


class Measured(NamedTuple):
    power: float
    folder: str


def simulate(design: dict[str, float]) -> dict[str, float]:
    return {"power": design["bias"], "gain": 20 * design["stages"]}


def typed(design: Design) -> Outputs:
    return {"power": design["bias"], "gain": 20 * design["stages"], "folder": "run17"}


def fragile(design: Design) -> Outputs | float:
    return typed(design) if design["bias"] else np.nan


def measure(design: Design) -> Measured:
    return Measured(design["bias"], "run17")


def merit(outputs: Outputs) -> float:
    return outputs["gain"] / outputs["power"]


res = genocop.minimize(simulate, variables=PARTS, objective="power", limits=LIMITS, maxfev=150)
genocop.minimize(typed, variables=PARTS, objective=Maximize(merit), limits={"gain": (65, None)})
genocop.minimize(fragile, variables=PARTS, objective=lambda out: out["power"] ** 2, limits=FLOORS)
genocop.minimize(measure, variables=PARTS, limits={"margin": ([50, 55], None)})
genocop.Problem(simulate, variables=PARTS, objective=GOALS, limits=LIMITS)

spare: float = res.outputs["gain"] - 65
is_met: bool = res.outputs["gain"] >= 65 and round(res.outputs["power"], 2) < 2.5
worst: float = np.asarray(res.outputs["margin"]).min()
folder: str = str(res.outputs["folder"])
mean: float = float(res.evaluations.outputs["gain"].mean())

table = res.evaluations.to_dataframe()
rows = [{"bias": 0.5, "stages": 2, "power": 0.5, "folder": "run17"}]
genocop.minimize(simulate, variables=PARTS, objective="power", warm_start=table[table["gain"] > 60])
genocop.minimize(simulate, variables=PARTS, objective="power", warm_start=rows)
genocop.pareto(simulate, variables=PARTS, objective=NAMES, warm_start=table)
genocop.pareto(typed, variables=PARTS, objective=["power", Maximize("gain"), merit], warm_start=res)

front = genocop.pareto(simulate, variables=PARTS, objective=GOALS, limits=LIMITS)
ratio: float = front.best("power", {"gain": 65, "margin": (55, None)}).outputs["gain"] / 2
front.best("gain", limits=LIMITS)
front.best("power", limits=FLOORS)
most: float = float(front.outputs["gain"].max())

optimizer = genocop.EvolutionaryOptimizer(maxfev=50)
with genocop.AskTell(optimizer, variables=PARTS, objective=Maximize("gain"), limits=LIMITS) as study:
    designs = study.ask(4)
    study.tell(designs[0], {"power": 1.0, "gain": 70, "folder": "run17"})
    study.tell(designs, [{"power": 1.0, "gain": 70.0} for _ in designs])
    study.tell(designs, table)
    study.tell(designs[0], typed({"bias": 0.5, "stages": 2}))
doubled: float = 2 * study.result.outputs["gain"]
genocop.AskTell(optimizer, bounds=[(0, 1)], objective=GOALS, limits=FLOORS)
"""

STUDY = """
import pandas as pd  # type: ignore[import-untyped, unused-ignore]

import genocop
from genocop import Choice, Integer, Linear, Maximize, Real

old = pd.read_csv("old.csv")
with genocop.AskTell(
    genocop.EvolutionaryOptimizer(maxfev=40, warm_start=old, checkpoint="coating.db"),
    Linear({"resin": 1}, ub=1),
    variables={"resin": Real(0, 1, step=0.01), "coats": Integer(1, 99, log=True), "oil": Choice(["a", "b"])},
    x0=[{"resin": 0.5, "coats": 2, "oil": "a"}],
    objective=Maximize("gloss"),
    limits={"viscosity": (None, 400)},
) as study:
    plate = pd.DataFrame(study.ask(8, fixed={"oil": "a"}))
    study.tell(plate.assign(gloss=80.0, viscosity=300.0))
    study.tell(plate, old[["gloss", "viscosity"]])
    study.amend(plate.iloc[0], {"gloss": 8.0, "viscosity": 300})
    study.withdraw(study.pending[0])
    study.withdraw(study.pending)
    study.amend(study.best.variables, {"gloss": 8.0, "viscosity": 300})
    recipe: object = study.best.variables["resin"]
    assert isinstance(study.best, genocop.OptimizeResult)
    is_good: bool = study.best.fun > 80 and study.best.outputs["viscosity"] < 350
    table = study.best.evaluations.to_dataframe()

with genocop.AskTell(genocop.EvolutionaryOptimizer(), bounds=[(0, 1)] * 2, objectives=2) as pair:
    pair.tell(points := pair.ask(4, fixed={"x[0]": 0.5}), points**2)
    assert isinstance(pair.best, genocop.ParetoResult)
    knee: genocop.ParetoPoint = pair.best.knee()
"""

# Each line, with the error code that it must raise.
MISTAKES = {
    'genocop.minimize(sum, x0=[0.0], method="rgenocop6")': "arg-type",
    'genocop.EvolutionaryOptimizer(method="genocop")': "arg-type",
    "genocop.minimize(sum, x0=[0.0], maxfevs=10)": "call-arg",
    "genocop.minimize(sum, x0=[0.0], handler=genocop.FloatGA())": "arg-type",
    'genocop.minimize(sum, x0=[0.0], workers="4")': "arg-type",
    "genocop.minimize(sum, x0=[0.0], checkpoint=True)": "arg-type",
    'genocop.minimize(sum, x0=[0.0], disp="yes")': "arg-type",
    "genocop.pareto(list, x0=[0.0], callback=lambda so_far: so_far.population)": "attr-defined",
    "least: float = genocop.pareto(list, x0=[0.0]).fun": "assignment",
    'genocop.pareto(list, x0=[0.0], objective=genocop.Maximize("gain"))': "arg-type",
    'genocop.minimize(sum, x0=[0.0], limits={"gain": 65})': "dict-item",
    "res.sucess": "attr-defined",
    "res.fun.upper()": "attr-defined",
    "text: str = res.nfev": "assignment",
}


@pytest.mark.slow
def test_mypy_accepts_a_program_and_the_page_on_extending_and_rejects_each_mistake(tmp_path):
    preamble = ["import genocop", "res = genocop.minimize(sum, x0=[0.0])"]
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "named_outputs.py").write_text(NAMED_OUTPUTS)
    (tmp_path / "study.py").write_text(STUDY)
    (tmp_path / "mistakes.py").write_text("\n".join([*preamble, *MISTAKES]))
    page = (Path(__file__).parents[1] / "docs" / "extending.md").read_text(encoding="utf-8")
    (tmp_path / "page.py").write_text("".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)))
    # Outside the checkout and with no configuration, mypy sees the package as a user's does.
    files = ["program.py", "named_outputs.py", "study.py", "page.py", "mistakes.py"]
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", *files]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    found = re.findall(r"^(.+?):(\d+): error: .*\[([\w-]+)\]$", done.stdout, re.MULTILINE)
    lines = enumerate(MISTAKES.values(), len(preamble) + 1)
    assert found == [("mistakes.py", str(line), code) for line, code in lines], done.stdout + done.stderr
