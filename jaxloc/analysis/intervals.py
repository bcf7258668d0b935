"""95% intervals for shares of calls, with the day as the unit.

Calls of one day share its weather and its busy ambulances, so they are far from independent. Days
are taken to be. This is Student's t on the ratio estimator's linearised variance.
"""

import numpy as np
from scipy.special import stdtrit

from jaxloc.problem.arrays import Ints
from jaxloc.results.findings import Gain


def daily(day: Ints, happened: np.ndarray) -> tuple[Ints, Ints]:
    """For each day, how many calls it happened to, and how many there were."""
    index = np.unique(day, return_inverse=True)[1]
    return np.bincount(index, happened).astype(np.int64), np.bincount(index)


def interval(counts: Ints, calls: Ints, least: float = 0.0) -> list[float] | None:
    """For `Σ counts / Σ calls`; None for a single day, which says nothing of the spread."""
    days, share = len(calls), counts.sum() / calls.sum()
    if days < 2:
        return None
    error = np.sqrt(np.square(counts - share * calls).sum() * days / (days - 1)) / calls.sum()
    reach = stdtrit(days - 1, 0.975) * error
    return [float(max(least, share - reach)), float(min(1.0, share + reach))]


def paired_gain(covered: Ints, other: Ints, calls: Ints) -> Gain:
    """How much more one plan covers than another on the same days, from their daily counts."""
    gain = covered - other
    return Gain(
        calls=int(gain.sum()),
        share=float(gain.sum() / calls.sum()),
        interval=interval(gain, calls, least=-1.0),
    )
