"""Telling gaps in a log from quiet days that simply had no calls."""

import numpy as np

from jaxloc.problem.arrays import Ints


def gap_threshold(calls: int) -> float:
    """Return how many calls must have been expected in a silence for it to count as a gap.

    Chance gives such a silence in fewer than one in a hundred logs of this size.
    """
    # This is a little above the Poisson value, since quiet days are quieter than the average.
    return 1.25 * np.log(100 * calls)


def find_logged_days(day_of_call: Ints) -> Ints:
    """Return the days from the first call to the last, leaving out the gaps."""
    first = day_of_call.min()
    calls = np.bincount(day_of_call - first)
    weekday = np.arange(len(calls)) % 7
    calls_by_weekday = np.bincount(weekday, calls, 7)
    days_by_weekday = np.bincount(weekday, minlength=7)

    with_calls = np.flatnonzero(calls)
    kept = np.ones(len(calls), bool)
    for before in np.flatnonzero(np.diff(with_calls) > 1):
        silence = slice(with_calls[before] + 1, with_calls[before + 1])
        silent = np.bincount(weekday[silence], minlength=7)
        others = days_by_weekday - silent
        # The rate is per weekday, since a service may have no calls on any Sunday.
        usual = np.where(others, calls_by_weekday / others.clip(1), calls.sum() / others.sum())
        kept[silence] = usual @ silent <= gap_threshold(len(day_of_call))
    return first + np.flatnonzero(kept)
