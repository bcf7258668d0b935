"""What a service must achieve: targets for the calls of some zones and priorities.

A contract's rows, `--target` and `--max-loss` are all targets.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxloc.problem.arrays import Bools, Floats

LOST_SECONDS = 1800
"""What a lost call counts as in a mean. To leave it out would reward losing it."""


@dataclass(frozen=True)
class Target:
    """At least a `share` of some calls within `minutes`, or with no share, a mean within them."""

    minutes: float | None  # None: each call's own standard
    share: float | None
    zone: str | None = None  # as it is shown: a name or a pattern; None for all
    priority: str | None = None
    zones: frozenset[str] | None = None  # the names that it stands for
    priorities: frozenset[str] | None = None
    is_weighted: bool = False  # whether calls count by their priority's weight
    is_strict: bool = False  # whether a plan that misses it is refused

    @property
    def is_mean(self) -> bool:
        return self.share is None

    @property
    def seconds(self) -> int | None:
        """Responses are whole seconds, so rounding up would cover a late one."""
        return None if self.minutes is None else int(self.minutes * 60 + 1e-6)

    @property
    def lost_seconds(self) -> int:
        return max(LOST_SECONDS, 2 * (self.seconds or 0))

    def applies_to(self, zones: Sequence[str], priorities: Sequence[str]) -> Bools:
        """Mark the combinations [zone, priority] whose calls count."""
        return np.outer(_are_among(zones, self.zones), _are_among(priorities, self.priorities))


Contract = tuple[Target, ...]


def find_standards(contract: Contract, zones: Sequence[str], priorities: Sequence[str]) -> Floats:
    """Return the shortest minutes [zone, priority] of the shares that apply, or else infinity."""
    minutes = np.full((len(zones), len(priorities)), np.inf)
    for target in contract:
        if not target.is_mean and target.minutes is not None:
            applies = target.applies_to(zones, priorities)
            minutes[applies] = np.minimum(minutes[applies], target.minutes)
    return minutes


def _are_among(names: Sequence[str], chosen: frozenset[str] | None) -> Bools:
    return np.array([chosen is None or name in chosen for name in names], bool)
