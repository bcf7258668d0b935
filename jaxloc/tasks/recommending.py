"""Where should the fleet stand?"""

from collections.abc import Callable
from dataclasses import asdict

from jaxloc.analysis.periods import Replay, overlap_warning
from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.inputs.plan_files import PlanSource, read_plan
from jaxloc.outputs.answer import Answer
from jaxloc.problem.result import Interrupted
from jaxloc.search.run import Progress
from jaxloc.search.solver import Method, named, solve
from jaxloc.tasks.record import Record


def recommend(
    log: CallLog,
    fleet: int,
    *,
    train: str | None = None,
    test: str | None = None,
    standard: float = DEFAULT_STANDARD,
    method: str | Method = "vns",
    seed: int = 0,
    time_limit: float | None = None,
    start: PlanSource | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    """Find a plan on the `train` period, and replay it on `test`. This is `jaxloc solve`.

    `standard` is in minutes. On Ctrl-C the answer holds the best plan so far, and a warning.
    """
    name, method = named(method)
    record = Record(
        "solve",
        log,
        fleet=fleet,
        train=train,
        test=test,
        standard=standard,
        method=name,
        method_settings=asdict(method),
        seed=seed,
        time_limit=time_limit,
    )
    periods = {"train": log.instance(train, standard)}
    if test is not None:
        periods["test"] = log.instance(test, standard, unbroken=True)
        record.warn(overlap_warning(log, train, test))
    first = None
    if start is not None:
        first, record.inputs["start"] = read_plan(start, log.stations.ids)

    with record.timing("search"):
        try:
            result = solve(
                periods["train"], fleet, method, seed, time_limit, start=first, progress=progress
            )
        except Interrupted as interruption:
            result = interruption.result
            record.warn(["The search was interrupted. This is the best plan so far."])
    with record.timing("replay"):
        replays = {key: Replay.of(log, calls, result.plan) for key, calls in periods.items()}
    return record.answer(
        {
            "plan": record.by_station(result.plan),
            **{key: replay.summary() for key, replay in replays.items()},
            "search": {
                "method": name,
                "stopped": result.stopped,
                "bound": result.bound,
                "dispatches": result.dispatches,
                "details": dict(result.details),
            },
        }
    )
