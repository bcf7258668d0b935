"""Launching a kernel through JAX: each device replays its own jobs, and the totals are added up."""

import functools
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import warn
from jaxloc.problem.instance import Instance
from jaxloc.replay import cluster, sweep
from jaxloc.replay.devices import FUSED, SWEEP, Tiling
from jaxloc.replay.layout import CallTable, Chunk, Jobs, Places, Shape, padded
from jaxloc.replay.tiles import WORD, Tiles


def upload(arrays: Any, split: bool = False) -> Any:
    """Put a copy on every device, or with `split`, one row on each."""
    if jax.device_count() == 1:
        return jax.device_put(arrays)
    where = jax.NamedSharding(_mesh(), jax.P("jobs") if split else jax.P())
    return jax.tree.map(
        lambda array: jax.make_array_from_callback(array.shape, where, array.__getitem__), arrays
    )


def launch(tiling: Tiling, tiles: Tiles, jobs: Ints, chunk: Chunk, slots: int, groups: int) -> Ints:
    """Totals [slot, group, plan]. Shapes are padded, so that few kernels are compiled."""
    stack = upload(np.resize(tiles, (padded(len(tiles)), *tiles.shape[1:])))
    shape = Shape(padded(slots), groups, chunk.steps, padded(chunk.horizon + 1), chunk.notes[0])
    totals, done = None, 0
    while done < len(jobs):
        lanes = min(
            most_jobs(tiling, tiles.shape, shape), padded(-(-len(jobs) // jax.device_count()))
        )
        own = jobs[done : done + lanes * jax.device_count()]
        # Dealt out in turn: [device, column, lane]. Spare lanes have no calls.
        table = np.pad(own, ((0, lanes * jax.device_count() - len(own)), (0, 0)))
        dealt = upload(table.reshape(lanes, -1, jobs.shape[1]).transpose(1, 2, 0), split=True)
        part, overflowed = jitted(tiling.kernel, shape)(stack, dealt, chunk.calls, chunk.places)
        if tiling.kernel == "fused" and overflowed:
            chunk.notes[0] *= 4
            shape = shape._replace(notes=chunk.notes[0])
        else:
            totals, done = part if totals is None else totals + part, done + len(own)
    return np.asarray(totals)[:slots]


def most_jobs(tiling: Tiling, tiles: tuple[int, ...], shape: Shape) -> int:
    """The most jobs of one launch on one device."""
    _, stations, planes, words = tiles
    rows = stations * planes * shape.ring + WORD * shape.groups
    if tiling.kernel == "fused":
        rows = stations * planes + shape.ring + 3 * shape.notes
    return min(tiling.jobs, padded(tiling.scratch_bytes // (4 * rows * words) // 2 + 1))


@functools.cache
def jitted(kernel: str, shape: Shape) -> Any:
    def replay(tiles: jax.Array, own: jax.Array, calls: CallTable, places: Places) -> Any:
        if kernel == "fused":
            from jaxloc.replay import fused

            found = fused.replay(tiles, own[0], calls, places, shape)
        else:
            found = sweep.replay(tiles, Jobs(*own[0]), calls, places, shape), jnp.int32(0)
        return found if jax.device_count() == 1 else jax.lax.psum(found, "jobs")

    if jax.device_count() == 1:
        return jax.jit(replay)
    whole = jax.P()
    specs = (whole, jax.P("jobs"), whole, whole)
    return jax.jit(
        jax.shard_map(replay, mesh=_mesh(), in_specs=specs, out_specs=whole, check_vma=False)
    )


@functools.cache
def _mesh() -> jax.sharding.Mesh:
    return jax.sharding.Mesh(np.array(jax.devices()), ("jobs",))


def fused_is_sound() -> bool:
    """Whether the fused kernel runs here, and agrees with `sweep` on a small batch."""
    from jaxloc.replay.evaluator import Evaluator

    rng = np.random.default_rng(0)
    response = np.where(rng.random((600, 9)) < 0.2, np.inf, rng.integers(0, 9, (600, 9)))
    turnaround, scenario = rng.integers(1, 90, (600, 9)), rng.integers(0, 2, 600)
    instance = Instance.from_arrays(rng.integers(0, 999, 600), response, turnaround, scenario, 3)
    instance = replace(instance, group=rng.integers(0, 2, 600), worth=np.array([1.0, 1000]))
    plans = rng.integers(0, 5, (70, 9))
    try:
        swept, fused = (Evaluator(instance, tiling).values(plans) for tiling in (SWEEP, FUSED))
        fault = None if (swept == fused).all() else "its counts differ"
    except Exception as error:  # A driver or a compiler can fail in any way.
        fault = f"{type(error).__name__}: {error}"
    if fault := cluster.agree(fault):
        warn(f"The fused GPU kernel is not used ({fault}). The plain JAX one gives the same plans.")
    return not fault
