"""The logged trips that a fit learns from: how far each was, and how long its stages took."""

import numpy as np
import pandas as pd

from jaxloc.calibration.circumstances import describe_circumstances
from jaxloc.calibration.fitting import MIN_TRIPS
from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.scenarios.calibrated import band_of

_LONGEST_STAGE = 12 * 3600
_MIN_STAMPED_SHARE = 0.8  # A stage is fitted separately if this share of the trips have its stamp.
_QUIETEST_SHARE = 0.2  # of the calls, by how busy the whole service was
_LOW_UTILISATION = 0.2  # A time is always quiet if at most this share of the ambulances is out.
_MIN_QUIET_CALLS = 400
_BUSIEST_SHARE = 0.1  # of the calls
_HIGH_UTILISATION = 0.7
_MIN_PASSED_ON = 10
_FAR_MORE_OFTEN = 3


def extract_trips(log: CallLog, instance: Instance, plan: Plan, clock: str) -> pd.DataFrame:
    """The stages and circumstances of one scenario's calls, indexed by their rows in the log.

    A missing or impossible time is NaN, and `fault` says why a call cannot be used.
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
            **describe_circumstances(log, instance, plan),
            "response": response,
        }
    )
    impossible = _find_impossible_stamps(stamps, len(rows))
    arrived = ~np.isnan(response) & ~impossible
    before: Floats = np.zeros(len(rows))
    for stage, stamp in (("handling", "dispatched"), ("turnout", "en_route")):
        at = stamps.get(stamp)
        if at is None or (~np.isnan(at[arrived])).sum() < _MIN_STAMPED_SHARE * arrived.sum():
            break
        trips[stage], before = at - before, at
    trips["travel"] = response - before
    if clock == "dispatch":
        trips["response"] -= stamps["dispatched"]
    # A log in whole minutes counts all of the standard's last minute as in time, not half of it.
    trips["response"] -= 30 * log.calls.in_whole_minutes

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


def select_quiet(trips: pd.DataFrame) -> Bools:
    """Mark the usable calls with none open around their station, at times when few were busy.

    If a short log has too few of them, the next quietest calls are added.
    """
    usable = (trips["fault"] == "").to_numpy()
    busy = trips["busy"].to_numpy()
    is_alone = trips["open"].to_numpy() == 0
    quiet = usable & is_alone & (busy <= max(_LOW_UTILISATION, np.quantile(busy, _QUIETEST_SHARE)))
    order = np.lexsort((busy, ~is_alone, ~usable))
    enough = min(_MIN_QUIET_CALLS, max(MIN_TRIPS, (usable & is_alone).sum()), usable.sum())
    quiet[order[:enough]] = True
    return quiet


def passes_calls_on(trips: pd.DataFrame) -> bool:
    """Whether the service seems to hand calls to others when it is full.

    The sign of that is that responses are missing far more often at the busiest moments.
    """
    is_missing = trips["response"].isna().to_numpy()
    busy = trips["busy"].to_numpy()
    is_full = busy >= max(_HIGH_UTILISATION, np.quantile(busy, 1 - _BUSIEST_SHARE))
    if is_full.all() or is_missing[is_full].sum() < _MIN_PASSED_ON:
        return False
    return bool(is_missing[is_full].mean() > _FAR_MORE_OFTEN * is_missing[~is_full].mean())


def _find_impossible_stamps(stamps: dict[str, Floats], count: int) -> Bools:
    wrong, last = np.zeros(count, bool), np.zeros(count)
    for at in stamps.values():
        wrong |= (at < last) | (at - last > _LONGEST_STAGE)
        last = np.fmax(last, at)
    return wrong
