"""Each folder imports only from those before it in the architecture's list, also inside its functions."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ROOT / "src" / "genocop"
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
LAYERS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", PAGE.split("## Layers")[1].split("\n## ")[0], re.MULTILINE)


def module_of(path):
    return path.relative_to(SOURCE).with_suffix("").parts


def imports(path):
    """The package's own modules, or names in them, as tuples of parts."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            start = ("genocop", *module_of(path)[: -node.level]) if node.level else ()
            names = [(*start, *filter(None, (node.module or "").split(".")), own.name) for own in node.names]
        else:
            names = [tuple(own.name.split(".")) for own in node.names] if isinstance(node, ast.Import) else []
        yield from (name[1:] for name in names if name[0] == "genocop")


def test_the_page_lists_every_layer():
    assert set(LAYERS) == {module_of(path)[0] for path in SOURCE.rglob("*.py")} - {
        "__init__",
        "_former_names",
    }


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for path in SOURCE.rglob("*.py"):
        if module_of(path)[0] == layer:
            assert [name for name in imports(path) if not name or name[0] not in allowed] == [], path


def test_no_files_import_each_other_in_a_circle():
    files = {module_of(path): path for path in SOURCE.rglob("*.py")}
    graph = {module: {name[:-1] for name in imports(path)} & files.keys() for module, path in files.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(files)
