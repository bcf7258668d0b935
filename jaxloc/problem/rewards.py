"""What a call earns from the station that is sent to it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.standards import Standard

MAX_REWARD = 2**16 - 1
MAX_TOTAL = 2**31 - 1  # The kernels add in 32 bits.


@dataclass(frozen=True, eq=False)
class Reward:
    """Each call has a curve, which is read at the response of the station that went.

    So a reward that depends only on the response and the class of a call needs no table of calls
    by stations. Any other reward gives `levels`, at which the curves are read instead.
    """

    curves: Ints  # [curve, level]; before the first level and after the last, a curve is flat
    curve: Ints  # [call]
    origin: Ints  # [call]: the level at which its curve begins
    levels: Ints | None = None  # [place, station]

    @classmethod
    def of_coverage(cls, standard: Standard, calls: int) -> "Reward":
        """Earn 1 for a response within the standard."""
        return cls(np.array([[1, 0]]), _repeat(0, calls), _repeat(standard, calls))

    @classmethod
    def of_table(cls, table: Ints) -> "Reward":
        """Earn the entries of a table [call, station], in which each call is its own place."""
        zeros = _repeat(0, len(table))
        return cls(np.arange(int(table.max()) + 1)[None], zeros, zeros, table)

    @cached_property
    def most(self) -> int:
        return int(self.curves.max())

    def of(self, calls: slice | Ints) -> "Reward":
        return replace(self, curve=self.curve[calls], origin=self.origin[calls])

    def read(self, level: Ints, calls: slice | Ints = slice(None)) -> Ints:
        """Read the calls' curves at levels [call] or [call, station]."""
        along = (level.T.astype(np.int64) - self.origin[calls]).clip(0, self.curves.shape[1] - 1)
        return self.curves[self.curve[calls], along].T


def _repeat(value: Standard, calls: int) -> Ints:
    return np.broadcast_to(np.asarray(value, np.int32), calls)
