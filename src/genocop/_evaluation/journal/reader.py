"""Reading a journal as arrays."""

import dataclasses
import json
import os
import sqlite3
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.display import readable
from ..._input.coding import Coding
from ..evaluations import Evaluations, details_of, take_rows, with_details
from .format import decode, reading
from .outputs import decode_outputs


@readable
def read_checkpoint(path: str | os.PathLike[str]) -> Evaluations:
    """Read the evaluations that a checkpoint has recorded.

    The file is not changed, and may belong to a run that is still going.

    Parameters
    ----------
    path : str or path-like
        The file that was given as ``checkpoint``.

    Returns
    -------
    Evaluations
        Every recorded point, with its objective, its constraint values and any named outputs.

    Raises
    ------
    FileNotFoundError
        If the file does not exist.
    ValueError
        If the file is not a checkpoint, is damaged, or has a newer format than this release reads.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import genocop
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.db")
    ...     res = genocop.minimize(lambda x: x @ x, bounds=[(-1, 2)] * 2, target=1e-6, checkpoint=path, rng=0)
    ...     recorded = genocop.read_checkpoint(path)
    >>> print(recorded.x.shape[1], recorded.fun.min() == res.fun)
    2 True
    """
    if not Path(path).exists():
        raise FileNotFoundError(f"checkpoint {os.fspath(path)!r} does not exist")
    with reading(Path(path)) as connection:
        connection.execute("BEGIN")  # One snapshot for all queries.
        recorded = read_evaluations(connection)
        meta = read_meta(connection)
        if "withdrawn" in meta:  # A study keeps a row for a result that it has taken back.
            query = "SELECT id - 1 FROM points WHERE id IN (SELECT point FROM calls) ORDER BY id"
            recorded = take_rows(
                recorded, np.array(connection.execute(query).fetchall(), np.intp).reshape(-1)
            )
    names, signs = meta.get("objectives", (None, ()))
    coding = Coding.from_json(meta["variables"]) if "variables" in meta else None
    details = details_of(recorded)._replace(coding=coding, objectives=names, signs=tuple(signs) or None)
    details = details._replace(scenarios=json.loads(meta["structure"].get("scenarios", "null")))
    x = recorded.x if coding is None else coding.numbers(recorded.x)
    return with_details(dataclasses.replace(recorded, x=x), **details._asdict())


def read_meta(connection: sqlite3.Connection) -> dict[str, Any]:
    return {name: json.loads(value) for name, value in connection.execute("SELECT name, value FROM meta")}


def read_evaluations(connection: sqlite3.Connection, with_outputs: bool = True) -> Evaluations:
    meta = read_meta(connection)
    points = connection.execute("SELECT id, x FROM points ORDER BY id").fetchall()
    calls = connection.execute("SELECT point, function, value, error FROM calls").fetchall()
    rows, names = {point: row for row, (point, _) in enumerate(points)}, meta["constraints"]
    has_several = "objectives" in meta["structure"] or len(meta.get("objectives", [""])[0]) > 1
    lengths = [0] * len(names) + [0 if has_several else 1]  # The objective is function -1.
    for _, function, value, _ in calls:
        # A lone NaN marks a failure, whatever the length.
        if value is not None and (function >= 0 or (has_several and len(value) > 8)):
            lengths[function] = max(lengths[function], len(value) // 8)
    tables = [np.full((len(points), length), np.nan) for length in lengths]
    has_fun, errors = np.zeros(len(points), dtype=bool), {}
    for point, function, value, error in calls:
        has_fun[rows[point]] |= function == -1
        if value is None:
            errors[rows[point]] = error
        elif len(value) == 8 * lengths[function]:
            tables[function][rows[point]] = decode(value)
    x = decode(b"".join(blob for _, blob in points)).reshape(
        len(points), int(meta["structure"]["number of variables"])
    )
    records, jacobians = np.empty((2, len(points)), dtype=object)
    if has_outputs := with_outputs and "outputs" in meta["structure"]:
        for point, *stored in connection.execute("SELECT point, shapes, value FROM outputs"):
            records[rows[point]] = decode_outputs(*stored)
    for point, value in connection.execute("SELECT point, value FROM jacobians WHERE function = -1"):
        jacobians[rows[point]] = decode(value).reshape(-1, x.shape[1])
    recorded = Evaluations(x, tables[-1], has_fun, dict(zip(names, tables[:-1], strict=True)), errors)
    return with_details(recorded, records=records if has_outputs else None, jacobians=jacobians)
