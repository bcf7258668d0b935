"""The stress test: a plan's coverage when calls queue, travel is slower, or demand is higher."""

from msgspec.structs import asdict

from jaxloc.parallel.threads import run_in_parallel
from jaxloc.problem.what_if import WhatIf
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import Queue, Stress, StressCase
from jaxloc.scenarios.dates import format_period
from jaxloc.scenarios.what_if import draw_calls_for_stress

_SLOWER = WhatIf(drive=1.2)
_BUSIER = WhatIf(calls=1.2)
_MAX_CALLS = 60_000
_OVERLOAD_WAIT_MINUTES = 60


def summarise_queue(replay: Replay) -> Queue:
    wait = replay.dispatches.wait / 60
    capacity = max(1, replay.seconds_on_duty().sum())
    workload = float(replay.dispatches.turnaround.sum() / capacity)
    return Queue(
        share_waiting=float((wait > 0).mean()),
        mean_wait_minutes=float(wait.mean()),
        longest_wait_minutes=float(wait.max()),
        workload=workload,
        keeps_up=bool(workload < 1 and wait.mean() < _OVERLOAD_WAIT_MINUTES),
    )


def run_stress_test(replay: Replay, harder: bool = True) -> Stress:
    """Replay the period as it was logged and, with `harder`, under worse conditions.

    Only the end of a long period is used.
    """
    logged = replay.period.last_calls(_MAX_CALLS)
    as_logged = replay if logged is replay.period else Replay(logged, replay.plan)
    cases = {WhatIf(): as_logged}
    if harder:
        slower = logged.under(_SLOWER, draw_calls_for_stress)
        cases[_SLOWER] = Replay(slower, replay.plan)
        # More calls come from the same places, so they share each period's table of travel times.
        for change, period in ((WhatIf(), logged), (_SLOWER, slower)):
            busier = period.under(_BUSIER, draw_calls_for_stress)
            cases[WhatIf(calls=_BUSIER.calls, drive=change.drive)] = Replay(busier, replay.plan)
    losing = [each.with_queue(False) for each in cases.values()]
    queueing = [each.queued for each in cases.values()]
    run_in_parallel(Replay.run, [*losing, *queueing])
    rows = [
        StressCase(
            drive=change.drive,
            demand=change.calls,
            share=without.share,
            share_queued=queued.share,
            **asdict(summarise_queue(queued)),
        )
        for change, without, queued in zip(cases, losing, queueing, strict=True)
    ]
    return Stress(format_period(logged.day), rows)
