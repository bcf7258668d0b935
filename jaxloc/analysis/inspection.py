"""What a log holds, before anything is solved."""

import numpy as np
import scipy

from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import blocks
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
from jaxloc.scenarios.dates import DAY, period_of
from jaxloc.scenarios.gaps import too_many_to_miss

_LEAST_CALLS_TO_FIT = 20
_MOST_GAPS_LISTED = 20


def describe(log: CallLog, instance: Instance) -> LogFacts:
    """`instance` holds the period's calls as one scenario."""
    day = log.calls.day[instance.row]
    daily = np.bincount(day - day.min())
    calendar = log.calendar(period_of(day))
    kept = daily[calendar - day.min()]
    seconds_of_gaps = (len(daily) - len(kept)) * DAY
    out_of_reach = int((~within_reach(instance.redraw_noise(None))).sum())
    points = None if log.calls.point is None else log.calls.point[instance.row]
    return LogFacts(
        period=period_of(day),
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
        gaps=_gaps(log.calls.local[instance.row], instance.arrival),
        travel_fit=None if log.model else _fit_travel(log, instance),
    )


def within_reach(instance: Instance) -> np.ndarray:
    """For each call, whether any station that may hold an ambulance is close enough."""
    return instance.in_time(_least_responses(instance))


def ceiling(instance: Instance) -> float:
    """The share that would be covered if every station always had an ambulance free.

    Calls count by their weights.
    """
    least, noise = _least_responses(instance), instance.noise
    covered = noise.chance(least) if noise else instance.in_time(least)
    return float(np.average(covered, weights=instance.call_weights()))


def _least_responses(instance: Instance) -> np.ndarray:
    places, which = np.unique(instance.place, return_inverse=True)
    open_ = slice(None) if instance.capacity is None else instance.capacity > 0
    parts = instance.times_in_blocks(places)
    return np.concatenate([r[:, open_].min(1, initial=UNREACHABLE) for _, r, _ in parts])[which]


def _gaps(local: np.ndarray, arrival: np.ndarray) -> Gaps:
    """Silences that chance would give in fewer than one such log in a hundred, at those hours."""
    days = int(np.ptp(local // DAY)) + 1
    by_hour = np.append(0, np.bincount(local % DAY // 3600, minlength=24).cumsum()) / days
    expected_so_far = local // DAY * by_hour[-1] + np.interp(local % DAY / 3600, range(25), by_hour)
    expected, hours = np.diff(expected_so_far), np.diff(arrival) / 3600
    # At the rate of the rest of the log: a long silence lowers the average.
    expected = expected / np.maximum(1 - expected / len(local), 1 / len(local))
    silent = np.flatnonzero((expected > too_many_to_miss(len(local))) & (hours >= 1))
    longest = silent[np.argsort(-hours[silent], kind="stable")][:_MOST_GAPS_LISTED]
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
    """The delay and the speed that best explain the logged responses, outliers damped."""
    calls = log.calls
    known = np.flatnonzero(((calls.responder >= 0) & (calls.response > 0))[instance.row])
    rows = instance.row[known]
    modelled = np.zeros(len(rows))
    for block in blocks(len(rows), instance.n_stations):
        response = log.travel.times(calls.place[rows[block]])[0]
        modelled[block] = response[np.arange(len(response)), calls.responder[rows[block]]]
    routed = modelled < UNREACHABLE
    known, logged, modelled = known[routed], calls.response[rows][routed], modelled[routed]
    drive = modelled - log.travel.delay
    if len(drive) < _LEAST_CALLS_TO_FIT or drive.std() < 10:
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

    def quality(response: np.ndarray) -> FitQuality:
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
        as_set=quality(modelled),
        fitted=quality(delay + factor * drive),
    )
