"""The page's figures are those of `evaluate`, on the plan that it downloads."""

import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs.sample import TEST, TODAY, TRAIN
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, stations_at, table_of, write_model

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")  # as `serve` does

STANDARD = {"red": 8, "green": 15}


def tiles(view):
    return {tile["id"]: tile for tile in view["figures"]["tiles"]}


def details(view):
    return {detail["id"]: detail for detail in view["figures"]["details"]}


def assert_shows(view, result):
    test, gain = result["test"], result["current"]["gain"]
    assert tiles(view)["share"]["figure"] == f"{test['share']:.1%}"
    assert tiles(view)["share"]["note"] == "95%: {:.1%} to {:.1%}".format(*test["interval"])
    assert tiles(view)["gain"]["figure"] == f"{100 * gain['share']:+.1f}"
    low, high = (100 * end for end in gain["interval"])
    assert tiles(view)["gain"]["note"] == f"95%: {low:+.1f} to {high:+.1f}"

    losers = [zone for zone in result["current"]["by_zone"] if zone["share"] < zone["today"] - 5e-4]
    assert losers
    shown = {(row[0], row[3]) for row in details(view)["worse-zones"]["rows"]}
    assert shown == {(zone["name"], f"{zone['share']:.1%}") for zone in losers}
    shown = [(row[0], row[-1]) for row in details(view)["priorities"]["rows"]]
    assert shown == [(p["priority"], f"{p['share']:.1%}") for p in result["served"]["by_priority"]]
    assert view["squares"]["about"] == [
        f"{cell['calls']:,} calls, {cell['missed']:,} missed, {cell['gained']:+,} against today"
        for cell in result["map"]["cells"]
    ]


@pytest.mark.parametrize(
    "case", ["plain", "no zones", "queue", "move-ups", "model", "hospitals", "shifts"]
)
def test_after_a_move_an_addition_and_a_new_site(case, visit, with_priorities, tmp_path):
    calls, stations = with_priorities
    loading = {
        "model": {"model": write_model(tmp_path)},
        "hospitals": {"hospitals": stations[:2].rename(columns={"station": "hospital"})},
        "shifts": {"shifts": DAY_AND_NIGHT},
    }
    rules = {
        "queue": {"queue": True, "free_at": "road"},
        "move-ups": {"move_ups": 10},
        "hospitals": {"seed": 3},
    }
    if case == "no zones":
        calls = calls.drop(columns="district")
    log = jaxloc.load(calls, stations, **loading.get(case, {}))
    options = {"current": TODAY, "standard": STANDARD, **rules.get(case, {})}
    page = visit(log, train=TRAIN, test=TEST, **options)
    page.act("move", source="Lighthouse", target="Heath")
    page.act("move", target="Orchard", shift="night" if case == "shifts" else None)
    view = page.act("move", source="Airfield", place={"east": 2000, "north": 9000})

    plan = page.saved("table", tmp_path)
    assert_shows(view, jaxloc.evaluate(log, plan, test=TRAIN, **options).document)
    view = page.act("look", period="test")
    assert_shows(view, jaxloc.evaluate(log, plan, test=TEST, **options).document)


def test_a_click_is_where_it_is_shown_and_an_emptied_site_is_gone(visit):
    page = visit()
    (site,) = page.act("move", place={"east": -3000, "north": 7000})["stations"][20:]
    assert site["place"] == pytest.approx([-3000, 7000], abs=2)
    assert (site["isNew"], site["counts"], site["today"]) == (True, [1], [0])

    position = {"latitude": 45.05, "longitude": -29.9}
    (moved,) = page.act("move", source=site["name"], position=position)["stations"][20:]
    features = page.get("/api/download/points").get_json(force=True)["features"]
    assert features[-1]["geometry"]["coordinates"] == [-29.9, 45.05]
    assert len(page.act("move", source=moved["name"])["stations"]) == 20


def test_its_warnings_are_those_of_evaluate(visit, tmp_path):
    calls, stations = jaxloc.sample_city()
    log = jaxloc.load(pd.concat([calls, calls[:30]]), stations.assign(capacity=1))
    page = visit(log, current={"Heath": 1, "Orchard": 1}, train=TRAIN)
    figures = page.act("move", source="Heath", target="Orchard")["figures"]
    result = jaxloc.evaluate(log, page.saved("table", tmp_path), test=TRAIN)
    of_the_log, of_the_plan = result.document["warnings"]

    assert "repeat the time" in of_the_log
    assert figures["details"][-1]["lines"] == [of_the_log.removeprefix("the ")]
    swamped, too_many = figures["warnings"]
    assert too_many == of_the_plan.replace(str(tmp_path / "plan.csv"), "The plan")
    assert "This fleet cannot keep up" in swamped
    assert swamped in page.get("/api/download/report").text
    assert figures["verdict"] in result._repr_html_()


def test_the_test_period_is_shown_on_request_and_its_uses_are_counted(visit):
    page = visit()
    page.act("look", period="test")  # Today's plan is no choice, and does not count.
    first = page.act("move", source="Airfield", target="Westfield")
    assert first["period"]["text"].startswith("Training period, 1 to 31 January")
    report = page.get("/api/download/report").text
    assert "These are training days" in report and ">Train<" in report and ">Test<" not in report

    tested = page.act("look", period="test")
    assert tested["period"]["text"].startswith("Test period, 1 to 28 February 2025. Trying many")
    assert (tested["figures"]["warnings"], tested["plans"]) == ([], first["plans"])
    assert page.act("look", period="test") == tested

    assert page.act("move", source="Reservoir", target="Northgate")["period"]["name"] == "train"
    worn = page.act("look", period="test")
    assert "It has now judged 2 plans" in worn["period"]["text"]
    report = page.get("/api/download/report").text
    assert ("2 plans were compared" in report, "has seen some of these" in report) == (True, True)
    assert "overlaps" not in report
    assert "no test period" in visit(test=None).refusal("look", period="test")


def test_undo_redo_and_plans_side_by_side(visit, city):
    page = visit()
    page.act("move", source="Airfield", target="Westfield")
    page.act("keep", name=" West  first ")
    west = page.plan()
    page.act("move", place={"east": 0, "north": 8000})
    both = page.plan()

    page.act("undo")
    assert page.plan() == west
    page.act("redo")
    assert (page.plan(), page.view()["canRedo"]) == (both, False)
    rows = {row["name"]: row for row in page.view()["plans"]}
    for name, plan in (("Today's plan", TODAY), ("West first", west)):
        assert rows[name]["share"] == f"{jaxloc.evaluate(city, plan, test=TRAIN).share:.1%}"
    assert rows["On the map"]["about"] == "9 ambulances, 2 changes, 1 new site"

    assert "is taken" in page.refusal("keep", name="West first")
    page.act("open")
    assert page.plan() == TODAY
    page.act("open", name="West first")
    assert page.plan() == west
    page.act("undo")
    page.act("move", target="Heath")
    assert "nothing to redo" in page.refusal("redo")
    assert len(page.act("delete", name="West first")["plans"]) == 2


def test_with_no_plan_of_today_one_is_found_and_can_be_taken_as_todays(visit):
    page = visit(current=None, fleet=6)
    assert (sum(page.plan().values()), "gain" in tiles(page.view())) == (6, False)
    assert "change" not in page.view()["squares"]["layers"]

    (site,) = page.act("move", place={"east": 0, "north": 8000})["stations"][20:]
    assert tiles(page.act("today"))["gain"]["figure"] == "+0.0"
    (emptied,) = page.act("move", source=site["name"])["stations"][20:]
    assert (emptied["counts"], emptied["today"]) == ([0], [1])
    assert tiles(page.view())["gain"]["tone"] == "worse"
    assert tiles(page.act("move", target=site["name"]))["gain"]["figure"] == "+0.0"
    assert "comes from a file" in visit().refusal("today")


def test_a_matrix_has_the_table_but_no_map_and_no_new_site(visit):
    calls = table_of([call(day, 9, 0, zone="n") for day in range(6)])[["time", "zone"]]
    matrix = pd.DataFrame({"zone": ["n"], "A": [30], "B": [3]})
    page = visit(jaxloc.load(calls, matrix=matrix, matrix_unit="minutes"), current={"A": 1})
    assert not page.get("/api/city").json["hasMap"]
    assert tiles(page.act("move", source="A", target="B"))["gain"]["figure"] == "+100.0"
    assert "A matrix has no times" in page.refusal("move", place={"east": 0, "north": 0})
    assert "A matrix has no times" in page.refusal("move", position={"latitude": 1, "longitude": 1})


def test_a_move_keeps_to_the_chosen_shift(visit):
    calls = table_of([call(day, hour, 20) for day in range(5) for hour in (3, 9, 12, 15)])
    log = jaxloc.load(calls, stations_at(A=0, B=20), travel=BY_THE_MINUTE, shifts=DAY_AND_NIGHT)
    page = visit(log, current={("A", "day"): 1, ("A", "night"): 1})
    view = page.act("move", source="A", target="B", shift="night")
    assert [row["counts"] for row in view["stations"]] == [[1, 0, 0], [0, 1, 0]]
    assert tiles(view)["share"]["figure"] == "25.0%"
    assert "no ambulance at B (day)" in page.refusal("move", source="B", shift="day")


def test_a_change_by_hand_leaves_the_services_own_list_of_posts_in_order(visit, tmp_path):
    own = ["Airfield", "Heath", "Old Town", "Heath", "Lighthouse"]
    page = visit(current=pd.DataFrame({"rank": range(1, 6), "station": own}), move_ups=10)

    def posts():
        return pd.read_csv(page.saved("table", tmp_path)).station.tolist()

    page.act("move", target="Market Square")
    assert [station for station in posts() if station != "Market Square"] == own
    assert posts().index("Market Square") < 3  # It is in the busiest part of the city.
    assert tiles(page.act("move", source="Market Square"))["gain"]["figure"] == "+0.0"
    page.act("move", source="Heath", target="Orchard")
    assert posts() == ["Airfield", "Heath", "Old Town", "Orchard", "Lighthouse"]
    assert "no list of posts" in visit(move_ups=10).view()["status"]


def test_a_site_that_shifts_keeps_its_name_unless_a_kept_plan_has_that(visit):
    def site_after(**move):
        return page.act("move", **move)["stations"][-1]

    page = visit()
    name = site_after(place={"east": -3000, "north": 7000})["name"]
    shifted = site_after(source=name, place={"east": -3005, "north": 7000})
    assert (shifted["name"], shifted["place"][0]) == (name, pytest.approx(-3005, abs=2))
    page.act("keep", name="first")
    assert site_after(source=name, place={"east": -3000, "north": 7000})["name"] == f"{name} (2)"


def test_a_plan_of_today_that_was_made_from_the_test_period_is_said_to_be(visit, city, tmp_path):
    jaxloc.recommend(city, 2, train=TEST, resample=0, alternatives=0).save(tmp_path / "today.json")
    page = visit(current=tmp_path / "today.json")
    page.act("look", period="test")
    assert "has seen some of these days" in page.get("/api/download/report").text


def test_the_figures_hold_when_a_replay_takes_many_blocks_of_calls(visit, city, monkeypatch):
    monkeypatch.setattr("jaxloc.simulation.travel_table.MAX_CELLS", 8000)
    page = visit()
    view = page.act("move", source="Airfield", target="Heath")
    share = jaxloc.evaluate(city, page.plan(), test=TRAIN).share
    assert tiles(view)["share"]["figure"] == f"{share:.1%}"


def test_a_site_before_it_shifted_is_not_taken_for_todays(visit):
    page = visit(current=None, fleet=3)
    name = page.act("move", place={"east": -3000, "north": 7000})["stations"][-1]["name"]
    page.act("keep", name="Before")
    page.act("move", source=name, place={"east": -3005, "north": 7000})
    page.act("today")
    sites = page.act("open", name="Before")["stations"][20:]
    assert [(site["today"], site["counts"]) for site in sites] == [([1], [0]), ([0], [1])]
