"""A design with a category and a small budget, whose optimum is known in closed form."""

from support import in_most_runs

import genocop
from genocop import Choice, Integer, Real

# Each material's price and strength. With three sizes whose product is 1/strength, the least cost is
# 3·price/∛strength. For steel they are all 0.5.
MATERIALS = {"wood": (1.0, 0.5), "steel": (1.5, 8.0), "carbon": (4.0, 27.0)}


def simulate(v):
    price, strength = MATERIALS[v["material"]]
    return price * (v["x"] + v["y"] + v["z"] / 10), [strength * v["x"] * v["y"] * v["z"] / 10]


def test_a_few_calls_find_the_material_and_the_sizes():
    variables = {
        "material": Choice(list(MATERIALS)),
        "x": Real(0.1, 5),
        "y": Real(0.1, 5),
        "z": Integer(1, 50),
    }
    problem = genocop.Problem.from_simulation(simulate, 1, float("inf"), variables=variables)

    def finds_it(rng):
        res = genocop.EvolutionaryOptimizer(maxfev=120, target=2.25 * 1.01, rng=rng).minimize(problem)
        return res.status is genocop.Status.TARGET_REACHED and res.variables["material"] == "steel"

    assert in_most_runs(finds_it)
