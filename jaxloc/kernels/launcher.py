"""Runs jobs on a kernel, chunk by chunk, in launches of the size that the kernel accepts."""

import itertools
import weakref
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxloc.kernels.base import BUCKET, END, FIRST, TILE, WEIGHT, Jobs, Kernel
from jaxloc.kernels.chunks import Chunks
from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Batch

_tables: "weakref.WeakKeyDictionary[Instance, dict[Kernel, Chunks]]" = weakref.WeakKeyDictionary()


class Work(NamedTuple):
    """Jobs, in the order of their scenarios."""

    tile: Ints
    scenario: Ints
    bucket: Ints  # the totals that the job adds to
    weight: Ints | int


class Launcher:
    def __init__(
        self,
        instance: Instance,
        kernel: Kernel,
        between_launches: Callable[[], None] = lambda: None,
    ) -> None:
        self._instance = instance = instance.by_pool
        self._kernel = kernel
        self._between_launches = between_launches
        kept = _tables.setdefault(instance, {})
        if kernel not in kept:
            kept[kernel] = kernel.chunks(instance)
        self._chunks = kept[kernel]

    def pack(self, parts: Sequence[tuple[Batch, slice]]) -> Ints:
        return self._kernel.pack(parts, len(self._instance.slots))

    def run(self, tiles: Ints, work: Work, buckets: int) -> Ints:
        """Run the jobs, and return the totals [bucket, group, plan]."""
        instance = self._instance
        edges = self._chunks.edges
        jobs = self._build_job_table(work)
        bounds = np.searchsorted(work.scenario, edges).tolist()
        totals = None
        for index, (low, high) in enumerate(itertools.pairwise(bounds)):
            if low == high:
                continue
            chunk = self._chunks.get(instance, index)
            own = jobs[low:high]
            # A chunk numbers its calls from 0.
            own[:, FIRST : END + 1] -= instance.starts[edges[index]]
            most = self._kernel.most_jobs(tiles, chunk)
            for first in range(0, len(own), most):
                self._between_launches()
                some = own[first : first + most]
                part = self._kernel.launch(tiles, some, chunk, buckets, instance.groups.size)
                totals = part if totals is None else totals + part
        assert totals is not None
        return totals

    def _build_job_table(self, work: Work) -> Ints:
        starts = self._instance.starts
        jobs = np.empty((len(work.tile), len(Jobs._fields)), np.int32)
        jobs[:, TILE] = work.tile
        jobs[:, FIRST] = starts[work.scenario]
        jobs[:, END] = starts[work.scenario + 1]
        jobs[:, BUCKET] = work.bucket
        jobs[:, WEIGHT] = work.weight
        return jobs
