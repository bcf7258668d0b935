"""How well does this plan do?"""

from dataclasses import replace

from jaxloc.analysis.periods import Replay
from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.inputs.plan_files import PlanSource, read_plan
from jaxloc.outputs.answer import Answer
from jaxloc.tasks.record import Record


def evaluate(
    log: CallLog,
    plan: PlanSource,
    *,
    test: str | None = None,
    standard: float = DEFAULT_STANDARD,
) -> Answer:
    """Replay a plan on a period, or on the whole log. This is `jaxloc evaluate`.

    `plan` is a result file, a table of `station` and `ambulances`, or a mapping of the same.
    The answer's `trace` has a row for each call.
    """
    record = Record("evaluate", log, test=test, standard=standard)
    counts, record.inputs["plan"] = read_plan(plan, log)
    with record.timing("replay"):
        replay = Replay.of(log, log.instance(test, standard, unbroken=True), counts)
    answer = record.answer({"plan": record.by_station(counts), "test": replay.summary()})
    return replace(answer, trace=replay.call_by_call())
