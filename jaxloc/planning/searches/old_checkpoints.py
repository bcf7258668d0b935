"""A search as the releases with checkpoint formats 1 and 2 posed it, to know their checkpoints by.

They resampled places from any weekday, and took the least on duty from the week's average.
"""

from dataclasses import replace

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.planning.scenarios import Scenarios
from jaxloc.problem.instance import Instance
from jaxloc.problem.shifts import HOUR
from jaxloc.programs.demand import least_turnarounds
from jaxloc.scenarios.dates import parse_period
from jaxloc.scenarios.resampling import resample
from jaxloc.search.problem import Problem


def as_released(problem: Problem, days: Scenarios) -> Problem:
    instance = problem.instance if problem.instance is days.train else _pooled_days(days)
    return replace(
        problem, instance=instance, constraints=_by_the_average(problem.constraints, days)
    )


def _pooled_days(days: Scenarios) -> Instance:
    local = days.log.calls.local[days.train.row]
    options = days.options
    return resample(days.train, local, days.n_resampled, options.growth, options.seed, pooled=True)


def _by_the_average(constraints: Constraints, days: Scenarios) -> Constraints:
    if not constraints.staffing or days.options.min_on_duty is not None:
        return constraints
    assert days.train.moment is not None
    first, last = parse_period(days.log.span())
    asked = parse_period(days.periods["train"] or days.log.span())
    n_days = min(last, asked[1]) - max(first, asked[0]) + 1
    work = np.bincount(days.train.moment // HOUR % 24, least_turnarounds(days.train), 24)
    needed = np.ceil(work / HOUR / n_days * days.options.growth - 1e-9).astype(int)
    by_watch = constraints.slots.shifts.most_by_watch(np.tile(needed, (7, 1)))
    return replace(constraints, staffing=replace(constraints.staffing, needed=by_watch))
