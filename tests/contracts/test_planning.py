"""Searching for a contract or an aim, against a replay of every plan."""

import functools

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.targets import Obligation, SearchTargets
from jaxloc.problem.plans import Plan
from jaxloc.scenarios.standards import Standards
from jaxloc.search.objectives import measure_margins
from jaxloc.task_options import SearchOptions, ServiceOptions
from tests.contracts.conftest import STATIONS, contract, measure, town
from tests.reference import all_plans
from tests.towns import (
    BY_THE_MINUTE,
    DAY_AND_NIGHT,
    call,
    even_errors,
    stations_at,
    table_of,
    write_model,
)

CALLS = town()
LOG = jaxloc.load(CALLS, STATIONS, travel=BY_THE_MINUTE)
TRAIN, TEST = "2025-01-06..2025-01-25", "2025-01-26..2025-02-14"
ROWS = ("each,1,6:59,80%", "Hills,1,8,70%", ",,15,88%", ",2,8,mean")
CONTRACT = contract(*ROWS)
RULES = {"paper": {}, "service": {"queue": True, "free_at": "road"}}
each_rules = pytest.mark.parametrize("rules", RULES)
QUICK = {"resample": 0, "alternatives": 0}


def named(plan):
    return dict(zip(STATIONS.station, map(int, plan), strict=True))


@functools.cache
def trace_of(plan, rules):
    """Under the paper's rules, each training day is replayed on its own."""
    if RULES[rules]:
        return jaxloc.evaluate(LOG, named(plan), test=TRAIN, **RULES[rules]).trace
    trace = jaxloc.trace(LOG.instance(TRAIN), plan)
    return pd.DataFrame(
        {"row": trace.index, "response_seconds": trace.response.to_numpy(float, na_value=np.nan)}
    )


def shortfall(plan, rules, rows):
    total = 0
    for row in rows:
        value = measure(CALLS, trace_of(tuple(plan), rules), row)
        total += max(
            0, value / row["minutes"] - 1 if row["target"] == "mean" else row["target"] - value
        )
    return round(total, 9)


def as_counts(answer):
    return tuple(answer.document["plan"].values())


@each_rules
def test_every_row_its_months_and_todays_figures(rules):
    plans = {"new": {"B": 1, "C": 1, "E": 1}, "today": {"A": 2}}
    options = {"test": TEST, **RULES[rules]}
    answer = jaxloc.evaluate(
        LOG, plans["new"], current=plans["today"], contract=CONTRACT, **options
    )
    traces = {
        name: jaxloc.evaluate(LOG, plan, contract=CONTRACT, **options).trace
        for name, plan in plans.items()
    }
    rows = answer.document["contract"]
    for row in rows:
        for standing, trace in ((row, traces["new"]), (row["today"], traces["today"])):
            value = measure(CALLS, trace, row)
            assert standing["value"] == pytest.approx(value)
            assert standing["met"] == (
                value <= row["minutes"] if row["target"] == "mean" else value >= row["target"]
            )
            assert standing["interval"][0] <= value <= standing["interval"][1]
            for month in standing["months"]:
                own = trace[trace.time.astype(str).str.startswith(month["month"])]
                assert month["value"] == pytest.approx(measure(CALLS, own, row))
            assert len(standing["months"]) == 2
    assert {row["today"]["met"] for row in rows} | {row["met"] for row in rows} == {True, False}
    assert answer.document["test"]["contract"]["rows_missed"] == sum(not row["met"] for row in rows)
    assert len(answer.table("contract")) == 4


def test_a_calls_standard_is_the_shortest_of_its_rows_unless_one_is_given():
    plan = {"B": 2, "D": 1}
    answer = jaxloc.evaluate(LOG, plan, contract=CONTRACT)
    minutes = np.select([CALLS.priority == "2", CALLS.zone == "Hills"], [15, 8], 419 / 60)
    seconds = answer.trace.response_seconds.to_numpy(float, na_value=np.inf)
    assert answer.share == pytest.approx(
        (seconds <= np.rint(60 * minutes[answer.trace.row])).mean()
    )
    assert "within their own standard" in answer._repr_html_()
    given = jaxloc.evaluate(LOG, plan, contract=CONTRACT, standard=10)
    assert given.share == jaxloc.evaluate(LOG, plan).share != answer.share


def test_a_queue_goes_by_priority_and_favours_no_zone():
    calls = [
        call(0, 9, 0, n, zone=z, priority=p)
        for n, (z, p) in enumerate(["a3", "a3", "a2", "b1", "a1"])
    ]
    log = jaxloc.load(
        table_of(calls),
        stations_at(Home=0),
        contract=contract("a,1,12,90%", "b,1,20,90%", ",2,15,90%"),
    )
    trace = jaxloc.evaluate(log, {"Home": 1}, queue=True).trace
    assert (trace.response_seconds + 60 * trace.row).argsort().tolist() == [0, 3, 4, 2, 1]


@each_rules
@pytest.mark.parametrize("fleet", [2, 4])
def test_the_search_finds_the_least_shortfall_and_then_the_best_share(rules, fleet):
    options = {"train": TRAIN, "standard": 2, **RULES[rules], **QUICK}
    answer = jaxloc.recommend(LOG, fleet, contract=CONTRACT, **options)
    rows = answer.document["contract"]

    def rank(plan):
        covered = (trace_of(tuple(plan), rules).response_seconds <= 120).sum()
        return -shortfall(plan, rules, rows), covered

    assert rank(as_counts(answer)) == max(map(rank, all_plans(5, fleet)))
    if fleet < 4:  # Four are enough for any sensible plan to meet it.
        assert rank(as_counts(answer)) > rank(as_counts(jaxloc.recommend(LOG, fleet, **options)))
    verdict = "is met" if fleet == 4 else "is not met"
    assert repr(answer).startswith(f"Answer(The contract {verdict}")


@each_rules
def test_the_smallest_fleet_that_meets_every_row(rules):
    answer = jaxloc.size_fleet(LOG, contract=CONTRACT, train=TRAIN, **RULES[rules])
    rows, sizing = answer.document["contract"], answer.document["sizing"]
    enough = (
        n for n in range(1, 6) if any(shortfall(p, rules, rows) == 0 for p in all_plans(5, n))
    )
    assert sizing["smallest_fleet"] == next(enough)
    assert all(row["met"] for row in rows)
    assert (len(rows), sizing["target"], sizing["out_of_reach"]) == (4, None, [])
    assert answer.figure("curve").axes[0].get_ylabel().startswith("Margin")


def test_a_row_out_of_reach_is_named_and_the_others_are_sized():
    options = {"train": TRAIN, "resample": 0}
    alone = jaxloc.size_fleet(LOG, contract=contract("Town,,7,85%"), **options)
    answer = jaxloc.size_fleet(LOG, contract=contract("Hills,,3,90%", "Town,,7,85%"), **options)
    sizing = answer.document["sizing"]
    assert (sizing["reachable"], sizing["smallest_fleet"]) == (
        False,
        alone.document["sizing"]["smallest_fleet"],
    )
    hills = CALLS[(CALLS.zone == "Hills") & (CALLS.time < "2025-01-26")]
    km = (hills.lat.to_numpy()[:, None] - STATIONS.lat.to_numpy()) * 111.195
    assert sizing["out_of_reach"] == [
        {"row": 0, "ceiling": pytest.approx((abs(km).min(1) <= 2).mean(), abs=0.03)}
    ]
    assert "1 of the contract's rows is out of reach" in repr(answer)
    assert "Hills (90% within 3 min) gets only" in answer._repr_html_()


def test_a_target_beside_a_contract_is_one_more_row():
    answer = jaxloc.size_fleet(LOG, 0.9, contract=contract("Town,,7,60%"), train=TRAIN, resample=0)
    town_row, target = answer.document["contract"]
    assert (town_row["met"], target["met"], target["value"]) == (
        True,
        True,
        pytest.approx(answer.share),
    )


def test_without_a_contract_the_groups_that_miss_the_target_are_named():
    answer = jaxloc.size_fleet(LOG, 0.7, train=TRAIN, standard=7, resample=0)
    assert "and is missed in" in answer._repr_html_()
    assert "Hills (" in answer._repr_html_()
    assert "Town (" not in answer._repr_html_()


def test_the_limit_on_losses_outranks_the_contract():
    options = {
        "current": {"B": 2},
        "train": TRAIN,
        "standard": 7,
        "contract": contract("Hills,,8,90%"),
        **QUICK,
    }
    assert set(jaxloc.recommend(LOG, **options).plan) & {"D", "E"}
    limited = jaxloc.recommend(LOG, max_loss=2, **options).document
    assert min(zone["share"] - zone["today"] for zone in limited["current"]["by_zone"]) >= -0.02


def test_no_alternative_misses_a_row_that_the_plan_meets():
    answer = jaxloc.recommend(LOG, 5, contract=CONTRACT, train=TRAIN, resample=0, alternatives=8)
    plans = [tuple(each["plan"].values()) for each in answer.document["alternatives"]]
    assert plans
    assert [shortfall(plan, "paper", answer.document["contract"]) for plan in plans] == [0] * len(
        plans
    )


@pytest.mark.parametrize(
    "options",
    [
        {"move_ups": 15},
        {"new_sites": 1},
        {"growth": 1.2},
        {"current": {"A": 4}, "max_moves": 3},
        {"aim": "mean"},
    ],
    ids=lambda options: list(options)[-1],
)
def test_a_contract_steers_every_kind_of_search(options):
    both = contract("each,,7,75%")
    common = {
        "train": TRAIN,
        "standard": 3,
        "resample": 60,
        "method": jaxloc.methods.VNS(patience=2),
    }
    answer = jaxloc.recommend(LOG, 4, contract=both, **common, **options)
    assert [row["met"] for row in answer.document["contract"]] == [True, True]


def test_a_roster_with_a_model(tmp_path):
    log = jaxloc.load(CALLS, STATIONS, shifts=DAY_AND_NIGHT, model=write_model(tmp_path))
    options = {"unit_hours": 96, "train": TRAIN, "standard": 3, **QUICK}
    answer = jaxloc.recommend(log, contract=contract("each,,7,75%"), **options)
    assert [row["met"] for row in answer.document["contract"]] == [True, True]


def test_with_a_model_each_zone_has_its_own_standard_and_its_expected_share(tmp_path):
    calls = [
        call(day, hour, km, zone=zone)
        for day in range(9)
        for hour, km, zone in ((1, 4, "a"), (9, 9, "b"))
    ]
    terms = contract("a,,5:30,90%", "b,,9:40,90%", "b,,12,mean")
    log = jaxloc.load(
        table_of(calls), stations_at(Home=0), model=write_model(tmp_path), contract=terms
    )
    answer = jaxloc.evaluate(log, {"Home": 1})
    expected = [(300 + even_errors(200) <= 330).mean(), (600 + even_errors(200) <= 580).mean(), 10]
    assert [row["value"] for row in answer.document["contract"]] == pytest.approx(expected)
    assert answer.share == pytest.approx(np.mean(expected[:2]))


@pytest.mark.parametrize("with_model", [False, True])
def test_the_kernels_margins_are_the_replays_for_other_plans_too(tmp_path, with_model):
    log = jaxloc.load(CALLS, STATIONS, model=write_model(tmp_path)) if with_model else LOG
    log = log.with_contract(contract(*ROWS, "Town,,9,mean", "Town,,4,50%"))
    days = Scenarios(log, TRAIN, None, Standards(), SearchOptions(), ServiceOptions()).train
    targets, plans = SearchTargets([Obligation(log.contract, days)]), all_plans(5, 3)
    estimated = measure_margins(plans, targets.build_quotas(Plan(log.slots, plans[7])))
    exact = [targets.measure_margins(Plan(log.slots, plan)) for plan in plans]
    assert estimated == pytest.approx(np.array(exact), abs=0.005)


def test_other_methods_are_judged_by_the_contract_and_say_that_they_do_not_search_for_it():
    with pytest.warns(jaxloc.JaxlocWarning, match="mclp cannot search for a contract"):
        answer = jaxloc.compare(
            LOG, [4], ["vns", "mclp"], train=TRAIN, test=TEST, contract=CONTRACT, resample=0
        )
    assert answer.table("runs").train_contract_rows_missed[0] == 0
    assert "Rows missed" in answer._repr_html_()


@each_rules
@pytest.mark.parametrize("aim", ["mean", "curve"])
def test_the_search_follows_the_aim(tmp_path, rules, aim):
    points = ([0, 30], [30, 0]) if aim == "mean" else ([2, 3, 25], [0.5, 0.1, 0.05])
    (tmp_path / "curve").write_text("minutes,value\n25,5%\n2,0.5\n3:00,0.1\n")
    given = aim if aim == "mean" else tmp_path / aim

    def value(plan):
        minutes = trace_of(tuple(plan), rules).response_seconds.astype(float) / 60
        return np.nan_to_num(np.interp(minutes, *points)).mean()

    options = {"train": TRAIN, "standard": 20, **RULES[rules], **QUICK}
    answer = jaxloc.recommend(LOG, 3, aim=given, **options)
    best = max(map(value, all_plans(5, 3)))
    assert value(as_counts(answer)) == best > value(as_counts(jaxloc.recommend(LOG, 3, **options)))
    if aim == "curve":
        assert answer.document["aim"]["value"] == pytest.approx(best)


def test_an_aim_with_a_model_is_its_expected_value(tmp_path):
    (tmp_path / "curve.csv").write_text("minutes,value\n5,1\n6,0\n")
    log = jaxloc.load(table_of([call(0, 9, 4)]), stations_at(Home=0), model=write_model(tmp_path))
    expected = np.interp(300 + even_errors(200), [300, 360], [1, 0]).mean()
    assert jaxloc.scores(log.instance(aim=tmp_path / "curve.csv"), [[1]]) == pytest.approx(
        4095 * expected, abs=2
    )


def test_no_bound_on_calls_is_claimed_under_an_aim():
    assert jaxloc.recommend(LOG, 2, aim="mean", method="exact").document["search"]["bound"] is None
    for options in ({"lp_bound": True}, {"method": "mclp"}):
        with pytest.raises(jaxloc.InputError, match="--aim"):
            jaxloc.recommend(LOG, 2, aim="mean", **options)


def test_a_checkpoint_resumes_under_its_own_contract_only(tmp_path):
    options = {
        "train": TRAIN,
        "queue": True,
        "checkpoint": tmp_path / "state.json",
        "standard": 9,
        **QUICK,
    }
    first = jaxloc.recommend(LOG, 3, contract=CONTRACT, time_limit=0, **options)
    assert first.document["search"]["stopped"] == "time limit"
    assert (
        jaxloc.recommend(LOG, 3, contract=CONTRACT, **options).document["search"]["stopped"]
        == "finished"
    )
    with pytest.raises(jaxloc.InputError, match="other inputs"):
        jaxloc.recommend(LOG, 3, contract=contract(*ROWS[:3], ",2,7,mean"), **options)
