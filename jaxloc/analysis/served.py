"""Who is served: coverage by time and zone, responses, workloads, and why calls are missed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jaxloc.analysis.zones import pooled
from jaxloc.problem.shifts import WEEKDAYS, moment_of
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
from jaxloc.scenarios.dates import DAY, date_of

_WORST_DAYS = 5


def who_is_served(replay: Replay) -> Served:
    calls, rows = replay.log.calls, replay.instance.row
    days = sorted(_grouped(replay, "day", replay.day, date_of), key=lambda day: day.share)
    days = [day for day in days if day.calls >= SMALLEST_GROUP and day.share < 1]
    weekday = moment_of(calls.local[rows]) // DAY
    return Served(
        missed=_causes(replay),
        response_minutes=_response_minutes(replay),
        by_hour=_grouped(replay, "hour", calls.local[rows] % DAY // 3600, int),
        by_weekday=_grouped(replay, "weekday", weekday, WEEKDAYS.__getitem__),
        by_zone=None if calls.zone is None else _by_zone(replay, calls.zone[rows]),
        by_station=_by_station(replay),
        worst_days=days[:_WORST_DAYS],
        by_priority=None
        if calls.priority is None
        else _grouped(replay, "priority", np.asarray(calls.priority[rows]), str),
    )


def _response_minutes(replay: Replay) -> ResponseMinutes | None:
    minutes = replay.responses(np.random.default_rng(0))[~replay.lost] / 60
    if not len(minutes):
        return None
    p90 = np.quantile(minutes, 0.9, method="inverted_cdf")
    return ResponseMinutes(float(minutes.mean()), float(np.median(minutes)), float(p90))


def _causes(replay: Replay) -> Missed:
    dispatches, missed = replay.dispatches, 1 - replay.covered
    # A call that no staffed station may serve is lost, but not for want of a free ambulance.
    none_free = (replay.lost | (dispatches.wait > 0)) & (dispatches.nearest < UNREACHABLE)
    # An ambulance on its way home may have been nearer than any station.
    from_nearest = np.maximum(replay.chance(dispatches.nearest), replay.covered)
    for_want_of_any = missed[none_free].sum()
    for_want_of_a_close_one = (from_nearest - replay.covered)[~none_free].sum()
    # Running sums are rounded, so that the three counts add up to the missed calls.
    total = len(missed) - round(replay.covered.sum())
    first = min(total, round(for_want_of_any))
    both = min(total, round(for_want_of_any + for_want_of_a_close_one))
    return Missed(
        no_station_close_enough=total - both, close_ones_busy=both - first, no_ambulance_free=first
    )


def _grouped(replay: Replay, field: str, key: Any, label: Callable[[Any], Any]) -> list[Group]:
    group, names = pd.factorize(key, sort=True)
    all_calls = np.bincount(group).tolist()
    all_covered = np.bincount(group, replay.covered).tolist()
    return [
        Group(**{field: label(name)}, calls=calls, covered=round(covered), share=covered / calls)
        for name, calls, covered in zip(names.tolist(), all_calls, all_covered, strict=True)
    ]


def _by_zone(replay: Replay, zone: pd.Categorical) -> list[Group]:
    return sorted(
        _grouped(replay, "zone", pooled(zone), str), key=lambda row: row.covered - row.calls
    )


def _by_station(replay: Replay) -> list[StationWork]:
    instance, dispatches, served = replay.instance, replay.dispatches, ~replay.lost
    # Time out after the last midnight of a scenario belongs to no day that is counted.
    last_day = np.maximum.reduceat(replay.day, instance.starts[:-1])[instance.scenario_of_call]
    remaining = (last_day + 1) * DAY - replay.log.calls.local[instance.row] - dispatches.wait
    out = np.minimum(dispatches.turnaround, remaining.clip(0))[served]
    seconds = np.bincount(dispatches.station[served], out, instance.n_stations)
    sent = np.bincount(dispatches.station[served], minlength=instance.n_stations)
    available = replay.seconds_on_duty().clip(1)  # A station may work on none of these days.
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
