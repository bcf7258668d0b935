import pandas as pd
import pytest

import jaxloc

STATIONS = pd.DataFrame({"station": ["A", "B"], "lat": [50.0, 50.1], "lon": 10.0})


@pytest.fixture
def by_hand():
    """On Monday: covered from A; late from B, as A is busy; lost. Then too far from both, and one
    at B five minutes before the log ends. The drive between the stations takes 1,041 s."""
    times = ["01 10:00", "01 10:01", "01 10:02", "01 15:00", "02 23:55"]
    calls = {
        "time": [f"2024-01-{time}" for time in times],
        "lat": [50, 50, 50, 49.9, 50.1],
        "lon": 10.0,
    }
    return jaxloc.load(pd.DataFrame(calls), STATIONS)


def test_who_is_served_by_hand(by_hand):
    served = jaxloc.evaluate(by_hand, {"A": 1, "B": 1}).document["served"]
    assert list(served["missed"].values()) == [1, 1, 1]
    assert served["response_minutes"] == pytest.approx(
        {"mean": 580.5 / 60, "median": 580.5 / 60, "p90": 1101 / 60}
    )
    assert [(h["hour"], h["calls"], h["covered"]) for h in served["by_hour"]] == [
        (10, 3, 1),
        (15, 1, 0),
        (23, 1, 1),
    ]
    assert [(d["weekday"], d["share"]) for d in served["by_weekday"]] == [
        ("Monday", 0.25),
        ("Tuesday", 1),
    ]
    busy = [s["utilisation"] * 2 * 86_400 for s in served["by_station"]]
    assert busy == pytest.approx([2760 + 4842, 4842 + 300])


def test_misses_have_the_same_causes_when_the_travel_times_do_not_fit(by_hand, monkeypatch):
    monkeypatch.setattr("jaxloc.simulation.travel_table.MAX_CELLS", 2)
    served = jaxloc.evaluate(by_hand, {"A": 1, "B": 1}).document["served"]
    assert list(served["missed"].values()) == [1, 1, 1]


def test_the_queue_by_hand(by_hand):
    """The third call waits for A, which is back at 10:46."""
    answer = jaxloc.evaluate(by_hand, {"A": 1, "B": 1}, queue=True)
    assert answer.trace.wait_seconds.tolist() == [0, 0, 44 * 60, 0, 0]
    assert (answer.document["test"]["lost"], answer.document["queue"]["longest_wait_minutes"]) == (
        0,
        44,
    )
    assert list(answer.document["served"]["missed"].values()) == [1, 1, 1]


def test_zones_days_and_cells_add_up_and_hide_small_groups():
    calls, stations = jaxloc.sample_city()
    calls.loc[0, "district"] = "12 Acacia Avenue"
    answer = jaxloc.evaluate(jaxloc.load(calls, stations), {"Old Town": 3, "Northgate": 2})
    covered = answer.trace.outcome == "covered"
    zones = answer.table("by_zone").set_index("zone").covered
    assert (
        zones.to_dict()
        == covered.groupby(calls.district.replace("12 Acacia Avenue", "(small zones)"))
        .sum()
        .to_dict()
    )
    worst = covered.groupby(calls.time.str[:10]).mean().nsmallest(5)
    assert answer.table("worst_days").set_index("day").share.to_dict() == worst.to_dict()
    cells = answer.table("cells")
    assert cells.calls.min() >= 5
    assert cells.calls.sum() + answer.document["map"]["calls_not_shown"] == len(calls)


def test_the_harder_conditions_are_what_they_say(city):
    plan = dict.fromkeys(city.stations.ids[:12], 1)
    as_is, slower, busier, _ = jaxloc.evaluate(city, plan).document["stress"]["cases"]
    slow_city = jaxloc.load(*jaxloc.sample_city(), travel=jaxloc.TravelModel(speed=50 / 1.2))
    assert slower["share"] == pytest.approx(
        jaxloc.evaluate(slow_city, plan).document["test"]["share"]
    )
    assert (
        as_is["share_queued"] == jaxloc.evaluate(city, plan, queue=True).document["test"]["share"]
    )
    assert busier["workload"] / as_is["workload"] == pytest.approx(1.2, abs=0.04)
    assert as_is["keeps_up"]


def test_a_fleet_that_cannot_keep_up_is_said_to(city):
    """Seventy calls a day of an hour each are too much for two ambulances."""
    answer = jaxloc.evaluate(city, {"Old Town": 2}, queue=True)
    assert (answer.document["queue"]["keeps_up"], answer.document["queue"]["workload"] > 1) == (
        False,
        True,
    )
    assert "cannot keep up" in answer._repr_html_()
