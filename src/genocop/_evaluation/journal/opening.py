"""Making a journal, or checking that one belongs to the problem."""

import contextlib
import json
import sqlite3
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.frames import users_level
from ..._input import StandardForm
from .format import APPLICATION_ID, SCHEMA, reading
from .identity import attributes, behaviour, structure
from .reader import read_meta

Meta = dict[str, Any]


def create(connection: sqlite3.Connection, form: StandardForm) -> Meta:
    meta = {
        "seed": str(int.from_bytes(np.random.default_rng().bytes(16))),
        "constraints": [block.name for block in form.nonlinear if block.output is None],
        "structure": structure(form),
        "behaviour": behaviour(form),
        "attributes": [attributes(form)],
    } | ({} if form.coding is None else {"variables": form.coding.to_json()})
    connection.executescript(f"BEGIN; {SCHEMA}")
    connection.executemany(
        "INSERT INTO meta VALUES (?, ?)", [(name, json.dumps(v)) for name, v in meta.items()]
    )
    connection.commit()
    return meta


def check(path: Path, form: StandardForm) -> tuple[Meta | None, bool]:
    """The stored `meta`, or None for a new journal, and whether the functions seem unchanged. Nothing is
    written before this has passed.
    """
    if not path.exists() or (path.is_file() and path.stat().st_size == 0):
        return None, True
    with reading(path) as connection:
        meta = read_meta(connection)
    stated = {"objectives": None, "outputs": None} | structure(form)
    if changed := [name for name, now in stated.items() if meta["structure"].get(name) != now]:
        raise ValueError(
            f"checkpoint {str(path)!r} belongs to another problem, with different {' and '.join(changed)}. "
            "Name a new checkpoint. If only bounds or limits have changed, pass this one as warm_start"
        )
    if (digests := behaviour(form)).keys() != meta["behaviour"].keys():
        return meta, True  # A study has no function of its own to compare.
    changed = [name for name, now in digests.items() if meta["behaviour"][name] != now]
    if not changed and "attributes" in meta and attributes(form) not in meta["attributes"]:
        changed = ["attributes, keyword defaults or inner functions of its model"]
    if changed:
        warnings.warn(
            f"checkpoint {str(path)!r} was started with different {' and '.join(changed)}. Its values are "
            "used as they are: delete it if they no longer hold",
            stacklevel=users_level(),
        )
    return meta, not changed


def roll_back(path: Path) -> None:
    """Undo the half-made commit of a run killed as it opened or closed the file, which a reader cannot."""
    if path.is_file() and Path(f"{path.resolve()}-journal").exists():
        with path.open("rb") as file:
            is_ours = file.read(72)[68:] == APPLICATION_ID.to_bytes(4)
        if is_ours:
            with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(path)) as connection:
                connection.execute("PRAGMA schema_version")
