"""The order in which stations are tried for a call.

The kernels, the simulation and the integer program all take it from here.
"""

from dataclasses import dataclass

import numpy as np

from jaxloc.problem.arrays import Ints


@dataclass(frozen=True)
class DispatchOrder:
    """The free ambulance with the least cost is sent. A tie goes to the station listed first.

    Each method takes response times [place, station].
    """

    def cost(self, response: Ints) -> Ints:
        """Return costs [place, station] in seconds, with UNREACHABLE for "never send"."""
        return response

    def sort_stations(self, response: Ints) -> Ints:
        """Return the stations [place, rank], from the first choice to the last."""
        # The station in the low bits breaks ties, and a plain sort beats a stable argsort.
        keys = self.cost(response).astype(np.int64) << 32 | np.arange(response.shape[1])
        return np.sort(keys, axis=1) & 0xFFFFFFFF

    def first_choice(self, response: Ints) -> Ints:
        """Return the station [place] that responds when every ambulance is free."""
        return self.cost(response).argmin(1)


NEAREST_FIRST = DispatchOrder()
