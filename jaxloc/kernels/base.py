"""The interface of a kernel. The packages `jax`, `numba` and `warp` each implement it.

A *tile* is a fixed number of plans that are replayed together. A *job* is one tile on one scenario,
and a *launch* runs many jobs. A job sums the rewards of each group of calls, by default 1 for a
covered call, and adds these *tallies* to a *bucket*, which is a row of the output. A *chunk* is a
run of scenarios whose tables fit in memory together.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple

from jaxloc.kernels.chunks import Chunks, Tables
from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Batch

# Small instances all get the same shapes, and so one compiled kernel.
LEAST_ROWS = 1024


class Jobs(NamedTuple):
    """Each job replays one tile on one scenario, and adds the weighted tallies to one bucket."""

    tile: Any
    first: Any
    end: Any
    bucket: Any
    weight: Any


TILE, FIRST, END, BUCKET, WEIGHT = range(len(Jobs._fields))  # their positions in a table of jobs


@dataclass(frozen=True, kw_only=True)
class Kernel(ABC, Generic[Tables]):
    """A way to replay jobs, with the sizes that suit it. All kernels give the same counts."""

    name: ClassVar[str]  # as --kernel has it

    tiles: int  # most tiles in one launch
    jobs: int  # most jobs in one launch on one core or device
    table_bytes: int = 2**30  # the most that one table may take, unless one scenario needs more
    resident_bytes: int  # tables beyond this are streamed

    @property
    @abstractmethod
    def plans_in_a_tile(self) -> int: ...

    def adapt_to(self, instance: Instance) -> "Kernel[Tables]":
        """Return this kernel with its sizes adapted to the instance."""
        return self

    @abstractmethod
    def count_processors(self) -> int:
        """Count the cores or devices that work at once."""

    @abstractmethod
    def pack(self, parts: Sequence[tuple[Batch, slice]], slots: int) -> Any:
        """Pack each part of a batch into tiles, one part after another."""

    @abstractmethod
    def chunks(self, instance: Instance) -> Chunks[Tables]: ...

    @abstractmethod
    def most_jobs(self, tiles: Any, chunk: Tables) -> int:
        """Return how many jobs one `launch` takes, over all cores or devices."""

    @abstractmethod
    def launch(self, tiles: Any, jobs: Ints, chunk: Tables, buckets: int, groups: int) -> Ints:
        """Run jobs [job, field of `Jobs`], and return the totals [bucket, group, plan]."""
