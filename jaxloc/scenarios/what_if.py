"""What-if conditions for `--growth` and the stress table: more calls, or slower drives."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import number
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import Driving
from jaxloc.scenarios.dates import DAY

Rate = TypeVar("Rate", float, Floats)

_JITTER_SECONDS = 1800


@dataclass(frozen=True)
class WhatIf:
    """Factors that multiply the logged number of calls and the drive times."""

    calls: float = 1.0
    drive: float = 1.0

    def __post_init__(self) -> None:
        number("The growth factor", self.calls, above=True)

    def scale_demand(self, rate: Rate) -> Rate:
        """Scale a rate of calls or of work, for resampled days and for estimates."""
        return self.calls * rate

    def apply(self, logged: Instance, day: Ints) -> Instance:
        """Apply the change to one scenario of logged calls. `day` [call] is each one's day."""
        assert logged.n_scenarios == 1 and self.calls >= 1
        changed = self._add_calls(logged, day) if self.calls != 1 else logged
        if self.drive == 1:
            return changed
        assert isinstance(changed.travel, Driving)
        return replace(changed, travel=replace(changed.travel, slowdown=self.drive))

    def _add_calls(self, logged: Instance, day: Ints) -> Instance:
        """Add synthetic calls: copies of random ones, on any day at about the same hour."""
        rng, count = np.random.default_rng(0), round((self.calls - 1) * logged.n_calls)
        copied = rng.integers(logged.n_calls, size=count)
        shift = (rng.choice(day, count) - day[copied]) * DAY
        shift += rng.integers(-_JITTER_SECONDS, _JITTER_SECONDS, count)
        arrival = np.append(logged.arrival, logged.arrival[copied] + shift)
        return logged.in_one_scenario(np.append(np.arange(logged.n_calls), copied), arrival)
