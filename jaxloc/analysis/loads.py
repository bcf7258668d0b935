"""The load by hour of the week: the ambulances that would be busy if the nearest were free."""

from typing import NamedTuple

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.shifts import HOUR, days_by_weekday
from jaxloc.programs.demand import least_turnarounds
from jaxloc.scenarios.week_segments import segment_by_load


class WeeklyLoad(NamedTuple):
    """Each array is [weekday, hour], by the time of the call."""

    logged: Floats  # hours of work, in all
    erlangs: Floats  # averaged over the weekdays that are alike at that hour
    segment: Ints  # equal for the weekdays that are averaged together


def estimate_weekly_load(instance: Instance, calendar: Ints) -> WeeklyLoad:
    assert instance.time_of_week is not None
    work = least_turnarounds(instance) / HOUR
    logged = np.bincount(instance.time_of_week // HOUR, work, 7 * 24).astype(float).reshape(7, 24)
    days = days_by_weekday(calendar)
    # Measured in calls of this length, work has the variance of a Poisson count.
    typical = work @ work / work.sum() if work.any() else 1.0
    never_called = (days > 0) & ~logged.any(1)
    days = np.where(never_called, 0, days)
    segment = segment_by_load(logged / typical, days)

    alike = (segment[:, None] == segment) & (days > 0)[:, None]  # [weekday, other weekday, hour]
    alike[days == 0] = True  # A weekday that the period lacks gets the average.
    erlangs = (alike * logged).sum(1) / (alike * days[:, None]).sum(1).clip(1)
    erlangs[never_called] = 0
    return WeeklyLoad(logged, erlangs, segment)
