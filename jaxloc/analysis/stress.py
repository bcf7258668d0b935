"""Does a plan hold when calls queue, travel is slower, and demand is higher?"""

from dataclasses import replace

import numpy as np
from msgspec.structs import asdict

from jaxloc.analysis.replays import Replay, as_one_sequence
from jaxloc.parallel.threads import each_on_a_core
from jaxloc.problem.instance import Instance
from jaxloc.results.coverage import Queue, Stress, StressCase
from jaxloc.scenarios.dates import DAY, period_of

SLOWER, MORE_CALLS = 1.2, 1.2

_MOST_CALLS = 60_000
_HOPELESS_WAIT_MINUTES = 60


def queue_summary(replay: Replay) -> Queue:
    wait = replay.done.wait / 60
    capacity = max(1, replay.seconds_on_duty().sum())
    workload = float(replay.done.turnaround.sum() / capacity)
    return Queue(
        share_waiting=float((wait > 0).mean()),
        mean_wait_minutes=float(wait.mean()),
        longest_wait_minutes=float(wait.max()),
        workload=workload,
        keeps_up=bool(workload < 1 and wait.mean() < _HOPELESS_WAIT_MINUTES),
    )


def stress(replay: Replay, harder: bool = True) -> Stress:
    """The replay's period, or the end of a long one, as one sequence as it is, and `harder`."""
    log, instance = replay.log, replay.instance
    calls = np.argsort(instance.arrival, kind="stable")[-_MOST_CALLS:]
    logged = as_one_sequence(instance, calls, instance.arrival[calls])
    day = log.calls.day[logged.row]
    calendar = replay.calendar
    if len(calls) < instance.n_calls:
        calendar = calendar[(calendar >= day.min()) & (calendar <= day.max())]
    cases = {(1.0, 1.0): logged}
    if harder:
        busier = _with_more_calls(logged, day)
        slow = replace(log.travel, slowdown=SLOWER)
        cases[SLOWER, 1.0] = replace(logged, travel=slow)
        cases[1.0, MORE_CALLS] = busier
        cases[SLOWER, MORE_CALLS] = replace(busier, travel=slow)
    replays = [Replay(log, case, replay.plan, calendar) for case in cases.values()]
    if instance.n_scenarios == 1 and len(calls) == instance.n_calls:
        replays[0] = replay  # It is the same, and has been run.
    losing = [each.with_queue(False) for each in replays]
    queueing = [each.queued for each in replays]
    each_on_a_core(lambda each: each.done, [*losing, *queueing])
    rows = [
        StressCase(
            drive=drive,
            demand=demand,
            share=without.share,
            share_queued=queued.share,
            **asdict(queue_summary(queued)),
        )
        for (drive, demand), without, queued in zip(cases, losing, queueing, strict=True)
    ]
    return Stress(period_of(day), rows)


def _with_more_calls(logged: Instance, day: np.ndarray) -> Instance:
    """Synthetic extra calls: copies of random ones, on another day at about the same hour."""
    rng, count = np.random.default_rng(0), round((MORE_CALLS - 1) * logged.n_calls)
    copied = rng.integers(logged.n_calls, size=count)
    shift = (rng.choice(day, count) - day[copied]) * DAY + rng.integers(-1800, 1800, count)
    arrival = np.append(logged.arrival, logged.arrival[copied] + shift)
    return as_one_sequence(logged, np.append(np.arange(logged.n_calls), copied), arrival)
