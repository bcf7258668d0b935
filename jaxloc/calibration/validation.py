"""Comparing a model's predictions with the logged responses of held-out days."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxloc.analysis.log_comparison import predict_as_logged
from jaxloc.calibration.checks import LOADS, group_by_distance, group_by_load
from jaxloc.calibration.circumstances import describe_circumstances
from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.plans import Plan
from jaxloc.problem.standards import in_time
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import SMALLEST_GROUP
from jaxloc.results.forecasts import CurvePoint, PredictedVsLogged
from jaxloc.scenarios.dates import DAY
from jaxloc.scenarios.standards import DEFAULT_STANDARD, ByPriority, Standards

_CURVE_POINTS = 60
_LONGEST_CURVE_SECONDS = 3600  # A queue's tail would leave no points for the times that matter.


def choose_curve_seconds(responses: Floats, whole_minutes: bool) -> Floats:
    """Up to 60 evenly spaced times, in multiples of half a minute, that span nearly all calls."""
    longest = np.clip(np.nanquantile(responses, 0.99), 600, _LONGEST_CURVE_SECONDS)
    longest = max(longest, np.nanquantile(responses, 0.6))
    least = 60 if whole_minutes else 30
    step = least * np.ceil(longest / (_CURVE_POINTS * least))
    return np.arange(step, longest + step, step)


def replay_plan(
    log: CallLog, period: str | None, plan: Plan, standard: ByPriority | None = DEFAULT_STANDARD
) -> Replay:
    """The same replay as `evaluate` makes."""
    return Replay(Period.of(log, period, Standards(standard=standard)), plan)


def select_comparable(replay: Replay) -> Bools:
    """Mark the calls that have a logged response to compare with.

    A service that passes calls on logs no response for those. If the log lacks enough responses
    for that, the calls that the replay loses are left out too, and otherwise they count as late.
    """
    is_logged = ~np.isnan(replay.log.logged_response()[replay.instance.row])
    lost = replay.lost
    if lost.sum() <= 2 * (~is_logged).sum() and (is_logged & ~lost).any():
        return is_logged & ~lost
    return is_logged


def predict_calls(replay: Replay, seconds: Floats) -> pd.DataFrame:
    """A row for each comparable call, with its chance of being reached within each of `seconds`."""
    instance = replay.instance
    noise = instance.noise
    assert noise
    logged = replay.log.logged_response()[instance.row]
    expected = replay.dispatches.response - replay.dispatches.wait
    columns: dict = {
        "day": replay.day,
        "logged": logged,
        "in_time": in_time(logged, instance.promised()),
        "chance": predict_as_logged(replay),
    }
    for limit in seconds.tolist():
        within = replace(noise, promised=np.full(len(noise.promised), limit))
        columns[limit] = within.chance(expected, replay.wait_on_the_clock)
    table = pd.DataFrame(columns).join(describe_circumstances(replay.log, instance, replay.plan))
    return table.set_index(instance.row)[select_comparable(replay)]


def compare_curve(table: pd.DataFrame, seconds: Floats) -> list[CurvePoint]:
    logged = table["logged"].to_numpy()
    return [
        CurvePoint(limit / 60, float(table[limit].mean()), float(in_time(logged, limit).mean()))
        for limit in seconds.tolist()
    ]


def compare_by_distance(log: CallLog, table: pd.DataFrame) -> list[PredictedVsLogged]:
    unit = "km" if log.distance == "km" else "min"
    table = table.dropna(subset="x")
    quarter = group_by_distance(table["x"].to_numpy())
    ends = table["x"].groupby(quarter).agg(["min", "max"])
    names = [f"{low:.2f} to {high:.2f} {unit}" for low, high in ends.to_numpy()]
    names_by_quarter = dict(zip(ends.index, names, strict=True))
    key = pd.Categorical([names_by_quarter[each] for each in quarter], dict.fromkeys(names))
    return _compare_groups(table, key)


def compare_by_load(table: pd.DataFrame) -> list[PredictedVsLogged]:
    return _compare_groups(
        table, pd.Categorical.from_codes(group_by_load(table["open"].to_numpy()), LOADS)
    )


def compare_by_hour(log: CallLog, table: pd.DataFrame) -> list[PredictedVsLogged]:
    names = [f"{hour}–{hour + 2}" for hour in range(0, 24, 2)]
    hours = log.calls.local[table.index] % DAY // 7200
    return _compare_groups(table, pd.Categorical.from_codes(hours, names))


def compare_by_label(label: pd.Categorical | None, table: pd.DataFrame) -> list[PredictedVsLogged]:
    """`label` holds the priority or the zone of every call in the log."""
    return [] if label is None else _compare_groups(table, label[table.index.to_numpy()])


def _compare_groups(table: pd.DataFrame, key: pd.Categorical) -> list[PredictedVsLogged]:
    return [
        PredictedVsLogged(
            str(name), len(own), float(own["chance"].mean()), float(own["in_time"].mean())
        )
        for name, own in table.groupby(key, observed=True)
        if len(own) >= SMALLEST_GROUP
    ]
