"""Response times in minutes: their mean and their tail, for groups of calls and for an aim."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from msgspec.structs import asdict

from jaxloc.analysis.intervals import count_by_day, ratio_interval
from jaxloc.analysis.zones import pool_small_zones
from jaxloc.problem.aims import MEAN
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import flat_km
from jaxloc.replay.replay import Replay
from jaxloc.results.contracts import AimValue, GroupMinutes, Minutes
from jaxloc.results.coverage import SMALLEST_GROUP

_PERCENTILES = {"p90": 0.9, "p99": 0.99}
_SPARSE_SHARE = 0.1
_SQUARE_KM = 2.0
_LEAST_CALLS_FOR_SPARSE_AREAS = 500
# A percentile is clearly longer if it grows by both of these, and by more than chance explains.
_LONGER_BY_MINUTES = 1.0
_LONGER_BY_SHARE = 0.1


def break_down_minutes(replay: Replay, today: Replay | None) -> list[GroupMinutes]:
    rows = []
    day = replay.day
    for label, calls in _list_groups(replay, today):
        row = GroupMinutes(**label, calls=len(calls), **asdict(_summarise(replay, calls)))
        if today:
            row.today = _summarise(today, calls)
            before, after = today.drawn_minutes[calls], replay.drawn_minutes[calls]
            row.longer = [
                name
                for name in _PERCENTILES
                if _is_longer(
                    getattr(row.today, name), getattr(row, name), before, after, day[calls]
                )
            ]
        rows.append(row)
    return rows


def measure_aim(replay: Replay) -> Floats:
    """Return each call's minutes, or its value on the aim's curve."""
    aim = replay.log.aim
    assert aim
    if aim is MEAN:
        return replay.minutes
    if replay.instance.noise:  # The reward is the expected value.
        return replay.instance.earned(replay.dispatches.response) * aim.values[0]
    return np.where(replay.lost, 0, aim.value_of(replay.dispatches.response))


def describe_aim(replay: Replay, today: Replay | None) -> AimValue | None:
    if not replay.log.aim:
        return None
    values = measure_aim(replay)
    described = AimValue(replay.log.aim.name, float(values.mean()))
    if today:
        before = measure_aim(today)
        described.today = float(before.mean())
        change = count_by_day(replay.day, values - before)
        described.interval = ratio_interval(*change, least=-np.inf, most=np.inf)
    return described


def _list_groups(replay: Replay, today: Replay | None) -> Iterator[tuple[dict[str, Any], Ints]]:
    instance = replay.instance
    yield {}, np.arange(instance.n_calls)
    if instance.priority is not None:
        yield from _split("priority", instance.priority)
    if len(sparse := _find_sparse_calls(replay)):
        yield {"sparse": True}, sparse
    if today or instance.zone is not None:
        yield from _split("zone", pool_small_zones((today or replay).zone))


def _split(name: str, labels: pd.Categorical) -> Iterator[tuple[dict[str, Any], Ints]]:
    order = np.argsort(labels.codes, kind="stable")
    ends = np.bincount(labels.codes, minlength=len(labels.categories)).cumsum()
    for label, calls in zip(labels.categories, np.split(order, ends[:-1]), strict=True):
        if len(calls) >= SMALLEST_GROUP:
            yield {name: str(label)}, calls


def _find_sparse_calls(replay: Replay) -> Ints:
    """Find the calls in the emptiest squares of a grid, up to a tenth of them all."""
    points = replay.log.calls.point
    if points is None:
        return np.arange(0)
    points = points[replay.instance.row]
    placed = np.flatnonzero(~np.isnan(points[:, 0]))
    if len(placed) < _LEAST_CALLS_FOR_SPARSE_AREAS:
        return np.arange(0)
    km = flat_km(points[placed], np.median(points[placed], axis=0))
    square = pd.factorize(np.floor(km / _SQUARE_KM).astype(np.int64) @ [2**20, 1])[0]
    neighbours = np.bincount(square)[square]
    sparse = placed[neighbours < np.quantile(neighbours, _SPARSE_SHARE, method="lower")]
    return sparse if len(sparse) >= SMALLEST_GROUP else np.arange(0)


def _summarise(replay: Replay, calls: Ints) -> Minutes:
    drawn = np.sort(replay.drawn_minutes[calls])
    ranks = np.ceil(np.array([*_PERCENTILES.values()]) * len(calls) - 1e-9).astype(int) - 1
    p90, p99 = (each if each < np.inf else None for each in drawn[ranks].tolist())
    lost = int(np.isinf(drawn).sum())
    return Minutes(mean=float(replay.minutes[calls].mean()), p90=p90, p99=p99, lost=lost)


def _is_longer(
    old: float | None, new: float | None, before: Floats, after: Floats, day: Ints
) -> bool:
    if old is None:
        return False
    if new is not None and new - old < max(_LONGER_BY_MINUTES, _LONGER_BY_SHARE * old):
        return False
    more_beyond = (after > old).astype(float) - (before > old)
    ends = ratio_interval(*count_by_day(day, more_beyond), least=-1)
    return bool(ends and ends[0] > 0)
