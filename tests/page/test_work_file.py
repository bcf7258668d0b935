"""`serve --work`, and what else the page must not lose or hide."""

import json

import pytest

import jaxloc
from jaxloc.inputs.sample import TEST, TODAY, TRAIN
from jaxloc.page.searches import Optimisation
from tests.page.conftest import open_page
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, stations_at, table_of

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")  # as `serve` does

ASKED = {"train": TRAIN, "test": TEST}
SAME = ("stations", "posts", "plans", "figures", "hasToday")


def town(stations=None, **files):
    calls = [call(day, hour, km) for day in range(9) for hour, km in ((3, 20), (12, 0), (12, 2))]
    stations = stations_at(**(stations or {"A": 0, "B": 20, "C": 40}))
    return jaxloc.load(table_of(calls), stations, travel=BY_THE_MINUTE, **files)


@pytest.mark.parametrize("rules", [{}, {"move_ups": 15}])
def test_a_restart_goes_on_with_the_plans_the_pins_and_the_looks(city, tmp_path, rules):
    asked = ASKED | rules | {"work": tmp_path / "work.json"}
    page = open_page(city, 4, **asked)
    page.act("today")
    page.act("move", place={"east": -3000, "north": 7000})
    page.act("keep", name="With a site ✓")
    page.act("look", period="test")
    page.act("move", target="Heath")
    page.act("look", period="test")
    page.act("look", period="train")
    before = page.act("pin", station="Heath", pinned=True)

    again = open_page(city, **asked)
    assert [again.view()[key] for key in SAME] == [before[key] for key in SAME]
    assert "It has now judged 2 plans" in again.act("look", period="test")["period"]["text"]
    assert again.get("/api/city").json["keepsWork"]
    assert not open_page(city, 4).get("/api/city").json["keepsWork"]


def test_a_roster_and_a_searchs_plan_are_saved(tmp_path):
    log, asked = town(shifts=DAY_AND_NIGHT), {"work": tmp_path / "work.json", "min_on_duty": 0}
    page = open_page(log, current={("C", "day"): 1, ("C", "night"): 1}, **asked)
    page.searched("optimise")
    rows = open_page(log, **asked).view()["stations"]
    assert [row["counts"] for row in rows] == [[1, 0, 0], [0, 1, 0], [0, 0, 0]]


def test_looks_are_counted_for_each_test_period(city, tmp_path):
    def look(test, *targets):
        page = open_page(city, current=TODAY, train=TRAIN, test=test, work=tmp_path / "work.json")
        for target in targets:
            page.act("move", target=target)
            page.act("look", period="test")
        return len(page.workspace.tested)

    assert look(TEST, "Heath", "Orchard") == 2
    assert look("2025-02-01..2025-02-07", "Heath") == 1
    assert look("2025-02-01..2025-02-28") == 2


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda text: text[: len(text) // 2], "is damaged"),
        (lambda text: "", "empty|is damaged"),
        (lambda text: "station,ambulances\nA,1\n", "not a work file"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2. Upgrade"),
        (lambda text: json.dumps(json.loads(text) | {"plan": {"plan": {"Z": 1}}}), "'Z'"),
        (lambda text: json.dumps(json.loads(text) | {"plan": {"plan": {"A": -1}}}), "damaged"),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(tmp_path, spoil, said):
    path = tmp_path / "work.json"
    open_page(town(), 2, work=path)
    path.write_text(spoilt := spoil(path.read_text()))
    with pytest.raises(jaxloc.InputError, match=said):
        open_page(town(), work=path)
    assert path.read_text() == spoilt


@pytest.mark.parametrize(
    ("log", "said"),
    [
        (lambda: town({"A": 0, "B": 20}), "other stations: 'C'"),
        (lambda: town({"A": 0, "B": 21, "C": 40}), "other stations: 'B'"),
        (lambda: town(shifts=DAY_AND_NIGHT), "other --shifts"),
        (town, "need --move-ups"),
    ],
)
def test_a_file_made_for_other_inputs_is_refused_and_left_alone(tmp_path, log, said):
    path = tmp_path / "work.json"
    open_page(town(), 2, work=path, move_ups=15)
    before = path.read_bytes()
    with pytest.raises(jaxloc.InputError, match=said):
        open_page(log(), work=path)
    assert path.read_bytes() == before


def test_a_second_server_does_not_overwrite_the_firsts_work_and_says_so(tmp_path):
    path = tmp_path / "work.json"
    first, second = (open_page(town(), 2, work=path) for _ in range(2))
    assert first.act("keep", name="Mine")["unsaved"] is None
    assert "not saved" in second.act("move", target="C")["unsaved"]
    assert list(json.loads(path.read_text())["kept"]) == ["Mine"]


def test_making_a_plan_todays_can_be_undone():
    page = open_page(town(), 2)
    states = [page.act(action)["hasToday"] for action in ("today", "undo", "redo")]
    assert states == [True, False, True]


def test_an_ambulance_moved_away_and_back_has_its_old_rank_and_ranks_can_be_edited():
    page = open_page(town(), current={"A": 1, "B": 1}, move_ups=15)
    top, low = posts = page.view()["posts"]
    page.act("move", source=top, target=low)
    assert page.act("move", source=low, target=top)["posts"] == posts
    assert page.act("rank", station=low, rank=2, to=1)["posts"] == [low, top]
    assert "no longer" in page.refusal("rank", station=low, rank=2, to=1)
    assert page.act("undo")["posts"] == posts


def test_the_page_has_every_loss_and_caveat_of_its_reports_summary(city):
    overlapping = {"train": "2025-01..2025-02", "test": TEST}
    page = open_page(city, current=TODAY, queue=True, **overlapping)
    page.act("move", source="Market Square", target="Heath")
    for period in ("train", "test"):
        figures = page.act("look", period=period)["figures"]
        shown = {detail["id"] for detail in figures["details"]}
        assert shown >= {"zones-in-brief", "hours-in-brief", "worse-hours", "waiting", "moves"}
        assert any("overlaps the training period" in each for each in figures["warnings"])
        report = " ".join(page.get("/api/download/report").text.replace("&#39;", "'").split())
        texts = [detail["text"] for detail in figures["details"] if "text" in detail]
        assert [text for text in [*texts, *figures["warnings"]] if text not in report] == []


def test_a_download_carries_its_plans_name():
    page = open_page(town(), 2)
    page.act("keep", name='Plan "B" / <i>')
    response = page.get("/api/download/report")
    assert response.headers["Content-Disposition"].endswith("filename=Plan-B-i-report.html")
    assert "This is the plan “Plan &#34;B&#34; / &lt;i&gt;”." in response.text


def test_a_person_with_a_wrong_token_gets_a_sentence():
    response = open_page(town(), 2).client.get("/?token=old", base_url="http://127.0.0.1:8123")
    assert (response.status_code, response.mimetype) == (403, "text/plain")
    assert "Open the address that jaxloc printed" in response.text


def test_a_searchs_gain_so_far_is_against_the_plan_that_it_began_from(city):
    page = open_page(city, current={"Heath": 8}, train=TRAIN)
    search = Optimisation(page.workspace.city, page.workspace.plan, (), None)
    search.start(lambda *_: None)
    search.wait()
    assert float(search.progress().split("So far ")[1].split()[0]) > 50


def test_a_run_with_current_leaves_the_saved_plan_of_today_alone(tmp_path):
    path = tmp_path / "work.json"
    open_page(town(), 2, work=path).act("today")
    open_page(town(), current={"C": 1}, work=path).act("move", target="C")
    assert [row["today"] for row in open_page(town(), work=path).view()["stations"]] == [
        [1],
        [1],
        [0],
    ]
