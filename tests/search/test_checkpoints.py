import json

import pytest

import jaxloc
from jaxloc.methods import VNS, Decomposition
from tests.reference import random_case

INSTANCE = random_case(7, calls=200, stations=8, scenarios=4, span=300).instance()


class Killed(BaseException):
    pass


def killed_at(step):
    steps = iter(range(1, 10**6))

    def progress(_):
        if next(steps) == step:
            raise Killed

    return progress


def essence(result):
    history = [row | {"seconds": 0} for row in result.details.get("history", [])]
    return result.plan.tolist(), result.bound, result.stopped, history


def check_resumption(instance, fleet, method, path):
    whole, rest = [], []
    expected = jaxloc.solve(instance, fleet, method, progress=whole.append)
    with pytest.raises(Killed):
        jaxloc.solve(
            instance, fleet, method, checkpoint=path, progress=killed_at(len(whole) * 3 // 4)
        )
    resumed = jaxloc.solve(instance, fleet, method, checkpoint=path, progress=rest.append)
    assert essence(resumed) == essence(expected)
    assert len(rest) < len(whole) * 0.6
    assert [step[:2] for step in rest[-3:]] == [step[:2] for step in whole[-3:]]


@pytest.mark.parametrize(
    "method",
    [
        VNS(patience=15),
        Decomposition(iterations=30, gap=0, subproblems="vns", polish=False),
        Decomposition(iterations=20, gap=0, step="polyak", polish=False),
        Decomposition(iterations=3, gap=0),
        "exact",
    ],
    ids=["vns", "searched", "enumerated", "polish", "exact"],
)
def test_a_killed_search_goes_on_to_the_same_end(method, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxloc.search.exact._STRIDE", 32)
    check_resumption(INSTANCE, 5, method, tmp_path / "state")


def test_a_search_killed_between_stages_goes_on_to_the_same_end(city, tmp_path):
    check_resumption(city.resampled(600), 4, VNS(patience=10), tmp_path / "state")


@pytest.mark.parametrize(
    "change",
    [
        {"fleet": 4},
        {"seed": 1},
        {"capacity": 2},
        {"weights": [1, 2, 1, 1]},
        {"method": VNS(patience=2)},
        {"instance": random_case(8, calls=200, stations=8, scenarios=4, span=300).instance()},
    ],
)
def test_a_checkpoint_of_other_inputs_is_refused_and_left_alone(change, tmp_path):
    path = tmp_path / "state"
    request = {"instance": INSTANCE, "fleet": 3, "method": VNS(patience=1), "checkpoint": path}
    jaxloc.solve(**request)
    saved = path.read_bytes()
    with pytest.raises(jaxloc.InputError, match="other inputs"):
        jaxloc.solve(**request | change)
    assert path.read_bytes() == saved


def test_a_file_that_is_no_checkpoint_or_was_edited_is_refused(tmp_path):
    path = tmp_path / "state"
    jaxloc.solve(INSTANCE, 3, VNS(patience=1), checkpoint=path)
    edited = json.loads(path.read_text())
    edited["state"]["bound"] = 1
    for content in (json.dumps(edited), "station,ambulances", "[]", ""):
        path.write_text(content)
        with pytest.raises(jaxloc.InputError, match="not a checkpoint, or is damaged"):
            jaxloc.solve(INSTANCE, 3, VNS(patience=1), checkpoint=path)


def test_time_spent_before_a_checkpoint_counts_toward_the_limit(tmp_path):
    request = {"instance": INSTANCE, "fleet": 5, "checkpoint": tmp_path / "state"}
    with pytest.raises(Killed):
        jaxloc.solve(**request, progress=killed_at(30))
    saved = json.loads(request["checkpoint"].read_text())["state"]
    cut = jaxloc.solve(**request, time_limit=saved["seconds"])
    assert (cut.stopped, cut.dispatches) == ("time limit", saved["dispatches"])
    assert jaxloc.solve(**request, time_limit=10_000).stopped == "finished"
