"""Methods that prove their plan the best: enumeration, and the integer program."""

import logging
import time

import numpy as np

from jaxloc.kernels.selection import default_kernel
from jaxloc.methods import VNS, Exact, IntegerProgram
from jaxloc.parallel import cluster
from jaxloc.problem.arrays import Ints, split_into_blocks
from jaxloc.problem.deadline import OutOfTime
from jaxloc.problem.errors import InputError
from jaxloc.problem.moves import Batch
from jaxloc.programs.highs import round_to_integers
from jaxloc.programs.nearest_available import build_dispatch_program
from jaxloc.search.bounds import tighten_bound
from jaxloc.search.enumeration import list_all_plans
from jaxloc.search.growing_samples import offer_first_plan, polish
from jaxloc.search.monitor import Monitor
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.problem import Problem
from jaxloc.search.state import State

_STRIDE = 2**16  # plans between looks at the clock
_CALLS_TO_TIME = 20_000
_RATE_CEILING = 1e11  # dispatches a second for each core or device; far above any measured


def enumerate_plans(problem: Problem, state: State, monitor: Monitor, settings: Exact) -> None:
    _check_lower_time_bound(problem, settings)
    offer_first_plan(problem, state, monitor)
    assert state.plan is not None
    plans = list_all_plans(problem.constraints, state.plan)
    seconds = cluster.agree(_estimate_seconds(problem, monitor, plans))
    _refuse_if_too_slow(settings, seconds, len(plans), "about")
    state.details |= {"plans": len(plans), "estimated_seconds": round(seconds, 1)}
    logging.getLogger("jaxloc").info(
        "Replaying all %s plans will take about %s.", f"{len(plans):,}", _format_duration(seconds)
    )
    # So that a run that is cut short still has a good plan to show.
    if "replayed" not in state.memory:
        polish(problem, state, monitor, VNS(patience=0), "Finding a first plan")

    best = monitor.evaluator.values(state.plan[None])[0] @ problem.weights
    objective = AllScenarios(monitor.evaluator, problem.weights)
    equal = np.ptp(problem.weights) == 0
    # With unequal weights, each plan's count in each scenario is held in memory.
    width = 1 if equal else problem.instance.n_scenarios // 64 + 1
    for part in split_into_blocks(len(plans), width, _STRIDE):
        if part.stop <= state.memory.get("replayed", 0):
            continue
        batch = plans[part]
        if equal:
            (position,), (value,) = objective.best({0: batch}, 1)[0]
        else:
            # The search's rounded weights would not do for a proof.
            values = monitor.evaluator.values(batch) @ problem.weights
            position, value = values.argmax(), values.max()
        if value > best:
            best = value
            state.plan = batch[position].astype(np.int64)
            state.value = float(value)
        state.memory["replayed"] = part.stop
        monitor.save()
        monitor.report(f"Replaying every plan ({part.stop / len(plans):.0%})")
    state.bound = tighten_bound(state.bound, best, problem)


def solve_program(problem: Problem, state: State, monitor: Monitor, _: IntegerProgram) -> None:
    program, variables = build_dispatch_program(
        problem.instance, problem.constraints, problem.weights
    )
    offer_first_plan(problem, state, monitor)
    monitor.report("Solving the integer program")
    solution = program.solve(monitor.deadline.seconds_left)
    if solution.values is not None and solution.objective is not None:
        state.offer(round_to_integers(solution.values[variables]), solution.objective)
    if solution.bound is not None:
        state.bound = tighten_bound(state.bound, solution.bound, problem)
    if not solution.optimal:
        raise OutOfTime


def _estimate_seconds(problem: Problem, monitor: Monitor, plans: Batch) -> float:
    """Estimate the run time by timing runs of neighbouring plans from all over the list."""
    size = min(len(plans), _STRIDE // 8)
    firsts = np.unique(np.linspace(0, len(plans) - size, min(8, len(plans) // size)).astype(int))
    sample: Ints = (firsts[:, None] + np.arange(size)).ravel()
    early = problem.instance.starts[:-1] < _CALLS_TO_TIME
    objective = AllScenarios(monitor.evaluator, early.astype(float))
    seconds = 0.0
    with monitor.without_time_limit():
        for _ in range(2):  # The first time, the kernel is compiled.
            began = time.perf_counter()
            objective.best({0: plans[sample]}, 1)
            seconds = time.perf_counter() - began
    timed = len(sample) * problem.instance.lengths[early].sum()
    return float(seconds * len(plans) * problem.instance.n_calls / timed)


def _check_lower_time_bound(problem: Problem, settings: Exact) -> None:
    """Refuse, before any replay, a problem that would be too slow on any hardware."""
    plans = len(list_all_plans(problem.constraints, substitute=problem.constraints.minimum))
    processors = default_kernel().count_processors()
    fastest = plans * problem.instance.n_calls / (_RATE_CEILING * processors)
    _refuse_if_too_slow(settings, fastest, plans, "more than")


def _refuse_if_too_slow(settings: Exact, seconds: float, plans: int, roughly: str) -> None:
    if seconds > settings.max_hours * 3600:
        count = f"{plans:,}" if plans < 10**18 else "over 10^18"
        raise InputError(
            f"Replaying all {count} plans would take {roughly} {_format_duration(seconds)}. "
            "Use the method vns, a smaller fleet or fewer stations, or allow longer with "
            "--max-hours."
        )


def _format_duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
