import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxloc
from jaxloc.inputs.sample import TODAY
from jaxloc.methods import VNS
from tests.towns import call, stations_at, table_of

QUICK = {"train": "2025-01", "test": "2025-02", "resample": 0, "method": VNS(patience=2)}


def applied(plan, moves):
    plan = pd.Series(plan)
    for move in moves:
        for end, sign in (("from", -1), ("to", 1)):
            if move[end] is not None:
                plan[move[end]] += sign * move["ambulances"]
    return plan.to_dict()


def daily(city, plan, period):
    trace = jaxloc.evaluate(city, plan, test=period).trace
    return (trace.outcome == "covered").groupby(trace.time.dt.date).sum()


@pytest.mark.parametrize("fleet", [6, None, 10])
def test_the_moves_lead_from_todays_plan_to_the_new_one(city, fleet):
    document = jaxloc.recommend(city, fleet, current=TODAY, max_moves=2, **QUICK).document
    current, growth = document["current"], (fleet or 8) - 8
    assert applied(current["plan"], current["moves"]) == document["plan"]
    count = {
        end: sum(m["ambulances"] for m in current["moves"] if m[end] is None)
        for end in ("from", "to")
    }
    assert count == {"from": max(growth, 0), "to": max(-growth, 0)}
    assert sum(m["ambulances"] for m in current["moves"] if m["from"] and m["to"]) == 2

    gain = daily(city, document["plan"], "2025-02") - daily(city, TODAY, "2025-02")
    assert current["gain"]["calls"] == gain.sum()
    assert [step["max_moves"] for step in document["by_moves"]] == [0, 1, 2][not growth :]
    for step in document["by_moves"]:
        assert (
            step["share"] == daily(city, step["plan"], "2025-02").sum() / document["test"]["calls"]
        )


def test_moves_are_paired_to_be_short(city):
    before, after = {"Airfield": 1, "Brickworks": 1}, {"Eastwood": 1, "Westfield": 1}
    moves = jaxloc.evaluate(city, after, current=before).table("moves")
    assert dict(zip(moves["from"], moves["to"], strict=True)) == {
        "Airfield": "Westfield",
        "Brickworks": "Eastwood",
    }


def test_alternatives_differ_and_the_training_days_cannot_tell_them_from_the_best(city):
    document = jaxloc.recommend(city, 8, alternatives=4, **QUICK | {"test": None}).document
    plans = np.array(
        [list(each["plan"].values()) for each in (document, *document["alternatives"])]
    )
    assert (len(np.unique(plans, axis=0)), set(plans.sum(1))) == (5, {8})
    assert list(document["shared"].values()) == plans.min(0).tolist()
    best, *others = jaxloc.covered_calls(city.instance("2025-01"), plans)
    assert all(stats.ttest_rel(best, other).pvalue > 0.04 for other in others)


def test_a_clear_winner_has_no_alternative():
    times = pd.date_range("2024-01-01", periods=40, freq="6h")
    stations = pd.DataFrame({"station": ["near", "far"], "lat": [50, 50.2], "lon": 10})
    log = jaxloc.load(pd.DataFrame({"time": times, "lat": 50, "lon": 10}), stations)
    assert jaxloc.recommend(log, 1).document["alternatives"] == []


def test_the_smallest_fleet_is_the_one_that_enumeration_finds(city):
    sizing = jaxloc.size_fleet(city, 0.3, **QUICK).document["sizing"]
    optima = {q: jaxloc.solve(city.instance("2025-01"), q, "exact") for q in range(1, 6)}
    assert sizing["smallest_fleet"] == min(
        q for q, r in optima.items() if r.covered >= 0.3 * r.calls
    )
    assert sizing["one_fewer_tried"]


def test_given_sizes_are_narrowed_down(city):
    answer = jaxloc.size_fleet(city, 0.8, fleets=[4, 16], **QUICK)
    share, smallest = (
        answer.table("curve").set_index("fleet").train_share,
        answer.document["sizing"]["smallest_fleet"],
    )
    assert share[smallest - 1] < 0.8 <= share[smallest]
    assert sum(answer.plan.values()) == smallest


def test_a_target_beyond_the_stations_reach_is_said_to_be(city):
    answer = jaxloc.size_fleet(city, 0.9, standard=4, fleets=[10], **QUICK)
    everywhere = dict.fromkeys(city.stations.ids, 99)
    ceiling = jaxloc.evaluate(city, everywhere, test="2025-01", standard=4).document["test"][
        "share"
    ]
    sizing = answer.document["sizing"]
    assert (sizing["reachable"], sizing["smallest_fleet"], sizing["ceiling"]) == (
        False,
        None,
        ceiling,
    )
    assert "no fleet at these stations" in repr(answer)


def test_full_stations_end_the_search_for_a_fleet():
    calls, stations = jaxloc.sample_city()
    log = jaxloc.load(calls, stations.assign(capacity=[1] * 4 + [0] * 16))
    sizing = jaxloc.size_fleet(log, 0.45, **QUICK).document["sizing"]
    assert (sizing["reachable"], sizing["smallest_fleet"], sizing["curve"][-1]["fleet"]) == (
        True,
        None,
        4,
    )


@pytest.mark.parametrize(
    "where", ["planning.searches.alternatives.one_move", "analysis.stress.summarise_queue"]
)
def test_ctrl_c_after_the_search_does_not_cost_the_plan(city, monkeypatch, where):
    def press(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(f"jaxloc.{where}", press)
    with pytest.warns(jaxloc.JaxlocWarning, match="interrupted"):
        assert sum(jaxloc.recommend(city, 4, **QUICK).plan.values()) == 4


def test_every_search_that_the_time_limit_cuts_is_named(city):
    with pytest.warns(jaxloc.JaxlocWarning, match="Fleet .*time limit"):
        jaxloc.size_fleet(city, 0.5, fleets=[6], time_limit=0, **QUICK)


def test_a_checkpoint_with_max_moves_takes_a_longer_time_limit(city, tmp_path):
    request = {"current": TODAY, "max_moves": 2, "checkpoint": tmp_path / "state", **QUICK}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
        cut = jaxloc.recommend(city, time_limit=0, **request)
    assert cut.document["search"]["stopped"] == "time limit"
    assert (
        jaxloc.recommend(city, time_limit=1000, **request).plan
        == jaxloc.recommend(city, **request | {"checkpoint": None}).plan
    )


def test_a_gain_on_days_that_the_plan_has_seen_is_not_called_real(city):
    with pytest.warns(jaxloc.JaxlocWarning, match="overlaps"):
        answer = jaxloc.recommend(city, current=TODAY, **QUICK | {"test": "2025-01"})
    assert "Judge it on other days" in answer._repr_html_()


@pytest.mark.filterwarnings("ignore:.*time limit")
def test_the_plan_is_never_worse_than_one_with_fewer_moves():
    # With no time to search, the first plan is the start, from where no call is in reach.
    calls = table_of([call(day, 12, 1) for day in range(7)])
    log = jaxloc.load(calls, stations_at(Home=0, Far=50))
    request = {"current": {"Home": 2}, "start": {"Far": 2}, "max_moves": 2, "resample": 0}
    answer = jaxloc.recommend(log, time_limit=0, **request)
    assert answer.share == 1, "With at most one move, every call is covered."


def test_the_least_of_the_given_sizes_is_not_said_to_be_the_least_that_would_do(city):
    sizing = jaxloc.size_fleet(city, 0.1, fleets=[6], **QUICK).document["sizing"]
    assert (sizing["smallest_fleet"], sizing["one_fewer_tried"]) == (6, False)


def test_the_answer_of_fleet_and_the_size_below_are_searched_on_all_the_days(city, monkeypatch):
    monkeypatch.setattr("jaxloc.planning.scenarios._CALLS_OF_A_BRIEF_SEARCH", 500)
    sizing = jaxloc.size_fleet(city, 0.7, train="2025-01", resample=40).document["sizing"]
    days = {point["fleet"]: point["search"]["resampled"]["days"] for point in sizing["curve"]}
    share = {point["fleet"]: point["share"] for point in sizing["curve"]}
    answer = sizing["smallest_fleet"]
    assert share[answer - 1] < 0.7 <= share[answer]
    assert (days[answer - 1], days[answer]) == (40, 40)
    assert days[min(days)] < 10, "A size far from the answer had a full search."
