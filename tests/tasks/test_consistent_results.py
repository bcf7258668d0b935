"""One result agrees with another, and with its own files."""

import json

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.methods import VNS
from jaxloc.problem.deadline import OutOfTime
from jaxloc.scenarios import resampling
from jaxloc.search import growing_samples
from tests.towns import BY_THE_MINUTE, call, position, stations_at, table_of, write_model

QUICK = {"method": VNS(patience=0), "resample": 0}
TWO = stations_at(Home=0, Far=30)


def test_a_fleet_is_sized_by_the_weights_that_it_is_searched_by():
    calls = [call(day, 9, 0, priority="high") for day in range(5)]
    calls += [call(day, 15, km, priority="low") for day in range(5) for km in (30, 15)]
    log = jaxloc.load(table_of(calls), TWO, travel=BY_THE_MINUTE)
    answer = jaxloc.size_fleet(log, 0.75, fleets=[1, 2], weight={"high": 8}, **QUICK)
    sizing = answer.document["sizing"]
    assert [point["share"] for point in sizing["curve"]] == pytest.approx([0.8, 0.9])
    assert (sizing["smallest_fleet"], sizing["ceiling"]) == (1, pytest.approx(0.9))
    assert "counted by weight" in repr(answer)


def modelled(folder, **evidence):
    """A response takes 9:30 on average, so each call has a chance of 0.65."""
    calls = table_of([call(day, hour, 8.5) for day in range(10) for hour in (6, 18)])
    return jaxloc.load(calls, TWO, model=write_model(folder, **evidence))


def test_the_days_that_a_model_was_fitted_on_are_seen(tmp_path):
    periods = {"train": "2025-01-06..2025-01-10", "test": "2025-01-11..2025-01-15"}
    log = modelled(tmp_path, period=periods["test"])
    with pytest.warns(jaxloc.JaxlocWarning, match="--model"):
        answer = jaxloc.recommend(log, 1, **periods, **QUICK)
    assert answer.document["overlap"]
    assert "has not seen these calls" not in answer._repr_html_()
    overlaps = [
        jaxloc.evaluate(log, {"Home": 1}, test=each).document["overlap"]
        for each in periods.values()
    ]
    assert overlaps == [False, True]


def test_a_models_trace_has_as_many_covered_as_the_headline(tmp_path):
    answer = jaxloc.evaluate(modelled(tmp_path), {"Home": 1})
    assert (answer.trace.outcome == "covered").sum() == answer.document["test"]["covered"] == 13


@pytest.mark.filterwarnings("ignore:The test period overlaps")
def test_a_result_is_evaluated_with_its_own_seed(tmp_path):
    calls = table_of([call(day, hour, 0) for day in range(3) for hour in range(24)])
    hospitals = pd.DataFrame([{"hospital": "General", **position(25)}])
    log = jaxloc.load(calls, TWO, hospitals=hospitals, travel=BY_THE_MINUTE)
    solved = jaxloc.recommend(log, 1, seed=4, alternatives=0, **QUICK)
    solved.save(tmp_path / "result.json")
    traces = [jaxloc.evaluate(log, tmp_path / "result.json", seed=s).trace for s in (None, 4, 0)]
    assert traces[0].equals(traces[1])
    assert not traces[0].equals(traces[2])


def test_a_warning_belongs_to_the_call_that_caused_it():
    log = jaxloc.load(table_of([call(0, 9, 0), call(0, 12, 0)]), TWO)
    before = jaxloc.evaluate(log, {"Home": 1}).document["warnings"]
    with pytest.warns(jaxloc.JaxlocWarning, match="seconds"):
        log.instance(standard=600)
    for _ in range(2):
        with pytest.warns(jaxloc.JaxlocWarning, match="seconds"):
            own = jaxloc.evaluate(log, {"Home": 1}, standard=600).document["warnings"]
        assert len(own) == len(before) + 1
    assert jaxloc.evaluate(log, {"Home": 1}).document["warnings"] == before


def test_a_search_that_was_hurried_resumes_as_an_unbroken_one(city, tmp_path, monkeypatch):
    monkeypatch.setattr(growing_samples, "_LEAST_CALLS_IN_A_SAMPLE", 100)
    instance, path = city.instance("2025-01-01..2025-01-08"), tmp_path / "checkpoint"

    def time_is_up(progress):
        if "on 2 scenarios (1/" in progress.stage:
            raise OutOfTime

    def steps(**more):
        seen = []
        jaxloc.solve(instance, 6, VNS(patience=2), progress=seen.append, **more)
        return [(step.stage, step.best) for step in seen]

    hurried = jaxloc.solve(instance, 6, VNS(patience=2), checkpoint=path, progress=time_is_up)
    assert hurried.stopped == "time limit"
    resumed, unbroken = steps(checkpoint=path), steps()
    assert "on 2 scenarios" in resumed[0][0]
    assert resumed == unbroken[-len(resumed) :]


def test_a_checkpoint_of_pooled_days_gives_its_plan_to_start_from(tmp_path, monkeypatch):
    calls = [call(day, hour, 30 * (day % 7 >= 5)) for day in range(14) for hour in range(0, 24, 2)]
    log = jaxloc.load(table_of(calls), TWO, travel=BY_THE_MINUTE)
    path = tmp_path / "checkpoint"
    asked = {"resample": 14, "alternatives": 0, "checkpoint": path, "method": VNS(patience=0)}
    with monkeypatch.context() as released:
        released.setattr(resampling, "_MAX_CALLS_COMPARED", 1)  # Too few to cut the week.
        released.setattr(
            growing_samples, "build_starting_plans", lambda problem: np.array([[0, 1]])
        )
        released.setattr(growing_samples._SampleSearch, "run", lambda self, *_: self.monitor.save())
        jaxloc.recommend(log, 1, **asked)
    saved = json.loads(path.read_text())
    with pytest.raises(jaxloc.InputError, match="other inputs"):
        jaxloc.recommend(log, 1, seed=1, **asked)
    assert jaxloc.recommend(log, 1, time_limit=1e-6, **asked).plan == {"Far": 1}
    path.write_text(json.dumps(saved))
    assert jaxloc.recommend(log, 1, **asked).plan == {"Home": 1}
    assert json.loads(path.read_text())["checkpoint_of"] != saved["checkpoint_of"]
