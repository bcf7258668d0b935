"""Statistics of a log that need no plan, such as its gaps and its highest possible coverage."""

import numpy as np
import scipy

from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import split_into_blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import UNREACHABLE, StraightLines
from jaxloc.programs.demand import offered_load
from jaxloc.results.log_facts import (
    CallsADay,
    FitQuality,
    Gap,
    Gaps,
    LogFacts,
    OutOfReach,
    TravelFit,
)
from jaxloc.scenarios.dates import DAY, format_period
from jaxloc.scenarios.gaps import gap_threshold

_MIN_CALLS_TO_FIT = 20
_MAX_GAPS_LISTED = 20


def describe_log(log: CallLog, instance: Instance) -> LogFacts:
    """Summarise a period of the log. `instance` holds its calls as one scenario."""
    day = log.calls.day[instance.row]
    daily = np.bincount(day - day.min())
    calendar = log.calendar(format_period(day))
    kept = daily[calendar - day.min()]
    seconds_of_gaps = (len(daily) - len(kept)) * DAY
    out_of_reach = int((~find_reachable_calls(instance.redraw_noise(None))).sum())
    points = None if log.calls.point is None else log.calls.point[instance.row]
    return LogFacts(
        period=format_period(day),
        calls=instance.n_calls,
        stations=instance.n_stations,
        days=int(np.count_nonzero(daily)),
        days_without_calls=int((daily == 0).sum()),
        calls_a_day=CallsADay(int(kept.min()), float(kept.mean()), int(kept.max())),
        centre=None
        if points is None or np.isnan(points).all()
        else np.nanmedian(points, 0).round(2).tolist(),
        mean_service_minutes=float(instance.service.mean() / 60),
        erlangs=offered_load(instance, seconds_of_gaps) if np.ptp(instance.arrival) else None,
        out_of_reach=OutOfReach(out_of_reach, out_of_reach / instance.n_calls),
        gaps=_find_gaps(log.calls.local[instance.row], instance.arrival),
        travel_fit=None if log.model else _fit_travel(log, instance),
    )


def find_reachable_calls(instance: Instance) -> np.ndarray:
    """Mark the calls that some station with room for an ambulance can reach in time."""
    return instance.in_time(find_fastest_responses(instance))


def find_fastest_responses(instance: Instance) -> np.ndarray:
    """Return each call's response if every station always had an ambulance free."""
    places, which = np.unique(instance.place, return_inverse=True)
    open_ = slice(None) if instance.capacity is None else instance.capacity > 0
    parts = instance.times_in_blocks(places)
    return np.concatenate([r[:, open_].min(1, initial=UNREACHABLE) for _, r, _ in parts])[which]


def _find_gaps(local: np.ndarray, arrival: np.ndarray) -> Gaps:
    """Find silences that chance would give, at those hours, in under one log in a hundred."""
    days = int(np.ptp(local // DAY)) + 1
    by_hour = np.append(0, np.bincount(local % DAY // 3600, minlength=24).cumsum()) / days
    expected_so_far = local // DAY * by_hour[-1] + np.interp(local % DAY / 3600, range(25), by_hour)
    expected, hours = np.diff(expected_so_far), np.diff(arrival) / 3600
    # Use the rate of the rest of the log, since a long silence lowers the average.
    expected = expected / np.maximum(1 - expected / len(local), 1 / len(local))
    silent = np.flatnonzero((expected > gap_threshold(len(local))) & (hours >= 1))
    longest = silent[np.argsort(-hours[silent], kind="stable")][:_MAX_GAPS_LISTED]
    return Gaps(
        count=len(silent),
        hours=float(hours[silent].sum()),
        longest=[
            Gap(
                after=str(np.datetime64(int(local[at]), "s")).replace("T", " "),
                hours=float(hours[at]),
                calls_expected=round(expected[at]),
            )
            for at in longest
        ],
    )


def _fit_travel(log: CallLog, instance: Instance) -> TravelFit | None:
    """Fit the delay and the speed to the logged responses, with a loss that damps outliers."""
    calls = log.calls
    known = np.flatnonzero(((calls.responder >= 0) & (calls.response > 0))[instance.row])
    rows = instance.row[known]
    modelled = np.zeros(len(rows))
    for block in split_into_blocks(len(rows), instance.n_stations):
        response = log.travel.times(calls.place[rows[block]])[0]
        modelled[block] = response[np.arange(len(response)), calls.responder[rows[block]]]
    routed = modelled < UNREACHABLE
    known, logged, modelled = known[routed], calls.response[rows][routed], modelled[routed]
    drive = modelled - log.travel.delay
    if len(drive) < _MIN_CALLS_TO_FIT or drive.std() < 10:
        return None
    delay, factor = scipy.optimize.least_squares(
        lambda line: line[0] + line[1] * drive - logged,
        [60.0, 1.0],
        bounds=([0, 0.05], np.inf),
        loss="soft_l1",
        f_scale=30,
        x_scale=[60, 1],
    ).x
    if not 0.2 < factor < 5:
        return None

    def measure_quality(response: np.ndarray) -> FitQuality:
        return FitQuality(
            median_error_minutes=float(np.median(np.abs(response - logged)) / 60),
            mean_error_minutes=float(np.abs(response - logged).mean() / 60),
            share_in_time=float(instance.in_time(response, known).mean()),
        )

    return TravelFit(
        calls=len(drive),
        delay=float(delay / 60),
        speed=float(log.assumptions.speed / factor)
        if isinstance(log.travel, StraightLines)
        else None,
        drive_factor=float(factor),
        logged_share_in_time=float(instance.in_time(logged, known).mean()),
        as_set=measure_quality(modelled),
        fitted=measure_quality(delay + factor * drive),
    )
