"""The search as a driver of OpenMDAO. A subclass of `Driver` has to use members with an underscore."""

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from openmdao.api import AnalysisError, DerivativesWarning
from openmdao.core.driver import Driver, DriverResult, RecordingDebugging
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .._api.optimizer import EvolutionaryOptimizer
from .._base.display import readable
from .._input.problem import Problem
from .._results.pareto_result import ParetoResult
from .._results.result import OptimizeResult
from .openmdao_probes import ROUNDING, Array, Probes

Metadata = Mapping[str, Mapping[str, Any]]

_SETTINGS = EvolutionaryOptimizer().get_params(deep=False)
_KEPT = 32  # Designs whose derivatives are kept.
_NO_LIMIT = 1e20  # Models for other optimizers write an open side as a huge number.
_REPEATABLE = 1e-6  # A model's solvers start where they last ended, so a second run differs a little.


@readable
class OpenMDAODriver(Driver):
    """A driver for OpenMDAO that searches as `genocop.minimize` does, or `genocop.pareto`.

    It starts from the model's design, and leaves the model at the best one, or at the knee of a front. An
    ``AnalysisError`` counts as a failed run. It uses the model's total derivatives if a difference confirms
    them. It needs the extra ``openmdao``.

    Parameters
    ----------
    **settings
        Those of `genocop.EvolutionaryOptimizer`, except ``workers`` and ``timeout``, and OpenMDAO's options
        for every driver. All are in ``driver.options`` too. ``target`` and ``ctol`` apply to scaled values.

    Attributes
    ----------
    search_result : OptimizeResult or ParetoResult
        The last search's own result, or ``None``. Its ``x`` has the design variables end to end, in their
        declared units and not scaled. Its ``fun`` is scaled.

    See Also
    --------
    genocop.minimize : Each setting, with its default.

    Examples
    --------
    >>> import openmdao.api as om
    >>> from genocop.integrations import OpenMDAODriver
    >>> problem = om.Problem(driver=OpenMDAODriver(maxfev=30, rng=0), reports=False)
    >>> can = om.ExecComp(["metal = 2 * pi * r * (r + h)", "volume = pi * r**2 * h"], r=3.0, h=9.0)
    >>> _ = problem.model.add_subsystem("can", can, promotes=["*"])
    >>> problem.model.add_design_var("r", 2, 8)
    >>> problem.model.add_design_var("h", 4, 20)
    >>> problem.model.add_objective("metal")
    >>> problem.model.add_constraint("volume", lower=330)
    >>> print(problem.setup().run_driver().success, problem.get_val("metal").round())
    True [264.]
    """

    def __init__(self, **settings: object) -> None:
        super().__init__(**settings)
        limited = [f"{kind}_constraints" for kind in ("inequality", "equality", "two_sided", "linear")]
        for feature in "optimization", "gradients", "multiple_objectives", "integer_design_vars", *limited:
            self.supports[feature] = True
        self.supports["distributed_design_vars"] = False
        self.search_result: OptimizeResult | ParetoResult | None = None
        self._failure: AnalysisError | None = None
        self._optimizer()

    def run(self) -> bool:
        """Search, and run the model at the best design. OpenMDAO's ``run_driver`` calls it.

        Returns
        -------
        bool
            Whether it failed, as OpenMDAO asks.
        """
        optimizer, self.search_result = self._optimizer(), None
        self.result.reset()
        self._check_for_missing_objective()
        self._check_for_invalid_desvar_values()
        start = self._read_model()
        problem = self._stated(start)
        self.search_result = found = (optimizer.pareto if self._count > 1 else optimizer.minimize)(problem)
        best = found.x if isinstance(found, OptimizeResult) else found.knee().x if len(found) else start
        values = self._run_at(best if np.isfinite(best).all() else start)
        misses = np.maximum(self._lower - values, values - self._upper) - ROUNDING * np.abs(values)
        tolerance = np.inf if optimizer.noisy else max(optimizer.ctol, _REPEATABLE)
        return not (found.success and np.isfinite(values).all() and (misses <= tolerance).all())

    def run_design(self, x: ArrayLike) -> None:
        """Run the model at another design of the last search, such as a point of its front.

        Parameters
        ----------
        x : array_like of shape (n,)
            The design, as in `search_result`.
        """
        if self.search_result is None or np.shape(x) != self._is_integer.shape:
            raise ValueError(f"x must be one design of the search_result of run_driver, got {x!r}")
        self._run_at(np.array(x, dtype=float))
        if self._failure is not None:
            raise self._failure

    def _declare_options(self) -> None:
        for name, default in _SETTINGS.items():
            self.options.declare(name, default, recordable=name not in ("callback", "warm_start"))
        # OpenMDAO reads this one. A model without derivatives is no fault here.
        self.options.declare("singular_jac_behavior", "ignore", values=("error", "warn", "ignore"))

    def _get_name(self) -> str:
        return "genocop"

    def _get_recorder_metadata(self, case_name: str) -> dict[str, object]:
        failure = {} if self._failure is None else {"success": 0, "msg": str(self._failure)}
        return super()._get_recorder_metadata(case_name) | failure

    def _optimizer(self) -> EvolutionaryOptimizer:
        optimizer = EvolutionaryOptimizer(**{name: self.options[name] for name in _SETTINGS})
        if optimizer.workers != 1 or optimizer.timeout is not None:
            raise ValueError("workers must be 1 and timeout None, since the model runs in this process")
        return optimizer

    def _read_model(self) -> Array:
        """Lay the design variables end to end, and the responses, objectives first. Return the start."""
        model = self._problem().model
        if model.comm.size > 1:
            raise RuntimeError("OpenMDAODriver does not run under MPI")
        self._variables, objectives = model.get_design_vars(), model.get_objectives()
        self._responses = objectives | model.get_constraints()
        if not self._variables:
            raise RuntimeError("OpenMDAODriver needs a design variable")
        starts, values = self._read(self._variables), self._read(self._responses)
        self._count = sum(len(own) for own in values[: len(objectives)])
        self._ends = np.cumsum([len(own) for own in starts])
        self._is_integer = _column(self._variables, starts, "discrete", 0) > 0
        self._is_linear = _column(self._responses, values, "linear", 0) > 0
        self._bounds = _limits(self._variables, starts)
        # An objective's negative scaler asks for its maximum. A constraint's limits are stated unscaled.
        self._scalers = _column(self._responses, values, "total_scaler", 1)
        self._scalers[self._count :] = np.abs(self._scalers[self._count :])
        self._adders = _column(self._responses, values, "total_adder", 0)
        self._lower, self._upper = (_limits(self._responses, values) + self._adders) * np.abs(self._scalers)
        lower, upper = self._bounds
        self._bounds = np.where(self._is_integer, [np.ceil(lower), np.floor(upper)], self._bounds)
        return np.asarray(np.clip(np.concatenate(starts), *self._bounds))

    def _stated(self, start: Array) -> Problem:
        probes = Probes(self._run_at, start, self._bounds, self._is_integer)
        totals = self._first_totals(probes.point)
        has_derivatives = totals is not None and probes.confirm(totals)
        is_limited, linear = np.arange(len(self._lower)) >= self._count, []
        if (rows := self._is_linear).any() and (matrix := probes.coefficients(rows, totals)) is not None:
            constants = probes.values[rows] - matrix @ probes.point
            linear = [LinearConstraint(matrix, self._lower[rows] - constants, self._upper[rows] - constants)]
            is_limited &= ~rows
        objectives: int | slice = slice(self._count) if self._count > 1 else 0
        limits = self._lower[is_limited], self._upper[is_limited]
        totals_at = functools.lru_cache(_KEPT)(lambda x: self._totals_at(np.array(x)))

        def simulate(x: Array) -> tuple[ArrayLike, ArrayLike]:
            values = self._run_at(x)
            return values[objectives], values[is_limited]

        def slopes(rows: int | slice | NDArray[np.bool_]) -> Any:
            return (lambda x: totals_at(tuple(x))[rows]) if has_derivatives else None

        # As a simulation, the model runs once for all responses, and each run counts against the budget.
        problem = Problem.from_simulation(
            simulate, *limits, bounds=Bounds(*self._bounds), x0=start, integrality=self._is_integer
        )
        (own,) = cast(list[NonlinearConstraint], problem.constraints)
        nonlinear = [NonlinearConstraint(own.fun, *limits, jac=slopes(is_limited))]
        if not is_limited.any() and self.options["method"] == "genocop1":
            nonlinear = []  # It refuses even an empty one.
        return dataclasses.replace(problem, constraints=nonlinear + linear, jac=slopes(objectives))

    def _read(self, metadata: Metadata) -> list[Array]:
        parts = map(self._whole, metadata.values())
        return [whole.flat[places].astype(float) for whole, places in parts]

    def _write(self, x: Array) -> None:
        for meta, part in zip(self._variables.values(), np.split(x, self._ends[:-1]), strict=True):
            whole, places = self._whole(meta)
            whole.flat[places] = part
            self._problem().set_val(meta["source"], whole if whole.ndim else whole.item(), meta["units"])

    def _whole(self, meta: Mapping[str, Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
        """A copy of the variable in the declared units, and the flat places of the declared elements."""
        whole = np.array(self._problem().get_val(meta["source"], meta["units"]))
        places = np.arange(whole.size).reshape(whole.shape)
        return whole, np.ravel(places if meta["indices"] is None else meta["indices"].indexed_val(places))

    def _run_at(self, x: Array) -> Array:
        """The scaled responses, or NaN for a failure."""
        outputs = self._problem().model.get_nonlinear_vectors()[1]
        self._write(x)
        before, self._failure, self._last = outputs.asarray(copy=True), None, x.copy()
        self.iter_count += 1  # Derivatives are recorded under this number, so it must stay that of the run.
        with RecordingDebugging(self._get_name(), self.iter_count, self):
            self._solve()
        values = (np.concatenate(self._read(self._responses)) + self._adders) * self._scalers
        if self._failure is not None or not np.isfinite(values).all():
            outputs.set_val(before)  # The solvers could not start from what a failure leaves.
            return np.full(len(values), np.nan)
        return np.asarray(values)

    @DriverResult.track_stats(kind="model")
    def _solve(self) -> None:
        try:
            self._problem().model.run_solve_nonlinear()
        except AnalysisError as error:
            self._failure = error

    def _totals_at(self, x: Array) -> Array:
        """The scaled responses' derivatives. They are NaN if they are turned off, or a matrix is singular."""
        if not np.array_equal(x, self._last):
            self._run_at(x)
        of, wrt = list(self._responses), list(self._variables)
        with contextlib.suppress(AnalysisError, RuntimeError):
            if self._failure is None:
                blocks = self._compute_totals(of, wrt, "dict", driver_scaling=False)
                totals = np.block([[blocks[a][b] for b in wrt] for a in of])
                return np.asarray(self._scalers[:, None] * totals)
        return np.full((len(self._scalers), len(x)), np.nan)

    def _first_totals(self, x: Array) -> Array | None:
        # The search counts its own differences against its budget, and could not count the model's.
        if self._is_integer.any() or self._problem().model._owns_approx_jac:  # noqa: SLF001
            return None
        with warnings.catch_warnings(action="ignore", category=DerivativesWarning):
            totals = self._totals_at(x)
        return totals if np.isfinite(totals).all() and totals.any() else None


def _column(metadata: Metadata, values: list[Array], key: str, default: float) -> Array:
    """One item of the metadata, for each element."""
    given = (default if meta.get(key) is None else meta[key] for meta in metadata.values())
    parts = [np.broadcast_to(np.ravel(own), value.shape) for own, value in zip(given, values, strict=True)]
    return np.concatenate(parts, dtype=float)


def _limits(metadata: Metadata, values: list[Array]) -> Array:
    """The lower ones and the upper ones."""
    column = functools.partial(_column, metadata, values)
    limits, equals = np.array([column("lower", -np.inf), column("upper", np.inf)]), column("equals", np.nan)
    limits = np.where(np.abs(limits) >= _NO_LIMIT, np.copysign(np.inf, limits), limits)
    return np.where(np.isnan(equals), limits, equals)
