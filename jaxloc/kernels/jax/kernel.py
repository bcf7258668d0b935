"""`scan` as a kernel: its tables in chunks, and its jobs on every core or device."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxloc.cores import cores
from jaxloc.kernels.base import (
    BUCKET,
    END,
    FIRST,
    LEAST_ROWS,
    TILE,
    WEIGHT,
    Kernel,
    cut_into_chunks,
)
from jaxloc.kernels.jax import scan
from jaxloc.kernels.jax.scan import BLOCK, Job, Table
from jaxloc.kernels.jax.tables import Stretch, rounded_up, seating, stretch_of
from jaxloc.parallel.sharding import mesh, on_devices
from jaxloc.parallel.threads import on_cores
from jaxloc.problem.arrays import Ints, padded
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Batch

_BYTES_OF_A_CELL = 4  # in the table, as a rule at most: a rank, and the call by which it is back
_BYTES_OF_A_SEAT = 16  # at most, for each plan of a job or call of a block
_BYTES_OF_A_TALLY = 8
_FEW_STATIONS = 50  # With five seats each, their ranks fit in 8 bits.
_CELLS_IN_A_LAUNCH = 2**24  # calls times slots, on a core; more would overrun a time limit
# Every core has its own jobs, so XLA would only lose time in handing parts of a step to the others.
_ON_ONE_CORE = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}


class _Chunk(NamedTuple):
    stretch: Stretch
    shifts: int


class _Chunks:
    """As many as fit stay on the devices, and the rest are made anew for each use."""

    def __init__(self, instance: Instance, kernel: "Scan") -> None:
        most_calls = max(1, kernel.table_bytes // (_BYTES_OF_A_CELL * instance.n_stations))
        power_of_two = 1 << (most_calls.bit_length() - 1)
        self.edges = cut_into_chunks(instance.starts, power_of_two)
        self._bytes_left = kernel.resident_bytes
        self._resident: dict[int, _Chunk] = {}

    def get(self, instance: Instance, index: int) -> _Chunk:
        if index in self._resident:
            return self._resident[index]
        starts = instance.starts[self.edges[index] : self.edges[index + 1] + 1]
        stretch = stretch_of(instance, starts, padded(int(starts[-1] - starts[0]), LEAST_ROWS))
        with jax.ensure_compile_time_eval():  # It outlasts any trace that the caller is in.
            table = on_devices(stretch.table, jax.P())
        chunk = _Chunk(stretch._replace(table=table), len(instance.shifts))
        size = sum(column.nbytes for column in table)
        if size <= self._bytes_left:
            self._bytes_left -= size
            self._resident[index] = chunk
        return chunk


@dataclass(frozen=True, kw_only=True)
class Scan(Kernel[_Chunk]):
    """A tile is the plans' counts [slot, plan]. It has seats only where one of them needs one."""

    name = "jax"

    in_step: bool  # whether a device replays its jobs all at once, or in turn
    width: int = 128  # plans in a tile
    width_for_few: int | None = (
        None  # stations, whose states have 8 bits and so leave room for more
    )
    lanes: int  # most jobs in one call of the compiled scan, on one core or device
    scratch_bytes: int = 2**31  # for those

    @property
    def plans_in_a_tile(self) -> int:
        return self.width

    def suited_to(self, instance: Instance) -> "Scan":
        if self.width_for_few and instance.n_stations <= _FEW_STATIONS:
            return replace(self, width=self.width_for_few)
        return self

    def engines(self) -> int:
        return max(jax.device_count(), self._threads())

    def pack(self, parts: Sequence[tuple[Batch, slice]], slots: int) -> Ints:
        """A tile is filled up with empty plans."""
        tiles = []
        for plans, part in parts:
            counts = plans[part]
            counts = counts.astype(np.min_scalar_type(counts.max()))
            whole = np.pad(counts, ((0, -len(counts) % self.width), (0, 0)))
            tiles.append(whole.reshape(-1, self.width, slots).transpose(0, 2, 1))
        return np.ascontiguousarray(np.concatenate(tiles))

    def chunks(self, instance: Instance) -> _Chunks:
        return _Chunks(instance, self)

    def most_jobs(self, tiles: Ints, chunk: _Chunk) -> int:
        if self.in_step:
            return self.jobs * self.engines()
        fitting = _CELLS_IN_A_LAUNCH // (chunk.stretch.longest * tiles.shape[1])
        return max(1, min(self.jobs, fitting)) * self.engines()

    def launch(self, tiles: Ints, jobs: Ints, chunk: _Chunk, buckets: int, groups: int) -> Ints:
        stretch = chunk.stretch
        used, tile = np.unique(jobs[:, TILE], return_inverse=True)
        most = np.minimum(tiles[used].max(2), np.uint64(stretch.horizon))
        seats, slot, nth = seating(most, chunk.shifts)
        filled = tiles[used[:, None], slot] > nth[:, :, None].astype(tiles.dtype)

        lanes = self.lanes_for(filled.shape[1], groups)
        steps = None
        if self.in_step:  # Spare lanes and steps cost as much as real ones.
            lanes = min(lanes, padded(math.ceil(len(jobs) / self.engines())))
            steps = rounded_up(stretch.longest, BLOCK)
        replay = jitted(groups, steps)
        devices = jax.device_count()
        threads = min(self._threads(), len(jobs))
        # Dealt out in turn, so that each call, and each device in it, gets long and short ones.
        calls = threads * math.ceil(len(jobs) / (lanes * devices * threads))
        totals = np.zeros((threads, buckets, groups, self.width), np.int32)
        waiting = iter(range(min(calls, len(jobs))))  # Each thread takes the next.

        def work(thread: int) -> None:
            for call in waiting:
                job = call + calls * np.arange(lanes * devices).reshape(lanes, devices).T.ravel()
                is_real = job < len(jobs)
                job = np.where(is_real, job, 0)
                own, own_tile = jobs[job], tile[job]
                batch = Job(
                    seats=jax.tree.map(lambda column: column[own_tile], seats),  # noqa: B023
                    filled=filled[own_tile],
                    first=own[:, FIRST],
                    calls=np.where(is_real, own[:, END] - own[:, FIRST], 0),
                )
                with jax.ensure_compile_time_eval():
                    if devices > 1:
                        batch = on_devices(batch, jax.P("jobs"))
                    tallies = np.asarray(replay(stretch.table, batch))
                weighted = tallies * own[:, WEIGHT, None, None]
                np.add.at(totals[thread], own[is_real, BUCKET], weighted[is_real])

        on_cores(work, threads)
        return totals.sum(0, dtype=np.int32)

    def lanes_for(self, seats: int, groups: int) -> int:
        """The most jobs that fit on one core or device at once: a power of two."""
        job_bytes = _BYTES_OF_A_SEAT * seats * (self.width + BLOCK)
        job_bytes += _BYTES_OF_A_TALLY * groups * self.width
        return min(self.lanes, padded(self.scratch_bytes // job_bytes // 2 + 1))

    def _threads(self) -> int:
        """XLA runs a loop of small steps on one core, so each core is given jobs of its own."""
        return cores() if jax.device_count() == 1 and not self.in_step else 1


SCAN_IN_TURN = Scan(
    in_step=False,
    width_for_few=256,
    tiles=128,
    jobs=2048,
    lanes=32,
    table_bytes=2**26,
    resident_bytes=2**30,
)
SCAN_IN_STEP = Scan(
    in_step=True, tiles=1024, jobs=8192, lanes=8192, table_bytes=2**28, resident_bytes=2**31
)


def scan_for(platform: str) -> Scan:
    return SCAN_IN_TURN if platform == "cpu" else SCAN_IN_STEP


@functools.cache
def jitted(groups: int, steps: int | None) -> Any:
    """Each device replays its part of the jobs: in step, or with no `steps`, in turn."""
    on_one: Callable[[Table, Job], Array] = functools.partial(scan.replay_in_turn, groups=groups)
    if steps:
        on_one = functools.partial(scan.replay_in_step, groups=groups, steps=steps)
    if jax.device_count() == 1:
        return jax.jit(on_one, compiler_options=None if steps else _ON_ONE_CORE)

    def on_each(table: Table, jobs: Job) -> Array:
        return jax.lax.all_gather(on_one(table, jobs), "jobs", tiled=True)

    specs = (jax.P(), jax.P("jobs"))
    return jax.jit(
        jax.shard_map(on_each, mesh=mesh(), in_specs=specs, out_specs=jax.P(), check_vma=False)
    )
