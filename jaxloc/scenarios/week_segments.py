"""Splitting the week into segments whose calls are alike.

A month has only four of each weekday, so an estimate from a single weekday is mostly noise. Times
are therefore pooled, and the week is split only where the calls on the two sides differ by far more
than chance explains. Each side may then be split again.
"""

import numpy as np
from scipy.special import betaln, xlogy

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.shifts import HOUR, WEEK

_HALF_HOUR = HOUR // 2
HALF_HOURS = WEEK // _HALF_HOUR
_HALF_HOURS_A_DAY = HALF_HOURS // 7
# How many times likelier a split must make the log. Over a thousand are tried, mostly similar.
_MIN_EVIDENCE = np.log(5000)
# For loads, more splits are tried, and whole days can be busy by chance.
_MIN_LOAD_EVIDENCE = np.log(100_000)
_PRIOR_CALLS = 2  # The prior is so weak that only a marked difference counts.

_SETS_OF_DAYS = (np.arange(1, 127)[:, None] >> np.arange(7) & 1).astype(bool)


def half_hour_of(moment: Ints) -> Ints:
    return moment // _HALF_HOUR


def segment_by_place(moment: Ints, area: Ints) -> Ints:
    """Return a segment number [half_hour], such that a segment's calls come from the same areas.

    Every segment has some calls.
    """
    calls = np.zeros((HALF_HOURS, area.max() + 1))
    np.add.at(calls, (half_hour_of(moment), area), 1)
    by_day = np.repeat(_SETS_OF_DAYS, _HALF_HOURS_A_DAY, axis=1)
    by_time = np.tile(_list_windows(_HALF_HOURS_A_DAY), 7)
    cuts = np.vstack([by_day, by_time])
    cuts = cuts[cuts[:, 0]]  # The others are the same cuts, seen from the other side.

    segment = np.zeros(len(calls), np.int64)
    pending = [0]
    while pending:
        inside = segment == pending[-1]
        evidence = _score_area_splits(calls[inside], cuts[:, inside])
        if evidence.max() < _MIN_EVIDENCE:
            pending.pop()
            continue
        pending.append(segment.max() + 1)
        segment[inside & cuts[evidence.argmax()]] = pending[-1]
    return segment


def segment_by_load(calls: Floats, days: Ints) -> Ints:
    """Return a segment number [weekday, hour], grouping weekdays that are equally busy then.

    `calls` [weekday, hour] are totals over the number of `days` [weekday].
    """
    windows = _list_windows(24)
    segment = np.zeros((7, 24), np.int64)
    pending = [0]
    while pending:
        inside = segment == pending[-1]
        own_days = days * inside.any(1)
        in_window = (calls * inside) @ windows.T
        share = _SETS_OF_DAYS @ own_days / max(1, own_days.sum())
        evidence = _score_rate_splits(_SETS_OF_DAYS @ in_window, in_window.sum(0), share)
        if evidence.max() < _MIN_LOAD_EVIDENCE:
            pending.pop()
            continue
        weekdays, window = np.unravel_index(evidence.argmax(), evidence.shape)
        for side in (_SETS_OF_DAYS[weekdays], ~_SETS_OF_DAYS[weekdays]):
            pending.append(segment.max() + 1)
            segment[inside & np.outer(side, windows[window])] = pending[-1]
    return segment


def _list_windows(half_hours: int) -> Bools:
    """Return a mask [window, half_hour] of every time window in a day, longest first.

    A window may run over midnight.
    """
    length, first, half_hour = np.ogrid[half_hours:0:-1, :half_hours, :half_hours]
    return ((half_hour - first) % half_hours < length).reshape(-1, half_hours)


def _score_area_splits(calls: Floats, cuts: Bools) -> Floats:
    """Return the log Bayes factor [cut] that the areas' calls divide differently at each cut.

    It compares a beta-binomial model with a binomial one. Unlike a chi-squared test, this is valid
    when most areas have only a few calls.
    """
    calls = calls[:, calls.any(0)]
    within = cuts @ calls
    beyond = calls.sum(0) - within
    divides = within.any(1) & beyond.any(1)
    within, beyond = within[divides], beyond[divides]
    share = within.sum(1, keepdims=True) / calls.sum()

    prior = (_PRIOR_CALLS * share, _PRIOR_CALLS * (1 - share))
    if_they_differ = betaln(prior[0] + within, prior[1] + beyond) - betaln(*prior)
    if_alike = within * np.log(share) + beyond * np.log(1 - share)
    evidence = np.zeros(len(cuts))
    evidence[divides] = (if_they_differ - if_alike).sum(1)
    return evidence


def _score_rate_splits(calls: Floats, total: Floats, share: Floats) -> Floats:
    """Return the log likelihood ratio [set of days, window] against an equal rate on all days.

    At an equal rate, those days would have their `share` of the `total`.
    """
    evidence = np.zeros_like(calls)
    for seen, fraction in ((calls, share), ((total - calls).clip(0), 1 - share)):
        expected = np.outer(fraction, total)
        ratio = np.divide(seen, expected, out=np.ones_like(seen), where=expected > 0)
        evidence += xlogy(seen, ratio)
    return evidence
