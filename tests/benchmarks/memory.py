"""The archive's cap of 200 MB, with 10,000 output values a call.

python tests/benchmarks/memory.py [--forms unused limited named] [--method auto] [--calls 8000]

A figure is a run's peak memory, less that of the same run with 10 values. Each run has a process of its own.
The checkpoints take up to 1 GB in the temporary folder. Needs the `resource` module, which Windows lacks.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import print_table
from scale import isolated, peak_megabytes

import genocop

MANY, FEW, VARIABLES = 10_000, 10, 5
FORMS = {"unused": "One array, unused", "limited": "One array under a limit", "named": "Named numbers"}
NAMED_SHARE = 16  # A dict of numbers is about 14 times the size of their array, so it needs fewer calls.


def measure(form, count, calls, method, checkpoint):
    """A beam whose mass is kinked, and whose stresses are at most 1 at every station."""
    stations, names = np.linspace(0, 1, count), [f"stress {i}" for i in range(count)]

    def simulate(x):
        stresses = (2 - stations) / np.interp(stations, np.linspace(0, 1, VARIABLES), x) ** 2
        field = dict(zip(names, stresses.tolist(), strict=True)) if form == "named" else {"stress": stresses}
        return {"mass": np.abs(x - 1.2).sum(), **field}

    started = time.process_time()
    res = genocop.minimize(
        simulate,
        bounds=[(0.5, 3)] * VARIABLES,
        objective="mass",
        limits={"stress": (None, 1)} if form == "limited" else None,
        method=method,
        maxfev=calls,
        checkpoint=checkpoint,
        rng=0,
    )
    return np.array([peak_megabytes(), 1e3 * (time.process_time() - started) / res.nfev])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=list(FORMS))
    parser.add_argument("--method", default="auto")
    parser.add_argument("--calls", type=int, default=8000, help="named numbers get a sixteenth of them")
    parser.add_argument(
        "--checkpoints", type=int, choices=range(3), default=2, help="a new one, then resumed"
    )
    options = parser.parse_args()
    for form in options.forms:
        calls, rows = options.calls // (NAMED_SHARE if form == "named" else 1), []
        with tempfile.TemporaryDirectory() as folder:
            for stage in ("none", "new", "resumed")[: 1 + options.checkpoints]:
                many, few = (
                    isolated(
                        measure,
                        form,
                        count,
                        calls,
                        options.method,
                        None if stage == "none" else Path(folder, str(count)),
                    )
                    for count in (MANY, FEW)
                )
                size = sum(file.stat().st_size for file in Path(folder).glob(f"{MANY}*"))
                rows.append([stage, f"{many[0] - few[0]:,.0f}", f"{many[1]:.1f}", f"{size / 2**20:,.0f}"])
                print(form, *rows[-1], file=sys.stderr, flush=True)
        header = ["checkpoint", "growth of the peak, MB", "ms a call", "file, MB"]
        print_table(f"{FORMS[form]}, {calls:,} calls", header, rows)


if __name__ == "__main__":
    main()
