"""anaStruct: the lightest canopy truss of four bays, from stock steel tubes, under snow and under uplift."""

import math

from anastruct import SystemElements

from genocop import Choice, Real

from .problem import PASS, Problem

BAY, YOUNG, YIELD = 2.0, 210e6, 235e3  # m, kPa
SNOW, UPLIFT = 5.0, 0.6  # kN at each node, and the wind's share of that the other way.
WALLS = {42.4: 2.6, 48.3: 3.2, 60.3: 3.2, 76.1: 3.2, 88.9: 4.0, 114.3: 4.0}  # mm, by diameter
BARS = {
    f"{kind} {bay}": ((bay + first, first_level), (bay + 1, level))
    for kind, (first, first_level, level) in {
        "top": (0, 0, 0),
        "bottom": (0, 1, 1),
        "diagonal": (0, 0, 1),
        "post": (1, 0, 1),
    }.items()
    for bay in range(4)
}


def simulate(design):
    def place(station, level):
        return [BAY * station, -level * design[f"depth {station}"]]

    frame, bars = SystemElements(), []
    for name, ends in BARS.items():
        outer, inner = design[name] / 1000, (design[name] - 2 * WALLS[design[name]]) / 1000
        area, gyration = math.pi * (outer**2 - inner**2) / 4, math.hypot(outer, inner) / 4
        points = [place(*end) for end in ends]
        bars.append((frame.add_truss_element(points, EA=YOUNG * area), area, math.dist(*points), gyration))
    frame.add_support_hinged([frame.find_node_id(place(0, level)) for level in (0, 1)])
    loaded = [frame.find_node_id(place(station, 0)) for station in range(1, 5)]
    frame.point_load(loaded, Fy=[SNOW] * 4)
    frame.solve()
    stress = buckling = 0
    for number, area, length, gyration in bars:
        tension = -frame.get_element_results(number)["Nmax"] / area
        stress = max(stress, 1.5 * abs(tension) / YIELD)
        euler = YOUNG * (math.pi * gyration / length) ** 2
        buckling = max(buckling, 1.5 * max(-tension, UPLIFT * tension) / euler)
    return {
        "mass": 7850 * sum(area * length for _, area, length, _ in bars),
        "stress": stress,
        "buckling": buckling,
        "sag": 1000 * abs(frame.get_node_displacements(loaded[-1])["uy"]),
        "stocky": float(all(length / gyration <= 180 for *_, length, gyration in bars)),
    }


VARIABLES = {name: Choice(WALLS) for name in BARS} | {f"depth {i}": Real(0.6, 2.0) for i in range(5)}
LIMITS = {"stress": (None, 1), "buckling": (None, 1), "sag": (None, 27), "stocky": PASS}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "mass", typical=208.6, best=84.0269)
