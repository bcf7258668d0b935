"""The searches that follow a recommendation's first."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from jaxloc.analysis.alternatives import alternatives
from jaxloc.analysis.changes import gain
from jaxloc.analysis.replays import Replay
from jaxloc.methods import VNS, Method
from jaxloc.problem.arrays import Ints
from jaxloc.problem.plans import Rules
from jaxloc.problem.rosters import RosterRules
from jaxloc.programs.highs import Infeasible
from jaxloc.results.findings import AllDay, Variant
from jaxloc.tasks.days import Days
from jaxloc.tasks.describing import variant
from jaxloc.tasks.fairness import LossTooGreat
from jaxloc.tasks.requests import rules_for
from jaxloc.tasks.searching import Found, Searcher

Finder = Callable[..., Found]


def by_moves(
    searcher: Searcher, find: Finder, rules: Rules, method: Method, found: Found, lp_bound: bool
) -> tuple[Found, dict[int, Ints]]:
    """The best found, and a plan for each number of moves. Each search starts from the last."""
    today, most = rules.current, rules.max_moves or 0
    assert today is not None
    unmoved = replace(rules, max_moves=0)

    def moves_made(plan: Ints) -> int:
        return max(0, int((today - plan).clip(0).sum()) - (unmoved.most_taken or 0))

    if isinstance(rules, RosterRules):
        fewest, most = 1, min(most, int(today.sum()))
    else:
        fewest, most = (
            max(int(rules.fleet == today.sum()), rules.fewest_moves()),
            min(most, rules.fleet),
        )
    made, steps, start = moves_made(found.replay.plan), dict[int, Found](), None
    for moves in range(fewest, made):
        # So few moves may be unable to meet the other rules.
        with searcher.until_ctrl_c([found]), suppress(Infeasible, LossTooGreat):
            if not searcher.deadline.interrupted:
                limited, label = rules.near(today, moves), f"At most {moves} moved"
                steps[moves] = find(
                    limited, method, label=label, share=1 / (made - moves), start=start
                )
                start = steps[moves].replay.plan

    best = max([found, *steps.values()], key=lambda each: each.objective)
    if best is not found and isinstance(method, VNS):
        # Fewer moves did better, so the main search missed something.
        with searcher.until_ctrl_c([found]):
            found = find(rules, method, start=best.replay.plan, lp_bound=lp_bound)
    plans = {moves: step.replay.plan for moves, step in steps.items()}
    enough = range(max(fewest, moves_made(found.replay.plan)), most + 1)
    return found, plans | dict.fromkeys(enough, found.replay.plan)


def listed_alternatives(
    searcher: Searcher, rules: Rules, method: Method, replay: Replay, count: int
) -> list[tuple[Ints, Variant]] | None:
    """Only those whose interval, as it is shown, holds zero too."""
    if not count or searcher.deadline.interrupted:
        return None
    days, shown = searcher.days, dict[bytes, Variant]()

    def passes(plan: Ints) -> bool:
        shown[plan.tobytes()] = other = variant(replay, plan)
        return other.gain.may_be_chance

    with searcher.provenance.timing("analysis"):
        plans = alternatives(replay.plan, rules, days.searched(method), days.train, passes)
        return [(plan, shown[plan.tobytes()]) for plan in islice(plans, count)]


def fleets_all_day(
    searcher: Searcher, rules: RosterRules, method: Method, found: Found
) -> Iterator[AllDay]:
    """The best plan without shifts for the same hours; or if no fleet has those, either side."""
    days, fleet = searcher.days, min(round(rules.unit_hours / 24, 6), rules.fleet)
    log, options = replace(days.log, shifts=None), replace(days.options, min_on_duty=None)
    plain = Days(log, days.periods["train"], days.periods["test"], days.standards, options)
    sizes = range(
        max(1, rules.least.sum(), math.floor(fleet)), min(rules.most.sum(), math.ceil(fleet)) + 1
    )
    for size in sizes:
        if searcher.deadline.interrupted:
            return
        trial, replay, _ = replace(searcher, days=plain).find(
            rules_for(log, size), method, share=1 / (sizes.stop - size)
        )
        share, queued = (float(each.covered.mean()) for each in (replay, replay.queued))
        cut_short = trial.search.stopped != "finished"
        yield AllDay(size, share, queued, gain(replay, found.replay), cut_short)
