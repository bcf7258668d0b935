"""Methods that prove their plan the best: enumeration, and the integer program."""

import logging
import time
from dataclasses import dataclass

import numpy as np

from jaxloc.problem.arrays import Ints, blocks
from jaxloc.problem.errors import InputError, number
from jaxloc.problem.plans import Batch
from jaxloc.programs.highs import whole
from jaxloc.programs.nearest_available import dispatch_program
from jaxloc.replay import cluster, devices
from jaxloc.search.enumeration import every_plan
from jaxloc.search.joint import offer_first_plan, polish
from jaxloc.search.monitor import OutOfTime, Run
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.vns import VNS

_STRIDE = 2**16  # plans between looks at the clock
_HOPELESS_RATE = 1e11  # dispatches a second for each core or device; far above any measured


@dataclass(frozen=True)
class Exact:
    """Replay every plan. A size that would take more than `max_hours` is refused."""

    max_hours: float = 1.0

    def __post_init__(self) -> None:
        number("max_hours", self.max_hours, above=True)


@dataclass(frozen=True)
class IntegerProgram:
    """The paper's program (5)–(15) for all scenarios together, on HiGHS. For small studies."""


def enumerate_plans(run: Run, settings: Exact) -> None:
    plans = every_plan(run.rules)
    fastest = len(plans) * run.instance.n_calls / _HOPELESS_RATE / devices.engines()
    _refuse_beyond(settings, fastest, len(plans), "more than")
    offer_first_plan(run)
    seconds = cluster.agree(_seconds_needed(run, plans))
    _refuse_beyond(settings, seconds, len(plans), "about")
    run.details |= {"plans": len(plans), "estimated_seconds": round(seconds, 1)}
    logging.getLogger("jaxloc").info(
        "Replaying all %s plans will take about %s.", f"{len(plans):,}", _duration(seconds)
    )
    # So that a run that is cut short still has a good plan to show.
    if "replayed" not in run.memory:
        polish(run, VNS(patience=0), "Finding a first plan")

    assert run.plan is not None
    best = run.evaluator.counts(run.plan[None])[0] @ run.weights
    objective, equal = AllScenarios(run.evaluator, run.weights), np.ptp(run.weights) == 0
    for part in blocks(len(plans), 1 if equal else run.instance.n_scenarios // 64 + 1, _STRIDE):
        if part.stop <= run.memory.get("replayed", 0):
            continue
        batch = plans[part]
        if equal:
            (position,), (value,) = objective.best({0: batch}, 1)[0]
        else:
            # The search's rounded weights would not do for a proof.
            values = run.evaluator.counts(batch) @ run.weights
            position, value = values.argmax(), values.max()
        if value > best:
            run.plan, run.value, best = batch[position].astype(np.int64), float(value), value
        run.memory["replayed"] = part.stop
        run.save()
        run.tell(f"Replaying every plan ({part.stop / len(plans):.0%})")
    run.prove(best)


def solve_program(run: Run, _: IntegerProgram) -> None:
    program, variables = dispatch_program(run.instance, run.rules, run.weights)
    offer_first_plan(run)
    run.tell("Solving the integer program")
    solution = program.solve(run.seconds_left)
    if solution.values is not None and solution.objective is not None:
        run.offer(whole(solution.values[variables]), solution.objective)
    if solution.bound is not None:
        run.prove(solution.bound)
    if not solution.optimal:
        raise OutOfTime


def _seconds_needed(run: Run, plans: Batch) -> float:
    """From a timed sample of the work: runs of neighbouring plans, from all over the list."""
    size = min(len(plans), _STRIDE // 8)
    firsts = np.unique(np.linspace(0, len(plans) - size, min(8, len(plans) // size)).astype(int))
    sample: Ints = (firsts[:, None] + np.arange(size)).ravel()
    early = run.instance.starts[:-1] < 20_000
    objective = AllScenarios(run.evaluator, early.astype(float))
    seconds = 0.0
    with run.share_of_time(np.inf):
        for _ in range(2):  # The first time, the kernel is compiled.
            began = time.perf_counter()
            objective.best({0: plans[sample]}, 1)
            seconds = time.perf_counter() - began
    share = len(sample) / len(plans) * run.instance.lengths[early].sum() / run.instance.n_calls
    return float(seconds / share)


def _refuse_beyond(settings: Exact, seconds: float, plans: int, roughly: str) -> None:
    if seconds > settings.max_hours * 3600:
        count = f"{plans:,}" if plans < 10**18 else "over 10^18"
        raise InputError(
            f"Replaying all {count} plans would take {roughly} {_duration(seconds)}. Use the "
            "method vns, a smaller fleet or fewer stations, or allow longer with --max-hours."
        )


def _duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
