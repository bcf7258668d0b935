"""The logged trips that a fit learns from: how far each was, and how long its stages took."""

import numpy as np
import pandas as pd

from jaxloc.calibration.circumstances import circumstances
from jaxloc.calibration.fitting import LEAST_TRIPS
from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.scenarios.calibrated import band_of

_LONGEST_STAGE = 12 * 3600
_ENOUGH = 0.8  # of the trips must have a stamp, for its stage to be fitted apart
_QUIETEST = 0.2  # of the calls, by how busy the whole service was
_HARDLY_BUSY = 0.2  # of those on duty are out; such times are quiet too, however many they are
_ENOUGH_QUIET = 400
_BUSIEST = 0.1  # of the calls
_NEARLY_FULL = 0.7
_LEAST_PASSED_ON = 10
_FAR_MORE_OFTEN = 3


def logged_trips(log: CallLog, instance: Instance, plan: Plan, clock: str) -> pd.DataFrame:
    """The calls of one scenario under their rows in the log, with their `circumstances`.

    What is missing or impossible is NaN, and `fault` says which.
    """
    calls = log.calls
    rows = instance.row
    stamps = {name: seconds[rows] for name, seconds in calls.stamps.items()}
    response = calls.response[rows]
    trips = pd.DataFrame(
        {
            "day": calls.day[rows],
            "band": band_of(calls.local[rows]),
            "priority": "" if calls.priority is None else np.asarray(calls.priority[rows]),
            **circumstances(log, instance, plan),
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
        at_hospital = np.nan_to_num(response + service - stamps["transporting"])
        trips["hospital"] = np.where(np.isnan(service), np.nan, at_hospital)
    trips["scene"] = service - trips.get("hospital", 0)
    trips.loc[impossible, "response":] = np.nan

    cancelled = np.isnan(stamps.get("scene", response)) & ~np.isnan(stamps.get("cleared", np.nan))
    faults = {
        "stamps in an impossible order, or over 12 hours apart": impossible,
        "a unit that was cancelled: it cleared without arriving": cancelled,
        "no usable response time": trips["response"].isna(),
        "a missing stamp of dispatch or of setting out": trips["travel"].isna(),
        "no station on duty, or no route from one": trips["x"].isna(),
    }
    trips["fault"] = np.select(list(faults.values()), list(faults), "")
    return trips.set_index(rows)


def quiet_among(trips: pd.DataFrame) -> Bools:
    """Usable calls with none open around their station, when the whole service was quiet.

    In a short log, the next quietest make up the number.
    """
    usable = (trips["fault"] == "").to_numpy()
    busy = trips["busy"].to_numpy()
    is_alone = trips["open"].to_numpy() == 0
    quiet = usable & is_alone & (busy <= max(_HARDLY_BUSY, np.quantile(busy, _QUIETEST)))
    order = np.lexsort((busy, ~is_alone, ~usable))
    enough = min(_ENOUGH_QUIET, max(LEAST_TRIPS, (usable & is_alone).sum()), usable.sum())
    quiet[order[:enough]] = True
    return quiet


def passes_calls_on(trips: pd.DataFrame) -> bool:
    """Whether calls that came at the busiest moments far more often have no response."""
    is_missing = trips["response"].isna().to_numpy()
    busy = trips["busy"].to_numpy()
    is_full = busy >= max(_NEARLY_FULL, np.quantile(busy, 1 - _BUSIEST))
    if is_full.all() or is_missing[is_full].sum() < _LEAST_PASSED_ON:
        return False
    return bool(is_missing[is_full].mean() > _FAR_MORE_OFTEN * is_missing[~is_full].mean())


def in_whole_minutes(log: CallLog) -> bool:
    return not (log.calls.response % 60 > 0).any()


def _out_of_order(stamps: dict[str, Floats], count: int) -> Bools:
    wrong, last = np.zeros(count, bool), np.zeros(count)
    for at in stamps.values():
        wrong |= (at < last) | (at - last > _LONGEST_STAGE)
        last = np.fmax(last, at)
    return wrong
