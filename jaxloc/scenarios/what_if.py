"""Changed conditions: more calls, or slower drives. `--growth` and the stress table use these."""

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
    """Each is a factor on what was logged."""

    calls: float = 1.0
    drive: float = 1.0

    def __post_init__(self) -> None:
        number("The growth factor", self.calls, above=True)

    def scale_demand(self, rate: Rate) -> Rate:
        """For days that are drawn afresh, and for estimates: a rate of calls, or of work."""
        return self.calls * rate

    def apply(self, logged: Instance, day: Ints) -> Instance:
        """To one sequence of logged calls, which came on these days [call]."""
        assert logged.n_scenarios == 1 and self.calls >= 1
        changed = self._add_calls(logged, day) if self.calls != 1 else logged
        if self.drive == 1:
            return changed
        assert isinstance(changed.travel, Driving)
        return replace(changed, travel=replace(changed.travel, slowdown=self.drive))

    def _add_calls(self, logged: Instance, day: Ints) -> Instance:
        """The extra calls are synthetic: copies of random ones, on any day at about their hour."""
        rng, count = np.random.default_rng(0), round((self.calls - 1) * logged.n_calls)
        copied = rng.integers(logged.n_calls, size=count)
        shift = (rng.choice(day, count) - day[copied]) * DAY
        shift += rng.integers(-_JITTER_SECONDS, _JITTER_SECONDS, count)
        arrival = np.append(logged.arrival, logged.arrival[copied] + shift)
        return logged.in_one_scenario(np.append(np.arange(logged.n_calls), copied), arrival)
