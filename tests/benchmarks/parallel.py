"""The speed-up from workers, and the cost of a checkpoint. It needs a quiet machine.

python tests/benchmarks/parallel.py [--seconds 60] [serial pool4 pool16 dask4 dask16 journal]
"""

import argparse
import contextlib
import re
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Store, print_table
from scipy.optimize import NonlinearConstraint

import genocop

CONFIGURATIONS = ["serial", "pool4", "pool16", "dask4", "dask16", "journal"]
SIZE = 16


def run(delay, **options):
    """Rastrigin's function with its minimum outside a ball. Returns the result and the seconds taken."""

    def rastrigin(x):
        time.sleep(delay)
        shifted = x - np.linspace(0.5, 2.5, len(x))
        return float(np.sum(shifted**2 + 10 - 10 * np.cos(2 * np.pi * shifted)))

    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 30.0)
    started = time.perf_counter()
    result = genocop.minimize(rastrigin, ball, bounds=[(-5.12, 5.12)] * SIZE, rng=0, **options)
    return result, time.perf_counter() - started


@contextlib.contextmanager
def open_workers(name):
    """A cluster is there before the run. A pool starts within it, and that time counts."""
    count = 1 if name == "serial" else int(name[4:])
    if not name.startswith("dask"):
        yield count
        return
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def ticks():
    """The processor time used so far, and that which a virtual machine's host has withheld. Linux only."""
    if not (path := Path("/proc/stat")).exists():
        return np.full(2, np.nan)
    user, nice, system, *_, stolen = map(int, path.read_text().split()[1:9])
    return np.array([user + nice + system, stolen])


def throughput(name, seconds):
    with open_workers(name) as workers:
        before = ticks()
        result, taken = run(0.02, maxtime=seconds, workers=workers)
        used, stolen = ticks() - before
    return {"nfev": result.nfev, "seconds": taken, "stolen": stolen / (used + stolen)}


def ceiling(name, evaluations):
    """The speed-up that the sizes of the batches allow, were there no delays."""
    count, sizes = 1 if name == "serial" else int(name[4:]), []

    def counting_map(function, tasks):
        sizes.append(sum(task.wants_objective for task in tasks))
        return map(function, tasks)

    run(0.0, maxfev=evaluations, workers=counting_map)
    return sum(sizes) / sum(-(-size // count) for size in sizes)


def overhead(seconds):
    """The same run without and with a journal, in the order ABBA so that a drift in load cancels."""
    count, taken = max(1, round(seconds / 4 / 0.01)), {"plain": 0.0, "journal": 0.0}
    with tempfile.TemporaryDirectory() as folder:
        for index, kind in enumerate(["plain", "journal", "journal", "plain"]):
            path = Path(folder, f"{index}.db") if kind == "journal" else None
            taken[kind] += run(0.01, maxfev=count, checkpoint=path)[1] / 2
    return {"nfev": count, **taken}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=CONFIGURATIONS, help="configurations, with any count")
    parser.add_argument("--seconds", type=float, default=60.0, help="the length of each")
    options = parser.parse_args()
    for name in options.names:
        if not re.fullmatch(r"serial|journal|(pool|dask)[1-9]\d*", name):
            parser.error(f"unknown configuration {name!r}")
    store, seconds = Store("parallel"), options.seconds
    run(0.0, maxfev=200)  # Pays for the imports.
    if names := [name for name in options.names if name != "journal"]:
        found = {
            name: store.get(f"{name} {seconds:g}", lambda name=name: throughput(name, seconds))
            for name in dict.fromkeys(["serial", *names])
        }
        rows = [
            (
                name,
                row["nfev"],
                f"{row['nfev'] / found['serial']['nfev']:.2f}",
                f"{ceiling(name, row['nfev']):.2f}",
                f"{row['stolen']:.0%}",
            )
            for name, row in found.items()
        ]
        print_table(
            f"20 ms calls for {seconds:g} s",
            ["workers", "evaluations", "speed-up", "ceiling", "time stolen"],
            rows,
        )
    if "journal" in options.names:
        row = store.get(f"journal {seconds:g}", lambda: overhead(seconds))
        plain, journal = row["plain"], row["journal"]
        print_table(
            "A checkpoint with 10 ms calls",
            ["evaluations", "seconds without", "seconds with", "overhead"],
            [(row["nfev"], f"{plain:.2f}", f"{journal:.2f}", f"{journal / plain - 1:.1%}")],
        )


if __name__ == "__main__":
    main()
