"""Finding a list of posts, with every other option."""

from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY
from jaxloc.methods import VNS

DATA = Path(__file__).parents[2] / "data"
QUICK = {"train": "2025-01", "resample": 20, "method": VNS(patience=0), "move_ups": 15}


def assert_reads_back(log, answer, folder, **options):
    assert Counter(answer.document["posts"]) == answer.plan
    answer.save(folder / "result.json")
    answer.save_csv(folder / "posts.csv")
    for name in ("result.json", "posts.csv"):
        again = jaxloc.evaluate(log, folder / name, test="2025-02", move_ups=15, **options)
        assert (again.share, again.document["posts"]) == (answer.share, answer.document["posts"])


def test_the_list_beats_no_move_ups_and_its_reverse(city, tmp_path):
    answer = jaxloc.recommend(city, 9, test="2025-02", queue=True, alternatives=1, **QUICK)
    assert_reads_back(city, answer, tmp_path, queue=True)
    asked = {"test": "2025-02", "queue": True}
    without = jaxloc.evaluate(city, dict(answer.plan), free_at="road", **asked).share
    reverse = answer.table("posts").assign(rank=lambda table: 10 - table["rank"])[
        ["rank", "station"]
    ]
    assert answer.share > without > jaxloc.evaluate(city, reverse, move_ups=15, **asked).share
    cases = {case.get("longest_minutes"): case for case in answer.document["move_ups"]["cases"]}
    assert cases[None]["share"] == without
    assert cases[15]["gain"] == pytest.approx(answer.share - without)


def test_the_search_mends_a_bad_list(city):
    backwards = [station for station, count in TODAY.items() for _ in range(count)][::-1]
    bad = pd.DataFrame({"rank": range(len(backwards)), "station": backwards})
    asked = QUICK | {"queue": True, "test": "2025-02", "alternatives": 0}
    answer = jaxloc.recommend(city, current=bad, max_moves=0, **asked)
    assert Counter(answer.document["posts"]) == TODAY
    assert (
        answer.share
        > jaxloc.evaluate(city, bad, test="2025-02", queue=True, move_ups=15).share + 0.01
    )


@pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")
def test_it_works_with_shifts_priorities_hospitals_and_roads(tmp_path):
    files = {name: DATA / f"{name}.csv" for name in ("stations", "shifts", "hospitals")}
    log = jaxloc.load(DATA / "responses.csv", roads=DATA / "roads.osm", **files)
    judged = {"standard": "1=10,2=20", "queue": True}
    answer = jaxloc.recommend(
        log, unit_hours=200, test="2025-02", alternatives=0, **judged, **QUICK
    )
    assert_reads_back(log, answer, tmp_path, **judged)
    assert all(case["moves_a_day"] > 0 for case in answer.document["move_ups"]["cases"][2:])


def test_a_limit_on_losses_holds_with_the_move_ups(city):
    answer = jaxloc.recommend(city, current=TODAY, max_loss=1, alternatives=0, **QUICK)
    zones = answer.table("change_by_zone")
    assert (zones.share - zones.today).min() >= -0.01 - 1e-9


def test_fleet_sizes_the_service_with_and_without_them(city):
    sized = jaxloc.size_fleet(city, 0.9, **QUICK).document["sizing"]
    plain = jaxloc.size_fleet(city, 0.9, **(QUICK | {"move_ups": None, "free_at": "road"}))
    assert sized["smallest_without_move_ups"] == plain.document["sizing"]["smallest_fleet"]
    assert sized["smallest_fleet"] < sized["smallest_without_move_ups"]


def test_calibrate_refuses_them():
    with pytest.warns(jaxloc.JaxlocWarning):
        log = jaxloc.load(DATA / "responses.csv", DATA / "stations.csv")
    with pytest.raises(jaxloc.InputError, match="Leave out --move-ups"):
        jaxloc.calibrate(log, current=TODAY, move_ups=15)
