"""Where the kernels run, and in what shapes."""

import functools
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from jaxloc.replay import sweep, walk
from jaxloc.replay.bits import WORD
from jaxloc.replay.cluster import cores
from jaxloc.replay.layout import Jobs

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Tiling:
    wide: bool  # whether to use `sweep`, not `walk`
    widths: tuple[int, ...]  # the choice of words in a tile
    step_words: int  # a step's fixed cost equals that of so many more words
    launch_words: int  # words in all the tiles of one launch
    jobs: int  # most jobs in one launch on one device
    slots: int  # most separate scores of a tile that one launch returns
    chunk_calls: int  # calls in one chunk of scenarios
    table_bytes: int  # the most that one table of places may take
    resident_bytes: int  # tables beyond this are streamed
    ring_bytes: int = 0  # for the rings of all the jobs of a `sweep`

    def width(self, batch_sizes: Iterable[int]) -> int:
        """The words in a tile that score these batches soonest."""
        sizes = np.fromiter(batch_sizes, int)
        return min(
            self.widths,
            key=lambda words: (-(-sizes // (words * WORD))).sum() * (self.step_words + words),
        )


CPU = Tiling(
    wide=False,
    widths=(128, 256),
    step_words=128,
    launch_words=2048,
    jobs=2048,
    slots=64,
    chunk_calls=2**18,
    table_bytes=2**27,
    resident_bytes=2**30,
)
GPU = Tiling(
    wide=True,
    widths=(32,),
    step_words=0,
    launch_words=8192,
    jobs=2048,
    slots=2048,
    chunk_calls=2**20,
    table_bytes=2**28,
    resident_bytes=2**31,
    ring_bytes=2**31,
)


def default_tiling() -> Tiling:
    return CPU if jax.default_backend() == "cpu" else GPU


def workers() -> int:
    """Launches that may run side by side. XLA runs a `walk` on one core, and frees the GIL."""
    return cores() if jax.default_backend() == "cpu" and jax.device_count() == 1 else 1


def engines() -> int:
    """The cores or devices that work at once."""
    return workers() * jax.device_count()


def in_parallel(work: Callable[[Item], Outcome], items: list[Item]) -> list[Outcome]:
    if len(items) < 2 or workers() == 1:
        return [work(item) for item in items]
    return list(_threads().map(work, items))


@functools.cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores(), thread_name_prefix="jaxloc")


@functools.cache
def _mesh() -> jax.sharding.Mesh:
    return jax.sharding.Mesh(np.array(jax.devices()), ("jobs",))


def upload(arrays: Any, split: bool = False) -> Any:
    """Put a copy on every device, or with `split`, one row on each."""
    if jax.device_count() == 1:
        return jax.device_put(arrays)
    where = jax.NamedSharding(_mesh(), jax.P("jobs") if split else jax.P())
    return jax.tree.map(
        lambda array: jax.make_array_from_callback(array.shape, where, array.__getitem__), arrays
    )


def dealt(jobs: Jobs, lanes: int) -> jax.Array:
    """The jobs dealt out to the devices in turn: [device, column, lane]. Spare lanes are empty."""
    table = np.zeros((lanes * jax.device_count(), len(jobs)), np.int32)
    table[: len(jobs.tile)] = np.stack(jobs, axis=1)
    return upload(table.reshape(lanes, -1, len(jobs)).transpose(1, 2, 0), split=True)


_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    # It cuts a row's OR into pieces so short that they are unrolled, not vectorised.
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
}
_compiling = threading.Lock()
_kernels: dict[tuple, Callable] = {}


def launch(wide: bool, room: int, *arguments: Any) -> tuple[jax.Array, jax.Array]:
    """Run a kernel, compiling it once for each set of shapes."""
    key = (wide, room, *(leaf.shape for leaf in jax.tree.leaves(arguments)))
    with _compiling:
        if key not in _kernels:
            _kernels[key] = compile_kernel(wide, room, arguments)
    return _kernels[key](*arguments)


def compile_kernel(wide: bool, room: int, arguments: tuple) -> jax.stages.Compiled:
    if not wide:
        try:
            return on_all_devices(wide, room, hinted=True).lower(*arguments).compile(_CPU_OPTIONS)
        except jax.errors.JaxRuntimeError:
            pass  # This XLA lacks one of the hints. The counts are the same without them.
    return on_all_devices(wide, room).lower(*arguments).compile()


def on_all_devices(wide: bool, room: int, hinted: bool = False) -> Any:
    """The jitted evaluator: each device replays its own jobs, and the totals are added up."""
    kernel = jax.jit(functools.partial((sweep if wide else walk).replay, room=room))

    def replay(totals: jax.Array, tiles: jax.Array, own: jax.Array, *tables: Any) -> Any:
        jobs = Jobs(*own[0])
        n_jobs = (jobs.end > jobs.first).sum(dtype=np.int32)
        calls, places = tables
        if not wide and totals.shape[1] == 1:
            calls = calls._replace(group=None)  # XLA aborts on a hinted call with an unused table.
        totals, overflowed = kernel(totals, tiles, jobs, n_jobs, calls, places)
        if hinted:
            # XLA then compiles the nested loops to one native function, not op by op.
            totals = set_xla_metadata(totals, xla_cpu_small_call="true", inlineable="false")
        found = (totals, overflowed.astype(np.int32))
        return found if jax.device_count() == 1 else jax.lax.psum(found, "jobs")

    if jax.device_count() == 1:
        return jax.jit(replay)
    whole, split = jax.P(), jax.P("jobs")
    specs = (whole, whole, split, whole, whole)
    return jax.jit(
        jax.shard_map(replay, mesh=_mesh(), in_specs=specs, out_specs=whole, check_vma=False)
    )


def describe() -> dict[str, Any]:
    device = jax.devices()[0]
    return {
        "platform": device.platform,
        "kind": device.device_kind,
        "devices": jax.device_count(),
        "processes": jax.process_count(),
        "cores": cores(),
    }
