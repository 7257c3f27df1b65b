"""A problem as the user states it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .._base.display import constructor_call, readable
from . import StandardForm
from .arrays import limits as read_limits
from .goal import Limits, OneObjective
from .named import named_form
from .reprs import abridged
from .simulation import Simulation
from .standardize import standard_form
from .variables import Linear, Variables
from .variation import Scenarios, Tolerances, Variation, read_variation

Objective: TypeAlias = Callable[
    ..., ArrayLike | Mapping[str, object] | tuple[ArrayLike, ArrayLike | Mapping[str, object]]
]
Jacobian: TypeAlias = Callable[..., ArrayLike | Mapping[str, object]] | bool | None
Start: TypeAlias = ArrayLike | Mapping[str, object] | Sequence[Mapping[str, object]]
Constraint: TypeAlias = LinearConstraint | Linear | NonlinearConstraint | Bounds | Mapping[str, object]
# A list of mixed constraints has no narrower inferred type; its items are checked when it is read.
Constraints: TypeAlias = Constraint | Sequence[object] | None
BoundsLike: TypeAlias = Bounds | Sequence[Sequence[float | None]] | ArrayLike


@readable
@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """An objective to minimize, with its bounds and constraints.

    It takes the arguments of `minimize` that say what to solve, and checks them without calling any
    function. An `EvolutionaryOptimizer` solves it.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``. For `EvolutionaryOptimizer.pareto`, it returns several.
        With `objective` or `limits`, it returns a dict of outputs by name.
    constraints, bounds, variables, x0, args, integrality, vectorized, jac
        As for `minimize`.
    objective, limits
        What is wanted of the named outputs, as for `minimize`, or for `pareto`.
    tolerances, scenarios
        The deviations and the conditions under which the limits must hold, as for `minimize`.

    Raises
    ------
    ValueError
        If an argument has a bad value or shape.
    TypeError
        If an argument has the wrong type.

    See Also
    --------
    genocop.minimize : Each argument, with its default.
    genocop.problems : Published test problems.

    Examples
    --------
    State a problem once, and solve it by two methods.

    >>> import genocop
    >>> disc = {"type": "ineq", "fun": lambda x: 2 - x @ x}
    >>> problem = genocop.Problem(lambda x: x[0] + x[1], disc, bounds=[(-2, 2), (-2, 2)])
    >>> for method in ("de", "genocop2"):
    ...     res = genocop.EvolutionaryOptimizer(method=method, target=-1.999, rng=0).minimize(problem)
    ...     print(method, round(res.fun, 2))
    de -2.0
    genocop2 -2.0
    """

    fun: Objective
    constraints: Constraints = ()
    _: KW_ONLY
    bounds: BoundsLike | None = None
    variables: Variables | None = None
    x0: Start | None = None
    args: tuple[object, ...] = ()
    integrality: ArrayLike | None = None
    vectorized: bool = False
    jac: Jacobian = None
    objective: OneObjective | Sequence[OneObjective] | None = None
    limits: Limits | None = None
    tolerances: Tolerances | None = None
    scenarios: Scenarios | None = None

    def __post_init__(self) -> None:
        if isinstance(self.constraints, Iterator):
            object.__setattr__(self, "constraints", list(self.constraints))
        if isinstance(self.scenarios, Iterator):
            object.__setattr__(self, "scenarios", list(self.scenarios))
        self._keep_bounds(self._form)
        _ = self._variation

    def __getstate__(self) -> dict[str, object]:
        """A pickle holds only what the user has stated, so it does not depend on the standard form."""
        return {name: value for name, value in vars(self).items() if name not in ("_form", "_variation")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if isinstance(form := vars(self).pop("_form", None), StandardForm):
            self._keep_bounds(form)

    @cached_property
    def _form(self) -> StandardForm:
        stated, goal = (self.x0, self.args, self.vectorized), (self.objective, self.limits)
        if self.variables is None:
            if isinstance(self.x0, Mapping):
                raise TypeError("x0 can be a dict only with variables=")
            return standard_form(
                self.fun, self.constraints, self.bounds, *stated, self.integrality, self.jac, *goal
            )
        if self.bounds is not None or self.integrality is not None:
            raise ValueError(
                "give either variables, or bounds and integrality: each variable has its own range"
            )
        return named_form(self.fun, self.constraints, self.variables, *stated, self.jac, *goal)

    @cached_property
    def _variation(self) -> Variation | None:
        return read_variation(self._form, self.tolerances, self.scenarios)

    @property
    def _nominal_form(self) -> StandardForm:
        """For those who call the constraints outside a run."""
        if self.scenarios is not None and self._form.is_simulation:
            raise ValueError(
                "problem must have no scenarios here. Choose one, and pass it as the last of args"
            )
        return self._form

    def _keep_bounds(self, form: StandardForm) -> None:
        """An iterator, such as a `zip`, can be read only once."""
        if isinstance(self.bounds, Iterator):
            object.__setattr__(self, "bounds", np.column_stack([form.lower, form.upper]))

    def __repr__(self) -> str:
        return constructor_call(self, abridged)

    @staticmethod
    def from_simulation(
        simulate: Callable[..., tuple[ArrayLike, ArrayLike]],
        lb: ArrayLike = -np.inf,
        ub: ArrayLike = 0.0,
        *,
        constraints: Constraints = (),
        bounds: BoundsLike | None = None,
        variables: Variables | None = None,
        x0: Start | None = None,
        args: tuple[object, ...] = (),
        integrality: ArrayLike | None = None,
        vectorized: bool = False,
        tolerances: Tolerances | None = None,
        scenarios: Scenarios | None = None,
    ) -> "Problem":
        """Make a problem whose objective and constraints come from one function.

        The simulation runs once for both, and ``nfev`` and ``maxfev`` count its runs. Outputs with
        names are easier to follow: see ``objective`` and ``limits`` in `minimize`.

        Parameters
        ----------
        simulate : callable
            ``simulate(x, *args)`` returns ``(objective, values)``, where the m values are constrained.
        lb : float or array_like of shape (m,), default: -inf
            The lower limits of the values.
        ub : float or array_like of shape (m,), default: 0.0
            The upper limits of the values. Equal limits make an equality.
        constraints : constraint or sequence of constraints, default: ()
            Further constraints, as for `minimize`. In the result, the simulation's values are constraint 0,
            and these follow.
        bounds, variables, x0, args, integrality, vectorized, tolerances, scenarios
            As for `minimize`.

        Returns
        -------
        Problem
            The problem, to pass to an `EvolutionaryOptimizer`.

        Examples
        --------
        Find the thinnest bar whose stress is at most 25.

        >>> import genocop
        >>> def simulate(x):
        ...     area = x[0] ** 2
        ...     return area, [100 / area]
        >>> problem = genocop.Problem.from_simulation(simulate, ub=25, bounds=[(1, 10)])
        >>> res = genocop.EvolutionaryOptimizer(target=4.001, rng=0).minimize(problem)
        >>> print(res.success, res.x.round(2))
        True [2.]
        """
        if not callable(simulate):
            raise TypeError(f"simulate must be callable, got {simulate!r}")
        simulation = Simulation(simulate, args if isinstance(args, tuple) else (args,))
        others = (
            [] if constraints is None else constraints if isinstance(constraints, Sequence) else [constraints]
        )
        own = NonlinearConstraint(simulation.constraints, *read_limits("from_simulation", lb, ub))
        return Problem(
            simulation,
            [own, *others],
            bounds=bounds,
            variables=variables,
            x0=x0,
            integrality=integrality,
            vectorized=vectorized,
            tolerances=tolerances,
            scenarios=scenarios,
        )
