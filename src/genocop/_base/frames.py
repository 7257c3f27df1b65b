"""Where a warning points."""

import inspect


def users_level() -> int:
    """The caller's `stacklevel` for the nearest frame outside this package."""
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "genocop":
        level += 1
        frame = frame.f_back
    return level
