"""The order in which stations are tried for a call.

The kernels, the simulation and the integer program all take it from here.
"""

from dataclasses import dataclass

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.travel import ALL, Columns


@dataclass(frozen=True, eq=False)
class DispatchOrder:
    """The free ambulance with the least cost is sent. A tie goes to the station listed first.

    Each method takes some places, and their response times [place, station].
    """

    # [place, station], and UNREACHABLE just where the response is. By default, the response.
    costs: Ints | None = None

    @property
    def is_nearest_first(self) -> bool:
        return self.costs is None

    def cost(self, places: Ints, response: Ints, stations: Columns = ALL) -> Ints:
        return response if self.costs is None else self.costs[places][:, stations]

    def sort_stations(self, places: Ints, response: Ints) -> Ints:
        """Return the stations [place, rank], from the first choice to the last."""
        # The station in the low bits breaks ties, and a plain sort beats a stable argsort.
        keys = self.cost(places, response).astype(np.int64) << 32 | np.arange(response.shape[1])
        return np.sort(keys, axis=1) & 0xFFFFFFFF

    def first_choice(self, places: Ints, response: Ints) -> Ints:
        """Return the station [place] that responds when every ambulance is free."""
        return self.cost(places, response).argmin(1)


NEAREST_FIRST = DispatchOrder()
