"""A roster hour by hour: the ambulances on duty, the load, and the overtime."""

from dataclasses import replace

import numpy as np

from jaxloc.analysis.loads import WeeklyLoad, estimate_weekly_load
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.shifts import HOUR, WEEK, WEEKDAYS, days_by_weekday, format_time_of_day
from jaxloc.replay.replay import Replay
from jaxloc.results.duty import Duty, DutyHour, ShiftWork

_LONG_WAIT_MINUTES = 10


def summarise_duty(replay: Replay) -> Duty | None:
    """Summarise a roster by shift and by hour. Return None for a plan without shifts."""
    plan = replay.plan
    if not plan.slots.shifts.are_named:
        return None
    return Duty(plan.unit_hours, plan.fleet, _summarise_shifts(replay), _summarise_hours(replay))


def _summarise_hours(replay: Replay) -> list[DutyHour]:
    queued = replay.queued
    assert queued.instance.time_of_week is not None
    hour_of_call = queued.instance.time_of_week // HOUR % 24
    calls = np.bincount(hour_of_call, minlength=24)
    share = np.bincount(hour_of_call, queued.covered, 24) / calls.clip(1)
    wait = np.bincount(hour_of_call, queued.dispatches.wait / 60, 24) / calls.clip(1)
    load = _estimate_load(replay)
    on_duty = replay.plan.slots.shifts.hourly_fractions @ replay.plan.by_shift
    behind = _find_overloaded_hours(queued, load, on_duty)
    days = days_by_weekday(replay.calendar)
    hours = []
    for hour in range(24):
        on_some_days = behind[:, hour].any() and not behind[days > 0, hour].all()
        weekdays = [WEEKDAYS[day] for day in np.flatnonzero(behind[:, hour])]
        row = DutyHour(
            hour=hour,
            on_duty=days @ on_duty[:, hour] / days.sum(),
            erlangs=load.logged[:, hour].sum() / days.sum(),
            share_queued=share[hour] if calls[hour] else None,
            mean_wait_minutes=wait[hour],
            keeps_up=not weekdays,
            behind_only_on=weekdays if on_some_days else None,
        )
        hours.append(row)
    return hours


def _find_overloaded_hours(queued: Replay, load: WeeklyLoad, on_duty: Floats) -> Bools:
    """Mark the hours [weekday, hour] in which the roster cannot keep up with the calls.

    Weekdays with the same load and staffing are judged together.
    """
    assert queued.instance.time_of_week is not None
    hour = np.tile(np.arange(24), 7)
    traits = np.column_stack([hour, load.segment.ravel(), on_duty.ravel()])
    group = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    group_of_call = group[queued.instance.time_of_week // HOUR]
    calls = np.bincount(group_of_call, minlength=len(group))
    wait = np.bincount(group_of_call, queued.dispatches.wait / 60, len(group)) / calls.clip(1)
    behind = (wait[group] > _LONG_WAIT_MINUTES) | (load.erlangs > on_duty).ravel()
    in_the_period = days_by_weekday(queued.calendar) > 0
    return (behind & (calls[group] > 0)).reshape(7, 24) & in_the_period[:, None]


def _estimate_load(replay: Replay) -> WeeklyLoad:
    """Estimate the weekly load. The drive home is not work if calls can be taken on the way."""
    instance = replay.instance
    if replay.log.policy.free_at == "road":
        instance = replace(instance, travel=replace(replay.log.travel, drives_back=False))
    return estimate_weekly_load(instance, replay.calendar)


def _summarise_shifts(replay: Replay) -> list[ShiftWork]:
    shifts = replay.plan.slots.shifts
    ambulances = replay.plan.by_shift
    overtime = measure_daily_overtime(replay)
    return [
        ShiftWork(
            shift=shifts.names[at],
            start=format_time_of_day(shifts.start[at]),
            hours=shifts.length[at] / HOUR,
            days=[day for day, on in zip(WEEKDAYS, shifts.days[at], strict=True) if on],
            ambulances=ambulances[at],
            overtime_hours_a_day=overtime[at],
        )
        for at in np.flatnonzero(shifts.offered | (ambulances > 0))
    ]


def measure_daily_overtime(replay: Replay) -> Floats:
    """Return the hours of overtime a day [shift]. All-day ambulances have none."""
    shifts = replay.plan.slots.shifts
    if not shifts.are_named:
        return np.zeros(1)
    dispatches = replay.dispatches
    assert replay.instance.time_of_week is not None
    sent = np.flatnonzero(~replay.lost & shifts.offered[dispatches.shift])
    shift = dispatches.shift[sent]
    changes_at, changes_by = (each[sent] for each in replay.instance.find_next_clock_change())
    until_the_change = changes_at - replay.instance.arrival[sent] - dispatches.wait[sent]
    waited = dispatches.wait[sent] + np.where(until_the_change <= 0, changes_by, 0)
    moment = (replay.instance.time_of_week[sent] + waited) % WEEK
    edge = shifts.find_edge(moment)
    left_at_the_edge = shifts.time_left(shifts.edges)[edge, shift]
    left = left_at_the_edge - (moment - shifts.edges[edge])
    left = left - np.where((until_the_change > 0) & (until_the_change <= left), changes_by, 0)
    seconds = np.bincount(shift, (dispatches.away[sent] - left).clip(0), len(shifts))
    return seconds / HOUR / len(replay.calendar)
