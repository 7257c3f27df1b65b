"""The recipe of docs/clusters.md, with scripts in place of Slurm's commands."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from long_runs import PATIENCE, lines, wait_until

import genocop

# To import it would change how this process takes Ctrl-C.
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not find_spec("dask_jobqueue"), reason="no dask-jobqueue")]

PAGE = Path(__file__).resolve().parents[2] / "docs" / "clusters.md"
PROBLEM = """
import os
from distributed import Client
import genocop

ball = ()

def cost(x):
    with open("calls", "a") as file:
        print(os.environ["SLURM_JOB_ID"], file=file)
    return float(x @ x)
"""
# Jobs wait in the folder `queue` until the test starts them.
COMMANDS = {
    "sbatch": 'cp "$1" new.$$ && mv new.$$ queue/$$ && echo "Submitted batch job $$"',
    "scancel": 'echo "$1" >> cancelled',
    "scontrol": 'echo "$@" >> controlled',
}
SETTINGS = """
jobqueue: {slurm: {scheduler-options: {host: 127.0.0.1, dashboard_address: "127.0.0.1:0"}}}
distributed: {deploy: {lost-worker-timeout: 100ms}}
"""


@pytest.fixture
def start(tmp_path):
    """Starts a job in a folder that holds the recipe, and ends it with the test."""
    for name, script in COMMANDS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "queue").mkdir()
    (tmp_path / "dask.yaml").write_text(SETTINGS)
    environment = os.environ | {
        "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}",
        "DASK_CONFIG": str(tmp_path / "dask.yaml"),
    }
    jobs = []

    def start(number, *command):
        own = environment | {"SLURM_JOB_ID": number}
        jobs.append(subprocess.Popen(command, cwd=tmp_path, env=own, start_new_session=True))
        return jobs[-1]

    yield start
    for job in jobs:
        end(job)


def end(job):
    if job.poll() is None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(job.pid, signal.SIGKILL)
    job.wait()


def program(no_workers_timeout):
    recipe = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[-1]
    assert '"2h"' in recipe
    return PROBLEM + recipe.replace('"2h"', repr(no_workers_timeout)) + "optimize()"


def queued(folder):
    return set(os.listdir(folder / "queue"))


def test_a_job_that_ends_is_replaced_and_the_time_limit_requeues_the_run(start, tmp_path):
    def work(number):
        job = start(number, "bash", f"queue/{number}")
        wait_until(lambda: lines(tmp_path / "calls").count(number) >= 5)
        return job

    main = start("7", sys.executable, "-c", program("2h"))
    wait_until(lambda: len(queued(tmp_path)) == 64)
    first = queued(tmp_path)
    end(work(min(first)))
    wait_until(lambda: queued(tmp_path) - first)
    (replacement,) = queued(tmp_path) - first
    work(replacement)
    main.send_signal(signal.SIGINT)
    assert main.wait(PATIENCE) == 0
    assert lines(tmp_path / "controlled") == ["requeue 7"]
    assert set(lines(tmp_path / "cancelled")) == queued(tmp_path)
    assert len(genocop.read_checkpoint(tmp_path / "run.db")) > 0


def test_a_run_that_has_lost_its_cluster_is_requeued(start, tmp_path):
    assert start("7", sys.executable, "-c", program("1s")).wait(PATIENCE) == 0
    assert lines(tmp_path / "controlled") == ["requeue 7"]
    assert set(lines(tmp_path / "cancelled")) == queued(tmp_path)
