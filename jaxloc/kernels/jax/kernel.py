"""Wraps `scan` as a kernel, with its tables in chunks and its jobs on every core or device."""

import functools
import itertools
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
)
from jaxloc.kernels.chunks import Chunks
from jaxloc.kernels.jax import scan
from jaxloc.kernels.jax.scan import BLOCK, Job, Table
from jaxloc.kernels.jax.tables import (
    ScenarioTable,
    assign_seats,
    build_scenario_table,
    count_seats,
    rank_stations,
    round_up,
)
from jaxloc.kernels.places import PlaceTable, pad_rows
from jaxloc.parallel.sharding import mesh, put_on_devices
from jaxloc.parallel.threads import run_on_cores
from jaxloc.problem.arrays import Ints, next_power_of_two
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Batch

_BYTES_OF_A_CELL = 4  # in the table, at most: the call by which a station's ambulance is back
_BYTES_OF_A_SEAT = 16  # at most, for each plan of a job or call of a block
_BYTES_OF_A_TALLY = 8
_FEW_PLANS = 32  # A CPU leaves out the rest of a tile that has no more.
_SHORT_JOBS_FOR_ONE = 4
_FEW_STATIONS = 50  # With five seats each, their ranks fit in 8 bits.
_CELLS_IN_A_LAUNCH = 2**24  # calls times slots, on a core; more would overrun a time limit
# Every core has its own jobs, so XLA would only lose time in handing parts of a step to the others.
# Along the last axis, a minimum is quicker if it is not split into runs.
_PASSES_OFF = ("cpu-parallel-task-assigner", "cpu-parallel-task-assigner,tree_reduction_rewriter")
_CPU_OPTIONS = [{"xla_disable_hlo_passes": passes} for passes in _PASSES_OFF]  # by the seats' axis


class _Chunk(NamedTuple):
    scenarios: ScenarioTable
    shifts: int


class _Chunks(Chunks[_Chunk]):
    def __init__(self, instance: Instance, kernel: "Scan") -> None:
        most_calls = max(1, kernel.table_bytes // (_BYTES_OF_A_CELL * instance.n_stations))
        self._most_calls = most_calls
        super().__init__(instance, most_calls, kernel.resident_bytes // 4, kernel.resident_bytes)

    def _build(self, instance: Instance, starts: Ints, places: PlaceTable) -> tuple[_Chunk, int]:
        def upload_once(name: str, build: Callable[[], Ints]) -> Array:
            if (Scan, name) not in places.uploaded:
                padded = pad_rows(build(), next_power_of_two(len(places.used), LEAST_ROWS))
                places.uploaded[Scan, name] = put_on_devices(padded, jax.P())
            return places.uploaded[Scan, name]

        # A later chunk is no shorter than the first, so that it needs no compiling of its own.
        calls = max(starts[-1] - starts[0], min(instance.starts[self.edges[1]], self._most_calls))
        rows = next_power_of_two(int(calls), LEAST_ROWS)
        scenarios = build_scenario_table(instance, starts, places, rows)
        size = sum(column.nbytes for column in jax.tree.leaves(scenarios.table))
        with jax.ensure_compile_time_eval():  # It outlasts any trace that the caller is in.
            table = put_on_devices(scenarios.table, jax.P())
            table = table._replace(rank=upload_once("rank", lambda: rank_stations(places)))
            if table.payoffs:
                level = upload_once("level", lambda: places.level)
                table = table._replace(payoffs=table.payoffs._replace(level=level))
        return _Chunk(scenarios._replace(table=table), len(instance.shifts)), size


@dataclass(frozen=True, kw_only=True)
class Scan(Kernel[_Chunk]):
    """The JAX kernel. A tile is counts [slot, plan], and has only the seats that it needs."""

    name = "jax"

    in_parallel: bool  # whether a device replays its jobs all at once, or one after another
    width: int = 128  # plans in a tile
    width_for_few: int | None = None  # with few stations, whose 8-bit states leave room for more
    lanes: int  # most jobs in one call of the compiled scan, on one core or device
    scratch_bytes: int = 2**31  # the memory for those jobs

    @property
    def plans_in_a_tile(self) -> int:
        return self.width

    def adapt_to(self, instance: Instance) -> "Scan":
        if self.width_for_few and instance.n_stations <= _FEW_STATIONS:
            return replace(self, width=self.width_for_few, lanes=self.lanes * _SHORT_JOBS_FOR_ONE)
        return self

    def count_processors(self) -> int:
        return max(jax.device_count(), self._count_threads())

    def pack(self, parts: Sequence[tuple[Batch, slice]], slots: int) -> Ints:
        """Pack the plans into tiles, padding each part's last tile with empty plans."""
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
        if self.in_parallel:
            return self.jobs * self.count_processors()
        fitting = _CELLS_IN_A_LAUNCH // (chunk.scenarios.longest * tiles.shape[1])
        return max(1, min(self.jobs, fitting)) * self.count_processors()

    def launch(self, tiles: Ints, jobs: Ints, chunk: _Chunk, buckets: int, groups: int) -> Ints:
        """A CPU runs the tiles of each size apart, so that the fullest does not slow the rest."""
        most = np.minimum(tiles.max(2), np.uint64(chunk.scenarios.horizon)).astype(np.int64)
        size = count_seats(most.sum(1))[jobs[:, TILE]] * (not self.in_parallel)
        by_size = [
            self._make_tasks(tiles, most, jobs[size == each], chunk, groups)
            for each in np.unique(size)[::-1]
        ]
        # The sizes take turns, so that two threads do not compile the same one.
        tasks = [task for turn in itertools.zip_longest(*by_size) for task in turn if task]
        threads = min(self._count_threads(), len(tasks))
        totals = np.zeros((threads, buckets, groups, self.width), np.int32)
        waiting = iter(tasks)  # Each thread takes the next.

        def work(thread: int) -> None:
            for task in waiting:
                task(totals[thread])

        run_on_cores(work, threads)
        return totals.sum(0, dtype=np.int32)

    def _make_tasks(
        self, tiles: Ints, most: Ints, jobs: Ints, chunk: _Chunk, groups: int
    ) -> list[Callable[[Ints], None]]:
        """Split the jobs into calls of the compiled scan. Each adds to the totals it is given."""
        scenarios = chunk.scenarios
        used, tile = np.unique(jobs[:, TILE], return_inverse=True)
        seats, slot, nth = assign_seats(most[used], chunk.shifts)
        filled = tiles[used[:, None], slot] > nth[:, :, None].astype(tiles.dtype)
        if not (self.in_parallel or filled[:, :, _FEW_PLANS:].any()):
            filled = filled[:, :, :_FEW_PLANS]

        lanes = self.lanes_for(filled.shape[1], groups)
        steps = None
        if self.in_parallel:  # Spare lanes and steps cost as much as real ones.
            lanes = min(lanes, next_power_of_two(math.ceil(len(jobs) / self.count_processors())))
            steps = round_up(scenarios.longest, BLOCK)
        devices = jax.device_count()
        is_wide = scenarios.table.back.itemsize > 1 or seats.turn.itemsize > 1
        replay = compile_replay(groups, steps, axis=int(is_wide and devices == 1))
        threads = self._count_threads()
        # Dealt out in turn, so that each call, and each device in it, gets long and short ones.
        calls = threads * math.ceil(len(jobs) / (lanes * devices * threads))

        def run(call: int, totals: Ints) -> None:
            job = call + calls * np.arange(lanes * devices).reshape(lanes, devices).T.ravel()
            is_real = job < len(jobs)
            job = np.where(is_real, job, 0)
            own, own_tile = jobs[job], tile[job]
            batch = Job(
                seats=jax.tree.map(lambda column: column[own_tile], seats),
                filled=filled[own_tile],
                first=own[:, FIRST],
                calls=np.where(is_real, own[:, END] - own[:, FIRST], 0),
            )
            with jax.ensure_compile_time_eval():
                if devices > 1:
                    batch = put_on_devices(batch, jax.P("jobs"))
                tallies = np.asarray(replay(scenarios.table, batch))
            weighted = tallies[is_real] * own[is_real, WEIGHT, None, None]
            np.add.at(totals[:, :, : filled.shape[2]], own[is_real, BUCKET], weighted)

        return [functools.partial(run, call) for call in range(min(calls, len(jobs)))]

    def lanes_for(self, seats: int, groups: int) -> int:
        """Return the most jobs that fit on one core or device at once, as a power of two."""
        job_bytes = _BYTES_OF_A_SEAT * seats * (self.width + BLOCK)
        job_bytes += _BYTES_OF_A_TALLY * groups * self.width
        return min(self.lanes, next_power_of_two(self.scratch_bytes // job_bytes // 2 + 1))

    def _count_threads(self) -> int:
        """XLA runs a loop of small steps on one core, so use a thread for each core."""
        return cores() if jax.device_count() == 1 and not self.in_parallel else 1


SEQUENTIAL_SCAN = Scan(
    in_parallel=False,
    width_for_few=256,
    tiles=128,
    jobs=2048,
    lanes=8,
    table_bytes=2**26,
    resident_bytes=2**30,
)
PARALLEL_SCAN = Scan(
    in_parallel=True, tiles=1024, jobs=8192, lanes=8192, table_bytes=2**28, resident_bytes=2**31
)


def scan_for(platform: str) -> Scan:
    return SEQUENTIAL_SCAN if platform == "cpu" else PARALLEL_SCAN


@functools.cache
def compile_replay(groups: int, steps: int | None, axis: int = 0) -> Any:
    """Compile the replay of each device's jobs: in parallel, or without `steps`, in sequence."""
    on_one: Callable[[Table, Job], Array] = functools.partial(
        scan.replay_in_sequence, groups=groups, axis=axis
    )
    if steps:
        on_one = functools.partial(scan.replay_in_parallel, groups=groups, steps=steps)
    if jax.device_count() == 1:
        return jax.jit(on_one, compiler_options=None if steps else _CPU_OPTIONS[axis])

    def on_each(table: Table, jobs: Job) -> Array:
        return jax.lax.all_gather(on_one(table, jobs), "jobs", tiled=True)

    specs = (jax.P(), jax.P("jobs"))
    return jax.jit(
        jax.shard_map(on_each, mesh=mesh(), in_specs=specs, out_specs=jax.P(), check_vma=False)
    )
