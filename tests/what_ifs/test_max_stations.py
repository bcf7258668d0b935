"""`--max-stations`, against a replay of every plan."""

import itertools

import numpy as np
import pytest

import jaxloc
from tests.contracts.conftest import STATIONS, town
from tests.outputs.test_claims import printed
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")

CALLS = town(days=6, a_day=40)
TODAY = {"A": 2, "D": 2, "E": 1}


def load(stations=STATIONS, **options):
    return jaxloc.load(CALLS, stations, travel=BY_THE_MINUTE, **options)


def find_best(fleet, stations):
    plans = [
        plan
        for plan in itertools.product(range(fleet + 1), repeat=5)
        if sum(plan) == fleet and np.count_nonzero(plan) <= stations
    ]
    return jaxloc.covered_calls(load().instance(standard=5), plans).sum(1).max()


@pytest.mark.parametrize("method", ["vns", "exact", "decomposition", "mexclp"])
@pytest.mark.parametrize("most", [1, 2])
def test_the_best_plan_on_so_many_stations_is_found(method, most):
    answer = jaxloc.recommend(load(), 5, max_stations=most, method=method, resample=0, standard=5)
    assert len(answer.plan) == most
    assert find_best(5, most) < find_best(5, 5)
    if method != "mexclp":
        assert answer.document["train"]["covered"] == find_best(5, most)


def test_a_rosters_all_day_rival_keeps_to_it_too():
    options = {"max_stations": 1, "resample": 0, "standard": 5}
    answer = jaxloc.recommend(load(shifts=DAY_AND_NIGHT), unit_hours=120, **options)
    assert answer.document["all_day"][0]["share"] == find_best(5, 1) / len(CALLS)


@pytest.mark.parametrize("many_moves", [0, 2048], ids=["guided", "in full"])
def test_a_whole_station_moves_even_with_no_shake(many_moves, monkeypatch):
    monkeypatch.setattr("jaxloc.search.growing_samples._MANY_MOVES", many_moves)
    options = {"method": jaxloc.methods.VNS(patience=0), "resample": 0, "standard": 5}
    answer = jaxloc.recommend(load(), 5, start={"E": 5}, max_stations=1, **options)
    assert answer.document["train"]["covered"] == find_best(5, 1)


@pytest.mark.parametrize(
    ("loading", "options"),
    [
        ({}, {"max_moves": 2}),
        ({}, {"queue": True, "move_ups": 15}),
        ({}, {"new_sites": 1}),
        ({}, {"max_loss": 60}),
        ({"shifts": DAY_AND_NIGHT}, {}),
    ],
)
def test_every_plan_of_a_result_keeps_to_it(loading, options):
    answer = jaxloc.recommend(load(**loading), current=TODAY, max_stations=2, resample=8, **options)
    found = answer.document
    for each in [found, *found.get("by_moves", []), *found.get("alternatives", [])]:
        assert np.count_nonzero(list(each["plan"].values())) <= 2
    emptied, opened = set(TODAY) - set(answer.plan), set(answer.plan) - set(TODAY)
    words = f"The plan empties {len(emptied)} of today's 3 stations"
    words += f" and opens {len(opened)}." if opened else "."
    assert words in printed(answer)


@pytest.mark.parametrize(
    ("stations", "options"),
    [
        (STATIONS.assign(capacity=2), {"fleet": 5}),
        (STATIONS.assign(minimum=[1, 1, 1, 0, 0]), {"fleet": 5}),
        (STATIONS, {"current": TODAY, "max_moves": 0}),
    ],
)
def test_an_impossible_limit_gets_a_message(stations, options):
    with pytest.raises(jaxloc.InputError, match="No plan of this size keeps to --max-stations 2"):
        jaxloc.recommend(load(stations), max_stations=2, **options)


def test_a_checkpoint_is_for_one_limit(tmp_path):
    options = {"checkpoint": tmp_path / "c", "resample": 0}
    jaxloc.recommend(load(), 5, max_stations=3, **options)
    with pytest.raises(jaxloc.InputError, match="checkpoint"):
        jaxloc.recommend(load(), 5, max_stations=1, **options)
