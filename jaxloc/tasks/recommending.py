"""Where should the fleet stand?"""

from collections.abc import Callable

from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.inputs.plan_files import PlanSource, read_plan
from jaxloc.outputs.answer import Answer
from jaxloc.search.catalogue import Method, named, settings_of
from jaxloc.search.run import Progress
from jaxloc.tasks.planner import Planner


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
    lp_bound: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    """Find a plan on the `train` period, and replay it on `test`. This is `jaxloc solve`.

    `standard` is in minutes. On Ctrl-C the answer holds the best plan so far, and a warning.
    """
    name, method = named(method)
    planner = Planner("solve", log, train, test, standard, seed, time_limit, progress)
    record = planner.record
    record.settings |= {"fleet": fleet, "method": name, "method_settings": settings_of(method)}
    first = None
    if start is not None:
        first, record.inputs["start"] = read_plan(start, log.stations.ids)
    findings, _ = planner.findings(planner.solve(fleet, method, start=first, lp_bound=lp_bound))
    return record.answer(findings)
