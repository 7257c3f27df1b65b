"""Keeping a journal to one run.

SQLite's own locks belong to the process, which loses them when it closes any descriptor of the file, as a
copy made from a callback does. The locks here belong to their own descriptors, where the system has such.
"""

import contextlib
import os
import sqlite3
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

if sys.platform != "win32":
    import fcntl

# By suffix, the bytes that a connection in WAL mode keeps a shared lock on (sqlite.org/walformat.html).
_IN_USE = {"": (0x40000002, 510), "-shm": (128, 1)}
_held: set[int] = set()


@contextlib.contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold a lock on a file beside the journal, which stays readable. It ends with the process."""
    beside = Path(f"{path.resolve()}-lock")
    with contextlib.ExitStack() as stack:
        try:
            is_ours = _lock(beside, stack)
        except (OSError, sqlite3.Error) as error:
            raise OSError(f"checkpoint {str(path)!r} cannot be written: {error}") from None
        if not is_ours:
            raise ValueError(f"checkpoint {str(path)!r} is in use by a run that is still going")
        yield


@contextlib.contextmanager
def marked_in_use(path: Path) -> Iterator[None]:
    """Double SQLite's shared locks, without which another program would take the log for left over."""
    with contextlib.ExitStack() as stack:
        for suffix, (start, length) in _IN_USE.items():
            if sys.platform == "linux":
                with contextlib.suppress(OSError):
                    descriptor = stack.enter_context(_opened(f"{path.resolve()}{suffix}", os.O_RDONLY))
                    request = struct.pack("hhqqi4x", fcntl.F_RDLCK, os.SEEK_SET, start, length, 0)
                    fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, request)
        yield


def _lock(beside: Path, stack: contextlib.ExitStack) -> bool:
    if sys.platform == "win32":
        stack.callback(_remove, beside)  # After the close, since Windows removes no file that is open.
        connection = stack.enter_context(contextlib.closing(sqlite3.connect(beside, timeout=0)))
        try:
            connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            return False
        return True
    else:
        while True:
            descriptor = stack.enter_context(_opened(str(beside), os.O_RDWR | os.O_CREAT))
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
            # The run before may have removed the file between the open and the lock.
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), beside.stat()):
                    stack.callback(_remove, beside)
                    return True


def _remove(beside: Path) -> None:
    with contextlib.suppress(OSError):
        beside.unlink()


@contextlib.contextmanager
def _opened(name: str, flags: int) -> Iterator[int]:
    descriptor = os.open(name, flags, 0o666)
    _held.add(descriptor)
    try:
        yield descriptor
    finally:
        if descriptor in _held:
            _held.remove(descriptor)
            os.close(descriptor)


def _let_go() -> None:
    """A forked worker must not keep the locks alive after the run's process has died."""
    while _held:
        os.close(_held.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_go)
