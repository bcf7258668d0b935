"""Inferring today's plan from the stations that responded."""

import numpy as np
import pandas as pd
import scipy

from jaxloc.calibration.circumstances import count_open_calls, estimate_clear_times
from jaxloc.inputs.log import CallLog
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.shifts import to_time_of_week
from jaxloc.simulation.state import NOBODY

_MIN_STATION_CALLS = 0.05  # times the average station's calls; with fewer, it gets no ambulance
_RARE_OVERLAPS = 0.01  # This share of a station's calls may overlap through wrong timestamps.
_RARE_OVERTAKING = 0.03  # of the calls that overlap
_AMBULANCE_COST = 0.01
_MIN_RESPONDER_SHARE = 0.5  # of the calls with a response
_CALLS_MISSED_BY_A_CLOSURE = 20  # at the station's own rate; chance gives that 1 time in e^20
_DAYS_OF_A_CLOSURE = 7


def infer_plan(log: CallLog, instance: Instance) -> Plan:
    """Give each station, in each shift, as many ambulances as it had out at the same time."""
    trips = _list_dispatches(log, instance)
    slots = log.slots
    duties, calls = np.unique(trips["duty"], return_counts=True)
    needed = np.zeros((len(slots.stations), len(duties)))
    for column, duty in enumerate(duties):
        by_station = trips[trips["duty"] == duty].groupby("station")
        min_calls = _MIN_STATION_CALLS * by_station.size().mean()
        for station, own in by_station:
            if len(own) >= min_calls:
                needed[station, column] = _count_ambulances(own)

    # Find the counts by shift that best give those numbers, with more weight on busier hours.
    weight = np.sqrt(calls)
    is_on = (duties[:, None] >> np.arange(len(slots.shifts))) & 1
    # Overlapping shifts can give the same cover in several ways, and a count can fall on a half.
    # A slight cost for each ambulance settles both: the fewest, and on the first shifts listed.
    cost = _AMBULANCE_COST * 1.01 ** np.arange(len(slots.shifts))
    rows = np.vstack([weight[:, None] * is_on, cost])
    counts = [scipy.optimize.nnls(rows, np.append(weight * own, 0))[0] for own in needed]
    return Plan(slots, np.rint(counts).astype(np.int64).ravel())


def count_responders(log: CallLog, instance: Instance) -> tuple[int, int]:
    """Count the responses that name one of the stations, and all the responses."""
    has_response = ~np.isnan(log.calls.response[instance.row])
    named = (log.calls.responder[instance.row] != NOBODY)[has_response]
    return int(named.sum()), len(named)


def names_most_responders(log: CallLog, instance: Instance) -> bool:
    """Whether enough of the responses name one of the stations for a plan to be inferred."""
    named, responses = count_responders(log, instance)
    return named >= max(1, _MIN_RESPONDER_SHARE * responses)


def find_silent_spells(log: CallLog, instance: Instance, plan: Plan) -> dict[str, tuple[int, int]]:
    """Find the staffed stations that answer nothing for a long time, and its first and last day."""
    responder, day = log.calls.responder[instance.row], log.calls.day[instance.row]
    named = responder != NOBODY
    spells = {}
    for station in plan.staffed:
        own = np.flatnonzero(responder[named] == station)
        if not len(own):
            continue
        ends = np.concatenate([[-1], own, [named.sum()]])
        longest = np.diff(ends).argmax()
        passed_over = day[named][ends[longest] + 1 : ends[longest + 1]]
        expected = len(passed_over) * len(own) / (named.sum() - len(passed_over))
        if expected >= _CALLS_MISSED_BY_A_CLOSURE and np.ptp(passed_over) >= _DAYS_OF_A_CLOSURE:
            spells[plan.slots.stations[station]] = int(passed_over[0]), int(passed_over[-1])
    return spells


def measure_unstaffed_share(log: CallLog, instance: Instance, plan: Plan) -> float:
    """The share of the logged responders that are stations where the plan has no ambulance."""
    responder = log.calls.responder[instance.row]
    named = responder[responder != NOBODY]
    return float(np.isin(named, plan.staffed, invert=True).sum() / max(1, len(named)))


def _list_dispatches(log: CallLog, instance: Instance) -> pd.DataFrame:
    """The trips in the order in which they began. `duty` has a bit for each shift on duty."""
    calls = log.calls
    # Counted from the call itself, a call that waits would look like a second ambulance's trip.
    seconds_until_out = np.fmin(calls.stamps.get("dispatched", np.nan), calls.response)
    seconds_until_out = seconds_until_out[instance.row]
    local = calls.local[instance.row] + np.nan_to_num(seconds_until_out).astype(np.int64)
    shifts = log.slots.shifts
    trips = pd.DataFrame(
        {
            "station": calls.responder[instance.row],
            "duty": shifts.masks[shifts.find_edge(to_time_of_week(local))],
            "out": instance.arrival + seconds_until_out,
            "clears": estimate_clear_times(log, instance),
            "service_logged": calls.service_logged[instance.row],
        }
    )
    trips = trips[(trips["station"] != NOBODY) & (trips["out"] <= trips["clears"])]
    return trips.sort_values("out", kind="stable")


def _count_ambulances(trips: pd.DataFrame) -> int:
    clears = trips["clears"].to_numpy()
    others_out = count_open_calls(trips["out"].to_numpy(), clears).clip(0)
    # A first responder's timestamps also hide waits, and so make trips overlap. But a single
    # ambulance clears its calls in order, so overlaps with no overtaking still mean just one.
    overtakes = clears < np.maximum.accumulate(clears)
    overlaps = (others_out > 0) & trips["service_logged"].to_numpy()
    if overtakes.sum() < _RARE_OVERTAKING * overlaps.sum():
        return 1
    return int(np.quantile(others_out, 1 - _RARE_OVERLAPS, method="lower")) + 1
