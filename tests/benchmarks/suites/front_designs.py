"""Small designs of our own with several objectives, from textbook formulas.

They have what real ones have: categories, catalogues and counts, objectives that span decades, fronts that
lie on bounds, and objectives that add up violations and so are 0 on a region. Each function takes a point a
row. A category is the number of its option.
"""

from functools import partial

import moocore
import numpy as np

from genocop import Choice, Integer, Real

from .front_case import FrontCase

# The density in kg/m³, the conductivity in W/(m K) and the price a kilogram.
_FINS = {
    "polymer": (1400, 20, 9),
    "aluminium": (2700, 200, 4),
    "steel": (7800, 45, 1),
    "copper": (8900, 390, 12),
}
# The density, the modulus and the allowed stress in Pa, and the price.
_TUBES = {
    "steel": (7800, 210e9, 250e6, 1),
    "aluminium": (2700, 70e9, 150e6, 4),
    "brass": (8500, 100e9, 120e6, 8),
    "titanium": (4400, 110e9, 500e6, 30),
    "carbon": (1600, 130e9, 400e6, 60),
}


def _shortfall(*ratios):
    return sum(np.maximum(ratio - 1, 0) for ratio in ratios)


def _properties(table, column):
    return np.array(list(table.values()))[column.astype(int)].T


def _heat_sink(xs):
    """Mass against thermal resistance, for plate fins on an 8 cm square, with a limit on the fan's power."""
    height, thickness, gap, speed = (xs[:, :4] * [1e-3, 1e-3, 1e-3, 1]).T
    density, conductivity, _ = _properties(_FINS, xs[:, 4])
    fins, film = 0.08 / (thickness + gap), 14 * speed**0.6 * np.tanh(gap * speed**0.5 / 3e-3)
    length = height * np.sqrt(2 * film / (conductivity * thickness))
    area = fins * 0.08 * (2 * height * np.tanh(length) / length + gap)
    mass = density * 0.08 * (0.08 * 0.003 + fins * height * thickness)
    power = (1.7e-5 * speed / gap**2 + 0.9 * speed**2) * speed * fins * gap * height
    return [mass, 1 / (film * area) + 0.003 / (conductivity * 4e-4)], [power - 0.5]


def _choke(xs):
    """Mass, loss and violations, for a gapped inductor of 200 µH at 6 A."""
    side, window, gap, turns, wire = (xs * [1e-3, 1e-3, 1e-3, 1, 1e-3]).T
    path, copper, turn = 4 * (side + window), np.pi * wire**2 / 4, 4 * side + 2 * window
    permeance = 4e-7 * np.pi * side**2 / (gap + path / 2000)
    flux = 6 * turns * permeance / side**2
    mass = 4800 * path * side**2 + 8900 * turns * turn * copper
    loss = 36 * 2e-8 * turns * turn / copper + 6e5 * flux**2.5 * path * side**2
    missed = _shortfall(200e-6 / (turns**2 * permeance), flux / 0.35, turns * copper / (0.5 * window**2))
    return [mass, loss, missed], []


def _flywheel(xs):
    """Mass against violations, for a ring that must store 2 MJ."""
    radius, bore, width, speed = xs.T
    mass = 7800 * np.pi * radius**2 * (1 - bore**2) * width
    energy = mass * radius**2 * (1 + bore**2) * speed**2 / 4
    stress = 7800 * (speed * radius) ** 2 * (3.3 + 0.7 * bore**2) / 4
    return [mass, _shortfall(2e6 / energy, stress / 500e6, width / radius)], []


def _reactor(xs):
    """Yield, waste, heat and output, for A → B → C in a batch."""
    kelvin, hours, catalyst, strength = xs.T
    first = 1.5 * catalyst**0.7 * np.exp(6000 * (1 / 350 - 1 / kelvin))
    second = 0.2 * (1 + strength) * np.exp(9000 * (1 / 350 - 1 / kelvin))
    left = np.exp(-first * hours)
    made = first * (left - np.exp(-second * hours)) / (second - first)
    heat = (kelvin - 290) * (1 + 0.3 * hours) + 15 * catalyst
    return [-made, 1 - left - made, heat, -made * strength / (hours + 0.5)], []


def _mast(xs):
    """Cost against sway, for a tapered tube of 6 m, with limits on stress and on local buckling."""
    foot, taper, wall, guyed = (xs[:, :4] * [1e-3, 1, 1e-3, 1]).T
    density, modulus, allowed, price = _properties(_TUBES, xs[:, 4])
    moment, free = np.pi * foot**3 * wall / 8, 6 * (1 - guyed)
    mass = density * np.pi * foot * (1 + taper) / 2 * wall * 6
    load = 300 + 2000 * foot * (1 + taper) + 9.8 * mass * 0.05
    sway = load * free**3 / (3 * modulus * moment * taper**0.8)
    stress = load * free * foot / (2 * moment)
    cost = mass * (price + 3) + 900 * guyed**2
    return [cost, sway], [stress / allowed - 1, stress * foot / (0.2 * modulus * wall) - 1]


def _pipeline(xs):
    """Capital, power and violations, for 20 km of pipe that carries 0.1 m³/s of warm oil."""
    bore, pumps, wall, lagging, inlet = (xs * [1e-3, 1, 1e-3, 1e-3, 1]).T
    speed, leak = 0.4 / (np.pi * bore**2), 0.25 / np.log(1 + 2 * lagging / bore)
    outlet = 5 + (inlet - 5) * np.exp(-leak * 2e4 / 1.8e5)
    reynolds = speed * bore / (4e-4 * np.exp(-(inlet + outlet) / 60))
    drop = (64 / reynolds + 0.3 / reynolds**0.25) * 2e4 / bore * 450 * speed**2
    capital = 2e4 * np.pi * bore * (2e4 * wall + 900 * lagging) + 3e5 * pumps
    missed = _shortfall(drop / pumps * bore / (2 * wall * 150e6), drop / pumps / 4e6, 30 / outlet)
    return [capital, 0.14 * drop + 4e3 * (inlet - 20), missed], []


def _bearing(xs):
    """Friction against the thinnest film, for a journal bearing under 8 kN at 50 turns a second."""
    radius, aspect, clearance, viscosity = (xs * [1e-3, 1, 1e-3, 1e-3]).T
    pressure = 8e3 / (4 * radius**2 * aspect)
    number = viscosity * 50 / pressure / clearance**2 * aspect**2 / (1 + aspect**2)
    film = clearance * radius * 9 * number / (1 + 9 * number)
    friction = clearance * (0.7 * number**0.5 + 20 * number * (1 + aspect**-2)) * 8e3 * 314 * radius
    return [friction, -film], []


def _evaluate(outputs, xs):
    with np.errstate(all="ignore"):
        objectives, values = outputs(xs)
    return np.column_stack(objectives), np.reshape(values, (len(values), len(xs))).T


def _sampled_front(case):
    """Random points, and then ever smaller mutations of those that none dominates."""
    rng, width = np.random.default_rng(0), case.upper - case.lower
    xs = rng.uniform(case.lower, case.upper, (20_000, len(width)))
    for step in np.geomspace(0.5, 0.003, 40):
        xs = case.rounded(np.clip(xs, case.lower, case.upper))
        objectives, values = case.evaluate(xs)
        rows = np.flatnonzero(case.is_feasible(xs, values) & np.isfinite(objectives).all(axis=1))
        rows = rng.permutation(rows[moocore.is_nondominated(objectives[rows])])
        rows = np.append(rows[:3000], rows[objectives[rows].argmin(axis=0)])
        parents = xs[np.append(rng.choice(rows, 4000), np.repeat(rows[-objectives.shape[1] :], 200))]
        moves = step * width * rng.standard_normal(parents.shape) * (rng.random(parents.shape) < 0.5)
        xs = np.vstack([xs[rows], parents + moves])
    return objectives[rows]


def _design(outputs, *variables):
    case = FrontCase.of(partial(_evaluate, outputs), variables)
    case.front = partial(_sampled_front, case)
    return case


def _designs(**stated):
    return {name: partial(_design, *own) for name, own in stated.items()}


_WIRES = Choice([0.4, 0.5, 0.63, 0.8, 1.0, 1.12, 1.25, 1.4, 1.6, 1.8, 2.0, 2.5])
_BORES = Choice([150, 200, 250, 300, 350, 400, 450, 500, 600, 750])
TUNING = _designs(
    heat_sink=(_heat_sink, Real(10, 60), Real(0.3, 3), Real(1, 8), Real(0.5, 8), Choice(list(_FINS))),
    choke=(_choke, Real(5, 30), Real(5, 40), Real(0.1, 3), Integer(5, 80), _WIRES),
    flywheel=(_flywheel, Real(0.15, 0.8), Real(0.1, 0.9), Real(0.03, 0.5), Real(200, 1500)),
    reactor=(_reactor, Real(310, 390), Real(0.2, 6), Real(0.1, 3), Real(0.2, 2)),
)
HELD_OUT = _designs(
    mast=(_mast, Real(50, 300), Real(0.3, 1), Real(1, 10), Real(0, 0.6), Choice(list(_TUBES))),
    pipeline=(_pipeline, _BORES, Integer(1, 6), Real(3, 20), Real(5, 120), Real(25, 90)),
    bearing=(_bearing, Real(15, 60), Real(0.25, 1.5), Real(0.5, 4), Choice([5, 7, 10, 15, 22, 32, 46, 68])),
)
