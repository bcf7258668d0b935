"""The scan as a pure function, for a program's own `jit`, `vmap`, `scan` and `shard_map`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import ArrayLike

from jaxloc.kernels.jax import scan
from jaxloc.kernels.jax.kernel import Scan, scan_for
from jaxloc.kernels.jax.scan import Job, Table
from jaxloc.kernels.jax.tables import (
    ScenarioTable,
    Seating,
    assign_seats,
    build_scenario_table,
    rank_stations,
)
from jaxloc.kernels.places import build_place_table, needs_payoffs
from jaxloc.problem.arrays import Ints, as_integers, refuse
from jaxloc.problem.errors import InputError, whole_number
from jaxloc.problem.instance import Instance
from jaxloc.problem.rewards import Reward

NO_COUNT = -1
_MOST_AT_A_STATION = 2**30


def scorer(instance: Instance | Sequence[Instance], most: ArrayLike) -> "Scorer":
    """`scores` as pure JAX: `score(plans)` gives the total reward as int32 [plan, scenario].

    `score` takes integers [plan, station], under any `jit`, `vmap`, `lax.scan` or `shard_map`.
    A plan with a negative count, or one beyond `most`, gets -1 in every scenario. With shifts, a
    plan and `most` have an entry for each station and shift, as for `covered_calls`.

    `score` is also a pytree, which holds about 4 bytes for each call and station. Pass it to a
    jitted function as an argument: if that closes over it, the tables are compiled in, slowly.

    Args:
        instance: one, or a list whose instances have the same numbers of stations and scenarios.
            For a list the pytree has a leading axis, for `jax.vmap`. Called without `vmap`, it
            gives [instance, plan, scenario].
        most: the ambulances that a station may hold: one number, or [station]. The time that a
            plan takes grows with their sum.
    """
    instances = [each.by_pool for each in _check_instances(instance)]
    limits = _check_most(most, instances[0])
    any_payoffs = any(map(needs_payoffs, instances))
    built = [_build_table(each, any_payoffs) for each in instances]
    horizon = max(each.horizon for each in built)
    of_one_tile = assign_seats(np.minimum(limits, horizon)[None], len(instances[0].shifts))
    scorers = [
        Scorer(
            table=scenarios.table,
            seating=jax.tree.map(lambda column: column[0], of_one_tile),
            most=limits.astype(np.int32),
            starts=each.starts.astype(np.int32),
            longest=max(other.longest for other in built),
            kernel=scan_for(jax.default_backend()),
        )
        for each, scenarios in zip(instances, built, strict=True)
    ]
    is_single = isinstance(instance, Instance)
    return jax.device_put(scorers[0] if is_single else jax.tree.map(_stack, *scorers))


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Scorer:
    table: Table
    seating: Seating
    most: Ints  # [slot]
    starts: Ints  # [scenario + 1]
    longest: int = field(metadata={"static": True})
    kernel: Scan = field(metadata={"static": True})

    def __call__(self, plans: ArrayLike) -> Array:
        if np.ndim(self.most) > 1:
            in_axes = (0, 0 if jnp.ndim(jnp.asarray(plans)) == np.ndim(self.most) + 1 else None)
            return jax.vmap(lambda score, own: score(own), in_axes)(self, plans)
        return _add_up_rewards(self, _check_plans(plans, len(self.most)))


def _build_table(instance: Instance, with_payoffs: bool) -> ScenarioTable:
    instance = replace(instance, weight=None, tally_by_zone=False)
    if with_payoffs and not instance.reward:
        instance = instance.with_reward(Reward.of_coverage(instance.standard, instance.n_calls))
    places = build_place_table(instance, np.unique(instance.place))
    scenarios = build_scenario_table(instance, instance.starts, places, instance.n_calls)
    payoffs = scenarios.table.payoffs
    payoffs = payoffs and payoffs._replace(level=places.level)
    table = scenarios.table._replace(rank=rank_stations(places), payoffs=payoffs)
    return scenarios._replace(table=table)


def _stack(*arrays: np.ndarray) -> np.ndarray:
    """Pad the arrays to one shape. Repeating the last entry keeps a curve flat after its end."""
    shape = np.max([array.shape for array in arrays], axis=0)
    return np.stack(
        [np.pad(array, [(0, more) for more in shape - array.shape], "edge") for array in arrays]
    )


@jax.jit
def _add_up_rewards(score: Scorer, plans: Array) -> Array:
    seats, slot, nth = score.seating
    scenarios = len(score.starts) - 1
    width = max(1, min(len(plans), score.kernel.width))
    tiles = math.ceil(len(plans) / width)
    filled = plans[:, slot] > nth[None]
    filled = jnp.pad(filled, ((0, tiles * width - len(plans)), (0, 0)))
    filled = filled.reshape(tiles, width, len(slot)).transpose(0, 2, 1)

    def replay(index: Array) -> Array:
        scenario, tile = jnp.divmod(index, tiles)
        first = score.starts[scenario]
        job = Job(seats, filled[tile], first, score.starts[scenario + 1] - first)
        steps = score.longest if score.kernel.in_parallel else job.calls
        return scan.replay(score.table, job, 1, steps)

    if not tiles:
        return jnp.zeros((0, scenarios), jnp.int32)
    # `lax.map` vmaps this many at once.
    lanes = score.kernel.lanes_for(len(slot), 1) if score.kernel.in_parallel else None
    totals = lax.map(replay, jnp.arange(scenarios * tiles, dtype=jnp.int32), batch_size=lanes)
    totals = totals.reshape(scenarios, tiles * width)[:, : len(plans)].T
    fits = ((plans >= 0) & (plans <= score.most[None])).all(1)
    return jnp.where(fits[:, None], totals, NO_COUNT)


def _check_instances(given: Any) -> list[Instance]:
    instances = list(given) if isinstance(given, list | tuple) and given else [given]
    for number, each in enumerate(instances):
        if not isinstance(each, Instance):
            raise InputError(
                f"scorer takes an Instance or a list of them, not {_describe(each)}. "
                "Make one with log.instance() or Instance.from_arrays."
            )
        sizes = zip(_list_sizes(each).items(), _list_sizes(instances[0]).values(), strict=True)
        for (name, own), first in sizes:
            if own != first:
                raise InputError(
                    f"Instance {number} has {own:,} {name}, and instance 0 has {first:,}. To be "
                    "stacked they need the same number. Or make a scorer for each."
                )
    return instances


def _describe(value: object) -> str:
    return "an empty list" if isinstance(value, list) and not value else f"a {type(value).__name__}"


def _list_sizes(instance: Instance) -> dict[str, int]:
    return {
        "stations": instance.n_stations,
        "scenarios": instance.n_scenarios,
        "shifts": len(instance.shifts) - 1,
    }


def _check_most(most: ArrayLike, instance: Instance) -> Ints:
    slots = len(instance.slots)
    if _is_traced(most):
        raise InputError("most sets the shapes, so it cannot be traced. Make the scorer outside.")
    if not isinstance(most, list | tuple) and not np.ndim(most):
        single = most.item() if isinstance(most, np.ndarray | Array) else most
        return np.full(slots, whole_number("most", single, 0, _MOST_AT_A_STATION))
    each = instance.slots.checked(as_integers("most", most, "station"), "most").counts
    refuse("most", each, each > _MOST_AT_A_STATION, f"at most {_MOST_AT_A_STATION:,}")
    return each


def _check_plans(plans: ArrayLike, slots: int) -> Array:
    """Validate plans and convert them to int32. A count too large for that stays out of range."""
    if isinstance(plans, Array) or _is_traced(plans):
        counts = jnp.asarray(plans)
    else:  # JAX would silently cut 64 bits to 32.
        wide = as_integers("plans", plans, "plan", "station").astype(np.int64)
        counts = jnp.asarray(wide.clip(-1, _MOST_AT_A_STATION + 1), jnp.int32)
    if counts.dtype.kind not in "biu":
        raise InputError(f"plans must hold integers, not {counts.dtype} values. Use astype(int).")
    if counts.ndim != 2 or counts.shape[1] != slots:
        raise InputError(
            f"plans must have the shape [plan, {slots}], not {counts.shape}. Give the ambulances "
            "at every station (with shifts, on each), and one plan as plan[None]."
        )
    if counts.dtype.itemsize > 4:
        least = -1 if counts.dtype.kind == "i" else 0
        counts = counts.clip(least, _MOST_AT_A_STATION + 1)
    return counts.astype(jnp.int32)


def _is_traced(values: object) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))
