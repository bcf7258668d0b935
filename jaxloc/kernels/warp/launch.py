"""Launches a kernel through JAX. Each device replays its own jobs, and the totals are summed."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxloc.kernels.base import LEAST_ROWS
from jaxloc.kernels.bitsliced.chunks import BitKernel
from jaxloc.kernels.bitsliced.layout import CallTable, Chunk, Places, Shape
from jaxloc.kernels.bitsliced.tiles import Tiles
from jaxloc.kernels.places import Payoffs, pad_rows
from jaxloc.parallel.sharding import mesh, put_on_devices
from jaxloc.problem.arrays import Ints, next_power_of_two

_BYTES_IN_A_WORD = 4


class Tables(NamedTuple):
    calls: CallTable
    places: Places
    payoffs: Payoffs | None


class Replayed(NamedTuple):
    totals: Array  # [bucket, group, plan]
    overflowed: Array | None = None  # Whether the room for trips ran out, which spoils the totals.


@dataclass(frozen=True, kw_only=True)
class JaxKernel(BitKernel):
    """A kernel that runs inside `jax.jit`. It need only say how one device replays its jobs."""

    words: int = 32
    tiles: int = 256
    resident_bytes: int = 2**31
    scratch_bytes: int = 2**31  # for all the jobs of one launch on one device

    @staticmethod
    @abstractmethod
    def replay(tiles: Array, jobs: Array, tables: Tables, shape: Shape) -> Replayed:
        """Replay jobs [field of `Jobs`, job] on one device."""

    @staticmethod
    @abstractmethod
    def scratch_rows(counters: int, shape: Shape) -> int:
        """Count a job's scratch words for each word of plans. `counters` is slots times planes."""

    def count_processors(self) -> int:
        return jax.device_count()

    def table_length(self, rows: int) -> int:
        return next_power_of_two(rows, LEAST_ROWS)

    def upload(self, arrays: Any, rows: int | None = None) -> Any:
        wide = jax.tree.map(lambda column: np.asarray(column, np.int32), arrays)
        return put_on_devices(pad_rows(wide, self.table_length(rows)) if rows else wide, jax.P())

    def most_jobs(self, tiles: Tiles, chunk: Chunk) -> int:
        return self.jobs * self.count_processors()

    def most_lanes(self, tiles: tuple[int, ...], shape: Shape) -> int:
        """Return the most jobs that fit on one device at once, for tiles of this shape."""
        _, slots, planes, words = tiles
        job_bytes = _BYTES_IN_A_WORD * words * self.scratch_rows(slots * planes, shape)
        fitting = self.scratch_bytes // job_bytes
        return min(self.jobs, next_power_of_two(fitting // 2 + 1))  # a power of two that fits

    def launch(self, tiles: Tiles, jobs: Ints, chunk: Chunk, buckets: int, groups: int) -> Ints:
        """Run the jobs in padded shapes, so that few kernels are compiled."""
        devices = self.count_processors()
        stack = put_on_devices(
            np.resize(tiles, (next_power_of_two(len(tiles)), *tiles.shape[1:])), jax.P()
        )
        lanes_for_all = next_power_of_two(math.ceil(len(jobs) / devices))
        tables = Tables(chunk.calls, chunk.places, chunk.payoffs)
        totals = None
        done = 0
        while done < len(jobs):
            shape = Shape(
                next_power_of_two(buckets),
                groups,
                chunk.steps,
                chunk.ring,
                chunk.trip_capacity.trips,
            )
            lanes = min(self.most_lanes(tiles.shape, shape), lanes_for_all)
            some = jobs[done : done + lanes * devices]
            dealt = _deal_jobs(some, lanes, devices)
            part = compile_replay(self.replay, shape)(stack, dealt, tables)
            if part.overflowed:
                chunk.trip_capacity.grow()
                continue
            totals = part.totals if totals is None else totals + part.totals
            done += len(some)
        return np.asarray(totals)[:buckets]


@functools.cache
def compile_replay(replay: Callable[..., Replayed], shape: Shape) -> Any:
    """Compile `replay` to run on every device and sum the results."""

    def on_one(tiles: Array, own: Array, tables: Tables) -> Replayed:
        return replay(tiles, own[0], tables, shape)

    def on_each(tiles: Array, own: Array, tables: Tables) -> Replayed:
        return jax.lax.psum(on_one(tiles, own, tables), "jobs")

    if jax.device_count() == 1:
        return jax.jit(on_one)
    whole = jax.P()
    specs = (whole, jax.P("jobs"), whole)
    return jax.jit(
        jax.shard_map(on_each, mesh=mesh(), in_specs=specs, out_specs=whole, check_vma=False)
    )


def _deal_jobs(jobs: Ints, lanes: int, devices: int) -> Array:
    """Deal the jobs to the devices in turn, as [device, field, lane]. Spare lanes have no calls."""
    spare = lanes * devices - len(jobs)
    table = np.pad(jobs, ((0, spare), (0, 0))).reshape(lanes, devices, -1)
    return put_on_devices(table.transpose(1, 2, 0), jax.P("jobs"))
