"""Searching with kinds of unit and districts, and reading and writing such plans."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxloc
from jaxloc.cli.app import app
from jaxloc.inputs.sending import add_kinds, apply_sending
from tests.contracts.conftest import STATIONS, box, contract, write_zones
from tests.kinds.conftest import CALLS, SEND, TEST, TODAY, TRAIN, ZONED, count_kinds, load, units
from tests.outputs.test_claims import paragraph, printed
from tests.page.conftest import open_page
from tests.towns import DAY_AND_NIGHT, call, stations_at, table_of, write_model

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")


def list_plans(als, bls):
    def place(count):
        each = itertools.combinations_with_replacement(range(5), count)
        return [np.bincount(np.array(at, int), minlength=5) for at in each]

    return np.array(
        [np.stack(both, 1).ravel() for both in itertools.product(place(als), place(bls))]
    )


def count_best(plans, districts=None):
    instance = apply_sending(add_kinds(load(), ["ALS", "BLS"]), SEND, districts).instance()
    return jaxloc.covered_calls(instance, plans).sum(1).max()


@pytest.mark.parametrize("districts", [None, 8])
def test_the_best_of_all_plans_with_each_kinds_number_is_found(districts):
    answer = jaxloc.recommend(load(), "bls=2, ALS=3", send=SEND, districts=districts, resample=0)
    assert count_kinds(answer) == {"ALS": 3, "bls": 2}
    assert answer.document["train"]["covered"] == count_best(list_plans(3, 2), districts)


def test_a_stations_limits_are_for_its_kinds_together():
    stations = ZONED.assign(capacity=[1, 1, 2, 2, 2], minimum=[1, 0, 0, 0, 2])
    answer = jaxloc.recommend(load(stations=stations), {"ALS": 3, "BLS": 3}, send=SEND, resample=0)
    plans = list_plans(3, 3)
    at_station = plans.reshape(-1, 5, 2).sum(2)
    fits = ((at_station <= stations.capacity.values) & (at_station >= stations.minimum.values)).all(
        1
    )
    assert answer.document["train"]["covered"] == count_best(plans[fits]) < count_best(plans)


def test_with_the_same_handovers_an_all_day_fleet_keeps_its_kinds():
    shifts = pd.DataFrame({"shift": ["whole"], "start": ["00:00"], "hours": [24]})
    answer = jaxloc.recommend(
        load(shifts=shifts), "ALS=3,BLS=1", unit_hours=96, send=SEND, resample=0
    )
    (rival,) = answer.document["all_day"]
    assert rival["same_handovers"]["share"] == pytest.approx(rival["share"], abs=0.005)


@pytest.mark.parametrize("many_moves", [0, 2048], ids=["guided", "in full"])
def test_two_units_change_places_where_neither_could_move_alone(many_moves, monkeypatch):
    monkeypatch.setattr("jaxloc.search.growing_samples._MANY_MOVES", many_moves)
    calls = table_of(
        [call(d, 9, km, priority=p) for d in range(3) for km, p in ((0, "1"), (30, "2"))]
    )
    log = load(calls, stations_at(Near=0, Far=30).assign(capacity=1))
    wrong_way = units(("Near", "BLS", 1), ("Far", "ALS", 1))
    method = jaxloc.methods.VNS(patience=0)
    answer = jaxloc.recommend(
        log, "ALS=1,BLS=1", send="1=ALS,2=BLS", start=wrong_way, method=method
    )
    assert answer.share == 1


@pytest.mark.parametrize(
    ("fleet", "expected"),
    [("ALS=3,BLS=2", [("add", "ALS")]), ("ALS=3,BLS=1", [("add", "ALS"), ("remove", "BLS")])],
)
def test_with_no_moves_it_says_where_a_unit_should_be_added_or_removed(fleet, expected):
    answer = jaxloc.recommend(load(), fleet, send=SEND, current=TODAY, max_moves=0, resample=0)
    moves = answer.document["current"]["moves"]
    steps = [("remove" if move["from"] else "add", move["kind"]) for move in moves]
    assert steps == expected and not any(move["from"] and move["to"] for move in moves)
    plans = list_plans(3, int(fleet[-1]))
    today = np.array([1, 1, 0, 0, 0, 1, 1, 0, 0, 0])
    near = plans[abs(plans - today).sum(1) == len(expected)]
    assert answer.document["train"]["covered"] == count_best(near)
    assert "Add 1 ALS at" in printed(answer) or "add 1 ALS at" in printed(answer)


@pytest.mark.parametrize(
    ("loading", "options"),
    [
        ({}, {"queue": True, "free_at": "road", "districts": 5, "max_moves": 2}),
        ({}, {"contract": contract("each,1,10,80%", ",,9,mean"), "what_if": "calls=+20%"}),
        ({}, {"new_sites": 1, "districts": 5, "free_at": "road"}),
        ({}, {"max_loss": 5, "aim": "mean", "max_stations": 3}),
        ({"shifts": DAY_AND_NIGHT}, {"queue": True}),
        ({"hospitals": STATIONS[:1], "model": True}, {"growth": 1.2}),
    ],
)
def test_with_other_options_the_plan_keeps_its_kinds_in_every_file(loading, options, tmp_path):
    log = load(**loading | ({"model": write_model(tmp_path)} if "model" in loading else {}))
    answer = jaxloc.recommend(
        log, send=SEND, current=TODAY, train=TRAIN, test=TEST, resample=6, **options
    )
    found = answer.document
    assert [work["unit_hours"] for work in found["kinds"]] == [48, 48]
    for other in (*found.get("by_moves", []), *found["alternatives"]):
        assert {row["kind"] for row in other["units"]} == {"ALS", "BLS"}
    answer.save(tmp_path / "plan.json")
    answer.save_csv(tmp_path / "plan.csv")
    answer.save_geojson(tmp_path / "plan.geojson")
    assert (tmp_path / "plan.csv").read_text().startswith("station,kind,")
    rules = {
        k: v
        for k, v in options.items()
        if k in ("queue", "free_at", "districts", "what_if", "contract")
    }
    for plan in (answer.plan, *tmp_path.glob("plan.*")):
        again = jaxloc.evaluate(log, plan, test=TEST, send=SEND, **rules).document
        assert (again["units"], again["test"]["share"]) == (found["units"], found["test"]["share"])
    assert "ALS units go to" in printed(answer)


def test_on_a_roster_the_fleet_is_the_most_of_each_kind_at_once():
    log = load(shifts=DAY_AND_NIGHT)
    answer = jaxloc.recommend(log, "ALS=2,BLS=4", unit_hours=120, send=SEND, resample=0)
    on_duty = answer.table("units").groupby(["kind", "shift"]).ambulances.sum()
    assert on_duty["ALS"].tolist() == [2, 2] and on_duty["BLS"].sum() == 6
    assert [row["fleet"] for row in answer.document["all_day"]] == [5]


@pytest.mark.parametrize("cost", [{"ALS": 1, "BLS": 0.7}, {"ALS": 1, "BLS": 0.3}, None])
def test_the_cheapest_mix_is_that_of_all_mixes_and_plans(cost, tmp_path):
    prices = cost or {"ALS": 1, "BLS": 1}
    enough = [
        als * prices["ALS"] + bls * prices["BLS"]
        for als, bls in itertools.product(range(1, 7), range(5))
        if als + bls < 8 and count_best(list_plans(als, bls)) >= 0.85 * len(CALLS)
    ]
    answer = jaxloc.size_fleet(load(), 0.85, cost=cost, send=SEND, resample=0)
    cheapest = next(mix for mix in answer.document["sizing"]["mixes"] if mix["is_enough"])
    assert cheapest["cost"] == pytest.approx(min(enough))
    assert cheapest["sizes"] == count_kinds(answer) and answer.share >= 0.85
    assert "The cheapest mix found to reach 85%" in repr(answer)
    answer.save_report(tmp_path / "report.html")
    assert "Mixes that come close" in (tmp_path / "report.html").read_text("utf-8")


def test_the_cheapest_roster_meets_a_contract():
    log = load(shifts=DAY_AND_NIGHT, contract=contract(",each,12,70%"))
    answer = jaxloc.size_fleet(
        log, cost="ALS=1,BLS=0.5", send=SEND, resample=0, method=jaxloc.methods.VNS(patience=0)
    )
    als, bls = (work["unit_hours"] for work in answer.document["kinds"])
    assert all(row["met"] for row in answer.document["contract"])
    assert f"at a cost of {(als + bls / 2) / 24:g}" in repr(answer)


def test_a_target_out_of_reach_is_said_to_be():
    answer = jaxloc.size_fleet(load(), 0.99, standard=3, send=SEND, resample=0)
    assert "no fleet at these stations can reach" in printed(answer)


@pytest.mark.parametrize(
    "plan",
    [
        {("A", "als"): 1, ("A", "BLS"): 1, ("C", "BLS"): 1, ("D", "ALS"): 1},
        TODAY.rename(columns={"kind": "Unit Type"}),
        TODAY.drop(columns="ambulances").assign(**{"call sign": ["M1", "B2", "B3", "M4"]}),
        pd.DataFrame({"station": ["A", "C", "D"], "ALS": [1, None, 1], "BLS": [1, 1, 0]}),
    ],
)
def test_a_plan_is_read_as_people_write_it(plan):
    expected = jaxloc.evaluate(load(), TODAY, send=SEND).share
    assert jaxloc.evaluate(load(), plan, send=SEND).share == expected


def test_a_kind_with_no_unit_is_kept_and_a_plain_fleet_counts_todays_kinds_together(tmp_path):
    answer = jaxloc.recommend(load(), "ALS=3,BLS=0", send=SEND, resample=0)
    answer.save_csv(tmp_path / "plan.csv")
    assert count_kinds(jaxloc.evaluate(load(), tmp_path / "plan.csv", send=SEND)) == {
        "ALS": 3,
        "BLS": 0,
    }
    plain = jaxloc.recommend(load(), 5, current=TODAY, resample=0).document
    assert "units" not in plain and "they all count alike" in " ".join(plain["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"send": "1=ALS, 2=BLS"}, "lets no kind serve the priority '3'"),
        ({"fleet": "ALS=0,BLS=3"}, "no unit of a kind that may serve the priority '1'"),
        ({"send": "1=ALS, *=BSL"}, "the kind 'BSL', which the fleet lacks"),
        ({"send": "1=ALS, *=BLS or"}, "cannot be read"),
        ({"send": "1=ALS, BLS"}, "cannot be read"),
        ({"send": "*=ALS+ten"}, "asks for two units"),
        ({"send": "*=ALS and BLS"}, "asks for two units"),
        ({"send": "1=ALS, 1=BLS"}, "names '1' twice"),
        ({"fleet": 4}, "the fleet has none"),
        ({"fleet": 4, "current": TODAY}, "give the number of each"),
        ({"fleet": "ALS=2,BLS"}, "cannot be read"),
        ({"fleet": "ALS=2.5"}, "whole number"),
        ({"fleet": "ALS=2,als=1"}, "twice"),
        ({"current": {"A": 2}}, "does not give the kind"),
        ({"current": TODAY[TODAY.kind == "BLS"]}, "no unit of a kind"),
        ({"move_ups": 10}, "leave out --move-ups"),
        ({"method": "mexclp"}, "cannot plan kinds of unit"),
        ({"method": "decomposition"}, "cannot plan kinds of unit"),
        ({"lp_bound": True}, "treats all units alike"),
        ({"districts": -1}, "--districts"),
    ],
)
def test_a_wrong_request_gets_a_message(options, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.recommend(load(), **{"fleet": "ALS=2,BLS=2", "send": SEND} | options)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (
            {"stations": ZONED.assign(zone=["Town", "", "Town", None, "Hills"])},
            "'B', 'D' have no zone",
        ),
        ({"stations": STATIONS}, "have no zone"),
        ({"stations": ZONED.assign(zone="Elsewhere")}, "Use the same names"),
        ({"calls": CALLS.drop(columns="zone")}, "needs each call's zone"),
    ],
)
def test_districts_need_zones(inputs, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.evaluate(load(**inputs), {"A": 1}, districts=5)


def test_a_kind_that_no_rule_names_gets_a_warning():
    def list_warnings(plan):
        found = jaxloc.evaluate(load(), plan, send=SEND).document["warnings"]
        return [warning for warning in found if "never sent" in warning]

    mistyped = pd.concat([TODAY, TODAY[:1].assign(kind="ALS.")])
    (warning,) = list_warnings(mistyped)
    assert "the kind 'ALS.'," in warning
    assert not list_warnings(TODAY)


def test_a_stations_zone_comes_from_polygons_and_a_new_sites_from_its_calls(tmp_path):
    def sent(log, plan=TODAY):
        return jaxloc.evaluate(log, plan, send=SEND, districts=20).trace.station.tolist()

    zones = write_zones(tmp_path, box("Town", -2, 15), box("Hills", 15, 30))
    assert sent(load(CALLS.drop(columns="zone"), STATIONS, zones=zones)) == sent(load())
    at_e = TODAY.replace({"D": "E"})
    assert sent(load(stations=ZONED[:4]), at_e.merge(STATIONS)) == sent(load(), at_e)
    no_calls_there = CALLS.drop(columns="zone")[CALLS.zone == "Town"]
    listed, proposed = (
        sent(load(no_calls_there, stations, zones=zones), plan)
        for stations, plan in ((STATIONS, at_e), (STATIONS[:4], at_e.merge(STATIONS)))
    )
    assert proposed == listed
    with pytest.raises(jaxloc.InputError, match="'E' lie in no polygon"):
        sent(load(stations=STATIONS, zones=write_zones(tmp_path, box("Town", -2, 20))))


@pytest.mark.parametrize("method", ["vns", "exact", "decomposition", "program"])
def test_the_papers_methods_search_under_districts(method):
    log = load(CALLS[:40])
    plans = itertools.combinations_with_replacement(ZONED.station, 2)
    best = max(
        jaxloc.evaluate(log, dict(pd.Series(plan).value_counts()), districts=30).share
        for plan in plans
    )
    assert jaxloc.recommend(log, 2, method=method, districts=30, resample=0).share == best


def test_a_checkpoint_is_for_one_rule_and_one_mix(tmp_path):
    asked = {"fleet": "ALS=2,BLS=2", "send": SEND, "checkpoint": tmp_path / "c", "resample": 0}
    assert jaxloc.recommend(load(), **asked).plan == jaxloc.recommend(load(), **asked).plan
    for other in ({"fleet": "ALS=3,BLS=1"}, {"send": "ALS or BLS"}, {"districts": 3}):
        with pytest.raises(jaxloc.InputError, match="checkpoint"):
            jaxloc.recommend(load(), **asked | other)


def test_calibration_replays_todays_plan_under_the_rules_and_the_model_keeps_them():
    rules = {"send": SEND, "districts": 8, "queue": True, "free_at": "home"}
    plan = TODAY.assign(ambulances=2)
    trace = jaxloc.evaluate(load(), plan, **rules).trace
    noise = np.random.default_rng(0).normal(0, 15, len(trace))
    logged = CALLS.assign(response_seconds=(trace.response_seconds.to_numpy(float) + noise).clip(5))
    fit = jaxloc.calibrate(load(logged), current=plan, **rules)
    model = fit.document["calibration"]["model"]
    assert model["curve"]["linear"] + model["curve"]["root"] / 4 == pytest.approx(60, rel=0.1)
    log = load(logged, model=fit)
    answer = jaxloc.evaluate(log, plan, current=plan)
    assert answer.share == pytest.approx((logged.response_seconds <= 600).mean(), abs=0.01)
    assert answer.document["service"] == rules
    assert "rules differ" not in paragraph(printed(answer), "worth")
    for other in ({"districts": 0}, {"send": "ALS or BLS"}):
        assert "rules differ" in paragraph(printed(jaxloc.evaluate(log, plan, **other)), "worth")


def test_a_project_file_and_a_study_take_kinds(tmp_path):
    CALLS.to_csv(tmp_path / "calls.csv", index=False)
    ZONED.to_csv(tmp_path / "stations.csv", index=False)
    path, out = tmp_path / "town.toml", tmp_path / "out.json"
    keys = 'calls = "calls.csv"\nstations = "stations.csv"\nresample = 0\ndistricts = 4\n'
    keys += 'send = { 1 = "ALS", "*" = "BLS or ALS" }\n'
    path.write_text(keys + "fleet = { ALS = 2, BLS = 1 }")
    result = CliRunner().invoke(app, ["solve", str(path), "--out", str(out)])
    assert "3 ambulances (2 ALS, 1 BLS)" in result.output
    path.write_text(keys + 'fleets = ["ALS=2,BLS=1", "ALS=1,BLS=2"]')
    summary = jaxloc.run_study(path)
    assert summary.fleet.tolist() == ["ALS=2,BLS=1", "ALS=1,BLS=2"]
    assert summary.train_covered[0] == json.loads(out.read_text())["train"]["covered"]
    assert jaxloc.run_study(path).equals(summary)


def test_on_the_page_one_chooses_the_kind_and_searches_keep_its_number(tmp_path):
    options = {"current": TODAY, "send": SEND, "work": tmp_path / "work.json"}
    page = open_page(load(), **options)
    assert "no ambulance at C (ALS)" in page.refusal("move", source="C", target="E", kind="ALS")
    view = page.act("move", source="A", target="E", kind="BLS")
    moved = units(("A", "ALS", 1), ("C", "BLS", 1), ("D", "ALS", 1), ("E", "BLS", 1))
    assert (
        view["figures"]["tiles"][0]["figure"]
        == f"{jaxloc.evaluate(load(), moved, send=SEND).share:.1%}"
    )
    assert open_page(load(), **options).view()["stations"] == view["stations"]
    for search in ("suggest", "optimise"):
        assert page.searched(search)["shifts"] == ["ALS (2)", "BLS (2)"]
    assert page.view()["stations"] != view["stations"]
    with pytest.raises(jaxloc.InputError, match="other kinds of unit"):
        open_page(load(), 3, work=options["work"])
