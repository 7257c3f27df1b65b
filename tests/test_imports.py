"""The package's names load on first use, so that workers start quickly. Each case needs a new process."""

import subprocess
import sys

import pytest

import genocop


def run(program):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_worker_of_the_pool_does_not_import_scipy():
    program = """
import genocop, sys
result = genocop.minimize(lambda x: -float("scipy" in sys.modules), bounds=[(0, 1)], maxfev=10, workers=2)
print(result.fun == 0, "scipy" in sys.modules)
"""
    assert run(program) == "True True"


@pytest.mark.parametrize("first", ["engines", "handlers", "operators", "plot", "problems", "tools"])
def test_every_name_loads_whichever_module_comes_first(first):
    program = f"import genocop.{first}; from genocop import *; print(set(genocop.__all__) - set(dir()))"
    assert run(program) == "set()"


def test_names_are_listed_before_they_are_loaded():
    assert run("import genocop; print(set(genocop.__all__) - set(dir(genocop)))") == "set()"


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="module 'genocop' has no attribute 'minimise'"):
        _ = genocop.minimise
