"""Rebuilds a problem as older releases posed it, to recognise their checkpoints (formats 1, 2).

They resampled places from any weekday, and took the minimum on duty from the week's average.
"""

from dataclasses import replace

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.planning.scenarios import Scenarios
from jaxloc.problem.shifts import HOUR
from jaxloc.programs.demand import least_turnarounds
from jaxloc.scenarios.dates import parse_period
from jaxloc.search.problem import Problem


def build_legacy_problem(problem: Problem, scenarios: Scenarios) -> Problem:
    instance = problem.instance
    if instance is not scenarios.train.instance:
        days, seed = scenarios.n_resampled, scenarios.options.seed
        instance = scenarios.train.resample(days, scenarios.growth, seed, pooled=True).instance
    constraints = _use_weekly_average(problem.constraints, scenarios)
    return replace(problem, instance=instance, constraints=constraints)


def _use_weekly_average(constraints: Constraints, scenarios: Scenarios) -> Constraints:
    if not constraints.staffing or scenarios.options.min_on_duty is not None:
        return constraints
    logged = scenarios.train.instance
    assert logged.time_of_week is not None
    first, last = parse_period(scenarios.log.span())
    asked = parse_period(scenarios.dates["train"] or scenarios.log.span())
    n_days = min(last, asked[1]) - max(first, asked[0]) + 1
    work = np.bincount(logged.time_of_week // HOUR % 24, least_turnarounds(logged), 24)
    needed = np.ceil(scenarios.growth * (work / HOUR / n_days) - 1e-9).astype(int)
    by_shift_set = constraints.slots.shifts.max_by_shift_set(np.tile(needed, (7, 1)))
    return replace(constraints, staffing=replace(constraints.staffing, needed=by_shift_set))
