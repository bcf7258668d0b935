"""A plan keeps its roster, its new sites and its posts, in every form and every comparison."""

import json
import pickle

import pandas as pd
import pytest

import jaxloc
from tests.page.conftest import open_page
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, position, stations_at, table_of

# Calls come in pairs, 20 minutes apart. The second is reached in time only if an ambulance has
# moved up to Centre, so only a list that has Centre first reaches all of them.
STATIONS = stations_at(Centre=0, Suburb=10, Farm=40)
GOOD, BAD = ["Centre", "Suburb"], ["Suburb", "Centre"]
ASKED = {"move_ups": 15, "standard": 5}


def town(stations=STATIONS, **options):
    calls = [call(day, 9, 0, minute) for day in range(8) for minute in (0, 20)]
    return jaxloc.load(table_of(calls), stations, travel=BY_THE_MINUTE, **options)


def ranking(posts, **columns):
    return pd.DataFrame({"rank": range(1, len(posts) + 1), "station": posts, **columns})


def forms_of(answer, folder):
    answer.save(folder / "result.json")
    answer.save_csv(folder / "plan.csv")
    answer.save_geojson(folder / "plan.geojson")
    files = [folder / name for name in ("result.json", "plan.csv", "plan.geojson")]
    loaded = jaxloc.Answer.load(files[0]).plan
    return [*files, answer.plan, answer.plan.copy(), pickle.loads(pickle.dumps(loaded))]


@pytest.mark.parametrize(("posts", "share"), [(GOOD, 1), (BAD, 0.5)])
def test_every_form_keeps_the_ranks(posts, share, tmp_path):
    answer = jaxloc.evaluate(town(), ranking(posts), **ASKED)
    for plan in forms_of(answer, tmp_path):
        again = jaxloc.evaluate(town(), plan, **ASKED)
        assert (again.share, again.document["posts"]) == (share, posts), plan


def test_every_form_keeps_a_roster_with_a_new_site_and_ranks(tmp_path):
    log = town(shifts=DAY_AND_NIGHT)
    rows = [(1, "Depot", "day", 12), (1, "Depot", "night", 12), (2, "Centre", "day", 0)]
    table = pd.DataFrame(
        {"rank": rank, "station": station, "shift": shift, **position(km)}
        for rank, station, shift, km in rows
    )
    answer = jaxloc.evaluate(log, table, **ASKED)
    for plan in forms_of(answer, tmp_path):
        found = jaxloc.evaluate(log, plan, **ASKED).document
        assert (found["posts"], found["duty"]["unit_hours"]) == (["Depot", "Centre"], 36), plan
        assert found["new_sites"][0]["latitude"] == pytest.approx(position(12)["lat"])
        assert found["test"]["share"] == 0.5


def test_a_ranked_table_keeps_the_order_of_its_new_sites(tmp_path):
    sites = pd.DataFrame([position(14), position(12)])
    table = ranking(["Yard", "Depot"]).join(sites).iloc[::-1]  # Depot is named first.
    answer = jaxloc.evaluate(town(), table, **ASKED)
    for plan in forms_of(answer, tmp_path):
        found = jaxloc.evaluate(town(), plan, **ASKED).document
        assert [site["station"] for site in found["new_sites"]] == ["Depot", "Yard"], plan
        assert found["posts"] == ["Yard", "Depot"]


@pytest.mark.filterwarnings("ignore:The test period overlaps")
def test_the_pages_downloads_keep_the_ranks(tmp_path):
    page = open_page(town(), current=ranking(BAD), **ASKED)
    for kind in ("table", "points"):
        assert jaxloc.evaluate(town(), page.saved(kind, tmp_path), **ASKED).share == 0.5


def test_an_edited_plan_is_ranked_afresh_and_says_so():
    plan = jaxloc.evaluate(town(), ranking(BAD), **ASKED).plan | {"Farm": 1}
    with pytest.warns(jaxloc.JaxlocWarning, match="has no ranks"):
        assert jaxloc.evaluate(town(), plan, **ASKED).document["posts"][0] == "Centre"


def test_todays_plan_in_a_result_has_its_own_sites_and_posts():
    today = ranking(["Depot", "Centre"], **pd.DataFrame([position(12), position(0)]))
    found = jaxloc.evaluate(town(), ranking(GOOD), current=today, **ASKED).document
    assert found["new_sites"] == []
    assert [site["station"] for site in found["current"]["new_sites"]] == ["Depot"]
    assert found["current"]["posts"] == ["Depot", "Centre"]


@pytest.mark.parametrize(
    ("rows", "posts"),
    [
        ([(2, "Centre", 1), (1, "Suburb", 1)], BAD),
        ([(1, "Suburb", 2), (2, "Centre", 1), (None, "Farm", 0)], ["Suburb", "Suburb", "Centre"]),
        ([(1, "Suburb", 1), (2, "Centre", 1), (3, "Suburb", 1)], ["Suburb", "Centre", "Suburb"]),
    ],
)
def test_a_table_may_have_both_ranks_and_counts(rows, posts):
    table = pd.DataFrame(rows, columns=["Rank", "Station", "Ambulances"])
    assert jaxloc.evaluate(town(), table, **ASKED).document["posts"] == posts


@pytest.mark.parametrize(
    ("ranks", "cause"),
    [
        ({"rank": [1, 1]}, "another station's too"),
        ({"rank": ["captain", "medic"]}, "is not a rank"),
        ({"ranks": ["1 3", "2"]}, "ranks 2 posts at 'Centre'"),
    ],
)
def test_ranks_that_are_no_list_leave_the_counts_usable(ranks, cause):
    table = pd.DataFrame({"station": GOOD, "ambulances": 1, **ranks})
    with pytest.warns(jaxloc.JaxlocWarning, match=f"{cause}.* not taken as a list of posts"):
        answer = jaxloc.evaluate(town(), table)
    assert (answer.plan, "posts" in answer.document) == ({"Centre": 1, "Suburb": 1}, False)


@pytest.mark.parametrize("cell", [[1, 3], "[1, 3]", "(2:1,3)", "1;3"])
def test_ranks_are_read_as_a_gis_writes_them(cell, tmp_path):
    jaxloc.evaluate(town(), ranking([*BAD, "Suburb"]), **ASKED).save_geojson(tmp_path / "p.json")
    points = json.loads((tmp_path / "p.json").read_text())
    points["features"][1]["properties"]["ranks"] = cell
    (tmp_path / "p.json").write_text(json.dumps(points))
    found = jaxloc.evaluate(town(), tmp_path / "p.json", **ASKED).document
    assert found["posts"] == [*BAD, "Suburb"]


def test_a_roster_is_compared_with_a_fleet_that_has_the_same_move_ups():
    """Nobody is out at a handover, so two ambulances all day do just as well as this roster."""
    log = town(shifts=DAY_AND_NIGHT)
    limits = {"unit_hours": 48, "min_on_duty": 2, "resample": 0, "alternatives": 0}
    one_each = town(STATIONS.assign(capacity=[1, 1, 0]), shifts=DAY_AND_NIGHT)
    found = jaxloc.recommend(one_each, **limits, **ASKED).document
    (all_day,) = found["all_day"]
    assert found["train"]["share"] == all_day["share"] == all_day["same_handovers"]["share"] == 1

    roster = pd.concat([ranking(GOOD, shift=shift) for shift in ("day", "night")])
    today = jaxloc.evaluate(log, roster, current=ranking(GOOD), **ASKED).document["current"]
    assert today["same_handovers"]["gain"]["calls"] == 0


def test_with_no_list_that_keeps_the_limit_the_result_claims_no_move_ups():
    """A call in one zone is followed by one in the other, so either move-up loses a call."""
    zones = {0: "Centre", 10: "Suburb"}
    orders = [(0, 10), (10, 0)] * 4
    calls = [
        call(day, 9, km, 20 * nth, zone=zones[km])
        for day, order in enumerate(orders)
        for nth, km in enumerate(order)
    ]
    log = jaxloc.load(table_of(calls), STATIONS, travel=BY_THE_MINUTE)
    today = {"Centre": 1, "Suburb": 1}
    with pytest.warns(jaxloc.JaxlocWarning, match="No list of posts was found"):
        answer = jaxloc.recommend(log, current=today, max_loss=0, resample=0, **ASKED)
    assert (answer.plan, answer.share, "posts" in answer.document) == (today, 1, False)
    assert answer.document["service"] == {"queue": False, "free_at": "road"}
