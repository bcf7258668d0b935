"""Rosters against a plain replay that knows only clocks and ambulances."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import jaxloc
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.problem.shifts import WEEK, Shifts
from tests.kernels.tilings import tilings
from tests.reference import random_case, seeds

HOUR = 3600
SITE = pd.DataFrame({"station": ["A"], "lat": 50, "lon": 10})


def random_roster(seed):
    """Whole hours over four days from a Saturday, so that shifts often end as a call comes."""
    rng = np.random.default_rng(seed)
    case = random_case(seed, stations=3, scenarios=1, span=96, longest=9, unreachable=0.2)
    case = case._replace(arrival=case.arrival * HOUR, turnaround=case.turnaround * HOUR)
    days = (rng.random((3, 7)) < 0.6) | np.eye(3, 7, dtype=bool)
    table = [
        (str(k), rng.integers(24) * HOUR, rng.integers(1, 25) * HOUR, days[k]) for k in range(3)
    ]
    instance = case.instance()
    instance = replace(
        instance, shifts=Shifts.of(table), time_of_week=(instance.arrival + 120 * HOUR) % WEEK
    )
    roster = rng.integers(0, 3, (3, 4)) * (rng.random((3, 4)) < [0.7, 0.7, 0.7, 0.1])
    return case, table, instance, roster


def plain_replay(case, table, roster, queue):
    """Each served call's response, hour by hour."""

    def on_duty(shift, now):
        if shift == 3:
            return True
        _, start, length, days = table[shift]
        began = [
            (day, day * 24 * HOUR + start) for day in (now // (24 * HOUR) - back for back in (0, 1))
        ]
        return any(days[(day + 5) % 7] and at <= now < at + length for day, at in began)

    fleet = [[j, k, -np.inf] for (j, k), n in np.ndenumerate(roster) for _ in range(n)]
    waiting, served = [], {}
    for now in range(-5 * HOUR, (7000 if queue else 96) * HOUR, HOUR):
        waiting = waiting * queue + np.flatnonzero(case.arrival == now).tolist()
        for call in list(waiting):
            free = [a for a in fleet if a[2] <= now and case.response[call, a[0]] < np.inf]
            if free := [a for a in free if on_duty(a[1], now)]:
                sent = min(free, key=lambda a: case.response[call, a[0]])
                sent[2] = now + case.turnaround[call, sent[0]]
                served[call] = now - case.arrival[call] + case.response[call, sent[0]]
                waiting.remove(call)
    return served


@tilings
@settings(max_examples=8)
@given(seeds)
def test_every_kernel_counts_as_the_plain_replay(tiling, seed):
    case, table, instance, roster = random_roster(seed)
    expected = sum(response <= 2 for response in plain_replay(case, table, roster, False).values())
    assert Evaluator(instance, tiling).counts(roster.reshape(1, -1)).sum() == expected


@tilings
def test_a_single_shift_is_counted_beside_the_all_day_ambulances(tiling):
    case, table, instance, _ = random_roster(3)
    roster = np.array([[2, 0, 0, 0], [0, 0, 0, 1], [1, 0, 0, 1]])
    expected = sum(response <= 2 for response in plain_replay(case, table, roster, False).values())
    evaluator = Evaluator(replace(instance, shifts=Shifts.of(table[:1])), tiling)
    assert evaluator.counts(roster[:, [0, 3]].reshape(1, -1)).sum() == expected


@pytest.mark.parametrize("queue", [False, True])
@settings(max_examples=20)
@given(seeds)
def test_so_does_the_trace(queue, seed):
    case, table, instance, roster = random_roster(seed)
    found = jaxloc.trace(instance, roster.ravel(), queue=queue).response.dropna().to_dict()
    assert found == plain_replay(case, table, roster, queue)


def shifts_of(**columns):
    calls = pd.DataFrame({"time": ["2024-01-01 10:00"], "lat": 50, "lon": 10})
    return jaxloc.load(
        calls, SITE, shifts=pd.DataFrame({"shift": ["x"], "start": 7, "hours": 12} | columns)
    ).shifts


@pytest.mark.parametrize(
    ("typed", "hour"),
    [
        ("7:00", 7),
        ("0700", 7),
        (700, 7),
        ("7 pm", 19),
        ("7:30PM", 19.5),
        (19, 19),
        ("24:00", 0),
        (7 / 24, 7),
        ("07:00:00", 7),
        ("12 am", 0),
        ("1900 hrs", 19),
        ("1900h", 19),
        ("19h", 19),
        ("730pm", 19.5),
        ("7h30", 7.5),
    ],
)
def test_starts_as_people_type_them(typed, hour):
    assert shifts_of(start=typed).start[0] == hour * HOUR


@pytest.mark.parametrize(
    ("typed", "days"),
    [
        ("Fri Sat", [4, 5]),
        ("Mon-Wed", [0, 1, 2]),
        ("sat to mon", [0, 5, 6]),
        ("Tues, Thurs", [1, 3]),
        ("Mon thru Wed", [0, 1, 2]),
        ("weekends", [5, 6]),
        ("", range(7)),
    ],
)
def test_days_as_people_type_them(typed, days):
    assert np.flatnonzero(shifts_of(days=typed).days[0]).tolist() == list(days)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"start": "25:00"}, "no time of day"),
        ({"hours": 0.5}, "1 to 168"),
        ({"hours": "7.30"}, "or a decimal"),
        ({"days": "T"}, "names no days"),
        ({"end": "20:00"}, "disagree"),
        ({"hours": 30}, "own next start"),
    ],
)
def test_unusable_shifts_are_refused(column, message):
    with pytest.raises(jaxloc.InputError, match=message):
        shifts_of(**column)


def test_shifts_follow_the_clock_when_it_changes_and_overtime_is_counted():
    """12:30 UTC is 06:30 in Chicago on the 9th, and 07:30 on the 10th."""
    times = ["2024-03-09T12:30:00Z", "2024-03-10T12:30:00Z", "2024-03-10T23:45:00Z"]
    calls = pd.DataFrame({"time": times, "lat": 50, "lon": 10, "service_minutes": 44})
    shifts = pd.DataFrame({"shift": ["day"], "start": "07:00", "end": "19:00"})
    log = jaxloc.load(calls, SITE, shifts=shifts, timezone="America/Chicago")
    answer = jaxloc.evaluate(log, {("A", "day"): 1})
    assert answer.trace.outcome.tolist() == ["lost", "covered", "covered"]
    assert answer.table("shifts").overtime_hours_a_day.tolist() == [0.5 / 2]


def test_days_under_another_heading_are_not_passed_over_in_silence():
    with pytest.warns(jaxloc.JaxlocWarning, match="'runs' is not read"):
        shifts_of(runs="Fri Sat")


def test_a_rosters_shifts_are_found_under_any_heading():
    calls = pd.DataFrame({"time": ["2024-01-01 10:00"], "lat": 50, "lon": 10})
    log = jaxloc.load(calls, SITE, shifts=pd.DataFrame({"shift": ["day"], "start": 7, "hours": 12}))
    roster = pd.DataFrame({"station": ["A"], "tour": "day", "ambulances": 1})
    assert jaxloc.evaluate(log, roster).document["duty"]["unit_hours"] == 12
