"""The logged trips that a fit learns from: how far each was, and how long its stages took."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats, Ints, blocks
from jaxloc.problem.instance import Instance
from jaxloc.replay.trace import NOBODY, dispatch
from jaxloc.scenarios.modelled import band_of, measuring

_LONGEST_STAGE = 12 * 3600
_ENOUGH = 0.8  # of the trips must have a stamp, for its stage to be fitted apart


def logged_trips(log: CallLog, rows: Ints, station: Ints, clock: str) -> pd.DataFrame:
    """A row for each call, with NaN for what is missing or impossible. `fault` says which."""
    calls = log.calls
    stamps = {name: seconds[rows] for name, seconds in calls.stamps.items()}
    response = calls.response[rows]
    trips = pd.DataFrame(
        {
            "day": calls.day[rows],
            "band": band_of(calls.local[rows]),
            "priority": "" if calls.priority is None else np.asarray(calls.priority[rows]),
            "x": distances(log, rows, station),
            "response": response,
        }
    )
    impossible = _out_of_order(stamps, len(rows))
    arrived = ~np.isnan(response) & ~impossible
    before: Floats = np.zeros(len(rows))
    for stage, stamp in (("handling", "dispatched"), ("turnout", "en_route")):
        at = stamps.get(stamp)
        if at is None or (~np.isnan(at[arrived])).sum() < _ENOUGH * arrived.sum():
            break
        trips[stage], before = at - before, at
    trips["travel"] = response - before
    if clock == "dispatch":
        trips["response"] -= stamps["dispatched"]
    # The log counts the whole of the standard's last minute as in time, and not half of it.
    trips["response"] -= 30 * in_whole_minutes(log)

    service = np.where(calls.service_logged[rows], calls.service[rows], np.nan)
    if "transporting" in stamps:
        trips["hospital"] = np.nan_to_num(response + service - stamps["transporting"]) + 0 * service
    trips["scene"] = service - trips.get("hospital", 0)
    trips.loc[impossible, "response":] = np.nan

    cancelled = np.isnan(stamps.get("scene", response)) & ~np.isnan(stamps.get("cleared", np.nan))
    faults = {
        "stamps in an impossible order, or over 12 hours apart": impossible,
        "a unit that was cancelled: it cleared without arriving": cancelled,
        "no usable response time": trips["response"].isna(),
        "a missing stamp of dispatch or of setting out": trips["travel"].isna(),
        "no known station, or no route from it": trips["x"].isna(),
    }
    trips["fault"] = np.select(list(faults.values()), list(faults), "")
    return trips


def in_whole_minutes(log: CallLog) -> bool:
    return not (log.calls.response % 60 > 0).any()


def distances(log: CallLog, rows: Ints, station: Ints) -> Floats:
    """The curve's x from each call's station; NaN for NOBODY."""
    travel, x = measuring(log.travel), np.zeros(len(rows))
    for block in blocks(len(rows), len(log.stations.ids)):
        drive = travel.drive(log.calls.place[rows[block]])
        x[block] = drive[np.arange(len(drive)), station[block]] / 60
    return np.where(station == NOBODY, np.nan, x)


def sent_by_replay(log: CallLog, instance: Instance, plan: Ints) -> Ints:
    """The station that nearest-available dispatch sends to each call of one scenario.

    A free-running replay drifts from the real day, and its errors would pass for scatter. So where
    the log says who went, that decides which ambulances are out when the next call comes.
    """
    rows, calls = instance.row, log.calls
    responder, response = calls.responder[rows], calls.response[rows]
    known = (responder != NOBODY) & (plan[responder] > 0) & ~np.isnan(response)
    if instance.shifts or known.mean() < _ENOUGH:
        done = dispatch(instance, plan)
        late = np.where(done.station == NOBODY, 0, np.nan_to_num(response - done.response))
        service = np.rint(instance.service + late).clip(1).astype(np.int32)
        return dispatch(replace(instance, service=service), plan).station

    back = np.zeros(len(rows))
    for block, expected, trip in instance.times_in_blocks(instance.place):
        back[block] = (trip - expected)[np.arange(len(trip)), responder[block]].clip(0)
    home = instance.arrival + response + calls.service[rows] + back
    trips = [np.flatnonzero(known & (responder == station)) for station in range(len(plan))]
    homes = [np.sort(home[own]) for own in trips]
    sent = np.zeros(len(rows), np.int64)
    for block, expected, _ in instance.times_in_blocks(instance.place):
        each, now = np.arange(block.start, block.stop), instance.arrival[block]
        out = [
            np.searchsorted(own, each) - np.searchsorted(at, now, "right")
            for own, at in zip(trips, homes, strict=True)
        ]
        came = (responder[block, None] == np.arange(len(plan))) & (plan > 0)
        offers = np.where((np.transpose(out) < plan) | came, expected, np.inf)
        sent[block] = np.where(np.isinf(offers.min(1)), NOBODY, offers.argmin(1))
    return sent


def _out_of_order(stamps: dict[str, Floats], count: int) -> Bools:
    wrong, last = np.zeros(count, bool), np.zeros(count)
    for at in stamps.values():
        wrong |= (at < last) | (at - last > _LONGEST_STAGE)
        last = np.fmax(last, at)
    return wrong
