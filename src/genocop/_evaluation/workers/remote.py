"""What runs on a worker, and how the user's functions get there and their exceptions back."""

import contextlib
import pickle
import traceback
from collections.abc import Mapping
from dataclasses import replace

from ..functions import Functions
from ..requests import PackedError, Request


class Unpicklable(TypeError):
    """The functions cannot go to another process."""


def pack(functions: Functions) -> bytes:
    """cloudpickle sends lambdas, closures and notebook functions by value."""
    import cloudpickle

    if _pickled(functions.errstate) is None:
        if any(mode in ("call", "log") for mode in functions.errstate.values()):
            raise Unpicklable("workers need the handler of np.errstate or np.seterrcall to be picklable")
        functions = replace(functions, errstate={**functions.errstate, "call": None})
    try:
        return bytes(cloudpickle.dumps(functions))
    except Exception as error:
        raise Unpicklable(
            f"workers need fun, args and the constraints to be picklable, but: {error}. "
            "With a ThreadPoolExecutor as workers they need not be"
        ) from error


def perform(functions: Functions, request: Request) -> Request:
    """Do a request whose outcome must travel back."""
    errors = request.outcome.errors
    known = set(errors)
    functions.perform(request)
    errors |= {number: portable(error) for number, error in errors.items() if number not in known}
    return request


def portable(error: Exception) -> PackedError:
    """The exception with its traceback as a note, less what would not survive pickling."""
    where = "On a worker:\n" + "".join(traceback.format_tb(error.__traceback__))
    notes = {"__notes__": [*getattr(error, "__notes__", ()), where]}
    vars(error).update(notes)
    attributes = {name: value for name, value in vars(error).items() if _pickled(value) is not None}
    # Pickle calls `__init__` with `args`, which fails or garbles the text if the two do not match.
    for candidate in (error, _Parts(type(error), error.args, attributes)):
        if (packed := _pickled(candidate)) is not None:
            with contextlib.suppress(Exception):
                if str(pickle.loads(packed)) == str(error):
                    return PackedError(packed)
    return PackedError(pickle.dumps(_Parts(RuntimeError, (f"{type(error).__name__}: {error}",), notes)))


def _pickled(value: object) -> bytes | None:
    """None unless it can be unpickled as well."""
    import cloudpickle

    try:
        pickle.loads(packed := bytes(cloudpickle.dumps(value)))
    except Exception:
        return None
    return packed


class _Parts:
    """Unpickles as an exception, without a call of its `__init__`."""

    def __init__(self, kind: type[Exception], args: tuple[object, ...], state: Mapping[str, object]) -> None:
        self._parts = kind, args, state

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        return _assemble, self._parts


def _assemble(kind: type[Exception], args: tuple[object, ...], state: Mapping[str, object]) -> Exception:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error
