"""The whole searches that `jaxloc benchmark` times. All their data is synthetic."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.sample import TRAIN
from jaxloc.kernels.evaluator import covered_calls
from jaxloc.parallel import cluster
from jaxloc.projects.loading import load
from jaxloc.results.log_facts import TimedSearch
from jaxloc.search.solver import solve

# About the size of Houston.
SITES, FLEET, CALLS_A_DAY, DAYS = 231, 70, 860, 1000
INSTANCES, DAYS_OF_AN_INSTANCE = 50, 14

_LOGGED_DAYS = 30
_CENTRES = 40
_ROUNDS, _SMALL_FLEET, _MOST_AT_A_STATION = 30, 8, 2
_LONG_SECONDS = 20  # In a run this long, compiling hardly matters.


def time_large_city(kernel: str) -> TimedSearch:
    """Time the default search, from building the kernel's tables to the plan."""
    log = _build_large_city()

    def search() -> tuple[int, int]:
        result = solve(log.resampled(DAYS), FLEET, kernel=kernel)
        return result.covered, result.calls

    return _time_twice("large city", kernel, search)


def time_many_instances(sample: CallLog) -> TimedSearch:
    """Time a local search on many instances, vmapped inside one `jit`."""
    import jax
    import jax.numpy as jnp

    from jaxloc.kernels.jax.scorer import scorer

    instances = [sample.resampled(DAYS_OF_AN_INSTANCE, TRAIN, seed=n) for n in range(INSTANCES)]
    one_at = np.eye(instances[0].n_stations, dtype=np.int32)

    def descend(score: Any) -> jax.Array:
        def move_next(turn: jax.Array, plan: jax.Array) -> jax.Array:
            source = jnp.searchsorted(plan.cumsum(), turn % _SMALL_FLEET, "right")
            plans = plan.at[source].add(-1)[None] + one_at
            return plans[score(plans).sum(1).argmax()]

        return jax.lax.fori_loop(0, _ROUNDS, move_next, jnp.asarray(one_at[:_SMALL_FLEET].sum(0)))

    descend_all = jax.jit(jax.vmap(descend))

    def search() -> tuple[int, int]:
        plans = np.asarray(descend_all(scorer(instances, _MOST_AT_A_STATION)))
        pairs = zip(instances, plans, strict=True)
        covered = sum(covered_calls(each, [plan], kernel="numba").sum() for each, plan in pairs)
        return int(covered), sum(each.n_calls for each in instances)

    return _time_twice("many instances", "jax", search)


def _time_twice(name: str, kernel: str, search: Callable[[], tuple[int, int]]) -> TimedSearch:
    seconds: list[float] = []
    while len(seconds) < 2 and cluster.agree(sum(seconds) < _LONG_SECONDS):
        began = time.perf_counter()
        covered, calls = search()
        seconds.append(round(time.perf_counter() - began, 3))
    again = seconds[1] if len(seconds) > 1 else None
    return TimedSearch(name, kernel, calls, seconds[0], again, covered / calls)


def _build_large_city() -> CallLog:
    rng = np.random.default_rng(0)
    centres = np.array([45, -30]) + rng.normal(0, [0.08, 0.12], (_CENTRES, 2))

    def draw_points(count: int, spread: float) -> pd.DataFrame:
        points = rng.choice(centres, count) + rng.normal(0, spread, (count, 2))
        return pd.DataFrame(points, columns=["latitude", "longitude"])

    count = CALLS_A_DAY * _LOGGED_DAYS
    hours = 24 * rng.integers(_LOGGED_DAYS, size=count) + rng.triangular(-12, 15, 36, count) % 24
    times = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.sort(hours), "h").round("s")
    stations = draw_points(SITES, 0.06).assign(station=[f"S{n}" for n in range(SITES)])
    return load(draw_points(count, 0.03).assign(time=times), stations)
