"""A roster through the day: who is on duty, against what load, with what overtime."""

import numpy as np

from jaxloc.analysis.replays import Replay
from jaxloc.problem.shifts import HOUR, WEEK, WEEKDAYS, Shifts
from jaxloc.programs.demand import hourly_load
from jaxloc.results.duty import Duty, DutyHour, ShiftWork

_LONG_WAIT_MINUTES = 10


def duty_of(replay: Replay, shifts: Shifts) -> Duty:
    instance, done, queued = replay.instance, replay.done, replay.queued
    assert instance.moment is not None and queued.instance.moment is not None
    counts = replay.plan.reshape(-1, len(shifts)).sum(0)
    hour, load = queued.instance.moment // HOUR % 24, hourly_load(instance, replay.n_days)
    calls = np.bincount(hour, minlength=24)
    shares, waits = (
        np.bincount(hour, each, 24) / calls.clip(1)
        for each in (queued.covered, queued.done.wait / 60)
    )
    on_duty = shifts.by_hour(counts)
    keeps_up = (waits <= _LONG_WAIT_MINUTES) & (load <= on_duty)
    by_hour = [
        DutyHour(h, on_duty[h], load[h], shares[h] if calls[h] else None, waits[h], keeps_up[h])
        for h in range(24)
    ]

    sent = np.flatnonzero(~replay.lost & (done.shift < len(shifts) - 1))
    moment = (instance.moment[sent] + done.wait[sent]) % WEEK
    edge = shifts.edge_of(moment)
    left = shifts.time_left(shifts.edges)[edge, done.shift[sent]] - (moment - shifts.edges[edge])
    overtime = np.bincount(done.shift[sent], (done.turnaround[sent] - left).clip(0), len(shifts))
    work = [
        ShiftWork(
            shift=name,
            start=f"{start // HOUR:02}:{start % HOUR // 60:02}",
            hours=shifts.length[at] / HOUR,
            days=[day for day, on in zip(WEEKDAYS, shifts.days[at], strict=True) if on],
            ambulances=counts[at],
            overtime_hours_a_day=overtime[at] / HOUR / replay.n_days,
        )
        for at, (name, start) in enumerate(zip(shifts.names, shifts.start, strict=True))
        if counts[at] or at < len(shifts) - 1
    ]
    return Duty(
        round(counts @ shifts.hours_a_day, 6), int(shifts.most_at_once(counts)), work, by_hour
    )
