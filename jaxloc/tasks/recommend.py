"""Where should the fleet stand?"""

from jaxloc.analysis.alternatives import alternatives
from jaxloc.analysis.replays import Replay
from jaxloc.inputs.log import CallLog
from jaxloc.methods import VNS, Covering, Method
from jaxloc.options import spread
from jaxloc.outputs.answer import Answer
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Rules
from jaxloc.results.findings import Variant
from jaxloc.scenarios.judging import Standards
from jaxloc.search.catalogue import named
from jaxloc.search.monitor import Listener
from jaxloc.search.solver import START_UNUSED
from jaxloc.tasks.choices import SearchOptions, SolveOptions
from jaxloc.tasks.days import Days
from jaxloc.tasks.describing import against_today, featuring, variant
from jaxloc.tasks.requests import given_plan, rules_for
from jaxloc.tasks.searching import Found, Searcher, method_settings


@spread
def recommend(
    log: CallLog,
    fleet: int | None = None,
    *,
    train: str | None = None,
    test: str | None = None,
    standards: Standards,
    method: str | Method = "vns",
    search: SearchOptions,
    options: SolveOptions,
    progress: Listener | None = None,
) -> Answer:
    """Find a plan on the `train` period, and replay it on `test`. This is `jaxloc solve`.

    Args:
        fleet: that of the `current` plan, if left out.
        standard: in minutes: one number, or one for each priority, as {"3": 8, "2": 20}.
        weight: what a covered call of each priority is worth, if not 1.
        resample: search on so many days drawn from the training period, with `growth` times its
            calls. 0 means the logged days, and None the method's default.
        current: today's plan, to compare with: a file, a DataFrame, or a mapping.
        max_moves: move at most so many of today's ambulances. Each smaller number is solved too.
        alternatives: list up to so many other plans that the data cannot tell from the best.

    The rest are as for `solve`. On Ctrl-C the answer holds the best plan so far, and a warning.
    """
    method = named(method)[1]
    searcher = Searcher.begin("solve", Days(log, train, test, standards, search), progress)
    if options.lp_bound and log.calibration:
        raise InputError(
            "--lp-bound would bound one draw of the model's scatter, and not the expected "
            "coverage. Leave out the one or the other."
        )
    today = given_plan("current", options.current, log, searcher.provenance)
    first = given_plan("start", options.start, log, searcher.provenance)
    for period in (period for given in (today, first) if given for period in given.trained_on):
        searcher.days.made_from += [period] * (period not in searcher.days.made_from)
    if first and isinstance(method, Covering):
        searcher.provenance.warn(START_UNUSED)
    if fleet is None:
        if today is None:
            raise InputError("Give the fleet's size with --fleet, or today's plan with --current.")
        fleet = int(today.plan.sum())
    rules = rules_for(log, fleet)
    rules = rules.near(today.plan, options.max_moves) if today else rules
    request = {"fleet": fleet, "max_moves": options.max_moves}
    searcher.provenance.settings |= request | method_settings(method)

    found = searcher.find(
        rules,
        method,
        share=0.5 if options.max_moves else 1,
        start=first.plan if first else None,
        lp_bound=options.lp_bound,
        checkpoint=options.checkpoint,
    )
    before = searcher.despite_ctrl_c(lambda: found.replay.with_plan(today.plan)) if today else None
    steps = None
    if before and options.max_moves:
        found, plans = _by_moves(searcher, rules, method, found, options.lp_bound)
        steps = searcher.despite_ctrl_c(lambda: [variant(before, p, k) for k, p in plans.items()])
    others = searcher.despite_ctrl_c(
        lambda: _alternatives(searcher, rules, method, found.replay, options.alternatives)
    )
    findings = featuring(found, searcher, before)
    findings.by_moves, findings.alternatives = steps, others
    findings.current = against_today(before, found.replay, test is not None) if before else None
    if others is not None:
        counts = [found.trial.plan, *(other.plan for other in others)]
        findings.shared = (
            {s: min(plan[s] for plan in counts) for s in counts[0]} if others else None
        )
    return Answer._of(findings)


def _by_moves(
    searcher: Searcher, rules: Rules, method: Method, found: Found, lp_bound: bool
) -> tuple[Found, dict[int, Ints]]:
    """The best found, and a plan for each number of moves. Each search starts from the last."""
    today, most = rules.current, min(rules.max_moves or 0, rules.fleet)
    assert today is not None
    fewest = max(int(rules.fleet == today.sum()), rules.fewest_moves())
    made = _moves_made(today, found.replay.plan)
    steps: dict[int, Found] = {}
    for moves in range(fewest, made):
        with searcher.until_ctrl_c([found]):
            if not searcher.deadline.interrupted:
                steps[moves] = searcher.find(
                    rules.near(today, moves),
                    method,
                    f"At most {moves} moved",
                    share=1 / (made - moves),
                    start=steps[moves - 1].replay.plan if steps else None,
                )

    best = max([found, *steps.values()], key=lambda each: each.objective)
    if best is not found and isinstance(method, VNS):
        # Fewer moves did better, so the main search missed something.
        with searcher.until_ctrl_c([found]):
            found = searcher.find(rules, method, start=best.replay.plan, lp_bound=lp_bound)
    plans = {moves: step.replay.plan for moves, step in steps.items()}
    enough = range(max(fewest, _moves_made(today, found.replay.plan)), most + 1)
    return found, plans | dict.fromkeys(enough, found.replay.plan)


def _moves_made(today: Ints, plan: Ints) -> int:
    return int(min((today - plan).clip(0).sum(), (plan - today).clip(0).sum()))


def _alternatives(
    searcher: Searcher, rules: Rules, method: Method, replay: Replay, count: int
) -> list[Variant] | None:
    if not count or searcher.deadline.interrupted:
        return None
    days = searcher.days
    with searcher.provenance.timing("analysis"):
        plans = alternatives(replay.plan, rules, days.searched(method), days.train, count)
        return [variant(replay, plan) for plan in plans]
