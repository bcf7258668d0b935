"""What the stations that the log names say of today's plan."""

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from jaxloc.calibration.circumstances import clearings, still_open
from jaxloc.inputs.log import CallLog
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.shifts import moment_of
from jaxloc.simulation.trace import NOBODY

_LEAST_CALLS_OF_A_STATION = 0.05  # of the mean station's; fewer are strays
_RARE_OVERLAPS = 0.01  # of a station's calls may overlap more through wrong stamps
_RARE_OVERTAKING = 0.03  # of the calls that overlap
_COST_OF_AN_AMBULANCE = 0.01


def plan_of_the_responders(log: CallLog, instance: Instance) -> Plan:
    """As many ambulances at each station, in each shift, as the log shows out from it at once."""
    trips = _trips_out(log, instance)
    slots = log.slots
    duties, calls = np.unique(trips["duty"], return_counts=True)
    needed = np.zeros((len(slots.stations), len(duties)))
    for column, duty in enumerate(duties):
        by_station = trips[trips["duty"] == duty].groupby("station")
        least_calls = _LEAST_CALLS_OF_A_STATION * by_station.size().mean()
        for station, own in by_station:
            if len(own) >= least_calls:
                needed[station, column] = _ambulances_for(own)

    # The shifts that come nearest to that, over the hours with the most calls.
    weight = np.sqrt(calls)
    is_on = (duties[:, None] >> np.arange(len(slots.shifts))) & 1
    # Overlapping shifts can give the same cover in several ways, and a count can fall on a half.
    # A slight cost for each ambulance settles both: the fewest, and on the first shifts listed.
    cost = _COST_OF_AN_AMBULANCE * 1.01 ** np.arange(len(slots.shifts))
    rows = np.vstack([weight[:, None] * is_on, cost])
    counts = [nnls(rows, np.append(weight * own, 0))[0] for own in needed]
    return Plan(slots, np.rint(counts).astype(np.int64).ravel())


def share_from_elsewhere(log: CallLog, instance: Instance, plan: Plan) -> float:
    """Of the calls that name a station, those that name one where the plan has nobody."""
    responder = log.calls.responder[instance.row]
    named = responder[responder != NOBODY]
    return float(np.isin(named, plan.staffed, invert=True).sum() / max(1, len(named)))


def _trips_out(log: CallLog, instance: Instance) -> pd.DataFrame:
    """In the order in which they went out. `duty` has a bit for each shift that was on."""
    calls = log.calls
    # Not from the call itself: one that waits would pass for a second ambulance's.
    seconds_until_out = np.fmin(calls.stamps.get("dispatched", np.nan), calls.response)
    seconds_until_out = seconds_until_out[instance.row]
    local = calls.local[instance.row] + np.nan_to_num(seconds_until_out).astype(np.int64)
    shifts = log.slots.shifts
    trips = pd.DataFrame(
        {
            "station": calls.responder[instance.row],
            "duty": shifts.masks[shifts.edge_of(moment_of(local))],
            "out": instance.arrival + seconds_until_out,
            "clears": clearings(log, instance),
            "service_logged": calls.service_logged[instance.row],
        }
    )
    trips = trips[(trips["station"] != NOBODY) & (trips["out"] <= trips["clears"])]
    return trips.sort_values("out", kind="stable")


def _ambulances_for(trips: pd.DataFrame) -> int:
    clears = trips["clears"].to_numpy()
    others_out = still_open(trips["out"].to_numpy(), clears).clip(0)
    # A first responder's stamps hide the waits too. But one ambulance never overtakes itself.
    overtakes = clears < np.maximum.accumulate(clears)
    overlaps = (others_out > 0) & trips["service_logged"].to_numpy()
    if overtakes.sum() < _RARE_OVERTAKING * overlaps.sum():
        return 1
    return int(np.quantile(others_out, 1 - _RARE_OVERLAPS, method="lower")) + 1
