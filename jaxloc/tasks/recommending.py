"""Where should the fleet stand?"""

from collections.abc import Callable

from jaxloc.files import PathLike
from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.inputs.plan_files import PlanSource, read_plan
from jaxloc.outputs.answer import Answer
from jaxloc.search.catalogue import Method, named
from jaxloc.search.run import Progress
from jaxloc.tasks.planner import Planner, Searching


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
    resample: int | None = None,
    growth: float = 1.0,
    start: PlanSource | None = None,
    lp_bound: bool = False,
    checkpoint: PathLike | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    """Find a plan on the `train` period, and replay it on `test`. This is `jaxloc solve`.

    `standard` is in minutes. The search runs on `resample` days drawn from the training period,
    with `growth` times its calls; 0 means the logged days, and None the method's default.
    On Ctrl-C the answer holds the best plan so far, and a warning.
    """
    method = named(method)[1]
    searching = Searching(seed, time_limit, resample, growth, progress)
    planner = Planner("solve", log, train, test, standard, searching)
    planner.note_request(fleet, method)
    first = None
    if start is not None:
        first, planner.record.inputs["start"] = read_plan(start, log)
    findings, _ = planner.plan(fleet, method, start=first, lp_bound=lp_bound, checkpoint=checkpoint)
    return planner.record.answer(findings)
