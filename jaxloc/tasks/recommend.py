"""Where should the fleet stand?"""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxloc.analysis import alternatives as others
from jaxloc.analysis.replays import Replay
from jaxloc.files import PathLike
from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.inputs.plan_files import PlanSource
from jaxloc.outputs.answer import Answer
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, whole_number
from jaxloc.problem.plans import Rules
from jaxloc.search.catalogue import Method, named
from jaxloc.search.monitor import Progress
from jaxloc.search.vns import VNS
from jaxloc.tasks.describing import against_today, variant
from jaxloc.tasks.planner import Planner, Searching

Found = tuple[dict[str, Any], Replay]


def recommend(
    log: CallLog,
    fleet: int | None = None,
    *,
    train: str | None = None,
    test: str | None = None,
    standard: float = DEFAULT_STANDARD,
    method: str | Method = "vns",
    seed: int = 0,
    time_limit: float | None = None,
    resample: int | None = None,
    growth: float = 1.0,
    current: PlanSource | None = None,
    max_moves: int | None = None,
    alternatives: int = 3,
    start: PlanSource | None = None,
    lp_bound: bool = False,
    checkpoint: PathLike | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    """Find a plan on the `train` period, and replay it on `test`. This is `jaxloc solve`.

    Args:
        fleet: that of the `current` plan, if left out.
        standard: in minutes.
        resample: search on so many days drawn from the training period, with `growth` times its
            calls. 0 means the logged days, and None the method's default.
        current: today's plan, to compare with: a file, a DataFrame, or a mapping.
        max_moves: move at most so many of today's ambulances. Each smaller number is solved too.
        alternatives: list up to so many other plans that the data cannot tell from the best.

    The rest are as for `solve`. On Ctrl-C the answer holds the best plan so far, and a warning.
    """
    method = named(method)[1]
    whole_number("The number of alternatives", alternatives, 0, 100)
    searching = Searching(seed, time_limit, resample, growth, progress)
    planner = Planner("solve", log, train, test, standard, searching)
    record = planner.record
    today, first = record.read_plan("current", current), record.read_plan("start", start)
    if fleet is None:
        if today is None:
            raise InputError("Give the fleet's size with --fleet, or today's plan with --current.")
        fleet = int(today.sum())
    if max_moves is not None and today is None:
        raise InputError("--max-moves counts moves from today's plan. Give that with --current.")
    rules = planner.rules(fleet, today, max_moves)
    planner.note_request(method, fleet=fleet, max_moves=max_moves)

    if max_moves:
        planner.share_time_limit(2)
    findings, replay = planner.plan(
        rules, method, start=first, lp_bound=lp_bound, checkpoint=checkpoint
    )
    if today is not None:
        before = planner.despite_ctrl_c(lambda: replay.with_plan(today))
        if max_moves:
            findings, replay, plans = _by_moves(
                planner, rules, method, (findings, replay), lp_bound
            )
            findings["by_moves"] = planner.despite_ctrl_c(
                lambda: [{"max_moves": k, **variant(record, before, p)} for k, p in plans.items()]
            )
        findings["current"] = against_today(record, before, replay, planner.judged_on)
    findings |= planner.despite_ctrl_c(
        lambda: _alternatives(planner, rules, method, replay, alternatives)
    )
    return planner.answer(findings, replay)


def _by_moves(
    planner: Planner, rules: Rules, method: Method, found: Found, lp_bound: bool
) -> tuple[dict[str, Any], Replay, dict[int, Ints]]:
    """The best found, and a plan for each number of moves. Each search starts from the last."""
    today, most = rules.current, min(rules.max_moves or 0, rules.fleet)
    assert today is not None
    fewest = max(int(rules.fleet == today.sum()), rules.fewest_moves())
    counts = range(fewest, _moves_made(today, found[1].plan))
    planner.share_time_limit(max(1, len(counts)))
    steps: dict[int, Found] = {}
    for moves in counts:
        if not planner.interrupted:
            start = steps[moves - 1][1].plan if steps else None
            limited = planner.rules(rules.fleet, today, moves)
            steps[moves] = planner.plan(limited, method, f"At most {moves} moved", start=start)

    best = max([found, *steps.values()], key=_searched)
    if best is not found and isinstance(method, VNS):
        # Fewer moves did better, so the main search missed something.
        found = planner.plan(rules, method, start=best[1].plan, lp_bound=lp_bound)
    plans = {moves: replay.plan for moves, (_, replay) in steps.items()}
    enough = range(max(fewest, _moves_made(today, found[1].plan)), most + 1)
    return *found, plans | dict.fromkeys(enough, found[1].plan)


def _moves_made(today: Ints, plan: Ints) -> int:
    return int(min((today - plan).clip(0).sum(), (plan - today).clip(0).sum()))


def _searched(found: Found) -> int:
    """Covered calls on the scenarios that were searched."""
    return (found[0]["search"]["resampled"] or found[0]["train"])["covered"]


def _alternatives(
    planner: Planner, rules: Rules, method: Method, replay: Replay, count: int
) -> dict[str, Any]:
    if not count or planner.interrupted:
        return {}
    record = planner.record
    with record.timing("analysis"):
        instances = planner.scenarios(method), planner.periods["train"]
        plans = others.alternatives(replay.plan, rules, *instances, count)
        listed = [variant(record, replay, plan) for plan in plans]
    shared = record.by_station(np.min([replay.plan, *plans], axis=0)) if plans else None
    return {"alternatives": listed, "shared": shared}
