"""Proven bounds on the objective."""

import math
from dataclasses import replace

from jaxloc.problem.deadline import Deadline
from jaxloc.problem.result import Interrupted, Result
from jaxloc.programs.relaxation import lp_bound
from jaxloc.search.monitor import Listener, Progress
from jaxloc.search.problem import Problem


def tighter(known: float | None, proven: float, problem: Problem) -> float:
    if not (problem.call_weights() % 1).any():
        # The objective is whole. The margin is far above any rounding error.
        proven = math.floor(proven + 1e-4)
    return proven if known is None else min(known, proven)


def with_lp_bound(
    result: Result, problem: Problem, deadline: Deadline, progress: Listener | None
) -> Result:
    """Its `details["lp_bound"]` is None if time ran out."""
    unproven = replace(result, details={**result.details, "lp_bound": None})
    try:
        if progress:
            progress(Progress("Solving the LP for a bound", result.objective, result.seconds))
        bound = lp_bound(problem.instance, problem.rules, problem.weights, deadline.seconds_left)
    except KeyboardInterrupt:
        raise Interrupted(replace(unproven, stopped="interrupted")) from None
    if bound is None:
        return replace(unproven, stopped="time limit")
    details = {**result.details, "lp_bound": bound}
    return replace(result, bound=tighter(result.bound, bound, problem), details=details)
