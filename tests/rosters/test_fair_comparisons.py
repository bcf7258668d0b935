"""Overtime is no free gain, and a limit on moves holds whatever the budget."""

import pandas as pd
import pytest

import jaxloc
from jaxloc.methods import VNS
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, roster_of, stations_at, table_of

QUICK = {"method": VNS(patience=0), "resample": 0, "alternatives": 0, "min_on_duty": 0}
ROUND_THE_CLOCK = roster_of(("Home", "day", 1), ("Home", "night", 1))


def around_the_handover(shifts=DAY_AND_NIGHT):
    """The call at 18:30 lasts an hour, so only a fresh ambulance can take the one at 19:10."""
    calls = [
        call(day, 18, 0, minute, service_minutes=59) for day in range(7) for minute in (30, 70)
    ]
    return jaxloc.load(
        table_of(calls), stations_at(Home=0, Far=20), shifts=shifts, travel=BY_THE_MINUTE
    )


def test_a_gain_that_is_only_overtime_is_shown_as_that():
    answer = jaxloc.evaluate(around_the_handover(), ROUND_THE_CLOCK, current={"Home": 1})
    today = answer.document["current"]
    assert today["gain"]["calls"] == 7
    assert today["same_handovers"]["gain"]["calls"] == 0
    page = answer._repr_html_()
    assert "includes 0.5 hours of overtime a day, against 0.0 today" in page
    assert "the difference would be +0.0 points" in page


def test_each_shifts_handovers_count_by_its_hours():
    shifts = pd.DataFrame(
        {"shift": ["day", "night", "early"], "start": [7, 19, 0], "hours": [12, 12, 8]}
    )
    roster = roster_of(("Home", "day", 1), ("Home", "night", 1), ("Far", "early", 1))
    answer = jaxloc.evaluate(around_the_handover(shifts), roster, current={"Home": 1})
    fair = answer.document["current"]["same_handovers"]
    # For 24 of the 32 hours it hands over at 19:00, and reaches all calls. For 8 it reaches half.
    assert fair["share"] == pytest.approx(0.75 * 1 + 0.25 * 0.5)
    assert fair["overtime_hours_a_day"] == pytest.approx(0.75 * 0.5)


def test_the_fleet_all_day_gets_the_same_handovers_and_is_said_to_be_free():
    answer = jaxloc.recommend(around_the_handover(), current=ROUND_THE_CLOCK, max_moves=0, **QUICK)
    (plain,) = answer.document["all_day"]
    assert (plain["share"], plain["same_handovers"]["share"]) == (0.5, 1)
    page = answer._repr_html_()
    assert "the same handovers, the roster differs by +0.0 points" in page
    assert "keeps to --max-moves, but the fleet all day is placed freely" in page


@pytest.mark.parametrize(("hours", "moves"), [(23, 0), (23, 1), (8, 0)])
def test_a_smaller_budget_buys_no_moves(hours, moves):
    shifts = pd.DataFrame(
        {
            "shift": ["a", "b", "c", "peak", "long"],
            "start": [0, 8, 16, 18, 0],
            "hours": [8, 8, 8, 2, 24],
        }
    )
    today = roster_of(("Far", "a", 1), ("Far", "b", 1), ("Far", "c", 1))
    log = around_the_handover(shifts)
    answer = jaxloc.recommend(log, current=today, unit_hours=hours, max_moves=moves, **QUICK)
    roster = answer.table("roster")
    assert roster.ambulances[roster.station == "Home"].sum() == moves
    assert answer.document["duty"]["unit_hours"] <= hours


def test_an_answers_plan_stands_for_its_roster():
    log = around_the_handover()
    plan = jaxloc.evaluate(log, roster_of(("Home", "day", 1))).plan
    assert plan == {"Home": 1}
    assert jaxloc.evaluate(log, plan).document["duty"]["unit_hours"] == 12
    plan["Far"] = 1
    with pytest.warns(jaxloc.JaxlocWarning, match="work all day"):
        assert jaxloc.evaluate(log, plan).document["duty"]["unit_hours"] == 48
