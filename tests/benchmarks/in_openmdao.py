"""`OpenMDAODriver` against OpenMDAO's evolutionary drivers, on its own examples. Needs the `bench` extra.

python tests/benchmarks/in_openmdao.py --seeds 5
"""

import argparse
import contextlib
import functools
import os
import tempfile
import warnings

import numpy as np
import openmdao.api as om
from harness import Store, print_table
from openmdao.test_suite.components.branin import BraninDiscrete
from openmdao.test_suite.components.paraboloid import Paraboloid
from openmdao.test_suite.components.sellar_feature import SellarMDALinearSolver
from openmdao.test_suite.components.three_bar_truss import ThreeBarTruss
from openmdao.test_suite.test_examples.beam_optimization.beam_group import BeamGroup
from openmdao.test_suite.test_examples.test_betz_limit import ActuatorDisc
from suites.case import CLOSE, FEASIBLE, Finished

import genocop

MOST_RUNS = 10_000


def group_of(*parts):
    model = om.Group()
    for number, part in enumerate(parts):
        model.add_subsystem(f"part{number}", part, promotes=["*"])
    return model


def sellar():
    model = SellarMDALinearSolver()
    model.add_design_var("x", 0, 10)
    model.add_design_var("z", 0, 10)
    model.add_objective("obj")
    model.add_constraint("con1", upper=0)
    model.add_constraint("con2", upper=0)
    return model, 3.18339395


def paraboloid():
    model = group_of(Paraboloid(), om.ExecComp("g = x + y"))
    model.set_input_defaults("x", 3.0)
    model.set_input_defaults("y", -4.0)
    model.add_design_var("x", -50, 50)
    model.add_design_var("y", -50, 50)
    model.add_objective("f_xy")
    model.add_constraint("g", lower=0, upper=10)
    return model, -27.0


def betz():
    model = group_of(ActuatorDisc())
    model.add_design_var("a", 0, 1)
    model.add_objective("Cp", scaler=-1)
    return model, -16 / 27


def beam():
    """An element adds c / h**3 to the compliance, so its best height is in proportion to c**0.25."""
    c = -np.diff(np.linspace(1, 0, 6) ** 3) / 3 * 12 / 0.1
    heights = 0.1 * c**0.25 / np.mean(c**0.25)
    return BeamGroup(E=1.0, L=1.0, b=0.1, volume=0.01, num_elements=5), np.sum(c / heights**3)


def branin():
    start = om.IndepVarComp()
    start.add_discrete_output("x0", 0)
    model = group_of(start, BraninDiscrete())
    model.add_design_var("x0", -5, 10)
    model.add_design_var("x1", 0, 15)
    model.add_objective("f")
    return model, 10 * (1 - 1 / (8 * np.pi)) * np.cos(3) + 10


class Materials(om.ExplicitComponent):
    """The truss takes the numbers of its materials as floats."""

    def setup(self):
        for bar in "123":
            self.add_discrete_input(f"choice{bar}", 1)
            self.add_output(f"mat{bar}", 1.0)

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        for bar in "123":
            outputs[f"mat{bar}"] = discrete_inputs[f"choice{bar}"]


def truss():
    """As in OpenMDAO's test of its genetic algorithm, but with the stresses as constraints."""
    model = group_of(Materials(), ThreeBarTruss())
    model.set_input_defaults("area3", 0.0005, units="cm**2")
    for name, lower, upper in ("area1", 1.2, 1.3), ("area2", 2.0, 2.1):
        model.set_input_defaults(name, upper, units="cm**2")
        model.add_design_var(name, lower, upper)
    for bar in "123":
        model.add_design_var(f"choice{bar}", 1, 4)
    model.add_objective("mass")
    model.add_constraint("stress", upper=1)
    return model, 5.28727977  # From SLSQP on each of the 64 choices.


PROBLEMS = {
    "Sellar": sellar,
    "paraboloid": paraboloid,
    "Betz limit": betz,
    "beam, 5 elements": beam,
    "Branin, mixed": branin,
    "truss, mixed": truss,
}
# The peers' penalty must exceed the constraint's multiplier, which for the beam is 8e6.
PENALTIES = {"beam, 5 elements": 1e7}
DRIVERS = "genocop", "genocop, no derivatives", "DifferentialEvolutionDriver", "SimpleGADriver"


def driver_for(kind, name, seed):
    if kind.startswith("genocop"):
        return genocop.integrations.OpenMDAODriver(rng=seed)
    os.environ[f"{kind}_seed"] = str(seed)
    options = {"max_gen": MOST_RUNS, "penalty_parameter": PENALTIES.get(name, 10.0)}
    if kind == "SimpleGADriver":
        options |= {
            "gray": True,
            "bits": dict.fromkeys(["x", "y", "z", "a", "h", "x1", "area1", "area2"], 16),
        }
        options["bits"] |= dict.fromkeys(["area1", "area2"], 8)  # Their ranges are narrow.
    return getattr(om, kind)(**options)


def run(kind, name, seed):
    """The runs until one is feasible and near the optimum, and the total derivatives on the way."""
    (model, optimum), runs = PROBLEMS[name](), []
    problem = om.Problem(model, driver := driver_for(kind, name, seed), reports=False)
    problem.setup(derivatives=kind == "genocop").set_solver_print(-1)
    solve = model.run_solve_nonlinear

    def refereed():
        runs.append(False)
        solve()
        (value,) = driver.get_objective_values().values()
        if value.item() <= optimum + CLOSE * abs(optimum):
            misses = driver.get_constraint_values(viol=True).values()
            runs[-1] = all(np.abs(own).max() <= FEASIBLE for own in misses)
        if runs[-1] or len(runs) >= MOST_RUNS:
            raise Finished

    model.run_solve_nonlinear = refereed
    with contextlib.suppress(Finished):
        problem.run_driver()
    return {"runs": len(runs) if runs[-1] else np.inf, "derivatives": driver.result.deriv_evals}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--drivers", nargs="+", choices=DRIVERS, default=DRIVERS)
    parser.add_argument("--seeds", type=int, default=5)
    options, store, rows = parser.parse_args(), Store("in_openmdao"), []
    warnings.simplefilter("ignore", om.OpenMDAOWarning)
    for name in PROBLEMS:
        rows.append([name])
        for kind in options.drivers:
            if kind == "DifferentialEvolutionDriver" and "mixed" in name:
                rows[-1].append("takes no integers")
                continue
            measures = (functools.partial(run, kind, name, seed) for seed in range(options.seeds))
            results = [store.get(f"{kind} {name} {seed}", own) for seed, own in enumerate(measures)]
            runs, derivatives = np.transpose([[own["runs"], own["derivatives"]] for own in results])
            more = f" + {np.median(derivatives):.0f}" * bool(derivatives.any())
            rows[-1].append(f"{np.median(runs):,.0f}{more} ({np.isfinite(runs).sum()})")
    print_table("Median runs + derivatives (seeds that solved it)", ["", *options.drivers], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["OPENMDAO_WORKDIR"]:
        main()
