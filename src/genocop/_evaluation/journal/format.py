"""The file format, which docs/checkpoint-format.md describes. Every later release must read format 1."""

import contextlib
import re
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._base.types import FloatArray

VERSION = 1
APPLICATION_ID = 0x47434F50  # "GCOP"

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE points (id INTEGER PRIMARY KEY, digest BLOB NOT NULL UNIQUE, x BLOB NOT NULL);
CREATE TABLE calls (
    point INTEGER NOT NULL, function INTEGER NOT NULL, value BLOB, error TEXT, PRIMARY KEY (point, function)
) WITHOUT ROWID;
CREATE TABLE jacobians (
    point INTEGER NOT NULL, function INTEGER NOT NULL, value BLOB NOT NULL, PRIMARY KEY (point, function)
);
CREATE TABLE outputs (point INTEGER PRIMARY KEY, shapes TEXT NOT NULL, value BLOB NOT NULL);
"""
STUDY_SCHEMA = """
CREATE TABLE IF NOT EXISTS rounded (point INTEGER PRIMARY KEY, asked BLOB NOT NULL, counts INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS corrected_calls (
    time REAL, point INTEGER, function INTEGER, value BLOB, error TEXT
);
CREATE TABLE IF NOT EXISTS corrected_outputs (time REAL, point INTEGER, shapes TEXT, value BLOB);
"""


def encode(array: FloatArray) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def decode(blob: bytes) -> FloatArray:
    return np.frombuffer(blob, "<f8").astype(np.float64)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection that cannot change the file, once that has proved to be a sound journal."""
    # SQLite allows no host in a URI, so that of a Windows share goes into the path.
    uri = re.sub("^file://(?!/)", "file:////", path.resolve().as_uri())
    try:
        with contextlib.closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as connection:
            if (problem := _problem(connection)) is None:
                yield connection
                return
    except sqlite3.Error as error:
        problem = f"is not a genocop journal, or is damaged ({error})"
    raise ValueError(f"checkpoint {str(path)!r} {problem}")


def _problem(connection: sqlite3.Connection) -> str | None:
    kind, version = (
        connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
    )
    if kind != APPLICATION_ID:
        return "is not a genocop journal"
    if version > VERSION:
        return f"has format {version}, but this release reads up to format {VERSION}: upgrade genocop"
    (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    return None if verdict == "ok" else f"is damaged ({' '.join(verdict.split())})"
