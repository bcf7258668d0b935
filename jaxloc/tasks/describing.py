"""What a result says about the plan that it features."""

from typing import Any

from jaxloc.analysis.cells import map_of
from jaxloc.analysis.changes import change
from jaxloc.analysis.replays import Replay
from jaxloc.analysis.service import who_is_served
from jaxloc.analysis.stress import stress
from jaxloc.problem.arrays import Ints
from jaxloc.tasks.record import Record


def in_depth(record: Record, replay: Replay) -> dict[str, Any]:
    stations = replay.log.stations
    positions = None
    if stations.points is not None:
        positions = dict(zip(stations.ids, stations.points.tolist(), strict=True))
    with record.timing("analysis"):
        return {
            "served": who_is_served(replay),
            "stress": stress(replay),
            "positions": positions,
            "map": map_of(replay),
        }


def against_today(record: Record, today: Replay, replay: Replay, period: str) -> dict[str, Any]:
    """Today's plan on the same calls, and the way from it to the new one."""
    return {"plan": record.by_station(today.plan), period: today.summary(), **change(today, replay)}


def variant(record: Record, base: Replay, plan: Ints) -> dict[str, Any]:
    """Another plan on the calls of `base`, and how it differs."""
    other = base.with_plan(plan)
    return {
        "plan": record.by_station(plan),
        "share": other.summary()["share"],
        **change(base, other),
    }
