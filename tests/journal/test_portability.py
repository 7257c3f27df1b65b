"""A checkpoint takes any text and any `args`. Mocks stand in for Windows and macOS."""

import os
import sqlite3
import types
import weakref
from pathlib import Path

import pytest

import genocop
from genocop._evaluation.journal import locks


def solve(path, fun=lambda x, *args: x @ x, **options):
    return genocop.minimize(fun, bounds=[(-1, 2)] * 2, maxfev=30, checkpoint=path, rng=0, **options)


@pytest.mark.parametrize(
    ("text", "recorded"),
    [(os.fsdecode(b"caf\xe9"), r"caf\udce9"), ("café 'a'; \0 b", "café 'a'; \0 b")],
    ids=["undecodable", "quotes and a null"],
)
def test_any_text_of_a_skipped_error_is_recorded(tmp_path, text, recorded):
    calls = []

    def fun(x):
        calls.append(x)
        if len(calls) == 2:
            raise OSError(text)
        return x @ x

    first = solve(tmp_path / "run.db", fun, on_error="skip")
    assert genocop.read_checkpoint(tmp_path / "run.db").errors == {1: f"OSError: {recorded}"}
    assert recorded.encode() in first.message.encode()
    assert solve(tmp_path / "run.db", fun, on_error="skip").fun == first.fun
    assert len(calls) == first.nfev


class OnDevice:
    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")


class Strict:
    def __getattr__(self, name):
        raise KeyError(name)


@pytest.mark.parametrize(
    "make",
    [OnDevice, lambda: {"weights": [OnDevice()]}, Strict, lambda: 10**5000, lambda: weakref.proxy(Strict())],
    ids=["array", "nested", "attributes", "long integer", "dead proxy"],
)
def test_args_that_cannot_be_read_do_not_hide_the_others(tmp_path, make):
    path = tmp_path / "run.db"
    assert solve(path, args=(make(), 1.0)).fun == solve(path, args=(make(), 1.0)).fun
    with pytest.warns(UserWarning, match="different args"):
        solve(path, args=(make(), 2.0))


@pytest.mark.skipif(os.name != "posix", reason="here //host/file is a local file")
def test_a_path_whose_uri_has_a_host_opens(tmp_path, monkeypatch):
    res, as_uri = solve(tmp_path / "50% #1?.db"), Path.as_uri
    monkeypatch.setattr(Path, "as_uri", lambda path: as_uri(path).replace("file:///", "file://"))
    assert genocop.read_checkpoint(tmp_path / "50% #1?.db").fun.min() == res.fun


@pytest.fixture
def connections(monkeypatch):
    """The open ones, by the name of their file."""
    found, connect = {}, sqlite3.connect

    class Tracked(sqlite3.Connection):
        def close(self):
            found[self.name].remove(self)
            super().close()

    def tracking(path, **options):
        connection = connect(path, factory=Tracked, **options)
        connection.name = Path(path).name
        found.setdefault(connection.name, []).append(connection)
        return connection

    monkeypatch.setattr(sqlite3, "connect", tracking)
    return found


def test_a_sync_asks_macos_to_flush_the_drive(tmp_path, connections):
    seen = set()

    def fun(x):
        seen.add(connections["run.db"][0].execute("PRAGMA fullfsync").fetchone())
        return x @ x

    solve(tmp_path / "run.db", fun)
    assert seen == {(1,)}


def test_the_lock_is_held_and_then_removed_where_an_open_file_cannot_be(tmp_path, monkeypatch, connections):
    unlink = Path.unlink

    def as_on_windows(path):
        if connections.get(path.name):
            raise PermissionError("The file is being used by another process")
        unlink(path)

    def second_run(_):
        with pytest.raises(ValueError, match="in use"):
            solve(tmp_path / "run.db")
        seen.append((tmp_path / "run.db-lock").exists())

    seen = []
    monkeypatch.setattr(locks, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setattr(Path, "unlink", as_on_windows)
    solve(tmp_path / "run.db", callback=second_run)
    assert set(seen) == {True}
    assert os.listdir(tmp_path) == ["run.db"]
