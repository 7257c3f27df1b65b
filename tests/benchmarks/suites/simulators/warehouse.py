"""SimPy: the cheapest reorder points and lots for a depot of bulk goods and its three outlets."""

import numpy as np
import simpy

from genocop import Integer, Real

from .problem import Front, Problem

DAYS, OUTLETS = 200, {"north": (4, 2), "east": (7, 3), "south": (2.5, 4)}  # Tonnes a day, and days by road.
PALLET = 2  # tonnes
_rng = np.random.default_rng(0)
DEMAND = {name: _rng.gamma(2, mean / 2, DAYS).tolist() for name, (mean, _) in OUTLETS.items()}
SUPPLY = _rng.uniform(5, 10, DAYS).tolist()


def simulate(design):
    env, sites = simpy.Environment(), ["depot", *OUTLETS]
    lot = {site: PALLET * design[f"{site} pallets"] for site in sites}
    position = {site: design[f"{site} reorder"] + lot[site] for site in sites}
    stock = {site: simpy.Container(env, init=position[site]) for site in sites}
    lost, costs = dict.fromkeys(OUTLETS, 0.0), []

    def deliver(site):
        if site == "depot":
            yield env.timeout(SUPPLY[int(env.now)])
        else:
            withdraw("depot", lot[site])
            yield stock["depot"].get(lot[site])
            yield env.timeout(OUTLETS[site][1])
        yield stock[site].put(lot[site])

    def withdraw(site, tonnes):
        position[site] -= tonnes
        while position[site] <= design[f"{site} reorder"]:
            position[site] += lot[site]
            costs.append(400 if site == "depot" else 90)
            env.process(deliver(site))

    def trade():
        for day in range(DAYS):
            for site in OUTLETS:
                if sold := min(DEMAND[site][day], stock[site].level):
                    stock[site].get(sold)
                    withdraw(site, sold)
                lost[site] += DEMAND[site][day] - sold
            costs.append(0.6 * stock["depot"].level + 1.5 * sum(stock[site].level for site in OUTLETS))
            yield env.timeout(1)

    env.run(env.process(trade()))
    shares = {f"{site} lost": 100 * lost[site] / sum(DEMAND[site]) for site in OUTLETS}
    return {"cost": sum(costs) / DAYS, "lost": sum(lost.values()) / DAYS, **shares}


VARIABLES = {
    "depot reorder": Real(20, 250),
    "depot pallets": Integer(20, 120),
    **{f"{site} reorder": Real(5, 60) for site in OUTLETS},
    **{f"{site} pallets": Integer(3, 24) for site in OUTLETS},
}
PROBLEM = Problem(
    simulate, VARIABLES, {f"{site} lost": (None, 1) for site in OUTLETS}, "cost", typical=384, best=218.919
)
FRONT = Front(
    simulate,
    VARIABLES,
    {f"{site} lost": (None, 20) for site in OUTLETS},
    ("cost", "lost"),
    ideal=(139.2, 0),
    reference=(295, 2.82),
)
