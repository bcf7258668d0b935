"""What users see of move-ups. One small solve is shared, and its document is varied."""

import copy
import json

import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY
from jaxloc.outputs.sections import collect_blocks
from tests.outputs.conftest import HOSTILE


@pytest.fixture(scope="module")
def solved(hostile_city):
    return jaxloc.recommend(
        hostile_city,
        current={HOSTILE.get(station, station): count for station, count in TODAY.items()},
        train="2025-01-01..2025-01-07",
        test="2025-02-01..2025-02-07",
        resample=0,
        move_ups=12,
        method=jaxloc.methods.VNS(patience=0),
    )


@pytest.fixture
def document(solved):
    return copy.deepcopy(solved.document)


def block(document, id):
    return next(each for each in collect_blocks(jaxloc.Answer(document)._findings) if each.id == id)


def test_the_cost_stands_beside_the_gain(document):
    cases = {case["longest_minutes"]: case for case in document["move_ups"]["cases"]}
    cases[None].update(driving_minutes_a_day=31.2, share_taken_on_the_road=0.04)
    cases[12].update(gain=0.025, interval=[0.01, 0.04], moves_a_day=4.46)
    cases[12].update(driving_minutes_a_day=140.4, share_taken_on_the_road=0.2)
    text = block(document, "move-ups-key").text
    assert "+2.5 percentage points" in text
    assert "+1.0 to +4.0" in text
    assert "4.5 times, and drives 140 minutes between calls, against 31 " in text
    assert "20.0% of the calls are taken on the road, against 4.0%" in text
    assert "The gain is not a forecast" in text
    row = block(document, "move-ups").cells[3]
    assert row[0] == "12 min (chosen)"
    assert row[2:] == ["+2.5", "+1.0 to +4.0", "4.5", "140", "20.0%"]


def test_a_new_list_is_a_change_and_todays_own_is_named(document):
    today = document["current"]
    today["moves"] = []
    assert "The gain includes the move-ups" in block(document, "key").text
    today["posts"] = document["posts"][::-1]
    assert "today's plan follows its own list" in block(document, "key").text
    today["posts"] = document["posts"]
    assert "nothing changes" in block(document, "key").text


@pytest.mark.parametrize(("without", "said"), [(9, "and 9 without"), (None, "no size tried")])
def test_the_fleet_is_given_with_and_without(document, without, said):
    document["sizing"] = {
        "target": 0.8,
        "ceiling": 0.95,
        "reachable": True,
        "smallest_fleet": 8,
        "one_fewer_tried": True,
        "smallest_without_move_ups": without,
        "curve": [{key: document[key] for key in ("plan", "train", "test", "search")}],
    }
    document["sizing"]["curve"][0]["fleet"] = 8
    text = block(document, "move-ups-key").text
    assert "takes 8 ambulances with move-ups" in text
    assert said in text


def test_a_long_list_reads_down_its_columns(document):
    document["posts"] = [f"S{number}" for number in range(1, 70)] + ["S1"]
    cells = block(document, "post-list").cells
    assert cells[0] == ["1", "S1", "25", "S25", "49", "S49"]
    assert cells[21][4:] == ["70", "S1 (2 there)"]
    assert cells[-1] == ["24", "S24", "48", "S48", "", ""]


def test_the_csv_has_a_row_for_each_ambulance(document, tmp_path):
    path = tmp_path / "posts.csv"
    document["posts"] = ["B", "=A", "B"]
    jaxloc.Answer(document).save_csv(path)
    assert path.read_text().split() == ["rank,station", "1,B", "2,'=A", "3,B"]

    slots = [("=A", "day", 1), ("B", "day", 2), ("B", "night", 1)]
    keys = ("station", "shift", "ambulances")
    document["roster"] = [dict(zip(keys, slot, strict=True)) for slot in slots]
    jaxloc.Answer(document).save_csv(path)
    rows = ["rank,station,shift", "1,B,day", "1,B,night", "2,'=A,day", "3,B,day"]
    assert path.read_text().split() == rows


def test_tables_geojson_and_map_agree_on_the_ranks(solved, tmp_path):
    posts = dict(enumerate(solved.document["posts"], 1))
    assert dict(solved.table("posts").values) == posts
    assert list(solved.table("move_ups").longest_minutes[1:]) == [5, 10, 12, 15, 20, 30]

    solved.save_geojson(tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))["features"]
    stations = [feature["properties"] for feature in features]
    assert {rank: each["station"] for each in stations for rank in each["ranks"]} == posts

    texts = solved.figure("map").axes[0].texts
    marked = {int(text.get_text()): text.get_label() for text in texts if text.get_gid()}
    assert len(marked) == len(solved.plan)
    assert all(label.startswith(posts[rank]) for rank, label in marked.items())


def test_the_report_keeps_names_as_text_and_doubts_once(document, tmp_path):
    document["posts"][-1] = "</td><b>x"
    jaxloc.Answer(document).save_report(tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;/td&gt;&lt;b&gt;x" in html
    assert "<b>x" not in html
    assert html.count("move-ups have been checked") == 1
    assert "way home" not in html
