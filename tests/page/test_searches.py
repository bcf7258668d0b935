"""“Best next move” and “Optimise from here”."""

import threading

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY, TRAIN
from jaxloc.page.searches import Optimisation
from tests.contracts.conftest import STATIONS, contract, town
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, stations_at, table_of

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")  # as `serve` does


def moves(before, after):
    return sum(max(0, count - after.get(station, 0)) for station, count in before.items())


@pytest.mark.parametrize("pinned", [[], ["Airfield", "Reservoir", "Northgate", "Westfield"]])
def test_the_best_next_move_is_the_best_of_all_that_the_pins_allow(pinned, visit, city):
    ids = city.stations.ids
    one = np.eye(len(ids), dtype=int)
    today = np.array([TODAY.get(station, 0) for station in ids])
    free = [number for number, station in enumerate(ids) if station not in pinned]
    plans = [today - one[a] + one[b] for a in free if today[a] for b in free]
    covered = jaxloc.covered_calls(city.instance(TRAIN, unbroken=True), plans)[:, 0]

    page = visit()
    for station in pinned:
        page.act("pin", station=station, pinned=True)
    assert page.searched("suggest")["status"].startswith("Best next move: move 1 from")
    assert [page.plan().get(station, 0) for station in ids] == plans[covered.argmax()].tolist()


def test_optimising_keeps_to_the_moves_and_the_pins_and_can_be_undone(visit):
    page = visit()
    page.act("move", source="Old Town", place={"east": 0, "north": 8000})
    before = page.plan()
    for station in ("Airfield", "Westfield", "Heath"):
        page.act("pin", station=station, pinned=True)
    page.act("pin", station="Heath", pinned=False)
    share = page.view()["plans"][0]["share"]

    view = page.searched("optimise", max_moves=2)
    after = page.plan()
    assert (moves(before, after), sum(after.values())) == (2, 8)
    assert (after["Airfield"], "Westfield" in after) == (1, False)
    assert view["plans"][0]["share"] > share
    assert [row["name"] for row in view["stations"] if row["pinned"]] == ["Westfield", "Airfield"]
    page.act("undo")
    assert page.plan() == before
    page.searched("optimise")
    assert moves(before, page.plan()) > 2


def villages(stations=None, **options):
    calls = table_of([call(day, hour, km) for day in range(9) for hour, km in ((3, 20), (12, 40))])
    stations = stations_at(A=0, B=20, C=40) if stations is None else stations
    return jaxloc.load(calls, stations, travel=BY_THE_MINUTE, **options)


@pytest.mark.parametrize("action", ["suggest", "optimise"])
def test_a_plan_that_cannot_be_bettered_stays(action, visit):
    page = visit(villages(), current={"B": 1, "C": 1})
    view = page.searched(action)
    assert view["status"] in ("No single move helps.", "The search found no better plan.")
    assert not view["canUndo"]


@pytest.mark.parametrize("action", ["suggest", "optimise"])
def test_a_station_is_not_filled_past_its_capacity_though_the_plan_breaks_one(action, visit):
    page = visit(
        villages(stations_at(A=0, B=20, C=40).assign(capacity=[1, 0, 1])), current={"A": 3}
    )
    page.searched(action)
    assert page.plan() == {"A": 2, "C": 1}


def test_a_roster_is_searched_by_shift_and_all_day_ambulances_are_put_on_shifts(visit):
    page = visit(villages(shifts=DAY_AND_NIGHT), current={"A": 1})
    view = page.searched("optimise", max_moves=2)
    assert [row["counts"] for row in view["stations"]] == [[0, 0, 0], [0, 1, 0], [1, 0, 0]]
    assert "all-day ambulances were put on shifts" in view["status"]


@pytest.fixture
def held(monkeypatch):
    """A search waits at its first report, until the second event is set."""
    has_begun, may_go_on = threading.Event(), threading.Event()
    note = Optimisation._record_progress

    def waiting(search, progress):
        note(search, progress)
        has_begun.set()
        assert may_go_on.wait(30)

    monkeypatch.setattr(Optimisation, "_record_progress", waiting)
    return has_begun, may_go_on


def test_the_page_works_during_a_search_which_then_overwrites_nothing(visit, held):
    page = visit()
    page.act("optimise")
    assert held[0].wait(30)
    assert "So far +" in page.get("/api/search").json["search"]
    assert "is running" in page.post(json={"action": "suggest"}).json["error"]
    page.act("move", target="Heath")
    held[1].set()
    view = page.once_finished()
    assert (page.plan(), view["search"]) == (TODAY | {"Heath": 1}, None)
    assert view["plans"][-1]["name"] == "Search 1"


def test_a_search_can_be_stopped(visit, held):
    page = visit()
    page.act("optimise")
    assert held[0].wait(30)
    assert page.act("stop")["search"] == "Stopping…"
    held[1].set()
    assert "cut short" in page.once_finished()["status"].lower()
    assert "cut short" not in page.searched("optimise", max_moves=1)["status"].lower()


def test_a_station_pinned_during_a_search_is_not_emptied_by_it(visit, held):
    page = visit()
    page.act("optimise")
    page.act("pin", station="Airfield", pinned=True)
    held[1].set()
    assert "See “Search 1”" in page.once_finished()["status"]
    assert page.plan() == TODAY


def test_the_best_move_goes_by_the_weights(visit):
    calls = [call(day, hour, 20, priority="low") for day in range(6) for hour in (3, 7)]
    calls += [call(day, 12, 40, priority="high") for day in range(6)]
    log = jaxloc.load(table_of(calls), stations_at(A=0, B=20, C=40), travel=BY_THE_MINUTE)
    page = visit(log, current={"A": 1}, weight={"high": 3})
    page.searched("suggest")
    assert page.plan() == {"C": 1}


def test_a_roster_with_an_empty_night_can_still_be_bettered_by_day(visit):
    page = visit(villages(shifts=DAY_AND_NIGHT), current={("A", "day"): 1})
    assert page.searched("suggest")["status"].startswith("Best next move")
    assert page.view()["plans"][0]["share"] == "50.0%"


def test_a_plan_that_is_better_only_on_the_resampled_days_is_not_taken(visit):
    """B's calls come three at once, so one ambulance gets a third. Resampled, they spread out."""
    calls = [call(day, 3 * (day % 7), 20, minute) for day in range(28) for minute in range(3)]
    calls += [call(day, (3 * (day % 7) + hour) % 24, 0) for day in range(28) for hour in (8, 16)]
    log = jaxloc.load(table_of(calls), stations_at(A=0, B=20), travel=BY_THE_MINUTE)
    assert jaxloc.recommend(log, 1, resample=300).plan == {"B": 1}
    page = visit(log, current={"A": 1}, resample=300)
    assert page.searched("optimise")["status"] == "The search found no better plan."


def test_a_roster_against_an_all_day_plan_says_what_its_handovers_give(visit):
    page = visit(
        jaxloc.load(*jaxloc.sample_city(), shifts=DAY_AND_NIGHT), current=TODAY, train=TRAIN
    )
    verdict = page.searched("suggest")["figures"]["verdict"]
    assert "hours of overtime a day, against 0.0 today" in verdict
    assert "If today's plan had the same handovers" in verdict


def test_a_trade_of_shifts_adds_nothing_to_a_pinned_station(visit):
    # Two short shifts at Busy, in place of the idle long one, would reach every call.
    shifts = pd.DataFrame({"shift": ["long", "short"], "start": [7, 8], "hours": [12, 6]})
    calls = [call(day, 9, 20, minute) for day in range(9) for minute in (0, 5, 10)]
    stations = stations_at(Idle=0, Busy=20, Far=60)
    log = jaxloc.load(table_of(calls), stations, shifts=shifts, travel=BY_THE_MINUTE)
    page = visit(log, current={("Idle", "long"): 1, ("Busy", "short"): 1}, min_on_duty=0)
    page.act("pin", station="Busy", pinned=True)
    page.searched("optimise")
    assert page.plan()["Busy"] == 1
    page.act("pin", station="Busy", pinned=False)
    page.searched("optimise")
    assert page.plan() == {"Busy": 3}


@pytest.mark.parametrize("search", ["suggest", "optimise"])
def test_a_search_meets_the_contract_before_it_adds_to_the_share(visit, search):
    log = jaxloc.load(town(), STATIONS, travel=BY_THE_MINUTE, contract=contract("Hills,,8,50%"))
    page = visit(log, current={"B": 2, "C": 1}, standard=2)

    def rows_met(view):
        return view["figures"]["tiles"][0]["figure"]

    assert (rows_met(page.view()), rows_met(page.searched(search))) == ("0/1", "1/1")
