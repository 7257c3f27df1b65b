"""How much of a portfolio's budget a member earns."""

import math

import numpy as np

from .._base.population import Population
from .._local.ranking import RankKey
from .._run.run import Run

_MOST_CREDIT = 5.0  # The factor on a winner's share. More would starve the others on a long, shallow slope.
_CREDIT_PER_WIN = 0.5
_FULL_WIN = 4.0  # Units. A shorter turn wins in proportion, or searches with short turns would earn the most.
_FIRST_TURN = 15.0  # Units. About one local solve.
_LEAST_TURN = 0.5  # Units. A turn that evaluates nothing must still move the clock.
# A gain is notable if it is this share of the way to the lead or, for the leader, of the run's recent gains.
_OF_THE_GAP, _OF_RECENT_GAINS = 0.25, 0.03
_LESS_VIOLATION = 0.9
_ROUNDING, _WIN = 1e-9, 1e-4  # Of the objective's size. Last digits are progress, but earn no credit.


def clock_after(units: float, members: list[tuple[float, float]]) -> float:
    """Where the clocks stand once members of these shares and delays have used so many units together."""
    shares, delays = np.array(members).T
    times = np.append(np.sort(delays), delays.max() + units / shares.sum() + 1)
    return float(np.interp(units, np.maximum(times[:, None] - delays, 0.0) @ shares, times)) if units else 0.0


class Account:
    """A member's clock, and the record of its gains. Counts are in units of n + 2 evaluations."""

    def __init__(self, run: Run, share: float, delay: float, patience: float, is_stepwise: bool) -> None:
        """A search that `is_stepwise` makes one call a turn by design, and is charged for no more."""
        self._least_turn = 0.0 if is_stepwise else _LEAST_TURN
        self._run = run
        self._share = share
        self._patience = patience
        self._unit = run.polytope.dimension + 2
        self._clock = delay
        self._last_turn = 0.0
        self._longest_turn = 0.0
        self._idle = self._wins = 0.0
        self._mark: RankKey = (math.inf, math.inf)
        """Where a population stood at its last notable gain."""

    def due_after(self, turns: int) -> float:
        """Once this many more turns have been recorded. A member whose turns are long waits longer."""
        return self._clock + self._last_turn / 2 + turns * (self._longest_turn or _FIRST_TURN / self._share)

    def settle(
        self,
        population: Population,
        cost: int,
        lead: RankKey,
        reached: RankKey,
        recent_gain: float,
        confidence: float,
    ) -> float:
        """Record a turn that began with the run's best at `lead`. Returns its gain on that, if notable."""
        units, spread, gain = cost / self._unit, self._run.scales.objective, 0.0
        # A population is judged by its own progress, a search of one point by whether it takes the lead.
        is_population = len(population) > 2
        mark = self._mark if is_population else lead
        behind = mark[1] - lead[1] if mark[1] < math.inf else 0.0
        notable = max(
            _ROUNDING * spread, _OF_THE_GAP * behind if behind > 0 else _OF_RECENT_GAINS * recent_gain
        )
        self._idle += units
        if reached[0] < _LESS_VIOLATION * mark[0] or (
            reached[0] <= mark[0] and mark[1] - reached[1] > notable
        ):
            self._mark = reached
            self._idle = 0.0
            if reached[0] == 0 == lead[0] and reached[1] < lead[1]:
                gain = lead[1] - reached[1]
                self._wins += min(units / _FULL_WIN, 1.0) * (gain > _WIN * spread)
        credit = min(1 + _CREDIT_PER_WIN * self._wins, _MOST_CREDIT) / (1 + self._idle / self._patience) ** 2
        self._last_turn = (max(units, self._least_turn) or _LEAST_TURN) / (self._share * confidence * credit)
        self._clock += self._last_turn
        if cost:
            self._longest_turn = max(self._last_turn, self._longest_turn / 2)
        return gain
