"""Places, loads and hours follow the week, and a gap in the log is no quiet time."""

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.methods import VNS
from jaxloc.scenarios.gaps import find_logged_days
from jaxloc.scenarios.week_segments import segment_by_load, segment_by_place
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, roster_of, stations_at, table_of

HOUR, DAY = 3600, 86_400
TOWN_AND_BEACH = stations_at(Town=0, Beach=30)
WEEK_AND_WEEKEND = pd.DataFrame(
    {"shift": ["week", "weekend"], "start": 0, "hours": 24, "days": ["Mon-Fri", "Sat Sun"]}
)
QUICK = {"method": VNS(patience=0), "resample": 14, "alternatives": 0}


def load(calls, shifts=WEEK_AND_WEEKEND):
    return jaxloc.load(table_of(calls), TOWN_AND_BEACH, shifts=shifts, travel=BY_THE_MINUTE)


def staffing(answer):
    return {(row["station"], row["shift"]): row["ambulances"] for row in answer.document["roster"]}


@pytest.mark.parametrize(
    "at_the_beach",
    [
        lambda day, hour: day >= 5,
        lambda day, hour: (day == 1) | (day == 4),
        lambda day, hour: (hour < 6) | (hour >= 22),
        lambda day, hour: (day == 5) & (hour >= 18),
    ],
    ids=["weekends", "two market days", "nights", "Saturday evenings"],
)
def test_resampled_calls_are_where_they_were_at_that_time_of_the_week(at_the_beach):
    times = [(day, hour, minute) for day in range(28) for hour in range(24) for minute in (10, 40)]
    log = load([call(d, h, 30 * at_the_beach(d % 7, h), minute) for d, h, minute in times])
    made = log.resampled(1400)
    beach = log.travel.times(made.place)[0].argmin(1) == 1
    assert (beach == at_the_beach(made.time_of_week // DAY, made.time_of_week % DAY // HOUR)).all()
    logged = np.mean([at_the_beach(day % 7, hour) for day, hour, _ in times])
    assert beach.mean() == pytest.approx(logged, abs=0.02)


@pytest.mark.parametrize(("calls", "areas"), [(200, 2), (3000, 10), (500, 100)])
def test_chance_does_not_cut_the_week(calls, areas):
    rng = np.random.default_rng(0)
    moment = rng.integers(7 * DAY, size=calls)
    assert not segment_by_place(moment, rng.geometric(2 / (areas + 2), calls)).any()
    days = np.array([5, 5, 5, 4, 4, 4, 4])
    assert not segment_by_load(rng.poisson(days[:, None] * calls / 700, (7, 24)) * 1.0, days).any()


def test_a_fifth_of_the_weekends_calls_in_one_of_many_areas_is_seen():
    rng = np.random.default_rng(0)
    moment, area = rng.integers(7 * DAY, size=3000), rng.integers(20, size=3000)
    area[(moment >= 5 * DAY) & (rng.random(3000) < 0.2)] = 0
    by_day = segment_by_place(moment, area).reshape(7, -1)
    assert (by_day == by_day[0, 0]).all(1).tolist() == [True] * 5 + [False] * 2


def busy_weekends(days):
    """The load is 0.5 in the week, and 2.5 at weekends."""
    calls = []
    for day in days:
        minutes = range(0, 1440, 12 if day % 7 >= 5 else 60)
        calls += [call(day, 0, 0, minute, service_minutes=29) for minute in minutes]
    return calls


@pytest.mark.parametrize("days", [range(14), [*range(7), *range(70, 77)]], ids=["whole", "gap"])
def test_the_least_on_duty_is_each_weekdays_own(days):
    log = load(busy_weekends(days))
    answer = jaxloc.recommend(log, unit_hours=38, **QUICK)
    assert staffing(answer) == {("Town", "week"): 1, ("Town", "weekend"): 3}
    with pytest.raises(jaxloc.InputError, match=r"takes 37\.72"):
        jaxloc.recommend(log, unit_hours=37)


def test_a_roster_that_falls_behind_only_at_weekends_is_said_to():
    roster = roster_of(("Town", "day", 2), ("Town", "night", 2))
    answer = jaxloc.evaluate(load(busy_weekends(range(7)), DAY_AND_NIGHT), roster)
    first = answer.document["duty"]["by_hour"][0]
    assert (first["keeps_up"], first["behind_only_on"]) == (False, ["Saturday", "Sunday"])
    assert "23:00 on Saturday and Sunday." in answer._repr_html_()


def test_the_time_busy_is_of_the_hours_worked_on_those_days():
    roster = roster_of(("Town", "week", 1), ("Town", "weekend", 5), ("Beach", "week", 1))
    log = load(busy_weekends(range(7)))
    found = jaxloc.evaluate(log, roster, test="2025-01-11..2025-01-12").document
    busy = [row["utilisation"] for row in found["served"]["by_station"]]
    assert busy == pytest.approx([2.5 / 5, 0], abs=0.005)
    hours = {(h["on_duty"], h["erlangs"], h["keeps_up"]) for h in found["duty"]["by_hour"]}
    assert hours == {(5, 2.5, True)}


def test_a_gap_dilutes_nothing():
    days = [*range(5), *range(28, 33)]
    log = load([call(day, hour, 0, service_minutes=29) for day in days for hour in range(24)], None)
    facts = jaxloc.check(log).document["log"]
    assert facts["calls_a_day"]["mean"] == 24
    assert facts["erlangs"] == pytest.approx(0.5)
    (town,) = jaxloc.evaluate(log, {"Town": 1}).document["served"]["by_station"]
    assert town["utilisation"] == pytest.approx(0.5)


def test_quiet_days_are_no_gap():
    assert len(find_logged_days(np.array([0, 3, 4, 9, 11]))) == 12
    never_on_one_weekday = np.repeat([day for day in range(28) if day % 7 != 3], 100)
    assert len(find_logged_days(never_on_one_weekday)) == 28


def test_only_times_with_calls_need_a_shift():
    office = pd.DataFrame({"shift": ["office"], "start": "8:30", "hours": 8, "days": "Mon-Fri"})
    calls = [call(day, 8, 0, minute=45) for day in (0, 4, 7)] + [call(1, 12, 0)]
    answer = jaxloc.recommend(load(calls, office), unit_hours=6, alternatives=0)
    assert staffing(answer) == {("Town", "office"): 1}
    with pytest.raises(jaxloc.InputError, match="no shift on duty on Saturday at 12:00"):
        jaxloc.recommend(load([*calls, call(5, 12, 0)], office), unit_hours=6)


def test_a_weekday_with_no_calls_needs_nobody_on_duty():
    log = load([call(day, 10, 0) for day in (0, 4, 7)])
    answer = jaxloc.recommend(log, unit_hours=18, **QUICK)
    assert staffing(answer) == {("Town", "week"): 1}


def test_calls_at_the_edge_of_their_part_of_the_week_are_not_blurred_out_of_it():
    calls = [call(day, 6, 30, minute=55) for day in range(28)]
    calls += [call(day, hour, 0, minute=25) for day in range(28) for hour in (7, 12, 18)]
    log = load(calls)
    beach = log.travel.times(log.resampled(1000).place)[0].argmin(1) == 1
    assert beach.mean() == pytest.approx(1 / 4, abs=0.02)
