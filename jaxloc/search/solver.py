"""`solve` checks the request, runs a method, and counts the calls that its plan covers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxloc.constraints.constraints import Constraints
from jaxloc.files import PathLike
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.kernels.selection import default_kernel, using
from jaxloc.methods import VNS, Covering, Method
from jaxloc.parallel import cluster
from jaxloc.problem.arrays import Ints
from jaxloc.problem.deadline import Deadline, OutOfTime
from jaxloc.problem.errors import InputError, warn, whole_number
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.results.fingerprints import digest
from jaxloc.search.bounds import add_lp_bound
from jaxloc.search.catalogue import resolve_method
from jaxloc.search.checkpoints import (
    Checkpoint,
    compute_fingerprint,
    compute_legacy_fingerprint,
    restart_from,
)
from jaxloc.search.covering import refuse_order_and_reward, solve_by_covering
from jaxloc.search.exact import enumerate_plans, solve_program
from jaxloc.search.growing_samples import offer_first_plan, run_vns
from jaxloc.search.monitor import Listener, Monitor
from jaxloc.search.problem import Problem
from jaxloc.search.result import Interrupted, Result, Stop
from jaxloc.search.service.stage import MEMORY, ServiceStage, has_stage
from jaxloc.search.state import State

START_UNUSED = "A covering model is solved afresh, so the plan to start from has no effect."

_FRACTION_BEFORE_THE_STAGE = 0.6  # of a time limit


def _decompose(*arguments: Any) -> None:
    from jaxloc.search.decomposition import decompose  # Only this method needs JAX on a CPU.

    decompose(*arguments)


# Each leaves its best plan in the state as it goes. The other methods are covering models.
_ALGORITHMS: dict[str, Callable[[Problem, State, Monitor, Any], None]] = {
    "vns": run_vns,
    "decomposition": _decompose,
    "exact": enumerate_plans,
    "program": solve_program,
}


class Found(NamedTuple):
    result: Result
    plan: Plan  # with posts, if the service has move-ups
    kernels_plan: Plan  # as it was before the service's rules were simulated


def solve(
    instance: Instance,
    fleet: int,
    method: str | Method = "vns",
    seed: int = 0,
    time_limit: float | None = None,
    *,
    start: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    minimum: ArrayLike | None = None,
    capacity: ArrayLike | None = None,
    current: ArrayLike | None = None,
    max_moves: int | None = None,
    lp_bound: bool = False,
    checkpoint: PathLike | None = None,
    progress: Listener | None = None,
    kernel: str = "auto",
) -> Result:
    """Find the plan for `fleet` ambulances that covers the most calls, or earns most reward.

    Args:
        method: a name, or settings from `jaxloc.methods`.
        seed: the same seed and input give the same plan, unless the time limit is reached.
        time_limit: seconds. The first plan is always built and counted, however short it is.
        start: a plan [station] to begin from. Ambulances are added or removed to fit.
        weights: [scenario], such as probabilities, in ascending order of the labels.
        minimum: the least ambulances at each station, or one number for all.
        capacity: the most, likewise. Both default to what the stations' table gave.
        current: today's plan [station]. If it keeps to the limits and nothing found beats it, it
            is the answer.
        max_moves: move at most this many of its ambulances, besides any that are added or removed.
        lp_bound: afterwards, prove a bound by linear programming. It is loose, but works at any
            size. It shares the time limit, and is left out if that runs out.
        checkpoint: a file in which the search keeps its state, and from which it resumes if the
            file is there. The time already spent counts toward the limit.
        progress: called often with the `stage`, the `best` objective so far and the `seconds`.
        kernel: what replays the plans, as for `covered_calls`.

    Raises:
        InputError: if the request is impossible.
        KeyboardInterrupt: on Ctrl-C. Once there is a plan, its `result` holds the best so far.
    """
    method = resolve_method(method)[1]
    if instance.shifts.are_named:
        raise InputError("A roster takes a budget of hours. Use jaxloc.recommend(unit_hours=...).")
    constraints = Constraints.checked(
        instance.stations,
        fleet,
        instance.minimum if minimum is None else minimum,
        instance.capacity if capacity is None else capacity,
    )
    first = None if start is None else constraints.slots.checked(start, "start")
    if first and isinstance(method, Covering):
        warn(START_UNUSED)
    if current is not None:
        constraints = constraints.limit_moves(
            constraints.slots.checked(current, "current"), max_moves
        )
    elif max_moves is not None:
        raise InputError("max_moves counts moves from today's plan. Give that as current.")
    problem = Problem(instance, constraints, instance.check_weights(weights), first)
    deadline = Deadline(time_limit)
    seed = whole_number("The seed", seed)
    with using(kernel):
        result = search(problem, method, seed, deadline, checkpoint, progress).result
        if constraints.current and constraints.allows(constraints.current.counts):
            today = recount(result, problem, constraints.current.counts)
            result = today if today.objective >= result.objective else result
    if lp_bound and result.stopped == "finished":
        result = add_lp_bound(result, problem, deadline, progress)
    if deadline.ctrl_c.pressed:
        raise Interrupted(result)
    return result


def check_method_fits(
    method: Method, shifts: bool, quotas: bool = False, aim: str = "share", kinds: bool = False
) -> None:
    """Refuse a method that cannot handle shifts, quotas, an aim or kinds."""
    name = resolve_method(method)[0]
    if aim != "share" and isinstance(method, Covering):
        raise InputError(
            f"The method {name} knows only which stations are in time, so it cannot follow --aim. "
            "Choose methods such as vns, or leave that out."
        )
    if shifts and not (isinstance(method, VNS) and method.guided):
        which = "vns, unguided," if isinstance(method, VNS) else name
        raise InputError(
            f"The method {which} places one fleet for all hours, and cannot plan shifts. "
            "Use vns as it comes, or leave out --shifts."
        )
    if kinds and not isinstance(method, VNS):
        raise InputError(
            f"The method {name} treats all units alike, so it cannot plan kinds of unit: use vns."
        )
    if quotas and not isinstance(method, VNS):
        raise InputError(f"The method {name} cannot keep to --max-loss. Use vns, or leave it out.")


def search(
    problem: Problem,
    method: Method,
    seed: int,
    deadline: Deadline,
    checkpoint: PathLike | None = None,
    progress: Listener | None = None,
) -> Found:
    """Run a method on a checked problem, resuming from the checkpoint if there is one."""
    name = resolve_method(method)[0]
    check_method_fits(method, bool(problem.constraints.staffing), bool(problem.constraints.quotas))
    if isinstance(method, Covering):
        refuse_order_and_reward(name, problem.instance)
    saved = None
    if checkpoint is not None or not cluster.alone():
        fingerprint = compute_fingerprint(problem, method, seed)
        if not cluster.all_same(digest(fingerprint, str(deadline.limit), default_kernel().name)):
            raise InputError("The processes have different inputs or settings. Give all the same.")
        legacy = partial(compute_legacy_fingerprint, problem, method, seed)
        saved = None if checkpoint is None else Checkpoint(checkpoint, fingerprint, legacy)
    resumed = saved.read() if saved else None
    if saved and resumed and saved.is_outdated:
        problem, resumed = restart_from(problem, resumed)
    state = resumed or State(np.random.default_rng(seed))
    monitor = Monitor(problem.instance, state, deadline, progress, saved)

    run_method = partial(_ALGORITHMS.get(name, solve_by_covering), problem, state, monitor, method)
    stage = None
    stopped: Stop = "finished"
    try:
        with deadline.ctrl_c.catch():
            if not has_stage(problem, method):
                run_method()
            else:
                if not _run_before_the_stage(run_method, state, monitor):
                    stopped = "time limit"
                stage = ServiceStage(problem, state, monitor, method, seed)
                stage.run()
    except OutOfTime:
        stopped = "time limit"
    finally:
        if saved:
            saved.flush()
    if deadline.ctrl_c.pressed:
        stopped = "interrupted"
        offer_first_plan(problem, state, monitor)  # It may have come before this search had one.

    def conclude() -> Found:
        assert state.plan is not None
        plan = kernels_plan = Plan(problem.constraints.slots, state.plan)
        details = state.details
        if has_stage(problem, method):
            last = stage or ServiceStage(problem, state, monitor, method, seed)
            plan, details = last.plan, details | {MEMORY: last.describe()}
        result = Result(
            **_count_plan(problem, plan.counts, state.bound),
            calls=problem.instance.n_calls,
            stations=problem.instance.stations,
            method=name,
            stopped=stopped,
            seconds=monitor.seconds,
            dispatches=monitor.evaluator.dispatches,
            details=details,
        )
        return Found(result, problem.constraints.verify(plan), kernels_plan)

    return deadline.ctrl_c.retry(conclude)


def _run_before_the_stage(run_method: Callable[[], None], state: State, monitor: Monitor) -> bool:
    """Run the method with time to spare for the service's rules, and return whether it finished."""
    if MEMORY in state.memory:  # It had, before the checkpoint.
        monitor.note_first_plan()
        return True
    try:
        with monitor.fraction_of_time(_FRACTION_BEFORE_THE_STAGE):
            run_method()
    except OutOfTime:
        monitor.stop_saving()
        return False
    return True


def recount(result: Result, problem: Problem, counts: Ints) -> Result:
    """Return the result with another plan in place of its own."""
    return replace(result, **_count_plan(problem, counts, result.bound))


def _count_plan(problem: Problem, plan: Ints, bound: float | None) -> dict[str, Any]:
    instance = problem.instance
    counts = values = Evaluator(instance.for_coverage).counts(plan[None])[0]
    if instance.reward or instance.weight is not None:
        values = Evaluator(instance).values(plan[None])[0]
    objective = float(values @ problem.weights)
    if bound is not None and objective > bound >= objective * (1 - 1e-6):
        bound = objective  # Weighted sums differ in their last bits.
    return {"plan": plan, "covered": int(counts.sum()), "objective": objective, "bound": bound}
