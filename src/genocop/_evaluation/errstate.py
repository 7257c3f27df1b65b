"""Running the user's code under the user's floating-point error handling."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np


def current_errstate() -> dict[str, Any]:
    return {**np.geterr(), "call": np.geterrcall()}


def restored(errstate: Mapping[str, Any]) -> contextlib.AbstractContextManager[object]:
    # In NumPy 1.26, a thread that sets the defaults anew switches off the settings of other threads.
    changes = {name: errstate[name] for name, now in current_errstate().items() if errstate[name] != now}
    return np.errstate(**changes) if changes else contextlib.nullcontext()
