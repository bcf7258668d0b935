"""Detecting drift: a change in the logged share of calls in time during a period."""

import numpy as np

from jaxloc.analysis.intervals import count_by_day
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.results.coverage import SMALLEST_GROUP
from jaxloc.results.forecasts import Drift, PeriodShare
from jaxloc.scenarios.dates import format_period

_MIN_DAYS = 7  # in a stretch, so that a weekend or a single storm is not drift
_MIN_DRIFT = 0.03
_MIN_STANDARD_ERRORS = 4.0  # high, since the best of all change points is taken


def summarise_weeks(day: Ints, in_time: Bools) -> list[PeriodShare]:
    week = (day - day.min()) // 7
    weeks = [_summarise_days(day[week == each], in_time[week == each]) for each in np.unique(week)]
    return [each for each in weeks if each.calls >= SMALLEST_GROUP]


def detect_drift(day: Ints, in_time: Bools) -> Drift | None:
    """Split the period at each significant change, and return the stretches that differ most.

    Return None if they differ too little to matter.
    """
    covered, calls = count_by_day(day, in_time)
    cuts = np.unique(day)[_find_change_points(covered, calls)]
    part = np.searchsorted(cuts, day, "right")
    stretches = [
        _summarise_days(day[part == each], in_time[part == each]) for each in np.unique(part)
    ]
    shares = [stretch.share for stretch in stretches]
    if np.ptp(shares) < _MIN_DRIFT:
        return None
    earlier, later = sorted([int(np.argmin(shares)), int(np.argmax(shares))])
    return Drift(stretches[earlier], stretches[later])


def _summarise_days(day: Ints, in_time: Bools) -> PeriodShare:
    return PeriodShare(format_period(day), len(day), float(in_time.mean()))


def _find_change_points(covered: Floats, calls: Ints) -> list[int]:
    """Find the first day of each stretch after the first, by binary segmentation."""
    candidates = range(_MIN_DAYS, len(calls) - _MIN_DAYS + 1)
    scores = [_score_change(covered, calls, cut) for cut in candidates]
    if max(scores, default=0) < _MIN_STANDARD_ERRORS:
        return []
    cut = candidates[int(np.argmax(scores))]
    later = [cut + each for each in _find_change_points(covered[cut:], calls[cut:])]
    return [*_find_change_points(covered[:cut], calls[:cut]), cut, *later]


def _score_change(covered: Floats, calls: Ints, cut: int) -> float:
    """Return how many standard errors apart the shares before and after `cut` are.

    Each day is one observation. The variance is pooled, since a short side's own is unreliable.
    """
    sides = (slice(None, cut), slice(cut, None))
    shares = [covered[side].sum() / calls[side].sum() for side in sides]
    expected = calls * np.repeat(shares, [cut, len(calls) - cut])
    overall = covered.sum() / calls.sum()
    call_variance = (np.square(covered - expected) / calls).sum() / (len(calls) - 2)
    call_variance = max(call_variance, overall * (1 - overall), 1e-9)
    variance = call_variance * sum(1 / calls[side].sum() for side in sides)
    return float(abs(shares[0] - shares[1]) / np.sqrt(variance))
