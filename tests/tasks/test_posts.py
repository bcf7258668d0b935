"""Finding a list of posts, with every other option."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY
from jaxloc.methods import VNS
from jaxloc.planning.searches.posts import _estimate_direction, _shift_posts, improve_posts
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.plans import Plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.replay.period import Period
from jaxloc.scenarios.standards import Standards
from jaxloc.scenarios.what_if import WhatIf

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


def test_replays_mend_a_bad_list(city):
    counts = np.array([TODAY.get(station, 0) for station in city.stations.ids])
    bad = Plan(city.slots, counts, np.repeat(np.arange(len(counts)), counts)[::-1])
    log = city.under(DispatchPolicy(True, "road", 15))
    better = improve_posts(
        bad,
        Period.of(log, "2025-01", Standards(), daily=True).resample(60, WhatIf(), 0),
        0,
        Deadline(),
    )
    assert sorted(better.posts) == sorted(bad.posts)
    shares = []
    for plan in (bad, better):
        stations = [city.stations.ids[station] for station in plan.posts]
        posts = pd.DataFrame({"rank": range(len(stations)), "station": stations})
        shares.append(jaxloc.evaluate(city, posts, test="2025-02", queue=True, move_ups=15).share)
    assert shares[1] > shares[0] + 0.01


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
    plans = {point["fleet"]: point["plan"] for point in sized["curve"]}
    without = sized["smallest_without_move_ups"]
    shares = [
        jaxloc.evaluate(city, plans[fleet], test="2025-01", free_at="road").share
        for fleet in (without - 1, without)
    ]
    assert shares[0] < 0.9 <= shares[1]
    assert sized["smallest_fleet"] < without


def test_calibrate_refuses_them():
    with pytest.warns(jaxloc.JaxlocWarning):
        log = jaxloc.load(DATA / "responses.csv", DATA / "stations.csv")
    with pytest.raises(jaxloc.InputError, match="Leave out --move-ups"):
        jaxloc.calibrate(log, current=TODAY, move_ups=15)


class KnowsTheBestOrder:
    """A judge to whom a list is better the nearer each post is to the place of its number."""

    samples = (None,)

    def covered(self, trials):
        return np.array([-abs(posts - np.arange(len(posts))).sum() for posts, _ in trials])


def test_the_trials_point_towards_a_better_list():
    judge, rng = KnowsTheBestOrder(), np.random.default_rng(0)
    first = posts = rng.permutation(20)
    for _ in range(10):
        posts = _shift_posts(posts, _estimate_direction(posts, judge, rng))
    before, after = judge.covered([(first, 0), (posts, 0)])
    assert after > before / 2
