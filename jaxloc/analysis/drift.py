"""Whether the logged share in time stays the same over a period."""

import numpy as np

from jaxloc.analysis.intervals import daily
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.results.coverage import SMALLEST_GROUP
from jaxloc.results.forecasts import Drift, Stretch
from jaxloc.scenarios.dates import period_of

_LEAST_DAYS = 7  # of a stretch, so that it is no weekend and no one storm
_DRIFT_THAT_MATTERS = 0.03
_BEYOND_CHANCE = 4.0  # standard errors; many, since the best of all the cuts is taken


def by_week(day: Ints, in_time: Bools) -> list[Stretch]:
    week = (day - day.min()) // 7
    weeks = [_stretch(day[week == each], in_time[week == each]) for each in np.unique(week)]
    return [each for each in weeks if each.calls >= SMALLEST_GROUP]


def drift_of(day: Ints, in_time: Bools) -> Drift | None:
    """The period is cut where its share changes most, and each part again, while that is clear."""
    covered, calls = daily(day, in_time)
    cuts = np.unique(day)[_cuts(covered, calls)]
    part = np.searchsorted(cuts, day, "right")
    stretches = [_stretch(day[part == each], in_time[part == each]) for each in np.unique(part)]
    shares = [stretch.share for stretch in stretches]
    if np.ptp(shares) < _DRIFT_THAT_MATTERS:
        return None
    earlier, later = sorted([int(np.argmin(shares)), int(np.argmax(shares))])
    return Drift(stretches[earlier], stretches[later])


def _stretch(day: Ints, in_time: Bools) -> Stretch:
    return Stretch(period_of(day), len(day), float(in_time.mean()))


def _cuts(covered: Floats, calls: Ints) -> list[int]:
    """The first day of each stretch but the first."""
    places = range(_LEAST_DAYS, len(calls) - _LEAST_DAYS + 1)
    clearness = [_standard_errors_apart(covered, calls, cut) for cut in places]
    if max(clearness, default=0) < _BEYOND_CHANCE:
        return []
    cut = places[int(np.argmax(clearness))]
    later = [cut + each for each in _cuts(covered[cut:], calls[cut:])]
    return [*_cuts(covered[:cut], calls[:cut]), cut, *later]


def _standard_errors_apart(covered: Floats, calls: Ints, cut: int) -> float:
    """With the day as the unit, and one variance for both sides, since a short one's is unsure."""
    sides = (slice(None, cut), slice(cut, None))
    shares = [covered[side].sum() / calls[side].sum() for side in sides]
    expected = calls * np.repeat(shares, [cut, len(calls) - cut])
    overall = covered.sum() / calls.sum()
    of_a_call = (np.square(covered - expected) / calls).sum() / (len(calls) - 2)
    of_a_call = max(of_a_call, overall * (1 - overall), 1e-9)
    variance = of_a_call * sum(1 / calls[side].sum() for side in sides)
    return float(abs(shares[0] - shares[1]) / np.sqrt(variance))
