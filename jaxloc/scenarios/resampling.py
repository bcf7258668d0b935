"""Drawing synthetic days that have the log's patterns, but not its coincidences.

A search on one month overfits that month's coincidences. To prevent that, each property of a day
is drawn separately:

- its weekday, in the log's proportions;
- its number of calls, around that weekday's mean, varying as much as the logged days do;
- each call's time of day, from a call logged on that weekday, give or take half an hour;
- each call's place and service time, from a call logged at about that time, on any day.

Where the log's places differ by weekday or by time of day (`week_segments.py`), a call's time and
place both come from the same segment of the week.
"""

from dataclasses import replace

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import InputError, number, whole_number
from jaxloc.problem.instance import Instance
from jaxloc.problem.shifts import to_time_of_week
from jaxloc.scenarios.dates import DAY
from jaxloc.scenarios.week_segments import HALF_HOURS, half_hour_of, segment_by_place

MAX_CALLS = 50_000_000

_JITTER_SECONDS = 1800
_WINDOW_SHARE = 1 / 12  # of the logged calls on either side: about two hours
_MAX_CALLS_COMPARED = 100_000


def resample(
    logged: Instance, local: Ints, days: int, growth: float, seed: int, pooled: bool = False
) -> Instance:
    """Draw `days` new days from the `logged` ones, whose calls have the clock times `local`.

    With `pooled`, the whole week is treated as one segment, whatever the log shows.
    """
    whole_number("The number of resampled days", days, 1)
    number("The growth factor", growth, above=True)
    if days * max(1, growth * logged.n_calls / logged.n_scenarios) > MAX_CALLS:
        raise InputError(f"That would make over {MAX_CALLS:,} calls. Resample fewer days.")
    rng = np.random.default_rng([whole_number("The seed", seed), 1])
    logged_weekday = logged.labels % 7
    weekday = np.resize(rng.permutation(logged_weekday), days)
    rates = _draw_daily_rates(logged.lengths, logged_weekday, weekday, rng)
    lengths = rng.poisson(growth * rates)
    if not lengths.any():
        raise InputError("The resampled days have no calls. Resample more days, or raise growth.")

    moment = to_time_of_week(local)
    segment_of_half_hour = (
        np.zeros(HALF_HOURS, np.int64) if pooled else _segment_week(logged, moment)
    )
    day = np.repeat(np.arange(days), lengths)
    arrival = np.zeros(len(day), np.int64)
    for kind in np.unique(weekday):
        these = (weekday == kind)[day]
        pool = moment[np.repeat(logged_weekday == kind, logged.lengths)]
        arrival[these] = _jitter_times(rng.choice(pool, these.sum()), segment_of_half_hour, rng)
    arrival = np.sort(day * DAY + arrival % DAY)
    new_moment = to_time_of_week(weekday[day] * DAY + arrival % DAY)

    logged_segment = segment_of_half_hour[half_hour_of(moment)]
    new_segment = segment_of_half_hour[half_hour_of(new_moment)]
    copied = np.zeros(len(day), np.int64)
    for segment in np.unique(logged_segment):
        own = np.flatnonzero(logged_segment == segment)
        these = new_segment == segment
        copied[these] = own[_draw_nearby_calls(moment[own] % DAY, arrival[these] % DAY, rng)]
    starts = np.append(0, lengths[lengths > 0].cumsum())
    narrow = replace(logged, place=logged.place.astype(np.int32))
    drawn = narrow.copy_calls(copied, arrival, starts, np.flatnonzero(lengths))
    if logged.time_of_week is not None:
        drawn = replace(drawn, time_of_week=new_moment, clock_changes=None)
    return replace(drawn, row=np.arange(len(day), dtype=np.int32)).redraw_noise(rng)


def _segment_week(logged: Instance, moment: Ints) -> Ints:
    """Return each half hour's segment of the week. A call's area is its nearest station."""
    sample = slice(None, None, -(-logged.n_calls // _MAX_CALLS_COMPARED))
    blocks = logged.times_in_blocks(logged.place[sample])
    nearest = np.concatenate([response.argmin(1) for _, response, _ in blocks])
    return segment_by_place(moment[sample], nearest)


def _jitter_times(moment: Ints, segment_of_half_hour: Ints, rng: np.random.Generator) -> Ints:
    """Shift each time at random, within its day and its segment of the week.

    A shift that would leave the segment is tried in the opposite direction.
    """
    jitter = rng.normal(0, _JITTER_SECONDS, len(moment))
    midnight, time_of_day = moment - moment % DAY, moment % DAY
    segment = segment_of_half_hour[half_hour_of(moment)]
    jittered = moment
    for direction in (-1, 1):
        moved = midnight + (time_of_day + direction * jitter).astype(np.int64) % DAY
        jittered = np.where(segment_of_half_hour[half_hour_of(moved)] == segment, moved, jittered)
    return jittered


def _draw_nearby_calls(logged: Ints, wanted: Ints, rng: np.random.Generator) -> Ints:
    """For each `wanted` time of day, draw the index of a `logged` time that is near it."""
    # Counted in calls, not in hours, the window makes every logged call equally likely.
    by_time = np.argsort(logged, kind="stable")
    position = np.searchsorted(logged[by_time], wanted)
    reach = max(1, round(_WINDOW_SHARE * len(by_time)))
    return by_time[(position + rng.integers(-reach, reach, len(wanted))) % len(by_time)]


def _draw_daily_rates(
    lengths: Ints, logged_weekday: Ints, weekday: Ints, rng: np.random.Generator
) -> Floats:
    seen = np.bincount(logged_weekday, minlength=7)
    mean = np.bincount(logged_weekday, lengths, 7) / np.maximum(seen, 1)
    expected, degrees_of_freedom = mean[logged_weekday], len(lengths) - np.count_nonzero(seen)
    # Only the variance beyond Poisson's belongs to the rate; the draw of the count adds the rest.
    variance = (
        np.square(lengths / expected - 1).sum() / max(degrees_of_freedom, 1) - (1 / expected).mean()
    )
    if variance <= 0:
        return mean[weekday]
    return mean[weekday] * rng.gamma(1 / variance, variance, len(weekday))
