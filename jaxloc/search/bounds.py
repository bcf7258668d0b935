"""Proven bounds on the objective."""

import math
from dataclasses import replace

from jaxloc.problem.deadline import Deadline
from jaxloc.programs.relaxation import lp_bound
from jaxloc.search.monitor import Listener, Progress
from jaxloc.search.problem import Problem
from jaxloc.search.result import Result


def tighten_bound(known: float | None, proven: float, problem: Problem) -> float:
    """Return the lower of two upper bounds, rounded down if the objective is an integer."""
    if not (problem.call_weights() % 1).any():
        # The margin is far above any rounding error.
        proven = math.floor(proven + 1e-4)
    return proven if known is None else min(known, proven)


def add_lp_bound(
    result: Result, problem: Problem, deadline: Deadline, progress: Listener | None
) -> Result:
    """Add the LP bound to a result. `details["lp_bound"]` is None if time ran out."""
    bound = None
    with deadline.ctrl_c.catch():
        if progress:
            progress(Progress("Solving the LP for a bound", result.objective, result.seconds))
        bound = lp_bound(
            problem.instance, problem.constraints, problem.weights, deadline.seconds_left
        )
    result = replace(result, details={**result.details, "lp_bound": bound})
    if bound is None:
        return replace(result, stopped="interrupted" if deadline.ctrl_c.pressed else "time limit")
    return replace(result, bound=tighten_bound(result.bound, bound, problem))
