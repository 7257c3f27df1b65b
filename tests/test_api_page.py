"""docs/api.md gives every public class and function one page of the reference."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import genocop

pytest.importorskip("openmdao")
PAGE = (Path(__file__).resolve().parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
MODULES = [genocop, *(own for name in genocop.__all__ if inspect.ismodule(own := getattr(genocop, name)))]
PUBLIC = [(name, getattr(module, name)) for module in MODULES for name in module.__all__]


def has_docstring(value):
    return inspect.isclass(value) or inspect.isfunction(value)


def test_each_class_and_function_is_listed_once():
    listed = [
        pkgutil.resolve_name(f"{module}.{name}")
        for module, block in re.findall(r"currentmodule:: (\S+)\n(.*?)```", PAGE, re.DOTALL)
        for name in re.findall(r"^   ([\w.]+)$", block, re.MULTILINE)
    ]
    assert len(listed) == len(set(listed))
    assert set(listed) == {value for _, value in PUBLIC if has_docstring(value)}


def test_the_other_names_are_explained():
    for name, value in PUBLIC:
        assert inspect.ismodule(value) or re.search(rf"\b{name}\b", PAGE), name
