"""Which times of the week are alike. The log decides.

A month has only four of each weekday, so what is learned from one alone is mostly its accidents.
Times are therefore pooled, and the week is cut only where the calls on the two sides differ by far
more than chance explains. Each side may then be cut again.
"""

import numpy as np
from scipy.special import betaln, xlogy

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.shifts import HOUR, WEEK

_HALF_HOUR = HOUR // 2
HALF_HOURS = WEEK // _HALF_HOUR
_HALF_HOURS_A_DAY = HALF_HOURS // 7
# How many times likelier a cut must make the log. Over a thousand are tried, most of them similar.
_LEAST_EVIDENCE = np.log(5000)
_LEAST_EVIDENCE_OF_A_LOAD = np.log(100_000)  # More are tried, and whole days are busy by chance.
_CALLS_OF_THE_PRIOR = 2  # So few that only a marked difference counts.

_SETS_OF_DAYS = (np.arange(1, 127)[:, None] >> np.arange(7) & 1).astype(bool)


def half_hour_of(moment: Ints) -> Ints:
    return moment // _HALF_HOUR


def parts_by_place(moment: Ints, area: Ints) -> Ints:
    """[half_hour]: its part of the week, in which calls come from the same areas. Each has some."""
    calls = np.zeros((HALF_HOURS, area.max() + 1))
    np.add.at(calls, (half_hour_of(moment), area), 1)
    by_day = np.repeat(_SETS_OF_DAYS, _HALF_HOURS_A_DAY, axis=1)
    by_time = np.tile(_stretches(_HALF_HOURS_A_DAY), 7)
    cuts = np.vstack([by_day, by_time])
    cuts = cuts[cuts[:, 0]]  # The others are the same cuts, seen from the other side.

    part = np.zeros(len(calls), np.int64)
    uncut = [0]
    while uncut:
        inside = part == uncut[-1]
        evidence = _evidence_of_other_areas(calls[inside], cuts[:, inside])
        if evidence.max() < _LEAST_EVIDENCE:
            uncut.pop()
            continue
        uncut.append(part.max() + 1)
        part[inside & cuts[evidence.argmax()]] = uncut[-1]
    return part


def parts_by_load(calls: Floats, days: Ints) -> Ints:
    """[weekday, hour]: its part of the week, in which an hour is as busy on each weekday.

    `calls` [weekday, hour] came on so many `days` [weekday].
    """
    stretches = _stretches(24)
    part = np.zeros((7, 24), np.int64)
    uncut = [0]
    while uncut:
        inside = part == uncut[-1]
        own_days = days * inside.any(1)
        in_stretch = (calls * inside) @ stretches.T
        share = _SETS_OF_DAYS @ own_days / max(1, own_days.sum())
        evidence = _evidence_of_another_rate(_SETS_OF_DAYS @ in_stretch, in_stretch.sum(0), share)
        if evidence.max() < _LEAST_EVIDENCE_OF_A_LOAD:
            uncut.pop()
            continue
        weekdays, stretch = np.unravel_index(evidence.argmax(), evidence.shape)
        for side in (_SETS_OF_DAYS[weekdays], ~_SETS_OF_DAYS[weekdays]):
            uncut.append(part.max() + 1)
            part[inside & np.outer(side, stretches[stretch])] = uncut[-1]
    return part


def _stretches(half_hours: int) -> Bools:
    """[stretch, half_hour]: every unbroken stretch of a day, over midnight too. Longest first."""
    length, first, half_hour = np.ogrid[half_hours:0:-1, :half_hours, :half_hours]
    return ((half_hour - first) % half_hours < length).reshape(-1, half_hours)


def _evidence_of_other_areas(calls: Floats, cuts: Bools) -> Floats:
    """[cut]: the log of the Bayes factor that areas differ in how their calls fall about it.

    That is beta-binomial against binomial. Unlike a chi-squared test, it holds when most areas
    have only a few calls.
    """
    calls = calls[:, calls.any(0)]
    within = cuts @ calls
    beyond = calls.sum(0) - within
    divides = within.any(1) & beyond.any(1)
    within, beyond = within[divides], beyond[divides]
    share = within.sum(1, keepdims=True) / calls.sum()

    prior = (_CALLS_OF_THE_PRIOR * share, _CALLS_OF_THE_PRIOR * (1 - share))
    if_they_differ = betaln(prior[0] + within, prior[1] + beyond) - betaln(*prior)
    if_alike = within * np.log(share) + beyond * np.log(1 - share)
    evidence = np.zeros(len(cuts))
    evidence[divides] = (if_they_differ - if_alike).sum(1)
    return evidence


def _evidence_of_another_rate(calls: Floats, total: Floats, share: Floats) -> Floats:
    """[set of days, stretch]: the log likelihood ratio against their `share` of the `total`."""
    evidence = np.zeros_like(calls)
    for seen, fraction in ((calls, share), ((total - calls).clip(0), 1 - share)):
        expected = np.outer(fraction, total)
        ratio = np.divide(seen, expected, out=np.ones_like(seen), where=expected > 0)
        evidence += xlogy(seen, ratio)
    return evidence
