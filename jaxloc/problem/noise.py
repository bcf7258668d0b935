"""How real response times vary around the expected time."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jaxloc.problem.arrays import Floats, Ints, split_into_blocks
from jaxloc.problem.standards import in_time
from jaxloc.problem.travel import UNREACHABLE

_POINTS_OF_A_CURVE = 512
_KIND_BITS = 40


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
        limits = np.sort(self._compute_limits(), axis=1)
        # With the kind in the high bits, one search serves all the kinds.
        kind = self.kind.astype(np.int64)
        keys = (np.arange(len(limits))[:, None] << _KIND_BITS) + limits
        too_short = np.searchsorted(keys.ravel(), (kind << _KIND_BITS) + expected)
        chance = 1 - (too_short - kind * limits.shape[1]) / limits.shape[1]
        waits = np.broadcast_to(wait, len(chance))
        waited = np.flatnonzero(waits)
        for block in split_into_blocks(len(waited), limits.shape[1]):
            calls, kinds = waited[block], self.kind[waited[block]]
            real = self.offset[kinds] + self.factor[kinds] * expected[calls, None]
            real = np.maximum(0, real)  # No noise makes up for time already spent waiting.
            chance[calls] = in_time(real, self.promised[kinds] - waits[calls]).mean(1)
        return chance

    def mean(self, expected: Ints) -> Floats:
        """Return each call's mean response."""
        return self.offset.mean(1)[self.kind] + self.factor.mean(1)[self.kind] * expected

    def tabulate(self, value_of: Callable[[Floats], Floats], width: int) -> Floats:
        """Return the mean value of a response [kind, expected second], on a smooth curve."""
        grid = np.linspace(0, width - 1, _POINTS_OF_A_CURVE)
        means = (
            value_of(np.maximum(0, offset + factor * grid[:, None])).mean(1)
            for offset, factor in zip(self.offset, self.factor, strict=True)
        )
        return np.array([np.interp(np.arange(width), grid, mean) for mean in means])

    def tabulate_chances(self, width: int) -> Floats:
        """Return the chance of being in time [kind, expected second]."""
        limits = np.sort(self._compute_limits(), axis=1)
        return (
            1
            - np.array([np.searchsorted(own, np.arange(width)) for own in limits]) / limits.shape[1]
        )

    def _compute_limits(self) -> Ints:
        longest = np.floor((self.promised[:, None] - self.offset) / self.factor)
        return longest.clip(-1, UNREACHABLE - 1).astype(np.int32)
