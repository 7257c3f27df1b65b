"""How large a problem may be. The checks read shapes alone, so a refusal allocates nothing."""

import math
from collections.abc import Sized

MAX_VARIABLES = 20_000
MAX_ENTRIES = 10_000_000
"""Rows times variables, over all linear constraints. They are held dense, in several copies."""
MAX_BATCH = 100_000_000
"""Points times variables, in a population or a batch."""


def check_points(name: str, count: int | None, variables: int) -> None:
    if (count or 0) > (most := MAX_BATCH // variables):
        raise ValueError(f"{name} must be at most {most:,} for this problem, got {count:,}")


def check_variables(name: str, count: int) -> None:
    if count > MAX_VARIABLES:
        raise ValueError(f"{name} must have at most {MAX_VARIABLES:,} variables, got {count:,}")


def check_length(name: str, value: object) -> None:
    """`value` has an entry for each variable, and is not yet known to be an array."""
    if isinstance(shape := getattr(value, "shape", None), tuple):
        check_variables(name, math.prod(shape))
    elif isinstance(value, Sized):
        check_variables(name, len(value))


def check_matrix(name: str, shape: tuple[int, ...], earlier_rows: int) -> None:
    rows, count = earlier_rows + math.prod(shape[:-1]), math.prod(shape[-1:])
    check_variables(name, count)
    if rows * max(count, 1) > MAX_ENTRIES:
        raise ValueError(
            f"the linear constraints must have at most {MAX_ENTRIES:,} rows times variables, sparse or not; "
            f"with {name} they have {rows:,} x {count:,} (limits on single variables are free as Bounds)"
        )
