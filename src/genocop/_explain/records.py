"""The records that an explanation hands out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from .._base.display import readable
from .._base.types import FloatArray


@readable
@dataclass(frozen=True, kw_only=True)
class ExplainedLimit:
    """One limit, constraint or bound at a design, as an `Explanation` has it.

    Attributes
    ----------
    side : {"<=", ">=", "=="}
        How `value` is limited. Of two limits, this is the nearer one.
    limit : float
        That limit.
    value, value_error : float
        What is limited, at the design, and its standard error. That is 0 unless the outputs are noisy.
    slack, slack_error : float
        How far the value is within the limit, and its standard error. It is negative if the limit is missed.
    active : bool
        Whether the limit holds the design back, or the design lies on it.
    marginal, marginal_error : float
        The derivative of the best objective by `limit`, as in scipy's ``linprog``, and its standard error.
        It is 0 for a limit that does not bind, and NaN where the evaluations give no number.
    note : str
        Why there is no number, or else empty.
    scenario : object
        With ``scenarios``, the name or the index of the one in which `value` is worst; otherwise ``None``.
    deviation : dict of str to float
        With ``tolerances``, how far the variables lie from their nominal values where `value` is worst.

    Examples
    --------
    One more metre of fencing encloses 2.5 m² more.

    >>> import genocop
    >>> def simulate(x):
    ...     return {"area": x[0] * x[1], "fence": 2 * (x[0] + x[1])}
    >>> goal = {"objective": genocop.Maximize("area"), "limits": {"fence": (None, 20)}}
    >>> res = genocop.minimize(simulate, bounds=[(0, 10), (0, 10)], maxfev=30, rng=0, **goal)
    >>> fence = res.explain().constraints["fence"]
    >>> print(fence.active, round(fence.value, 1), round(fence.marginal, 1))
    True 20.0 2.5
    """

    side: Literal["<=", ">=", "=="]
    limit: float
    value: float
    value_error: float
    slack: float
    slack_error: float
    active: bool
    marginal: float
    marginal_error: float
    note: str = ""
    scenario: object = None
    deviation: dict[str, float] = field(default_factory=dict)


@readable
@dataclass(frozen=True, eq=False, kw_only=True)
class Alternative:
    """An evaluated, feasible design that really differs from the result, as an `Explanation` has it.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The design.
    variables, outputs : dict
        Its variables and outputs by name, as in `OptimizeResult`.
    fun : float
        Its objective. With ``noisy=True``, that is an estimate.
    loss : float
        By how much that is worse than the result's. The search refines only its best design, so the true
        loss of this choice may be less.
    difference : str
        What sets it apart: its other options, or that it lies in another valley.

    Examples
    --------
    >>> import genocop
    >>> variables = {"metal": genocop.Choice(["steel", "titanium"]), "bolts": genocop.Integer(4, 6)}
    >>> def cost(v):
    ...     return {"steel": 2, "titanium": 5}[v["metal"]] * v["bolts"]
    >>> res = genocop.minimize(cost, variables=variables, rng=0)
    >>> (other,) = res.explain().alternatives
    >>> print(other.variables, other.loss)
    {'metal': 'titanium', 'bolts': 4} 12.0
    """

    x: FloatArray
    variables: dict[str, object]
    outputs: Mapping[str, float]
    fun: float
    loss: float
    difference: str


@readable
@dataclass(frozen=True, kw_only=True)
class ExplainedTolerance:
    """One variable's tolerance at a design, as an `Explanation` has it.

    Attributes
    ----------
    size : float
        How far the variable may deviate there, in its own units.
    cost, cost_error : float
        How much worse the best objective is for it, to first order, and the standard error. Halving the
        tolerance gains about half of that. It is NaN where the evaluations give no number.
    effects : dict of str to float
        For each limit that it acts on, how much of the slack it takes.
    note : str
        Why there is no cost, or else empty.

    Examples
    --------
    >>> import genocop
    >>> res = genocop.minimize(
    ...     lambda v: {"price": 30 * v["side"], "area": v["side"] ** 2},
    ...     variables={"side": genocop.Real(1, 5)},
    ...     objective="price",
    ...     limits={"area": (4, None)},
    ...     tolerances={"side": genocop.Tolerance(abs=0.1)},
    ...     maxfev=80,
    ...     rng=0,
    ... )
    >>> print(round(res.explain().tolerances["side"].cost))
    3
    """

    size: float
    cost: float
    cost_error: float
    effects: dict[str, float]
    note: str = ""
