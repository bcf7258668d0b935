"""The groups of calls that a kernel counts separately."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Floats, Ints


class Groups(NamedTuple):
    """A group is the calls of one weight in one zone. The fewer groups, the faster a kernel."""

    of_call: Ints  # [call]
    weight: Floats  # [group]
    zone: Ints  # [group]

    @property
    def size(self) -> int:
        return len(self.weight)


def group_calls(
    n_calls: int,
    priority: pd.Categorical | None,
    weight: Floats | None,
    zone: pd.Categorical | None,
) -> Groups:
    """Group the calls by `weight` [priority] and zone. Without zones, all are in zone 0."""
    of_call: Ints = np.broadcast_to(np.int32(0), n_calls)
    weights: Floats = np.ones(1)
    if priority is not None and weight is not None:
        weights, of_priority = np.unique(weight, return_inverse=True)
        of_call = of_priority.astype(np.int32)[priority.codes]
    n_zones = 1
    if zone is not None:
        n_zones = len(zone.categories)
        of_call = zone.codes.astype(np.int32) * len(weights) + of_call
    return Groups(of_call, np.tile(weights, n_zones), np.arange(n_zones).repeat(len(weights)))
