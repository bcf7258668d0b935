"""`solve`: checks the request, runs a method, and counts the plan that it returns."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from jaxloc.files import PathLike
from jaxloc.problem.errors import InputError, number, whole_number
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Rules, as_plan, as_weights
from jaxloc.problem.result import Interrupted, Result, Stop
from jaxloc.programs import relaxation
from jaxloc.replay import cluster
from jaxloc.replay.evaluator import Evaluator
from jaxloc.search.catalogue import METHODS, Method, named, settings_of
from jaxloc.search.checkpoints import Checkpoint, digest
from jaxloc.search.monitor import OutOfTime, Progress, Run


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
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the plan for `fleet` ambulances that covers the most calls.

    Args:
        method: a name, or settings from `jaxloc.methods`.
        seed: the same seed and input give the same plan, unless the time limit is reached.
        time_limit: seconds. The first plan is always built and counted, however short it is.
        start: a plan [station] to begin from. Ambulances are added or removed to fit.
        weights: [scenario], such as probabilities, in ascending order of the labels.
        minimum: the least ambulances at each station, or one number for all.
        capacity: the most, likewise. Both default to what the stations' table gave.
        current: today's plan [station].
        max_moves: move at most so many of its ambulances, besides any that are added or removed.
        lp_bound: afterwards, prove a bound by linear programming. It is loose, but works at any
            size. It shares the time limit, and is left out if that runs out.
        checkpoint: a file in which the search keeps its state, and from which it goes on if the
            file is there. The time already spent counts toward the limit.
        progress: called often with the `stage`, the `best` objective so far and the `seconds`.

    Raises:
        InputError: if the request is impossible.
        KeyboardInterrupt: on Ctrl-C. Once there is a plan, its `result` holds the best so far.
    """
    name, settings = named(method)
    rules = Rules.checked(
        instance.stations,
        fleet,
        instance.minimum if minimum is None else minimum,
        instance.capacity if capacity is None else capacity,
    )
    first = None if start is None else as_plan(instance, start, "start")
    if current is not None:
        rules = rules.near(as_plan(instance, current, "current"), max_moves)
    elif max_moves is not None:
        raise InputError("max_moves counts moves from today's plan. Give that as current.")
    run = Run(
        instance,
        rules,
        as_weights(instance, weights),
        whole_number("The seed", seed),
        None if time_limit is None else number("The time limit", time_limit),
        first,
        progress,
    )
    saved = None
    if checkpoint is not None or not cluster.alone():
        fingerprint = digest(instance, rules, run.weights, first, name, settings_of(settings), seed)
        if not cluster.all_same(digest(fingerprint, time_limit)):
            raise InputError("The processes have different inputs or settings. Give all the same.")
        if checkpoint is not None:
            run.resume(saved := Checkpoint(checkpoint, fingerprint))
    try:
        METHODS[name][1](run, settings)
        if lp_bound:
            _add_lp_bound(run)
    except OutOfTime:
        return _result(run, name, "time limit")
    except KeyboardInterrupt:
        if run.plan is None or not cluster.alone():
            raise
        raise Interrupted(_result(run, name, "interrupted")) from None
    finally:
        if saved:
            saved.flush()
    return _result(run, name, "finished")


def _add_lp_bound(run: Run) -> None:
    run.tell("Solving the LP for a bound")
    bound = relaxation.lp_bound(run.instance, run.rules, run.weights, run.seconds_left)
    run.details["lp_bound"] = bound
    if bound is None:
        raise OutOfTime
    run.prove(bound)


def _result(run: Run, method: str, stopped: Stop) -> Result:
    assert run.plan is not None
    counts = Evaluator(run.instance).counts(run.plan[None])[0]
    objective = float(counts @ run.weights)
    bound = run.bound
    if bound is not None and objective > bound >= objective * (1 - 1e-6):
        bound = objective  # Weighted sums differ in their last bits.
    return Result(
        plan=run.plan,
        covered=int(counts.sum()),
        bound=bound,
        objective=objective,
        calls=run.instance.n_calls,
        stations=run.instance.stations,
        method=method,
        stopped=stopped,
        seconds=run.seconds,
        dispatches=run.evaluator.dispatches,
        details=run.details,
    )
