"""Who is served: coverage by time and zone, responses, workloads, and why calls are missed."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from jaxloc.analysis.replays import Replay
from jaxloc.problem.travel import UNREACHABLE
from jaxloc.scenarios.periods import DAY, date_of

SMALLEST_GROUP = 5
"""Fewer calls than this in a zone or a cell could point to a patient, and are not shown apart."""

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

_WORST_DAYS = 5
_FIRST_WEEKDAY = calendar.THURSDAY  # 1 January 1970


def who_is_served(replay: Replay) -> dict[str, Any]:
    calls, rows = replay.log.calls, replay.instance.row
    weekdays = _grouped(replay, "weekday", (replay.day + _FIRST_WEEKDAY) % 7)
    days = sorted(_grouped(replay, "day", replay.day), key=lambda day: day["share"])
    days = [day for day in days if day["calls"] >= SMALLEST_GROUP and day["share"] < 1]
    minutes = replay.done.response[~replay.lost] / 60
    return {
        "missed": _causes(replay),
        "response_minutes": None
        if not len(minutes)
        else {
            "mean": float(minutes.mean()),
            "median": float(np.median(minutes)),
            "p90": float(np.quantile(minutes, 0.9, method="inverted_cdf")),
        },
        "by_hour": _grouped(replay, "hour", calls.local[rows] % DAY // 3600),
        "by_weekday": [day | {"weekday": WEEKDAYS[day["weekday"]]} for day in weekdays],
        "by_zone": None if calls.zone is None else _by_zone(replay, calls.zone[rows]),
        "by_station": _by_station(replay),
        "worst_days": [day | {"day": date_of(day["day"])} for day in days[:_WORST_DAYS]],
    }


def _causes(replay: Replay) -> dict[str, int]:
    done, missed = replay.done, ~replay.covered
    # A call that no staffed station may serve is lost, but not for want of a free ambulance.
    none_free = missed & (replay.lost | (done.wait > 0)) & (done.nearest < UNREACHABLE)
    too_far = missed & ~none_free & (done.nearest > replay.instance.standard)
    return {
        "no_station_close_enough": int(too_far.sum()),
        "close_ones_busy": int((missed & ~none_free & ~too_far).sum()),
        "no_ambulance_free": int(none_free.sum()),
    }


def _grouped(replay: Replay, name: str, key: Any) -> list[dict[str, Any]]:
    groups = pd.Series(replay.covered).groupby(key).agg(calls="size", covered="sum", share="mean")
    return groups.rename_axis(name).reset_index().to_dict("records")


def _by_zone(replay: Replay, zone: pd.Categorical) -> list[dict[str, Any]]:
    small = np.bincount(zone.codes)[zone.codes] < SMALLEST_GROUP
    names = np.where(small, "(small zones)", np.asarray(zone, object))
    return sorted(_grouped(replay, "zone", names), key=lambda row: row["covered"] - row["calls"])


def _by_station(replay: Replay) -> list[dict[str, Any]]:
    instance, done, served = replay.instance, replay.done, ~replay.lost
    # Time out after the last midnight of a scenario belongs to no day that is counted.
    last_day = np.maximum.reduceat(replay.day, instance.starts[:-1])[instance.scenario_of_call]
    remaining = (last_day + 1) * DAY - replay.log.calls.local[instance.row] - done.wait
    out = np.minimum(done.turnaround, remaining.clip(0))[served]
    seconds, sent = (np.bincount(done.station[served], w, len(replay.plan)) for w in (out, None))
    available = replay.plan * len(np.unique(replay.day)) * DAY
    return [
        {
            "station": instance.stations[j],
            "ambulances": int(replay.plan[j]),
            "calls": int(sent[j]),
            "utilisation": min(1.0, float(seconds[j] / available[j])),
        }
        for j in np.flatnonzero(replay.plan)
    ]
