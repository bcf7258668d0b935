"""A model's predictions beside the responses of days that it has not seen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxloc.calibration.checks import LOADS, distance_quarter, load_group
from jaxloc.calibration.circumstances import circumstances
from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.plans import Plan
from jaxloc.problem.standards import in_time
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import SMALLEST_GROUP
from jaxloc.results.forecasts import Beside, CurvePoint
from jaxloc.scenarios.dates import DAY
from jaxloc.scenarios.standards import DEFAULT_STANDARD, ByPriority, Standards

_POINTS_OF_A_CURVE = 60
_LONGEST_CURVE_SECONDS = 3600  # A queue's tail would leave no points for the times that matter.


def curve_seconds(responses: Floats, whole_minutes: bool) -> Floats:
    """Half minutes, or as many of them as keep the curve to 60 points, past nearly all calls."""
    longest = np.clip(np.nanquantile(responses, 0.99), 600, _LONGEST_CURVE_SECONDS)
    longest = max(longest, np.nanquantile(responses, 0.6))
    least = 60 if whole_minutes else 30
    step = least * np.ceil(longest / (_POINTS_OF_A_CURVE * least))
    return np.arange(step, longest + step, step)


def todays_replay(
    log: CallLog, period: str | None, plan: Plan, standard: ByPriority = DEFAULT_STANDARD
) -> Replay:
    """The one that `evaluate` makes."""
    return Replay(Period.of(log, period, Standards(standard=standard)), plan)


def comparable(replay: Replay) -> Bools:
    """The calls with a logged response.

    A service that passes calls on logs no response for those. If the log lacks enough responses
    for that, the calls that the replay loses are left out too, and otherwise they count as late.
    """
    is_logged = ~np.isnan(replay.log.logged_response()[replay.instance.row])
    lost = replay.lost
    if lost.sum() <= 2 * (~is_logged).sum() and (is_logged & ~lost).any():
        return is_logged & ~lost
    return is_logged


def predictions(replay: Replay, seconds: Floats) -> pd.DataFrame:
    """A row for each comparable call, and a column of chances for each of `seconds`."""
    instance = replay.instance
    scatter = instance.noise
    assert scatter
    logged = replay.log.logged_response()[instance.row]
    expected = replay.dispatches.response - replay.dispatches.wait
    columns: dict = {
        "day": replay.day,
        "logged": logged,
        "in_time": in_time(logged, instance.promised()),
        "chance": scatter.chance(expected, replay.wait_on_the_clock),
    }
    for limit in seconds.tolist():
        within = replace(scatter, promised=np.full(len(scatter.promised), limit))
        columns[limit] = within.chance(expected, replay.wait_on_the_clock)
    table = pd.DataFrame(columns).join(circumstances(replay.log, instance, replay.plan))
    return table.set_index(instance.row)[comparable(replay)]


def response_curve(table: pd.DataFrame, seconds: Floats) -> list[CurvePoint]:
    logged = table["logged"].to_numpy()
    return [
        CurvePoint(limit / 60, float(table[limit].mean()), float(in_time(logged, limit).mean()))
        for limit in seconds.tolist()
    ]


def by_distance(log: CallLog, table: pd.DataFrame) -> list[Beside]:
    unit = "km" if log.distance == "km" else "min"
    table = table.dropna(subset="x")
    quarter = distance_quarter(table["x"].to_numpy())
    ends = table["x"].groupby(quarter).agg(["min", "max"])
    names = [f"{low:.2f} to {high:.2f} {unit}" for low, high in ends.to_numpy()]
    names_by_quarter = dict(zip(ends.index, names, strict=True))
    key = pd.Categorical([names_by_quarter[each] for each in quarter], dict.fromkeys(names))
    return _beside(table, key)


def by_load(table: pd.DataFrame) -> list[Beside]:
    return _beside(table, pd.Categorical.from_codes(load_group(table["open"].to_numpy()), LOADS))


def by_hour(log: CallLog, table: pd.DataFrame) -> list[Beside]:
    names = [f"{hour}–{hour + 2}" for hour in range(0, 24, 2)]
    hours = log.calls.local[table.index] % DAY // 7200
    return _beside(table, pd.Categorical.from_codes(hours, names))


def by_label(label: pd.Categorical | None, table: pd.DataFrame) -> list[Beside]:
    """`label` has each call of the log's priority, or its zone."""
    return [] if label is None else _beside(table, label[table.index.to_numpy()])


def _beside(table: pd.DataFrame, key: pd.Categorical) -> list[Beside]:
    return [
        Beside(str(name), len(own), float(own["chance"].mean()), float(own["in_time"].mean()))
        for name, own in table.groupby(key, observed=True)
        if len(own) >= SMALLEST_GROUP
    ]
