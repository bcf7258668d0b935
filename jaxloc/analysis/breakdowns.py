"""Breakdowns of a replay: coverage by time and zone, responses, workloads and missed calls."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jaxloc.analysis.zones import pool_small_zones
from jaxloc.problem.shifts import WEEKDAYS, to_time_of_week
from jaxloc.problem.travel import UNREACHABLE
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import (
    SMALLEST_GROUP,
    Group,
    Missed,
    ResponseMinutes,
    Served,
    StationWork,
)
from jaxloc.scenarios.dates import DAY, format_date

_WORST_DAYS = 5


def break_down_coverage(replay: Replay) -> Served:
    calls, rows = replay.log.calls, replay.instance.row
    days = sorted(
        _summarise_groups(replay, "day", replay.day, format_date), key=lambda day: day.share
    )
    days = [day for day in days if day.calls >= SMALLEST_GROUP and day.share < 1]
    weekday = to_time_of_week(replay.period.local) // DAY
    return Served(
        missed=_classify_misses(replay),
        response_minutes=_summarise_responses(replay),
        by_hour=_summarise_groups(replay, "hour", replay.period.local % DAY // 3600, int),
        by_weekday=_summarise_groups(replay, "weekday", weekday, WEEKDAYS.__getitem__),
        by_zone=None if calls.zone is None else _summarise_zones(replay, calls.zone[rows]),
        by_station=_summarise_stations(replay),
        worst_days=days[:_WORST_DAYS],
        by_priority=None
        if calls.priority is None
        else _summarise_groups(replay, "priority", np.asarray(calls.priority[rows]), str),
    )


def _summarise_responses(replay: Replay) -> ResponseMinutes | None:
    minutes = replay.drawn_minutes[~replay.lost]
    if not len(minutes):
        return None
    p90 = float(np.quantile(minutes, 0.9, method="inverted_cdf"))
    return ResponseMinutes(float(minutes.mean()), float(np.median(minutes)), p90)


def _classify_misses(replay: Replay) -> Missed:
    dispatches, missed = replay.dispatches, 1 - replay.covered
    # A call that is surely in time adds nothing to any count, so its travel is not worked out.
    nearest = np.zeros(len(missed), np.int64)
    unsure = np.flatnonzero(missed)
    nearest[unsure] = replay.period.simulator.find_nearest(replay.plan, unsure)
    # A call that no staffed station may serve is lost, but not because all ambulances are busy.
    none_free = (replay.lost | (dispatches.wait > 0)) & (nearest < UNREACHABLE)
    # An ambulance on its way home may have been nearer than any station.
    from_nearest = np.maximum(replay.chance(nearest), replay.covered)
    none_available = missed[none_free].sum()
    close_ones_unavailable = (from_nearest - replay.covered)[~none_free].sum()
    # Running sums are rounded, so that the three counts add up to the missed calls.
    total = len(missed) - round(replay.covered.sum())
    first = min(total, round(none_available))
    both = min(total, round(none_available + close_ones_unavailable))
    return Missed(
        no_station_close_enough=total - both, close_ones_busy=both - first, no_ambulance_free=first
    )


def _summarise_groups(
    replay: Replay, field: str, key: Any, label: Callable[[Any], Any]
) -> list[Group]:
    group, names = pd.factorize(key, sort=True)
    all_calls = np.bincount(group).tolist()
    all_covered = np.bincount(group, replay.covered).tolist()
    return [
        Group(**{field: label(name)}, calls=calls, covered=round(covered), share=covered / calls)
        for name, calls, covered in zip(names.tolist(), all_calls, all_covered, strict=True)
    ]


def _summarise_zones(replay: Replay, zone: pd.Categorical) -> list[Group]:
    return sorted(
        _summarise_groups(replay, "zone", pool_small_zones(zone), str),
        key=lambda row: row.covered - row.calls,
    )


def _summarise_stations(replay: Replay) -> list[StationWork]:
    instance, dispatches, served = replay.instance, replay.dispatches, ~replay.lost
    seconds = np.bincount(
        dispatches.station[served], replay.seconds_busy[served], instance.n_stations
    )
    sent = np.bincount(dispatches.station[served], minlength=instance.n_stations)
    available = replay.seconds_on_duty().sum(1).clip(1)  # A station may work on none of these days.
    ambulances = replay.plan.by_station
    return [
        StationWork(
            station=instance.stations[j],
            ambulances=int(ambulances[j]),
            calls=int(sent[j]),
            utilisation=min(1.0, float(seconds[j] / available[j])),
        )
        for j in np.flatnonzero(ambulances)
    ]
