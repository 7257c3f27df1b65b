"""Studies: unbroken, reopened and disorderly, and against Optuna. Needs the `bench` extra and PyTorch.

python tests/benchmarks/studies.py --ways unbroken reopened disorderly --sizes 1 8 24
python tests/benchmarks/studies.py --ways unbroken optuna-gp optuna-tpe --details
python tests/benchmarks/studies.py --reopening
"""

import argparse
import functools
import multiprocessing
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from harness import Store, print_table
from suites.studies import campaigns

from genocop import AskTell, Choice, EvolutionaryOptimizer

LOST = 0.1


def opened(campaign, seed, path=None, budget=None):
    walls = len(campaign.truth(campaign.sample(np.random.default_rng(0)))[1])
    return AskTell(
        EvolutionaryOptimizer(
            maxfev=budget or campaign.budget, rng=seed, noisy=campaign.noise > 0, checkpoint=path
        ),
        campaign.constraints,
        variables=campaign.variables,
        objective=["f0", "f1"] if campaign.objectives > 1 else "f0",
        limits={"walls": (None, 0)} if walls else None,
    )


def tell(study, campaign, points, rng):
    results = (campaign.measure(point, rng) for point in points)
    named = [{f"f{i}": f for i, f in enumerate(fs)} | ({"walls": g} if len(g) else {}) for fs, g in results]
    study.tell(points, named)


def answer(study, campaign):
    best = study.best.variables
    if campaign.objectives == 1:
        return [best]
    return [dict(zip(best, row, strict=True)) for row in zip(*best.values(), strict=True)]


def unbroken(campaign, seed, size):
    rng = np.random.default_rng(seed)
    with opened(campaign, seed) as study:
        while points := study.ask(size):
            tell(study, campaign, points, rng)
        return answer(study, campaign)


def reopened(campaign, seed, size):
    """Each batch has a new process, and is made and told to three decimals."""

    def batch(number):
        with opened(campaign, seed, path) as study:
            points = [
                {n: v if isinstance(v, str) else round(v, 3) for n, v in x.items()} for x in study.ask(size)
            ]
            tell(study, campaign, points, np.random.default_rng([seed, number]))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.db"
        for number in range(-(-campaign.budget // size)):
            process = multiprocessing.get_context("fork").Process(target=batch, args=[number])
            process.start()
            process.join()
            assert process.exitcode == 0
        with opened(campaign, seed, path) as study:
            return answer(study, campaign)


def disorderly(campaign, seed, size):
    """A quarter of the results miss each round. A tenth never come, but use up the budget."""
    rng, out = np.random.default_rng(seed), []
    with opened(campaign, seed) as study:
        while (new := study.ask(size)) or out:
            out += [point for point in new if rng.random() > LOST]
            rng.shuffle(out)
            count = rng.binomial(len(out), 0.75) if new else len(out)
            tell(study, campaign, out[:count], rng)
            out = out[count:]
        return answer(study, campaign)


def with_optuna(kind, campaign, seed, size):
    """Shares are drawn as its FAQ says. Its answer is the best feasible trial, or the front."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng = np.random.default_rng(seed)
    has_walls = len(campaign.truth(campaign.sample(np.random.default_rng(0)))[1]) > 0
    shared = {
        "seed": seed,
        "constraints_func": (lambda trial: trial.user_attrs["walls"]) if has_walls else None,
    }
    if kind == "gp":
        sampler = optuna.samplers.GPSampler(deterministic_objective=not campaign.noise, **shared)
    else:
        sampler = optuna.samplers.TPESampler(multivariate=True, constant_liar=True, **shared)

    def suggest(trial):
        point = {
            name: trial.suggest_categorical(name, own.options)
            if isinstance(own, Choice)
            else trial.suggest_float(name, own.lb, own.ub)
            for name, own in campaign.variables.items()
        }
        if campaign.is_mixture:
            weights = 1e-12 - np.log(np.maximum(list(point.values()), 1e-12))
            point = dict(zip(point, (weights / weights.sum()).tolist(), strict=True))
        trial.set_user_attr("point", point)
        return trial, point

    study = optuna.create_study(sampler=sampler, directions=["minimize"] * campaign.objectives)
    while left := campaign.budget - len(study.trials):
        for trial, point in [suggest(study.ask()) for _ in range(min(size, left))]:
            values, walls = campaign.measure(point, rng)
            trial.set_user_attr("walls", walls.tolist())
            study.tell(trial, values.tolist())
    return [trial.user_attrs["point"] for trial in study.best_trials]


WAYS = {
    "unbroken": unbroken,
    "reopened": reopened,
    "disorderly": disorderly,
    "optuna-gp": functools.partial(with_optuna, "gp"),
    "optuna-tpe": functools.partial(with_optuna, "tpe"),
}


def run(way, campaign, seed, size):
    started = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        points = WAYS[way](campaign, seed, size)
    return {"score": campaign.score(points), "seconds": time.perf_counter() - started}


def reopening():
    """The time to open a study of 500 results and ask for 8, over that of the asking alone."""
    rows, rng = [], np.random.default_rng(0)
    for name in "hartmann 6", "cantilever", "mixed hartmann 6", "osy":
        campaign, ratios = campaigns("tuning")[name], []
        with tempfile.TemporaryDirectory() as folder:
            with opened(campaign, 0, path := Path(folder) / "study.db", 1000) as study:
                for _ in range(10):
                    tell(study, campaign, study.ask(50), rng)
            for _ in range(3):
                started = time.perf_counter()
                with opened(campaign, 0, path, 1000) as study:
                    points = study.ask(8)
                    both = time.perf_counter() - started
                    study.withdraw(points)
                    started = time.perf_counter()
                    points = study.ask(8)
                    ratios.append(both / (time.perf_counter() - started))
                    study.withdraw(points)
        rows.append([name, f"{np.median(ratios):.2f}"])
    print_table("Reopening and asking, over asking", ["problem", "ratio"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=list(WAYS))
    parser.add_argument("--sizes", nargs="+", type=int, default=[8])
    parser.add_argument("--half", choices=["tuning", "held-out"], default="held-out")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--details", action="store_true", help="also print each problem")
    parser.add_argument("--reopening", action="store_true", help="time the reopening instead")
    options, store = parser.parse_args(), Store("studies")
    if options.reopening:
        return reopening()
    problems = campaigns(options.half)
    for size in options.sizes:
        scores = np.zeros((options.seeds, len(problems), len(options.ways)))
        for seed, row, column in np.ndindex(scores.shape):
            way, name = options.ways[column], list(problems)[row]
            measure = functools.partial(run, way, problems[name], seed, size)
            scores[seed, row, column] = store.get(f"{way} {size} {name} {seed}", measure)["score"]
        means = scores.mean(axis=0)
        rows = [[name, *(f"{own:.2f}" for own in row)] for name, row in zip(problems, means, strict=True)]
        leads = np.sign(np.round(means[:, :1] - means, 3))
        rows = [
            *(rows if options.details else ()),
            ["mean", *(f"{own:.3f}" for own in means.mean(axis=0))],
            [
                "the first is ahead, level, behind",
                *(f"{sum(c > 0)}, {sum(c == 0)}, {sum(c < 0)}" for c in leads.T),
            ],
        ]
        print_table(f"Scores in batches of {size}", ["", *options.ways], rows)
    return None


if __name__ == "__main__":
    main()
