"""The search as a sampler of Optuna."""

import dataclasses
import math
import threading
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from .._api.ask_tell import AskTell
from .._api.optimizer import EvolutionaryOptimizer
from .._base.display import readable
from .._input.variables import Linear
from .optuna_past import Past
from .optuna_space import (
    SHARE,
    Point,
    Space,
    at_share,
    enqueued_values,
    point_of,
    random_share,
    recent_space,
    to_param,
    to_value,
    variable,
)

Search = AskTell[list[dict[str, object]]]

_NO_PAST = Past([], [StudyDirection.MINIMIZE], False)
# Optuna does not say how many trials will follow, so the search always takes its budget to be this many times
# what it has used. It then gives half of the trials to refining the best one.
_HORIZON = 1.5
_LEAST_BUDGET = 8  # For each variable. A smaller budget would shorten the first design.
# In a long study, one fit of the models serves a share of the trials beyond the first ones.
_ONE_BY_ONE, _GROWTH, _LARGEST_BATCH = 100, 0.05, 100


@readable
class OptunaSampler(BaseSampler):
    """A sampler for Optuna that chooses each trial as `genocop.AskTell` does.

    It takes every kind of parameter, up to 10 objectives, and the constraints that a trial states with
    ``set_constraint``. It learns from the study's storage, so a study can be resumed, or shared by threads
    and processes. It needs the extra ``optuna``.

    Parameters
    ----------
    seed : int, optional
        The same seed repeats a serial study. Workers that share a study may have the same seed.
    constraints : Linear or sequence of Linear, default: ()
        Linear constraints on the parameters, which hold up to rounding in every trial that it chooses.
    search_space : dict of str to optuna.distributions.BaseDistribution, optional
        The distributions of the parameters in `constraints`, as the objective suggests them. Optuna shows
        them only one by one, which is too late for the first trial.
    noisy : bool, default: False
        Whether the same parameters give different values when they are tried again.

    Raises
    ------
    ValueError
        If `search_space` lacks a parameter of the `constraints`, or no point meets them.

    See Also
    --------
    genocop.AskTell : The same search without Optuna.

    Examples
    --------
    >>> import optuna
    >>> from genocop.integrations import OptunaSampler
    >>> def objective(trial):
    ...     x, y = trial.suggest_float("x", 0, 5), trial.suggest_int("y", 0, 5)
    ...     trial.set_constraint("area", x * y - 6)
    ...     return (x - 4) ** 2 + (y - 2) ** 2
    >>> study = optuna.create_study(sampler=OptunaSampler(seed=0))
    >>> study.optimize(objective, n_trials=25)
    >>> print(round(study.best_value, 1))
    1.0
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        constraints: Linear | Sequence[Linear] = (),
        search_space: Mapping[str, BaseDistribution] | None = None,
        noisy: bool = False,
    ) -> None:
        if not (seed is None or (isinstance(seed, int | np.integer) and seed >= 0)):
            raise ValueError(f"seed must be a non-negative integer or None, got {seed!r}")
        self._seed = int(np.random.default_rng(seed).integers(2**63))
        # Optuna takes a trial to be feasible only if it has no violation at all.
        self._optimizer = EvolutionaryOptimizer(noisy=noisy, ctol=0.0, batch_size="workers")
        self._linear = list(constraints) if isinstance(constraints, Sequence) else [constraints]
        self._declared = dict(search_space or {})
        self._check_linear()
        self._plans: dict[tuple[str, int], tuple[Space, Point]] = {}
        self._batch: tuple[str, Space, list[Point]] = "", {}, []
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Return the parameters that are known to have a steady range. Optuna calls it.

        Parameters
        ----------
        study, trial
            The study, and its new trial.

        Returns
        -------
        dict
            Their distributions by name.
        """
        space = recent_space(study.get_trials(deepcopy=False)) | self._declared
        return {name: own for name, own in space.items() if own is not SHARE}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, object]:
        """Choose the parameters of a trial together. Optuna calls it.

        Parameters
        ----------
        study, trial, search_space
            The study, its new trial, and the distributions by name.

        Returns
        -------
        dict
            The parameters by name.
        """
        with self._lock:
            trials = study.get_trials(deepcopy=False)
            shares = {name: own for name, own in recent_space(trials).items() if own is SHARE}
            if not (space := dict(sorted((shares | search_space).items()))):
                return {}
            point = self._choose(study, trial, trials, space)
            self._plans[study.study_name, trial.number] = space, point
        return {name: to_param(own, point[name]) for name, own in search_space.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> object:
        """Choose a parameter that is new, or whose range has changed. Optuna calls it.

        Parameters
        ----------
        study, trial, param_name, param_distribution
            The study, its new trial, and the parameter.

        Returns
        -------
        object
            The parameter's value.
        """
        if (declared := self._declared.get(param_name, param_distribution)) != param_distribution:
            raise ValueError(f"search_space has {declared} for {param_name!r}, not {param_distribution}")
        space, point = self._plans.get((study.study_name, trial.number), ({}, {}))
        is_planned = space.get(param_name) is SHARE
        share = point[param_name] if is_planned else random_share(self._seed, trial, param_name)
        return at_share(param_distribution, share)

    def _check_linear(self) -> None:
        if not all(isinstance(own, BaseDistribution) for own in self._declared.values()):
            raise TypeError(f"search_space must hold distributions of Optuna, got {self._declared!r}")
        for own in self._linear:
            if not isinstance(own, Linear):
                raise TypeError(f"constraints must be genocop.Linear, got {own!r}. Use trial.set_constraint")
            if missing := [name for name in own.coefficients if name not in self._declared]:
                raise ValueError(
                    f"search_space must give the distributions of {missing}, for the constraints"
                )
        if self._linear and (search := self._open(self._declared)).done:
            raise ValueError(search.result.message)

    def _choose(self, study: Study, trial: FrozenTrial, trials: list[FrozenTrial], space: Space) -> Point:
        fixed = enqueued_values(trial, space)
        if not fixed and self._batch[:2] == (study.study_name, space) and self._batch[2]:
            return self._batch[2].pop(0)
        others = [(own, self._point(study, own, space)) for own in trials if own.number != trial.number]
        past = Past(others, study.directions, self._optimizer.noisy)
        place = min(past.choosing_before(trial), _LARGEST_BATCH)
        size = int(np.clip(_GROWTH * (len(past.points) - _ONE_BY_ONE), 1, 1 if fixed else _LARGEST_BATCH))
        search = self._open(space, trial.number, past, place + size)
        # Trials beyond a narrowed range are no fault. Unlike `catch_warnings`, this is safe in threads.
        warnings.filterwarnings("ignore", ".*It teaches the models", UserWarning, __name__)
        search.tell(past.points, past.objectives, past.constraints)
        if past.running:
            search.ask(len(past.running))  # They are its `x0`, so now they are out.
        chosen = [own for own in search.ask(place + size, fixed=fixed)[place:] if not past.has(own, space)]
        # With nothing new to try, Optuna still needs a trial.
        chosen = chosen or self._open(space, trial.number).ask(1, fixed=fixed)
        self._batch = study.study_name, space, chosen[1:]
        return chosen[0]

    def _point(self, study: Study, trial: FrozenTrial, space: Space) -> Point:
        """A parameter that the trial lacks has the value that was planned for it, or else a random one."""
        old, plan = self._plans.get((study.study_name, trial.number), ({}, {}))
        point = {name: plan[name] for name in space if old.get(name) == space[name]} | point_of(trial, space)
        return point and {
            name: point[name]
            if name in point
            else to_value(own, at_share(own, random_share(self._seed, trial, name)))
            for name, own in space.items()
        }

    def _open(self, space: Space, number: int = 0, past: Past = _NO_PAST, count: int = 1) -> Search:
        used = len(past.points) + len(past.running) + count
        budget = max(math.ceil(_HORIZON * used), _LEAST_BUDGET * (len(space) + 1))
        return AskTell(
            dataclasses.replace(self._optimizer, maxfev=budget, rng=self._seed + number),
            self._linear,
            variables={name: variable(own) for name, own in space.items()},
            x0=past.running or None,
            limits=None if past.constraints is None else (-np.inf, 0.0),
            objectives=past.objectives.shape[1],
        )
