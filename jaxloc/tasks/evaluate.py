"""How well does this plan do?"""

from dataclasses import replace

from jaxloc.analysis.replays import Replay
from jaxloc.analysis.stress import queue_summary
from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.inputs.plan_files import PlanSource
from jaxloc.outputs.answer import Answer
from jaxloc.problem.errors import InputError
from jaxloc.tasks.describing import against_today, in_depth
from jaxloc.tasks.record import Record


def evaluate(
    log: CallLog,
    plan: PlanSource,
    *,
    test: str | None = None,
    standard: float = DEFAULT_STANDARD,
    queue: bool = False,
    current: PlanSource | None = None,
) -> Answer:
    """Replay a plan on a period, or on the whole log. This is `jaxloc evaluate`.

    `plan`, and `current` to compare it with, are each a result file, a table of `station` and
    `ambulances`, or a mapping of the same. With `queue`, a call that finds no ambulance waits for
    one. The answer's `trace` has a row for each call.
    """
    record = Record("evaluate", log, test=test, standard=standard, queue=queue)
    counts, today = record.read_plan("plan", plan), record.read_plan("current", current)
    if counts is None:
        raise InputError("There is no plan to evaluate. Give a file, a DataFrame or a mapping.")
    record.check_overlap(record.trained_on["plan"], test)
    with record.timing("replay"):
        replay = Replay.of(log, log.instance(test, standard, unbroken=True), counts, queue)
    findings = {"plan": record.by_station(counts), "test": replay.summary()}
    if queue:
        findings["queue"] = queue_summary(replay)
    if today is not None:
        findings["current"] = against_today(record, replay.with_plan(today), replay, "test")
    return replace(record.answer(findings | in_depth(record, replay)), trace=replay.call_by_call())
