"""One ranking out of several, which take turns to pick."""

from collections.abc import Sequence

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .violations import is_usable


def take_turns(
    population: Population, orders: Sequence[IntArray], turns: IntArray | None = None
) -> FloatArray:
    """Each member's place, when place i goes to the best member left in `orders[turns[i]]`.

    By default the orders pick in rotation. A member at which a function failed gets inf.
    """
    turns = np.arange(len(population)) % len(orders) if turns is None else turns
    left = set(np.flatnonzero(is_usable(population)).tolist())
    queues = [filter(left.__contains__, order.tolist()) for order in orders]
    places = np.full(len(population), np.inf)
    # Each pick depends on those before it, so this cannot be done on whole arrays.
    for place, turn in enumerate(turns[: len(left)].tolist()):
        member = next(queues[turn])
        left.remove(member)
        places[member] = place
    return places
