"""What runs in a `Child`."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection

from .surroundings import Surroundings

_WATCH = 0.2  # Seconds.


def serve(pipe: Connection, parents: Surroundings) -> None:
    # Ctrl-C is the parent's to handle. SIG_IGN would pass to the programs that a call starts.
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, lambda *_: None)
    else:
        os.setsid()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    parents.adopt()
    try:
        while (function := pipe.recv()) is not None:
            answer = function()
            with contextlib.suppress(AttributeError, OSError, ValueError):
                sys.stdout.flush()
            pipe.send(answer)
    except (EOFError, ConnectionError, KeyboardInterrupt):
        kill_family(os.getpid())


def kill_family(pid: int, is_alive: bool = True) -> None:
    """Its descendants, those in its process group that have lost their parent, and itself."""
    import psutil

    family = []
    with contextlib.suppress(psutil.Error):
        family = psutil.Process(pid).children(recursive=True) if is_alive else []
    for member in family:
        with contextlib.suppress(psutil.Error):
            member.kill()
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    if is_alive:  # It may have yet to form its group.
        with contextlib.suppress(psutil.Error):
            psutil.Process(pid).kill()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    if sys.platform == "win32":
        parent.join()
    else:  # Here loky gives nothing to wait for.
        while os.getppid() == parent.pid:
            time.sleep(_WATCH)
    kill_family(os.getpid())
