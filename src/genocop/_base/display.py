"""How public names look in `help` and at the prompt."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_Public = TypeVar("_Public")


def readable(public: _Public) -> _Public:
    """Leave the annotations out of the signature that `help` shows for a function, or for a class's methods.

    Expanded, they run to thousands of characters. Type checkers and `typing.get_type_hints` still see them.
    """
    if inspect.isclass(public):
        for name, member in vars(public).items():
            if name in ("__init__", "__call__") or not name.startswith("_"):
                readable(getattr(member, "__func__", member))
    elif inspect.isfunction(public) and public.__annotations__:
        signature = inspect.signature(public)
        bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
        vars(public)["__signature__"] = inspect.Signature(bare)
    return public


def brief(settings: type[_Public]) -> type[_Public]:
    """Make a dataclass `readable`, with a repr that shows only what differs from the defaults."""
    setattr(settings, "__repr__", constructor_call)  # noqa: B010  (mypy forbids assigning a method)
    return readable(settings)


def constructor_call(settings: "DataclassInstance", show: Callable[[object], str] = repr) -> str:
    """The class's name, with each argument that `show` tells from its default."""
    # Texts are compared, since `==` gives no truth value for arrays.
    shown = [
        f"{field.name}={text}"
        for field in dataclasses.fields(settings)
        if field.init
        and field.repr
        and (text := show(getattr(settings, field.name))) != show(_default(field))
    ]
    return f"{type(settings).__name__}({', '.join(shown)})"


def _default(field: "dataclasses.Field[object]") -> object:
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
