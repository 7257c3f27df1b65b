"""The package's names load on first use, so that workers start quickly. That takes a new process to see."""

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


def test_every_name_loads_whichever_module_comes_first(tmp_path):
    # The package is forgotten between the turns. Its dependencies load once, and its bytecode is kept.
    program = f"""
import importlib, sys
from genocop import *
sys.dont_write_bytecode, sys.pycache_prefix = False, {str(tmp_path)!r}
for first in "engines", "handlers", "integrations", "operators", "plot", "problems", "tools":
    for name in [name for name in sys.modules if name.partition(".")[0] == "genocop"]:
        del sys.modules[name]
    importlib.import_module("genocop." + first)
    exec("from genocop import *", names := {{}})
    print(set(sys.modules["genocop"].__all__) - set(names))
"""
    assert run(program).split() == ["set()"] * 7


@pytest.mark.parametrize(
    "stand_in", ["None", "types.SimpleNamespace(__version__='3.4.0')"], ids=["absent", "old"]
)
def test_an_integration_without_its_framework_gives_the_install_command(stand_in):
    program = f"""
import sys, types
sys.modules["optuna"] = sys.modules["openmdao"] = {stand_in}
import genocop.integrations
for name in genocop.integrations.__all__:
    try:
        getattr(genocop.integrations, name)
    except ImportError as error:
        print(error)
"""
    driver, sampler = run(program).splitlines()
    assert driver.startswith("OpenMDAODriver needs openmdao 3.45 or later")
    assert driver.endswith('pip install ".[openmdao]"')
    assert sampler.endswith('pip install ".[optuna]"')


def test_names_are_listed_before_they_are_loaded():
    assert run("import genocop; print(set(genocop.__all__) - set(dir(genocop)))") == "set()"


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="module 'genocop' has no attribute 'minimise'"):
        _ = genocop.minimise
