"""Comparing a roster fairly with a plan without shifts, by giving that plan handovers too.

When a shift ends, a fresh ambulance comes on duty while the old one finishes its call. A plan
without shifts gets no such overtime, so a direct comparison favours any roster.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from jaxloc.analysis.changes import measure_gain_over
from jaxloc.analysis.duty import measure_daily_overtime
from jaxloc.problem.plans import Plan
from jaxloc.problem.shifts import HOUR, MAX_SHIFTS, Shifts
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import SameHandovers
from jaxloc.scenarios.dates import DAY


def compare_with_same_handovers(all_day: Plan, roster: Replay) -> SameHandovers:
    """Replay `all_day` with the handovers of each of the roster's shifts, weighted by hours."""
    covered = np.zeros(roster.instance.n_calls)
    overtime = 0.0
    for handovers, hours in _group_hours_by_handovers(roster.plan).items():
        share = hours / roster.plan.unit_hours
        replay = _replay_in_shifts(all_day, handovers, roster)
        covered += share * replay.covered
        overtime += share * measure_daily_overtime(replay).sum()
    return SameHandovers(float(covered.mean()), float(overtime), measure_gain_over(covered, roster))


def _group_hours_by_handovers(roster: Plan) -> dict[tuple[int, ...], float]:
    """Total the roster's unit-hours by handover times.

    A shift's handover times are those it would have if copies of it filled the day.
    """
    shifts = roster.slots.shifts
    hours: dict[tuple[int, ...], float] = defaultdict(float)
    for shift in np.flatnonzero(roster.by_shift):
        a_day = int(np.clip(round(DAY / shifts.length[shift]), 1, MAX_SHIFTS))
        times = (shifts.start[shift] + np.arange(a_day) * DAY // a_day) % DAY
        handovers = tuple(sorted(times.tolist())) if shifts.offered[shift] else ()
        hours[handovers] += roster.by_shift[shift] * shifts.hours_a_day[shift]
    return hours


def _replay_in_shifts(all_day: Plan, handovers: tuple[int, ...], like: Replay) -> Replay:
    ends = [*handovers[1:], *(first + DAY for first in handovers[:1])]
    rows = [
        (f"from {start / HOUR:g}", start, end - start, [True] * 7)
        for start, end in zip(handovers, ends, strict=True)
    ]
    shifts = Shifts.of(rows)
    period = like.period.with_shifts(shifts)
    counts = np.outer(all_day.by_pool.by_station, shifts.offered).ravel()
    return Replay(period, replace(all_day, slots=period.log.slots, counts=counts))
