"""Answers that are easily wrong, or lost."""

import pandas as pd
import pytest

import jaxloc
from jaxloc import JaxlocWarning
from jaxloc.inputs.sample import TODAY
from jaxloc.methods import VNS
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.programs.highs import Program

QUICK = {"resample": 0, "method": VNS(patience=0)}
SITE = pd.DataFrame({"station": ["A"], "lat": 50, "lon": 10})


def at_the_station(times, **columns):
    return jaxloc.load(pd.DataFrame({"time": times, "lat": 50, "lon": 10, **columns}), SITE)


def test_days_without_calls_count_as_time():
    log = at_the_station(
        pd.date_range("2024-01-01 10:00", periods=4, freq="3D"), service_minutes=59
    )
    found = jaxloc.evaluate(log, {"A": 1}, queue=True).document
    busy = pytest.approx(4 / (10 * 24))
    assert (found["served"]["by_station"][0]["utilisation"], found["queue"]["workload"]) == (
        busy,
        busy,
    )


def test_a_gap_expects_calls_at_the_rate_of_the_other_days():
    times = pd.date_range("2023-01-01 10:00", periods=120, freq="121h")
    (gap,) = jaxloc.check(at_the_station(times[:20].append(times[-20:]))).document["log"]["gaps"][
        "longest"
    ]
    assert gap["calls_expected"] == pytest.approx(81, rel=0.1)


@pytest.mark.filterwarnings("ignore:.*overlaps")
def test_days_seen_are_remembered_from_result_to_result(city, tmp_path):
    file = tmp_path / "plan.json"
    jaxloc.recommend(city, 3, train="2025-02", **QUICK).save(file)
    started = jaxloc.recommend(city, 3, train="2025-01", test="2025-02", start=file, **QUICK)
    assert started.document["overlap"]
    assert "has not seen" not in started._repr_html_()
    started.save(file)
    for _ in range(2):
        again = jaxloc.evaluate(city, file, test="2025-02")
        assert again.document["overlap"]
        again.save(file)


def test_ctrl_c_between_two_sizes_keeps_the_finished_ones(city, monkeypatch):
    find = Searcher.find

    def pressed_before_the_third(searcher, rules, *rest, **more):
        if rules.fleet == 4:
            raise KeyboardInterrupt
        return find(searcher, rules, *rest, **more)

    monkeypatch.setattr(Searcher, "find", pressed_before_the_third)
    with pytest.warns(JaxlocWarning, match="interrupted"):
        answer = jaxloc.size_fleet(city, fleets=[2, 3, 4], train="2025-01", **QUICK)
    assert answer.table("curve").fleet.tolist() == [2, 3]


def test_figures_without_the_growth_say_so(city):
    answer = jaxloc.size_fleet(city, 0.3, fleets=[5], growth=1.5, resample=5, method="mclp")
    assert "without the growth: with 5 ambulances" in answer._repr_html_()


def test_what_has_no_effect_is_warned_of(city):
    with pytest.warns(JaxlocWarning, match="start from has no effect"):
        jaxloc.recommend(city, 8, method="mclp", start=TODAY, train="2025-01-01")
    calls, stations = jaxloc.sample_city()
    with pytest.warns(JaxlocWarning, match="over the capacity of 'Market Square'"):
        jaxloc.evaluate(jaxloc.load(calls[:50], stations.assign(capacity=1)), TODAY)


def test_with_no_time_highs_is_not_even_started(city, monkeypatch):
    monkeypatch.setattr("jaxloc.programs.worker._start", None)
    monkeypatch.setattr("jaxloc.programs.worker._running", [])
    result = jaxloc.solve(city.instance("2025-01"), 3, "mclp", time_limit=0, lp_bound=True)
    assert (result.stopped, result.bound) == ("time limit", None)


def test_an_infeasible_program_is_no_time_out():
    program = Program()
    program.rows(1, [(0, program.variables(1, gain=1), 1)], 2, equal=True)
    with pytest.raises(jaxloc.InputError, match="infeasible"):
        program.solve()
