"""docs/api.md lists every public name, and no other."""

import inspect
import re
from pathlib import Path

import pytest

import genocop

PAGE = (Path(__file__).resolve().parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
MODULES = [value for name in genocop.__all__ if inspect.ismodule(value := getattr(genocop, name))]


def listed(module):
    """The names in the module's table, each with its mark if it is at the top level too."""
    section = PAGE.partition(f"\n## `{module.__name__}`\n")[2].partition("\n## ")[0]
    return dict(re.findall(r"^\| \[?`(\w+)`\S* (\*?)", section, re.MULTILINE))


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_each_module_has_its_table(module):
    assert set(listed(module)) == set(module.__all__)


def test_the_top_level_has_its_table_and_the_marked_names():
    marked = {name for module in MODULES for name, mark in listed(module).items() if mark}
    assert set(listed(genocop)) | marked == set(genocop.__all__)
