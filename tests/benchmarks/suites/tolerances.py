"""Designs with tolerances or scenarios, whose worst-case optimum SLSQP finds from all their cases."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.optimize import Bounds, minimize

import genocop

from . import multipliers, published

SCENARIOS = 40


@dataclass(frozen=True, eq=False)
class Design:
    """`outputs(x, scenario)` gives the objective, and then values that must not exceed 0."""

    name: str
    outputs: Callable
    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    absolute: np.ndarray | float = 0.0
    relative: np.ndarray | float = 0.0
    scenarios: tuple = (None,)

    @property
    def n(self):
        return len(self.lower)

    @property
    def cases(self):
        is_varied = np.broadcast_to(self.absolute + self.relative, self.n) > 0
        corners = itertools.product(*((-1, 1) if own else (0,) for own in is_varied))
        return [(np.array(corner), scenario) for corner in corners for scenario in self.scenarios]

    def at(self, x, case):
        return self.outputs(x + case[0] * (self.absolute + self.relative * np.abs(x)), case[1])

    def statement(self):
        def simulate(x, scenario=None):
            values = self.outputs(x, scenario)
            return {"f": values[0], "g": values[1:]}

        sizes = zip(*np.broadcast_arrays(self.absolute, self.relative, self.lower)[:2], strict=True)
        return {
            "fun": simulate,
            "bounds": Bounds(self.lower, self.upper),
            "objective": "f",
            "limits": {"g": (None, 0)},
            "tolerances": {at: genocop.Tolerance(*own) for at, own in enumerate(sizes)},
            "scenarios": self.scenarios if len(self.scenarios) > 1 else None,
        }

    def nominal(self):
        return replace(self, absolute=0.0, relative=0.0, scenarios=self.scenarios[:1])

    def optimum(self):
        """The least worst objective, or NaN if SLSQP finds none that holds, and how many cases bind."""
        widths, cases, x = self.upper - self.lower, self.cases, self.start
        low, high = self.lower + self.absolute, self.upper - self.absolute
        box = np.array([low / (1 - np.sign(low) * self.relative), high / (1 + np.sign(high) * self.relative)])
        remembered = cache(lambda key, case: self.at(np.frombuffer(key), cases[case]))
        nominal = cache(lambda key, case: self.outputs(np.frombuffer(key), cases[case][1])[0])
        steps = np.clip(x + 0.01 * np.diag(widths), *box)
        x = np.clip(x, *box)
        sizes = (
            np.abs([self.at(own, cases[0]) - self.at(x, cases[0]) for own in steps]).sum(axis=0) * 100 + 1e-9
        )
        chosen = {0}

        def table(x, among):
            rows = [
                np.append(
                    nominal(x.tobytes(), 0 if len(self.scenarios) == 1 else at),
                    remembered(x.tobytes(), at)[1:],
                )
                for at in among
            ]
            return np.array(rows) / sizes

        while True:
            found = minimize(
                lambda z: z[-1],
                np.append(x / widths, table(x, chosen)[:, 0].max()),
                method="SLSQP",
                bounds=[*(box / widths).T, (None, None)],
                constraints={
                    "type": "ineq",
                    "fun": lambda z: (np.eye(1, len(sizes)) * z[-1] - table(z[:-1] * widths, chosen)).ravel(),
                },
                options={"ftol": 1e-11, "maxiter": 200, "eps": 1e-7},
            )
            x = found.x[:-1] * widths
            every = table(x, range(len(cases))) - np.eye(1, len(sizes)) * found.x[-1]
            if (worse := set(every.argmax(axis=0)[every.max(axis=0) > 1e-8].tolist())) <= chosen:
                best = (every[:, 0].max() + found.x[-1]) * sizes[0] if every.max() < 1e-6 else np.nan
                is_binding = (every > -1e-7) & (np.ptp(every, axis=0) > 0)
                return best, int(is_binding.any(axis=1).sum())
            chosen.update(worse)


def _of_case(case, start, **sizes):
    def outputs(x, offset):
        x = x if offset is None else x + offset
        values = [(c.A @ x if hasattr(c, "A") else np.ravel(c.fun(x)), c) for c in case.constraints]
        sides = np.concatenate([side for value, c in values for side in (c.lb - value, value - c.ub)])
        return np.append(case.fun(x), sides[sides != -np.inf])

    return Design(case.name, outputs, case.bounds.lb, case.bounds.ub, np.array(start, dtype=float), **sizes)


def _of_hock_and_schittkowski(name, share):
    design = multipliers.Design(name)
    lower, upper, solution = design.box
    case = replace(design.case, bounds=Bounds(lower, upper))
    return _of_case(case, solution, absolute=share * np.maximum(np.abs(solution), 0.1))


def _clearances(x, _):
    """A point must keep inside a ball that is off centre, and products of its coordinates must stay small."""
    ball = np.sum((x - [0.3, 0, 0, 0.1, 0, -0.2]) ** 2) - 1
    return np.array(
        [-x[0] - 0.5 * x[3] + x[1] ** 2 + x[2] ** 2, ball, x[3] + 8 * x[1] * x[2] - 3 * x[4] * x[5] - 0.4]
    )


FILTER = """Sallen-Key
vin in 0 dc 0 ac 1
r1 in middle {}k
r2 middle plus {}k
c1 middle out {}n
c2 plus 0 {}n
e1 out 0 plus out 1e5
.control
set numdgt=12
ac lin 12 250 3000
let low = db(v(out))[1]
let mid = db(v(out))[2]
let edge = db(v(out))[3]
let stop = db(v(out))[11]
print low mid edge stop
.endc
.end
"""


def _filter(x, _):
    """ngspice: the most attenuation at 3 kHz, with a passband that is flat to 1 dB."""
    from .simulators.spice import printed

    gains = printed(FILTER.format(*x))
    band = np.array([gains[name] for name in ("low", "mid", "edge")])
    return np.concatenate([[gains["stop"]], band - 1, -1 - band])


def _canopy(x, load):
    """anaStruct: the lightest truss of two bays. `x` has four areas in cm², and the depth in metres."""
    from anastruct import SystemElements

    down, sideways, inner = (20.0, 0.0, 20.0) if load is None else load
    bars = [((0, 0), (2, 0), 0), ((2, 0), (4, 0), 1), ((0, -1), (2, -1), 2), ((2, -1), (4, 0), 1)]
    bars += [((0, 0), (2, -1), 3), ((2, 0), (2, -1), 3)]
    frame, mass, areas = SystemElements(), 0.0, []
    for *ends, group in bars:
        points = [[along, level * x[4]] for along, level in ends]
        frame.add_truss_element(points, EA=210e6 * x[group] * 1e-4)
        mass += 0.785 * x[group] * np.linalg.norm(np.subtract(*points))
        areas.append(x[group])
    frame.add_support_hinged([frame.find_node_id([0, level * x[4]]) for level in (0, -1)])
    tip = frame.find_node_id([4, 0])
    frame.point_load([tip, frame.find_node_id([2, 0])], Fx=[sideways, 0.0], Fy=[down, inner])
    frame.solve()
    stresses = np.array([frame.get_element_results(at + 1)["Nmax"] for at in range(6)]) / areas / 16
    sag = abs(frame.get_node_displacements(tip)["uy"]) / 0.012
    return np.concatenate([[mass], stresses - 1, -stresses - 1, [sag - 1]])


def _canopy_design(**sizes):
    return Design(
        "canopy (anaStruct)",
        _canopy,
        np.array([1, 1, 1, 1, 0.5]),
        np.array([30, 30, 30, 30, 2.5]),
        np.array([8, 6, 10, 6, 1.5]),
        **sizes,
    )


def with_tolerances(half):
    hs = partial(_of_hock_and_schittkowski, share=0.02)
    if half == "tuning":
        return [
            *map(hs, ("HS100", "HS12", "HS65", "HS93")),
            _of_case(published.welded_beam(), [0.25, 6, 8.3, 0.25], relative=0.03),
            Design("clearances", _clearances, -np.ones(6) * 2, np.ones(6) * 2, np.zeros(6), 0.1),
        ]
    return [
        *map(hs, ("HS113", "HS43", "HS104", "HS83", "HS29", "HS34")),
        _of_case(published.cantilever(), [6, 5, 4, 3, 2], relative=0.05),
        _of_case(published.gramacy(), [0.2, 0.4], absolute=0.02),
        _of_case(published.mystery(), [2.75, 2.35], absolute=0.1),
        Design(
            "filter (ngspice)",
            _filter,
            np.array([2, 2, 5, 1.0]),
            np.array([20, 20, 100, 30.0]),
            np.array([10, 10, 25, 8.0]),
            relative=np.array([0.01, 0.01, 0.03, 0.03]),
        ),
        _canopy_design(relative=np.array([0.05] * 4 + [0]), absolute=np.array([0] * 4 + [0.03])),
    ]


def with_scenarios(half):
    """A scenario shifts the variables at random, within a tolerance of those above."""
    rng, found = np.random.default_rng(0), []
    for design in with_tolerances(half):
        if "(" not in design.name and design.name != "clearances":
            sizes = design.absolute + design.relative * np.abs(design.start)
            offsets = tuple(rng.uniform(-1, 1, (SCENARIOS, design.n)) * sizes)
            found.append(replace(design.nominal(), scenarios=offsets))
    loads = tuple(rng.uniform([-10, -30, 0], [25, 30, 25], (SCENARIOS, 3)))
    return found + [_canopy_design(scenarios=loads)] * (half != "tuning")
