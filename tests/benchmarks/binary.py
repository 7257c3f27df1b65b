"""The papers' experiments on the binary GA, and the classical engines side by side, without the polish.

python tests/benchmarks/binary.py [--full] [scaling | decoder | engines | adaptive ...]

--full runs the papers' own numbers of runs and generations.
"""

import sys

import numpy as np
from harness import Store, print_table
from sampling import RandomSampling
from scipy.stats import mannwhitneyu

import genocop
from genocop import engines, handlers, problems

FULL = "--full" in sys.argv

# The 1991 paper's Table 1: a, then accuracy and imprecision, each without and with scaling.
TABLE_1 = {
    "A": (5.0, (98.94, 99.62), (0.365, 0.298)),
    "B": (0.1, (92.16, 94.35), (1.528, 1.194)),
    "C": (1000.0, (99.42, 99.51), (0.258, 0.257)),
}
# The decoder paper's Table 1 (changes of the basepoint, reencode, k, directed), with the averages of its
# Tables 2 and 3 on G6, G7, G9 and G10.
VERSIONS = {
    1: ((0, False, 1.0, False), (-6403.74, 34.01, 680.66, 8592.39)),
    2: ((3, False, 1.0, False), (-6949.22, 29.70, 680.64, 7464.93)),
    3: ((3, False, 3.0, False), (-6961.62, 31.64, 680.64, 7591.77)),
    4: ((3, False, 3.0, True), (-6961.12, 27.50, 680.64, 7819.79)),
    5: ((20, False, 1.0, False), (-6959.20, 29.03, 680.63, 7492.70)),
    6: ((20, False, 3.0, False), (-6954.09, 27.85, 680.64, 7888.42)),
    7: ((20, False, 3.0, True), (-6961.81, 27.77, 680.63, 7607.78)),
    8: ((3, True, 1.0, False), (-6926.10, 27.45, 680.68, 7994.73)),
    9: ((20, True, 3.0, False), (-6960.28, 27.66, 680.64, 7695.85)),
    10: ((20, True, 3.0, True), (-6960.79, 27.74, 680.64, 7597.68)),
}
ENGINES = {
    "FloatGA": engines.FloatGA(),
    "FloatGA(adaptive=True)": engines.FloatGA(adaptive=True),
    "BinaryGA": engines.BinaryGA(),
    "EvolutionStrategy": engines.EvolutionStrategy(),
    "ScatterSearch": engines.ScatterSearch(),
    "SimulatedAnnealing": engines.SimulatedAnnealing(),
    "AntColony": engines.AntColony(),
    "CulturalAlgorithm": engines.CulturalAlgorithm(),
    "Random sampling": RandomSampling(),
}


def runs(label, problem, seeds, **settings):
    def measure(seed):
        result = genocop.EvolutionaryOptimizer(polish=False, rng=seed, **settings).minimize(problem)
        return {"fun": result.fun if result.success else np.inf, "x": result.x.tolist()}

    store = Store("binary")
    return [
        store.get(f"{label} {problem.name} {seed}", lambda seed=seed: measure(seed)) for seed in range(seeds)
    ]


def imprecision(x):
    """Variable i has i peaks, at π·√((j + ½)/i). Each counts by its rank in height, 0 for the highest."""
    indices = []
    for i, value in enumerate(x, 1):
        heights = np.sin(np.pi * np.sqrt((np.arange(i) + 0.5) / i))
        indices.append(np.count_nonzero(heights > heights[min(int(i * (value / np.pi) ** 2), i - 1)]))
    return np.sqrt(np.sum(np.square(indices)) / (len(x) - 1))


def scaling():
    for elitist, seeds in ((True, 25 if FULL else 5), (False, 25 if FULL else 1)):
        rows = []
        for name, (offset, accuracies, imprecisions) in TABLE_1.items():
            problem = problems.sine(name)
            for on, chosen in enumerate(["none", engines.PowerScaling()]):
                engine = engines.BinaryGA(
                    bits=30,
                    coding="plain",
                    scaling=chosen,
                    crossover_rate=0.2,
                    mutation_rate=0.001,
                    final_mutation_rate=None,
                    inversion_rate=0.02,
                    elitist=elitist,
                )
                settings = {"method": "genocop1", "engine": engine, "population_size": 40, "maxiter": 5000}
                found = runs(f"scaling={on} {elitist=}", problem, seeds, **settings)
                shares = [100 * (run["fun"] + offset) / (problem.optimum + offset) for run in found]
                accuracy = f"{np.mean(shares):.2f} ({min(shares):.2f} to {max(shares):.2f})"
                ours = f"{np.mean([imprecision(run['x']) for run in found]):.3f}"
                rows.append([name, "on" if on else "off", accuracy, accuracies[on], ours, imprecisions[on]])
        header = ["Function", "Scaling", "Accuracy, %", "Printed", "Imprecision", "Printed"]
        print_table(f"Table 1, {elitist=}, {seeds} seeds", header, rows)


def decoded_mean(version, problem, generations, seeds):
    changes, reencode, exponent, directed = VERSIONS[version][0]
    handler = handlers.HomomorphousDecoder(
        first_point="sample",
        basepoint="periodic" if changes else "fixed",
        period=generations // max(changes, 1),
        follow="best",
        retreat=0,
        reencode=reencode,
        exponent=exponent,
        directed=directed,
        centred=False,
        subintervals=20,
        enhanced=False,
    )
    settings = {"engine": engines.BinaryGA(), "handler": handler, "maxiter": generations}
    return np.mean([run["fun"] for run in runs(f"{version=} {generations=}", problem, seeds, **settings)])


def decoder():
    long = (5000, 10) if FULL else (1000, 2)
    cases = [(problems.g6(), 500, 10 if FULL else 3)]
    cases += [(problem, *long) for problem in (problems.g7(), problems.g9(), problems.g10())]
    rows = [
        [
            version,
            *(f"{decoded_mean(version, *c):.2f} ({p:.2f})" for c, p in zip(cases, printed, strict=True)),
        ]
        for version, (_, printed) in VERSIONS.items()
    ]
    print_table("Ten versions: mean (printed mean)", ["Version", *(case[0].name for case in cases)], rows)
    uncut = [f"{decoded_mean(7, case[0], 5000, 1):.2f}" for case in cases[1:]]
    print_table("Version 7, 5,000 generations, one seed", [case[0].name for case in cases[1:]], [uncut])


def side_by_side():
    cases, rows = [problems.g1(), problems.g6(), problems.g7(), problems.g9(), problems.sine("A")], []
    for name, engine in ENGINES.items():
        settings = {"engine": engine, "handler": handlers.EpsilonLevel(), "maxfev": 10_000}
        found = [[run["fun"] for run in runs(name, problem, 3, **settings)] for problem in cases]
        label = name if isinstance(engine, RandomSampling) else f"`{name}`"
        rows.append([label, *(f"{value:.2f}" for value in np.median(found, axis=1))])
    rows.append(["Optimum", *(f"{problem.optimum:.2f}" for problem in cases)])
    print_table("Median of 3 seeds", ["Engine", *(problem.name for problem in cases)], rows)


def adaptive():
    cases = [problems.g1(), problems.g3(), problems.g6(), problems.g7(), problems.g9(), problems.sine("A")]
    cases += [problems.control(2), problems.transportation()]
    settings, rows = {"handler": handlers.EpsilonLevel(), "maxfev": 10_000}, []
    for problem in cases:
        fixed, adapted = (
            np.array([run["fun"] for run in runs(name, problem, 20, engine=ENGINES[name], **settings)])
            - problem.optimum
            for name in ("FloatGA", "FloatGA(adaptive=True)")
        )
        medians = (f"{np.median(gaps):.3g}" for gaps in (fixed, adapted))
        rows.append([problem.name, *medians, f"{mannwhitneyu(fixed, adapted).pvalue:.3f}"])
    print_table("Median gap to the optimum, 20 seeds", ["Problem", "Fixed", "Adaptive", "p"], rows)


EXPERIMENTS = {"scaling": scaling, "decoder": decoder, "engines": side_by_side, "adaptive": adaptive}

if __name__ == "__main__":
    for name in [word for word in sys.argv[1:] if word != "--full"] or EXPERIMENTS:
        EXPERIMENTS[name]()
