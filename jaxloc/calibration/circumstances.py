"""How far each call was from a station, and how busy the service was, from the log alone."""

import numpy as np
import pandas as pd

from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Floats, Ints, split_into_blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.travel import UNREACHABLE
from jaxloc.scenarios.calibrated import to_curve_units
from jaxloc.simulation.state import NOBODY

SAME_DISTANCE = 1e-5  # Distances or drives that are this close differ only by rounding.


def describe_circumstances(log: CallLog, instance: Instance, plan: Plan) -> pd.DataFrame:
    """A table with a row for each call of one scenario.

    `x` is the distance from the nearest station with someone on duty, in the travel curve's unit.
    With kinds or districts, it is from the first choice instead.
    `open` counts the earlier calls around that station that had not cleared. `busy` is the number
    of open calls in the whole service, divided by the number of ambulances on duty.
    """
    station, x = _find_nearest_on_duty(log, instance, plan)
    clears = estimate_clear_times(log, instance)
    shift_is_on = (instance.shift_masks()[:, None] >> np.arange(len(plan.by_shift))) & 1
    on_duty = shift_is_on @ plan.by_shift
    return pd.DataFrame(
        {
            "x": x,
            "open": _count_open_by_station(instance.arrival, clears, station),
            "busy": count_open_calls(instance.arrival, clears) / np.maximum(on_duty, 1),
        }
    )


def _find_nearest_on_duty(log: CallLog, instance: Instance, plan: Plan) -> tuple[Ints, Floats]:
    """Each call's station and distance. They are NOBODY and NaN if no station has a route."""
    travel = to_curve_units(log.travel)
    plan, pooled = plan.by_pool, instance.by_pool
    staffed = plan.staffed
    station = np.zeros(instance.n_calls, np.int64)
    x = np.zeros(instance.n_calls)
    for block in split_into_blocks(instance.n_calls, instance.n_stations):
        drive = travel.drive(log.calls.place[instance.row[block]], staffed // log.slots.n_kinds)
        can_go = plan.has_crew_on_duty(instance.shift_masks(block))[:, staffed] & ~np.isnan(drive)
        if instance.pools:
            cases = pooled.place[block]
            cost = instance.pools.cost(cases, pooled.travel.times(cases, staffed)[0], staffed)
            least = cost.min(1, where=can_go, initial=UNREACHABLE - 1)
            can_go &= cost == least[:, None]
        drive = np.where(can_go, drive, np.inf)
        shortest = drive.min(1)
        # Of stations that are equally near, the first is taken, whatever the last bits say.
        station[block] = staffed[(drive <= shortest[:, None] + SAME_DISTANCE).argmax(1)]
        x[block] = shortest / 60
    return np.where(np.isinf(x), NOBODY, station), np.where(np.isinf(x), np.nan, x)


def estimate_clear_times(log: CallLog, instance: Instance) -> Floats:
    """When each call cleared. A missing response time is taken to be the median one."""
    calls = log.calls
    response = np.nan_to_num(calls.response, nan=float(np.nanmedian(calls.response)))
    length = response + calls.service
    if "cleared" in calls.stamps:
        cleared = calls.stamps["cleared"]
        length = np.where(
            np.isnan(calls.response) & (cleared > 0), np.fmin(cleared, length), length
        )
    return instance.arrival + length[instance.row].clip(1)


def count_open_calls(arrival: Ints | Floats, clears: Floats) -> Ints:
    """How many earlier calls had not cleared when each came. The calls must be in time order."""
    return np.arange(len(arrival)) - np.searchsorted(np.sort(clears), arrival, "right")


def _count_open_by_station(arrival: Ints, clears: Floats, station: Ints) -> Ints:
    count = np.zeros(len(arrival), np.int64)
    for own in pd.Series(station).groupby(station).indices.values():
        count[own] = count_open_calls(arrival[own], clears[own])
    return count
