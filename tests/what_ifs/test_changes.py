"""A what-if counts what an edited log would, and says what it is."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxloc
from jaxloc.analysis.what_if import goes_far
from jaxloc.cli.app import app
from jaxloc.problem.what_if import WhatIf
from tests.contracts.conftest import STATIONS, contract, town
from tests.outputs.test_claims import HELD_OUT, PASSED, paragraph, printed
from tests.page.conftest import open_page
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, roster_of, table_of, write_model

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")

PLAN = {"A": 1, "C": 1, "E": 1}
TODAY = {"B": 2, "D": 1}
TRAIN, TEST = "2025-01-06..2025-01-26", "2025-01-27..2025-02-14"
CALLS = town(a_day=30).assign(service_minutes=lambda calls: 20 + calls.index % 50)
CALLS["transported"] = np.where(CALLS.index % 3, "yes", "no")
RULES = [{}, {"queue": True, "free_at": "road"}]


def load(calls=CALLS, travel=BY_THE_MINUTE, **options):
    return jaxloc.load(calls, STATIONS, travel=travel, **options)


def responses(log, **options):
    return jaxloc.evaluate(log, PLAN, **options).trace.response_seconds.fillna(-1).tolist()


def text_of(answer):
    return printed(answer).partition("<h1")[2].partition(">")[2]


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize(
    ("change", "minutes", "travel"),
    [
        ("service=+15", 15, {}),
        ("service=-10 min", -10, {}),
        ("hospital=+20", 20 * (CALLS.transported == "yes"), {}),
        ("delay=-0.5", 0, {"delay": 0.5}),
        ("drive=+25%", 0, {"speed": 48}),
        ("Drive = −50 %, delay=+2,service=+1", 1, {"speed": 120, "delay": 3}),
    ],
)
def test_a_change_of_times_is_the_same_as_editing_the_inputs(change, minutes, travel, rules):
    edited = CALLS.assign(service_minutes=CALLS.service_minutes + minutes)
    expected = responses(load(edited, jaxloc.TravelModel(**vars(BY_THE_MINUTE) | travel)), **rules)
    log = load(transported_column="transported")
    assert responses(log, what_if=change, **rules) == expected != responses(log, **rules)


def test_a_stamp_or_a_drawn_transport_also_says_who_is_at_a_hospital():
    def stamp(minutes):
        return CALLS.time + pd.to_timedelta(minutes, "min")

    def stamped(extra):
        taken = CALLS.transported == "yes"
        return CALLS[["time", "lat", "lon"]].assign(
            on_scene=stamp(5),
            transporting=stamp(15).where(taken),
            cleared=stamp(40 + extra * taken),
        )

    assert responses(load(stamped(0)), what_if="hospital=+20") == responses(load(stamped(20)))
    log = load(CALLS.drop(columns="transported"), hospitals=STATIONS[:1], transport_share=1)
    assert responses(log, what_if="hospital=+20") == responses(log, what_if="service=+20")


@pytest.mark.parametrize("seed", [0, 5])
def test_the_calls_that_stay_longer_are_those_drawn_to_go_to_a_hospital(seed):
    log = load(CALLS.drop(columns="transported"), hospitals=STATIONS[:1], transport_share=0.5)
    before = log.instance(seed=seed)
    after = log.with_what_if(WhatIf(hospital=20)).instance(seed=seed)
    is_taken = before.travel.hospital_of(before.place) >= 0
    assert 0.3 < is_taken.mean() < 0.7
    assert ((after.service - before.service)[is_taken] == 1200).all()


def test_todays_plan_is_compared_by_the_hours_of_the_copies():
    answer = jaxloc.evaluate(load(), PLAN, current=TODAY, what_if="calls=+100%")
    by_hour = {int(row["name"][:2]): row["calls"] for row in answer.document["current"]["by_hour"]}
    assert by_hour.items() <= answer.trace.time.dt.hour.value_counts().to_dict().items()
    assert len(by_hour) > 12


def test_growth_counts_towards_a_change_that_goes_far():
    assert goes_far(WhatIf(calls=1.3), growth=1.3) and not goes_far(WhatIf(calls=1.3), growth=1)


def test_with_a_model_a_shorter_delay_is_the_same_as_a_longer_standard(tmp_path):
    path = write_model(tmp_path)
    model = json.loads(path.read_text())
    model["calibration"]["model"]["spread"]["growth"] = 1
    path.write_text(json.dumps(model))
    log, plenty = load(model=path), dict.fromkeys(STATIONS.station, 9)
    sooner = jaxloc.evaluate(log, plenty, standard=3, what_if="delay=-1").share
    assert sooner == pytest.approx(jaxloc.evaluate(log, plenty, standard=4).share, abs=2e-4)


def test_extra_calls_are_copies_on_like_days_of_the_same_period():
    changes = ["calls=+20%", "calls@hills=+150%"]
    answer = jaxloc.evaluate(load(), PLAN, test=TEST, what_if=changes)
    trace = answer.trace.join(CALLS[["time", "zone"]].add_prefix("logged_"), on="row")
    logged = CALLS[CALLS.time >= TEST[:10]]
    assert trace.row[~trace.synthetic].tolist() == logged.index.tolist()
    expected = (logged.zone.value_counts() * pd.Series({"Town": 1.2, "Hills": 3})).round()
    assert trace.logged_zone.value_counts().to_dict() == expected.to_dict()

    copies = trace[trace.synthetic]
    assert copies.row.isin(logged.index).all()
    assert copies.time.dt.date.isin(logged.time.dt.date).all()
    assert (copies.time.dt.day_of_week == copies.logged_time.dt.day_of_week).all()
    assert (copies.time.dt.date != copies.logged_time.dt.date).all()
    seconds = (copies.time - copies.logged_time).dt.seconds
    assert np.minimum(seconds, 86_400 - seconds).max() <= 1800

    found = answer.document
    assert found["what_if"]["synthetic_calls"] == len(copies)
    assert f"{len(copies):,} are synthetic" in text_of(answer)
    by_hour = {row["hour"]: row["calls"] for row in found["served"]["by_hour"]}
    assert by_hour == trace.time.dt.hour.value_counts().to_dict()
    assert sum(cell["calls"] for cell in found["map"]["cells"]) > len(logged)


@pytest.mark.parametrize("change", ["calls=+40%", "calls=-30%"])
def test_a_roster_under_a_change_of_demand_is_replayed_as_that_log_would_be(change):
    """The clocks go forward within these days."""
    calls = CALLS.assign(time=CALLS.time + pd.Timedelta(days=42))
    calls = calls[calls.time.dt.date.astype(str) != "2025-03-09"].reset_index(drop=True)
    reading = {"shifts": DAY_AND_NIGHT, "timezone": "America/New_York"}
    roster = roster_of(("A", "day", 2), ("E", "day", 1), ("C", "night", 1))
    trace = jaxloc.evaluate(load(calls, **reading), roster, what_if=change, queue=True).trace
    assert len(trace) == round(len(calls) * (1 + float(change[6:-1]) / 100))
    written_out = calls.loc[trace.row].assign(time=trace.time.to_numpy()).reset_index(drop=True)
    again = jaxloc.evaluate(load(written_out, **reading), roster, queue=True).trace
    assert sorted(again.response_seconds) == sorted(trace.response_seconds)


def test_the_seed_draws_the_calls_and_a_larger_rise_keeps_those_of_a_smaller_one():
    def copied(change, seed):
        trace = jaxloc.evaluate(load(), PLAN, what_if=change, seed=seed).trace
        return set(trace.row[trace.synthetic])

    assert copied("calls=+10%", 1) < copied("calls=+20%", 1) != copied("calls=+20%", 2)


def test_copies_of_one_call_do_not_put_it_on_the_map():
    calls = table_of([call(day, 9, 0) for day in range(20)] + [call(3, 12, 24)])
    grid = jaxloc.evaluate(load(calls), PLAN, what_if="calls=+900%").document["map"]
    assert [cell["calls"] for cell in grid["cells"]] == [200]


@pytest.mark.parametrize(
    "options",
    [{}, RULES[1], {"move_ups": 15}, {"new_sites": 1}, {"contract": contract("each,,10,80%")}],
)
def test_a_search_and_todays_plan_are_under_the_change(options):
    changes = {"what_if": ["calls@Hills=+100%", "drive=+10%"], "test": TEST}
    answer = jaxloc.recommend(
        load(), current=TODAY, train=TRAIN, seed=3, resample=10, **changes, **options
    )
    found, rules = answer.document, {k: v for k, v in options.items() if k != "new_sites"}

    def evaluate(plan, **asked):
        own = rules | ({"move_ups": None, "free_at": "road"} if "move_ups" in rules else {})
        return jaxloc.evaluate(load(), plan, seed=3, **asked, **(own if plan is TODAY else rules))

    assert evaluate(answer.plan, **changes).document["test"] == found["test"]
    changed, unchanged = evaluate(TODAY, **changes).share, evaluate(TODAY, test=TEST).share
    assert found["current"]["test"]["share"] == changed < unchanged
    assert found["what_if"]["without"]["today"]["share"] == unchanged
    trained_on = CALLS[CALLS.time < TEST[:10]]
    assert found["train"]["calls"] == len(trained_on) + (trained_on.zone == "Hills").sum()
    text = text_of(answer)
    assert text.startswith("With 100% more calls in Hills and 10% longer drives, ")
    assert f"reaches {changed:.1%} with the change and {unchanged:.1%} without it" in text


def test_the_plan_follows_the_demand_and_the_fleet_grows():
    def far_out(**options):
        plan = jaxloc.recommend(load(), 4, resample=20, **options).plan
        return plan.get("D", 0) + plan.get("E", 0)

    def size(**options):
        return jaxloc.size_fleet(load(), 0.85, resample=0, **options).document["sizing"]

    assert far_out(what_if="calls@Hills=+900%") > far_out()
    assert size(what_if="service=+60")["smallest_fleet"] > size()["smallest_fleet"]


def test_a_rosters_all_day_rival_and_a_comparison_are_under_the_change_once():
    periods = {"train": TRAIN, "test": TEST, "resample": 0}
    slower = jaxloc.TravelModel(**vars(BY_THE_MINUTE) | {"delay": 4})
    for task, options in [
        (lambda log, **more: jaxloc.recommend(log, unit_hours=72, **more), "all_day"),
        (lambda log, **more: jaxloc.compare(log, [3], ["vns", "mclp"], **more), "differences"),
    ]:
        shifts = {"shifts": DAY_AND_NIGHT} if options == "all_day" else {}
        changed = task(load(**shifts), what_if="delay=+3", **periods).document
        assert changed[options] == task(load(travel=slower, **shifts), **periods).document[options]


def test_a_changed_replay_is_not_set_beside_the_logged_responses():
    log = load(CALLS.assign(response_seconds=300), contract=contract(",,10,80%"))
    plain, changed = (jaxloc.evaluate(log, PLAN, what_if=each) for each in (None, "drive=+5%"))
    assert plain.document["logged"] and plain.document["contract"][0]["logged"]
    assert "logged" not in changed.document and "logged" not in changed.document["contract"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("calls=20", r"needs the % sign. Write calls=\+20% or calls=-20%"),
        ("calls=20%", "could be a change or a new value"),
        ("service=+10%", "is in minutes"),
        ("delay=+0,5", "is in minutes"),
        ("cals=+5%", "Did you mean 'calls'"),
        ("more calls", "is not a change"),
        ("drive@Town=+5%", "only calls can differ by zone"),
        ("calls@Hils=+5%", "Did you mean 'Hills'"),
        ("calls=-100%", "would leave no calls"),
        ("drive=-120%", "negative time"),
        ("calls=+99999%", "too large"),
        ("delay=-1.5", "would make the delay negative, since it is 1 min"),
        ("service=-40", r"negative \(the first is in row 0\). Take off fewer"),
        ("hospital=+20", "nobody in .* is known to be one"),
        (["calls=+5%", "calls=+6%"], "changed twice"),
        (["calls@Town=+5%", "calls@town=+6%"], "one zone twice"),
        (20, "takes text"),
    ],
)
def test_a_wrong_change_gets_a_message(change, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.evaluate(load(), PLAN, what_if=change)


def test_a_few_short_calls_do_not_forbid_a_saving():
    warnings = jaxloc.evaluate(load(), PLAN, what_if="service=-21").document["warnings"]
    assert any("24 of the calls" in each and "one second" in each for each in warnings)


def test_a_log_without_zones_and_calibration_refuse():
    with pytest.raises(jaxloc.InputError, match="has no zones"):
        jaxloc.evaluate(load(CALLS.drop(columns="zone")), PLAN, what_if="calls@Town=+5%")
    with pytest.raises(jaxloc.InputError, match="Leave out --what-if"):
        jaxloc.calibrate(load(CALLS.assign(response_seconds=300)), current=PLAN, what_if="delay=+1")


def test_growth_keeps_its_keys_and_headlines_the_grown_share():
    answer = jaxloc.recommend(load(), current=TODAY, train=TRAIN, test=TEST, growth=2, resample=10)
    found = answer.document
    assert found["test"]["share"] == jaxloc.evaluate(load(), answer.plan, test=TEST).share
    grown, today = (
        jaxloc.evaluate(load(), plan, test=TEST, what_if="calls=+100%").share
        for plan in (answer.plan, TODAY)
    )
    assert grown < found["test"]["share"]
    assert text_of(answer).startswith(
        f"3 ambulances would reach {grown:.1%} of calls within 10 minutes with 2 times the calls, "
        f"against {today:.1%}"
    )


@pytest.fixture
def project(tmp_path):
    CALLS.to_csv(tmp_path / "calls.csv", index=False)
    STATIONS.to_csv(tmp_path / "stations.csv", index=False)
    path = tmp_path / "town.toml"
    path.write_text('calls = "calls.csv"\nstations = "stations.csv"\nresample = 0\nfleet = 3\n')
    return path


def test_flags_repeat_and_replace_the_key(project):
    def changes(*words):
        out = project.with_name(f"{len(words)}.json")
        result = CliRunner().invoke(app, ["solve", str(project), "--out", str(out), *words])
        assert result.exit_code == 0, result.output
        assert jaxloc.Answer.load(out).document["what_if"]["changes"]
        return json.loads(out.read_text())["settings"]["what_if"]

    project.write_text(project.read_text() + 'what_if = "delay=+1"')
    assert changes() == ["delay=+1"]
    assert changes("--what-if", "calls=+5%", "--what-if", "drive=+5%") == ["calls=+5%", "drive=+5%"]


def test_a_study_takes_a_list_of_them_and_resumes(project):
    project.write_text(project.read_text() + 'what_ifs = [[], "calls=+10%"]')
    first = jaxloc.run_study(project)
    project.write_text(project.read_text()[:-1] + ', ["calls=+20%", "service=+5"]]')
    summary = jaxloc.run_study(project)
    assert summary.what_if.tolist() == ["none", "calls=+10%", "calls=+20%,service=+5"]
    assert summary.train_calls.tolist() == [1200, 1320, 1440]
    pd.testing.assert_frame_equal(summary[:2], first)


def test_the_page_sets_changes_and_takes_them_back():
    def share(view):
        return view["figures"]["tiles"][0]["figure"]

    page = open_page(load(), current=TODAY, what_if="delay=+2")
    for changes in (["calls@Hills=+80%", "drive=+10%"], []):
        view = page.act("whatif", changes=changes)
        assert share(view) == f"{jaxloc.evaluate(load(), TODAY, what_if=changes).share:.1%}"
        assert [each["text"] for each in view["whatIf"]] == changes
    assert "no call of" in page.refusal("whatif", changes=["calls@Nowhere=+5%"])
    page.act("whatif", changes=["calls@Hills=+900%"])
    page.searched("optimise")
    assert "B" not in page.plan() or page.plan()["B"] == 1


@pytest.mark.parametrize(
    ("change", "logged", "verdict"),
    [
        ("calls=+40%,drive=+10%,service=+15", 0, "are a forecast"),
        ("calls=+20%,calls@Hills=+40%", 0, "far outside"),
        ("calls=-50%", 0, "far outside"),
        ("drive=+40%", 0, "far outside"),
        ("delay=+3", 0, "far outside"),
        ("service=+15,hospital=+15", 0, "far outside"),
        ("drive=+10%", 900, "far from the service on these days: without the change"),
    ],
)
def test_a_forecast_needs_a_modest_change_and_a_model_that_fits_without_it(
    change, logged, verdict, tmp_path
):
    model = json.loads((path := write_model(tmp_path)).read_text())
    model["calibration"]["model"] |= {"held_out": HELD_OUT, "checks": PASSED}
    path.write_text(json.dumps(model))
    as_modelled = jaxloc.evaluate(load(model=path), PLAN).trace.response_seconds.fillna(3000)
    calls = CALLS.assign(response_seconds=as_modelled.to_numpy(float) + logged)
    log = load(calls, model=path, transported_column="transported")
    answer = jaxloc.evaluate(log, PLAN, current=PLAN, what_if=change, contract=contract(",,10,50%"))
    assert verdict in paragraph(printed(answer), "worth")
    assert answer.document["contract"][0].get("forecast", False) == (verdict == "are a forecast")
