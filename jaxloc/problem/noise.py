"""How real response times vary around the expected time."""

from dataclasses import dataclass, replace

import numpy as np

from jaxloc.problem.arrays import Floats, Ints, split_into_blocks
from jaxloc.problem.standards import in_time
from jaxloc.problem.travel import UNREACHABLE


@dataclass(frozen=True, eq=False)
class ResponseNoise:
    """Each call draws a quantile, and its response is `offset + factor × expected` at that one.

    All quantiles are equally likely, and a call's is the same whichever station is sent. A draw
    therefore only changes how long the expected response may be, so it can be folded into the
    call's own standard.
    """

    kind: Ints  # [call]: a priority at a time of day
    offset: Floats  # [kind, quantile], from the fastest to the slowest
    factor: Floats  # [kind, quantile], above 0
    promised: Floats  # [kind]: the standard for the real response

    def of(self, calls: slice | Ints) -> "ResponseNoise":
        return replace(self, kind=self.kind[calls])

    def standards(self, quantile: Ints | None = None) -> Ints:
        """Return the longest expected response [call] that is in time, by default at the median."""
        at = (self.kind, self.offset.shape[1] // 2 if quantile is None else quantile)
        return self._compute_limits()[at]

    def draw(self, rng: np.random.Generator) -> Ints:
        """Draw a quantile for each call, using every quantile equally often."""
        return rng.permutation(len(self.kind)) * self.offset.shape[1] // len(self.kind)

    def responses(self, expected: Ints, quantile: Ints | None = None) -> Floats:
        at = (self.kind, self.offset.shape[1] // 2 if quantile is None else quantile)
        return np.maximum(0, self.offset[at] + self.factor[at] * expected)

    def chance(self, expected: Ints, wait: Ints | float = 0) -> Floats:
        """Return each call's probability of being in time, after `wait` seconds in a queue."""
        chance, limits = np.zeros(len(self.kind)), np.sort(self._compute_limits(), axis=1)
        for kind in np.unique(self.kind):
            these = self.kind == kind
            chance[these] = 1 - np.searchsorted(limits[kind], expected[these]) / limits.shape[1]
        waits = np.broadcast_to(wait, len(chance))
        waited = np.flatnonzero(waits)
        for block in split_into_blocks(len(waited), limits.shape[1]):
            calls, kinds = waited[block], self.kind[waited[block]]
            real = self.offset[kinds] + self.factor[kinds] * expected[calls, None]
            real = np.maximum(0, real)  # No noise makes up for time already spent waiting.
            chance[calls] = in_time(real, self.promised[kinds] - waits[calls]).mean(1)
        return chance

    def _compute_limits(self) -> Ints:
        longest = np.floor((self.promised[:, None] - self.offset) / self.factor)
        return longest.clip(-1, UNREACHABLE - 1).astype(np.int32)
