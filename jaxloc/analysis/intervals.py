"""95% confidence intervals for shares of calls, with each day as one observation.

The calls of one day share its weather and its busy ambulances, so they are far from independent.
Days are assumed to be independent. The interval is Student's t on the ratio estimator's linearised
variance.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.results.findings import Gain

_Z = 1.959964


class ModelError(NamedTuple):
    """The variance that a model adds, and the number of days that it was fitted on."""

    variance: float
    days: float


NO_MODEL_ERROR = ModelError(0.0, np.inf)


def count_by_day(day: Ints, happened: np.ndarray) -> tuple[Floats, Ints]:
    """Return the daily sums of `happened`, and the daily numbers of calls."""
    index = np.unique(day, return_inverse=True)[1]
    return np.bincount(index, happened).astype(float), np.bincount(index)


def ratio_interval(
    counts: Ints | Floats,
    calls: Ints | Floats,
    least: float = 0.0,
    model_error: ModelError = NO_MODEL_ERROR,
    most: float = 1.0,
) -> list[float] | None:
    """Return the interval of `Σ counts / Σ calls`, or None for a single day."""
    days, share = len(calls), counts.sum() / calls.sum()
    if days < 2:
        return None
    between = np.square(counts - share * calls).sum() * days / (days - 1) / calls.sum() ** 2
    # Welch's degrees of freedom, for a sum of two estimated variances.
    parts = between**2 / (days - 1) + model_error.variance**2 / max(1, model_error.days - 1)
    freedom = (between + model_error.variance) ** 2 / parts if parts else days - 1
    half_width = stdtrit(freedom, 0.975) * np.sqrt(between + model_error.variance)
    return [float(max(least, share - half_width)), float(min(most, share + half_width))]


def share_interval(
    covered: Floats, calls: Ints, model_error: ModelError = NO_MODEL_ERROR
) -> list[float] | None:
    """Return the interval of a share, widened to at least Wilson's.

    When misses are rare, the days can agree by chance.
    """
    if not (ends := ratio_interval(covered, calls, model_error=model_error)):
        return None
    total, share = calls.sum(), covered.sum() / calls.sum()
    centre = (covered.sum() + _Z**2 / 2) / (total + _Z**2)
    half_width = _Z * np.sqrt(total * share * (1 - share) + _Z**2 / 4) / (total + _Z**2)
    low, high = min(ends[0], centre - half_width), max(ends[1], centre + half_width)
    return [float(max(0.0, low)), float(min(1.0, high))]


def paired_gain(
    covered: Floats, other: Floats, calls: Ints, model_error: ModelError = NO_MODEL_ERROR
) -> Gain:
    """Return how much more one plan covers than another, from their counts on the same days."""
    gain = covered - other
    share = float(gain.sum() / calls.sum())
    return Gain(round(gain.sum()), share, ratio_interval(gain, calls, -1.0, model_error))
