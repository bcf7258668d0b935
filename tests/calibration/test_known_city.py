"""Calibration on a synthetic service that is simulated without jaxloc, so the truth is known.

Its six ambulances are too few: a fifth of the calls wait. The truth of a gain is one run of 2,000
calls, which is itself about a point from its mean.
"""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jaxloc
from experiments import known_city as known
from jaxloc.methods import VNS
from tests.towns import DAY_AND_NIGHT, roster_of

pytestmark = pytest.mark.filterwarnings("ignore:.*service times are missing")

CALLS, STATIONS = jaxloc.sample_city()
TODAY = {"Market Square": 2, "Old Town": 1, "University": 1, "Lighthouse": 1, "Reservoir": 1}
MOVED = {"Market Square": 2, "University": 1, "Harbour Gate": 1, "Northgate": 1, "Westfield": 1}
ADDED = TODAY | {"Westfield": 1, "Eastwood": 1}
NIGHT = {"Market Square": 1, "Northgate": 1, "Airfield": 1, "Ring Road": 1}

MONTHS = {"train": "2025-01", "test": "2025-02", "standard": known.STANDARDS}
FEBRUARY = {"test": "2025-02", "standard": known.STANDARDS}
WEEK = {"train": "2025-01-01..2025-01-07", "resample": 0, "standard": known.STANDARDS}
WEEK_AHEAD = {"test": "2025-02-01..2025-02-07", "standard": known.STANDARDS}
TRUE_RULES = {"queue": True, "free_at": "road"}  # given where the choice is not what is tested
PASSED = {"share": True, "distance": True, "load": True, "priority": True}


@pytest.fixture(scope="module")
def service():
    return known.KnownService(CALLS, STATIONS)


@pytest.fixture(scope="module")
def rows(service):
    return service.log(TODAY)


@pytest.fixture(scope="module")
def truth(service, rows):
    logs = {"today": rows, "moved": service.log(MOVED), "added": service.log(ADDED)}
    return {name: true_share(each) for name, each in logs.items()}


@pytest.fixture(scope="module")
def fit(rows):
    return jaxloc.calibrate(jaxloc.load(rows, STATIONS), current=TODAY, **MONTHS)


@pytest.fixture(scope="module")
def log(rows, fit):
    return jaxloc.load(rows, STATIONS, model=fit)


def true_share(rows):
    return known.share_in_time(rows[rows.Received >= "2025-02"])


def redraw_dispatching(service, seed):
    """The same calls and service times, with other turnouts and other choices of the dispatcher."""
    other = replace(service, seed=seed)
    redrawn = {name: getattr(other.noise, name) for name in ("turnout", "gets_second_nearest")}
    vars(other).update(km=service.km, noise=service.noise._replace(**redrawn))
    return other


def calibration_of(fit):
    return fit.document["calibration"]


def assert_a_true_forecast(log, today, plan, before, after):
    found = jaxloc.evaluate(log, plan, current=today, **FEBRUARY).document
    gain = found["current"]["gain"]
    assert found["current"]["test"]["share"] == pytest.approx(before, abs=0.03)
    assert gain["share"] == pytest.approx(after - before, abs=0.02)
    assert gain["interval"][0] < after - before < gain["interval"][1]
    assert found["calibrated"]["checks"] == PASSED
    return found


@pytest.mark.parametrize(("name", "plan"), [("moved", MOVED), ("added", ADDED)])
def test_gains_are_true_where_many_calls_wait(service, rows, log, truth, name, plan):
    waited = (rows.Dispatched - rows.Received).dt.total_seconds() > service.noise.handling + 1
    assert waited.mean() > 0.2
    assert truth[name] - truth["today"] > 0.04
    found = assert_a_true_forecast(log, TODAY, plan, truth["today"], truth[name])
    test = found["test"]
    assert test["covered"] == round(test["share"] * test["calls"])
    assert sum(found["served"]["missed"].values()) == test["calls"] - test["covered"]


def test_a_queue_and_dispatch_from_the_road_are_recognised(fit):
    model = calibration_of(fit)["model"]
    assert (model["queue"], model["free_at"]) == (True, "road")
    assert len(calibration_of(fit)["rules_tried"]) == 6


def test_a_service_that_passes_calls_on_and_returns_home_is_recognised(service):
    other = replace(service, queue=False, from_the_road=False)
    rows = other.log(TODAY)
    fit = jaxloc.calibrate(jaxloc.load(rows, STATIONS), current=TODAY, **MONTHS)
    model = calibration_of(fit)["model"]
    assert (model.get("queue", False), model["free_at"]) == (False, "home")
    log = jaxloc.load(rows, STATIONS, model=fit)
    assert_a_true_forecast(log, TODAY, ADDED, true_share(rows), true_share(other.log(ADDED)))


def test_neither_stage_stamps_nor_the_responder_are_needed(rows, truth):
    bare = rows.drop(columns=["Dispatched", "En Route", "Transporting", "Responding Station"])
    fit = jaxloc.calibrate(jaxloc.load(bare, STATIONS), current=TODAY, **MONTHS)
    log = jaxloc.load(bare, STATIONS, model=fit)
    assert_a_true_forecast(log, TODAY, ADDED, truth["today"], truth["added"])


def test_todays_plan_is_read_off_the_responders_though_calls_wait(rows, truth):
    fit = jaxloc.calibrate(jaxloc.load(rows, STATIONS), **MONTHS, **TRUE_RULES)
    assert calibration_of(fit)["plan_from_log"] == TODAY
    log = jaxloc.load(rows, STATIONS, model=fit)
    assert_a_true_forecast(log, TODAY, MOVED, truth["today"], truth["moved"])


def test_a_roster_is_fitted_as_well_whether_it_is_given_or_read(service):
    def roster(night):
        by_day = [(station, "day", count) for station, count in (TODAY | {"Airfield": 1}).items()]
        return roster_of(*by_day, *[(station, "night", count) for station, count in night.items()])

    today = roster(NIGHT)
    more = roster(NIGHT | {"Westfield": 1, "Harbour Gate": 1})
    rows = service.log(today, DAY_AND_NIGHT)
    plain = jaxloc.load(rows, STATIONS, shifts=DAY_AND_NIGHT)
    given = jaxloc.calibrate(plain, current=today, **MONTHS, **TRUE_RULES)
    log = jaxloc.load(rows, STATIONS, shifts=DAY_AND_NIGHT, model=given)
    # The night's few ambulances make one run's gain too noisy to serve as the truth.
    runs = [redraw_dispatching(service, seed) for seed in range(3)]
    before, after = (
        np.mean([true_share(run.log(plan, DAY_AND_NIGHT)) for run in runs])
        for plan in (today, more)
    )
    assert_a_true_forecast(log, today, more, before, after)

    read = jaxloc.calibrate(plain, **MONTHS, **TRUE_RULES)
    curves = [[each["predicted"] for each in calibration_of(f)["curve"]] for f in (read, given)]
    assert curves[0] == pytest.approx(curves[1], abs=0.015)
    assert calibration_of(read)["plan_from_log"] == NIGHT | TODAY
    assert "a roster, with at most these ambulances on duty" in read._repr_html_()


def test_a_matrix_of_minutes_serves_but_knows_no_road_home(rows, truth):
    minutes = pd.DataFrame(1.5 * known.straight_km(CALLS, STATIONS), columns=STATIONS.station)
    minutes = minutes.reset_index(names="place")
    placed = rows.drop(columns=["Latitude", "Longitude"]).assign(place=rows.index)
    tables = (placed, STATIONS[["station"]])
    matrix = {"matrix": minutes, "matrix_unit": "minutes"}
    fit = jaxloc.calibrate(jaxloc.load(*tables, **matrix), current=TODAY, **MONTHS, queue=True)
    tried = calibration_of(fit)["rules_tried"]
    assert [each["free_at"] for each in tried] == ["home", "clearing"]
    log = jaxloc.load(*tables, **matrix, model=fit)
    assert_a_true_forecast(log, TODAY, ADDED, truth["today"], truth["added"])


def test_fleet_reaches_a_target_that_the_truth_reaches(service, log):
    # With the waits mistaken for noise, no fleet could: a fifth of today's calls wait.
    # The target lies midway between the predicted shares of 11 and 12 ambulances.
    answer = jaxloc.size_fleet(log, 0.912, fleets=[8, 12], method="mexclp", **WEEK)
    assert answer.document["sizing"]["smallest_fleet"] == 12
    assert true_share(service.log(answer.plan)) > 0.912


def test_the_load_check_fails_with_a_first_responders_stamp(service):
    rows = replace(service, first_responder=True).log(TODAY)
    fit = jaxloc.calibrate(jaxloc.load(rows, STATIONS), current=TODAY, **MONTHS, free_at="road")
    assert not calibration_of(fit)["checks"]["load"]
    later = jaxloc.evaluate(jaxloc.load(rows, STATIONS, model=fit), ADDED, **WEEK_AHEAD)
    assert not later.document["calibrated"]["checks"]["load"]


def test_the_distance_check_fails_with_a_wrong_plan_for_today(rows):
    wrong = ["Market Square", "Airfield", "Orchard", "Brickworks", "South Common", "Quarry Lane"]
    plain = jaxloc.load(rows, STATIONS)
    elsewhere = (rows[rows.Received < "2025-02"]["Responding Station"] != "Market Square").mean()
    with pytest.warns(jaxloc.JaxlocWarning, match=f"{elsewhere:.0%} of the responders"):
        fit = jaxloc.calibrate(plain, current=dict.fromkeys(wrong, 1), **MONTHS, **TRUE_RULES)
    assert not calibration_of(fit)["checks"]["distance"]


def test_a_drift_is_dated_and_measured_and_a_steady_service_has_none(service, fit):
    assert "drift" not in calibration_of(fit)
    rows = replace(service, slower_from="2025-02-08").log(ADDED)
    slowed = jaxloc.calibrate(jaxloc.load(rows, STATIONS), current=ADDED, **MONTHS, **TRUE_RULES)
    drift = calibration_of(slowed)["drift"]
    assert drift["later"]["period"] in [f"2025-02-0{day}..2025-02-28" for day in (7, 8, 9)]
    for name, days in rows.groupby(np.where(rows.Received < "2025-02-08", "earlier", "later")):
        assert drift[name]["share"] == pytest.approx(known.share_in_time(days), abs=0.01)
    assert not calibration_of(slowed)["checks"]["share"], "January's model is too quick by then"


def test_the_tables_by_load_and_by_week_count_the_log(rows, fit):
    arrived = rows[rows["On Scene"].notna()]
    weeks = arrived.groupby((arrived.Received.dt.day_of_year - 1) // 7)
    by_week = [(week["calls"], week["share"]) for week in calibration_of(fit)["by_week"]]
    assert np.allclose(by_week, [(len(own), known.share_in_time(own)) for _, own in weeks])

    nearest = known.straight_km(CALLS, STATIONS[STATIONS.station.isin(TODAY)]).argmin(1)
    received = rows.Received.to_numpy()
    is_open = (received < received[:, None]) & (received[:, None] < rows.Cleared.to_numpy())
    load = pd.Series((is_open & (nearest == nearest[:, None])).sum(1).clip(max=2))
    groups = arrived[arrived.Received >= "2025-02"].groupby(load)
    for found, (_, own) in zip(calibration_of(fit)["by_load"], groups, strict=True):
        assert found["calls"] == pytest.approx(len(own), abs=5)
        assert found["logged"] == pytest.approx(known.share_in_time(own), abs=0.005)


def test_a_clock_that_starts_at_the_dispatch_holds_no_wait(rows):
    plain = jaxloc.load(rows, STATIONS)
    fit = jaxloc.calibrate(plain, current=TODAY, clock="dispatch", **MONTHS, **TRUE_RULES)
    later = rows[rows.Received >= "2025-02"]
    from_dispatch = known.share_in_time(later.assign(Received=later.Dispatched), 10)
    (point,) = [each for each in calibration_of(fit)["curve"] if each["minutes"] == 10]
    assert point["logged"] == pytest.approx(from_dispatch)
    assert point["predicted"] == pytest.approx(from_dispatch, abs=0.03)


def test_one_day_gives_a_model_that_claims_nothing(rows):
    day = rows[rows.Received.dt.day_of_year == 3]
    with pytest.warns(jaxloc.JaxlocWarning, match="could not be checked"):
        fit = jaxloc.calibrate(jaxloc.load(day, STATIONS), current=TODAY)
    assert "checks" not in calibration_of(fit)
    found = jaxloc.evaluate(jaxloc.load(day, STATIONS, model=fit), TODAY).document
    assert found["calibrated"]["held_out"] is None


def test_a_models_file_gives_the_same_figures_and_applies_its_rules(rows, fit, log, tmp_path):
    fit.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["calibration"]["model"]["format"] == 2
    from_the_file = jaxloc.load(rows, STATIONS, model=tmp_path / "model.json")
    found = jaxloc.evaluate(from_the_file, MOVED, **WEEK_AHEAD).document
    expected = jaxloc.evaluate(log, MOVED, **WEEK_AHEAD, **TRUE_RULES).document
    assert found["test"] == expected["test"]
    assert found["calibrated"] == expected["calibrated"]


def test_the_known_times_are_recovered_where_the_nearest_always_goes():
    ample = dict.fromkeys(TODAY, 6)
    rows = known.KnownService(CALLS[:2300], STATIONS, second_nearest=0).log(ample)
    rules = {"no_queue": True, "free_at": "home"}
    fit = jaxloc.calibrate(jaxloc.load(rows, STATIONS), current=ample, **MONTHS, **rules)
    model = fit.document["calibration"]["model"]
    handling, turnout = model["stages"]["handling"], model["stages"]["turnout"]
    found = {p: handling["usual"] + more for p, more in handling["by_priority"].items()}
    assert found == pytest.approx(known.HANDLING, rel=0.06)
    by_hours = turnout["usual"] + np.array(turnout["by_hours"])
    assert by_hours == pytest.approx([known.NIGHT_TURNOUT, *[known.TURNOUT] * 3], rel=0.07)
    assert np.abs([0, *turnout["by_priority"].values()]).max() < 3

    km, curve, later = np.array([1, 3, 6]), model["curve"], model["stages"]["travel"]
    for priority, slower in (("1", 1), ("2", known.NO_SIRENS)):
        pace = 1 + model["pace"]["by_priority"].get(priority, 0)
        drive = curve["fixed"] + pace * (curve["root"] * np.sqrt(km) + curve["linear"] * km)
        drive += later["by_priority"].get(priority, 0)
        assert drive == pytest.approx(slower * known.drive_seconds(km), rel=0.1)


def test_logged_responses_never_enter_the_prediction(rows, fit, log):
    slow = rows.copy()
    slow[["On Scene", "Transporting", "Cleared"]] += np.timedelta64(9, "m")
    slow.loc[rows["On Scene"].isna(), "Cleared"] = rows.Cleared
    usual = jaxloc.evaluate(log, TODAY, **WEEK_AHEAD)
    late = jaxloc.evaluate(jaxloc.load(slow, STATIONS, model=fit), TODAY, **WEEK_AHEAD)
    assert late.document["test"] == usual.document["test"]
    assert late.document["logged"]["far"]
    assert not usual.document["logged"]["far"]


def test_drawn_standards_average_to_the_expectation(log):
    # With so many ambulances that no call waits, and the service's rules do not matter.
    plan = dict.fromkeys(TODAY, 12)
    counts = [plan.get(station, 0) for station in STATIONS.station]
    instances = [log.instance(unbroken=True, seed=seed) for seed in range(20)]
    drawn = [jaxloc.covered_calls(instance, [counts]).sum() for instance in instances]
    expected = jaxloc.evaluate(log, plan, free_at="home").document["test"]["covered"]
    assert np.mean(drawn) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("method", [VNS(patience=0), "exact", "mexclp", "malp2"])
def test_every_method_takes_a_model_and_claims_no_bound(log, method):
    answer = jaxloc.recommend(log, 3, method=method, weight={"1": 3}, **WEEK)
    assert (sum(answer.plan.values()), answer.document["search"]["bound"]) == (3, None)


def test_unusable_calls_are_counted_by_cause(rows):
    rows = rows[rows.Received < "2025-01-06"].copy()
    is_training = rows.Received < "2025-01-05"
    arrived = rows.index[rows["On Scene"].notna() & is_training]
    rows.loc[arrived[:7], "En Route"] += np.timedelta64(3, "h")
    rows.loc[arrived[7:10], "En Route"] = None
    days = {"train": "2025-01-01..2025-01-04", "test": "2025-01-05"}
    fit = jaxloc.calibrate(jaxloc.load(rows, STATIONS), **days, **TRUE_RULES)
    cancelled = is_training.sum() - len(arrived)
    assert sorted(calibration_of(fit)["unused"].values()) == sorted([3, 7, cancelled])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:30], "needs 50 calls"),
        (lambda rows: rows.drop(columns="Responding Station"), "--current"),
        (lambda rows: rows.drop(columns=["On Scene", "Cleared"]), "--response-column"),
    ],
)
def test_too_little_data_is_named(rows, change, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.calibrate(jaxloc.load(change(rows), STATIONS))


def test_the_file_holds_no_call_and_serves_a_study(rows, fit, tmp_path):
    fit.save(tmp_path / "model.json")
    assert not any(str(t) in (tmp_path / "model.json").read_text() for t in rows.Received.dt.time)
    rows[:400].to_csv(tmp_path / "calls.csv")
    STATIONS.to_csv(tmp_path / "stations.csv")
    (tmp_path / "study.toml").write_text(
        'calls = "calls.csv"\nstations = "stations.csv"\nmodel = "model.json"\nfleets = [3]\n'
        'standards = ["1=10,2=20"]\nweight = "1=2"\nmethods = ["mclp"]'
    )
    (name,) = jaxloc.run_study(tmp_path / "study.toml").file
    assert json.loads((tmp_path / "study-results" / name).read_text())["calibrated"]["held_out"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"calibration"', '"x"', "not a model"), ('"typical": ', '"typical": -', "damaged")],
)
def test_a_damaged_model_is_refused(rows, fit, tmp_path, old, new, message):
    (tmp_path / "m.json").write_text(json.dumps(fit.document).replace(old, new))
    with pytest.raises(jaxloc.InputError, match=f"m.json is {message}"):
        jaxloc.load(rows, STATIONS, model=tmp_path / "m.json")


def test_trips_beyond_those_fitted_are_counted(log):
    def beyond(plan):
        return jaxloc.evaluate(log, plan, **WEEK_AHEAD).document["calibrated"].get("beyond", 0)

    assert beyond(TODAY) < 0.02
    assert beyond({"Lighthouse": 9}) > 0.05


def test_responses_in_whole_minutes_or_in_the_wrong_unit():
    rows = known.KnownService(CALLS[CALLS.time < "2025-01-21"], STATIONS).log(ADDED)
    minutes = (rows["On Scene"] - rows.Received).dt.total_seconds() / 60
    plain = rows[["Received", "Latitude", "Longitude", "Responding Station"]]
    plain = plain.assign(service_minutes=(rows.Cleared - rows["On Scene"]).dt.total_seconds() / 60)
    rounded = jaxloc.load(plain.assign(response_minutes=minutes.round()), STATIONS)
    with pytest.warns(jaxloc.JaxlocWarning, match="whole minutes"):
        fit = jaxloc.calibrate(rounded, **TRUE_RULES)
    held_out = calibration_of(fit)["model"]["held_out"]
    assert held_out["left_out_in_turn"]
    assert held_out["calls"] == minutes.count(), "each day is held out once"
    assert held_out["largest_error"] < 0.03
    with pytest.raises(jaxloc.InputError, match="--response-unit seconds"):
        jaxloc.calibrate(jaxloc.load(plain.assign(response_minutes=60 * minutes), STATIONS))


def test_a_priority_that_is_only_later_is_not_taken_to_drive_slower():
    random, count = np.random.default_rng(0), 2000
    km, priority = np.abs(random.normal(0, 1, count)), random.choice([1, 2], count)
    drive = (60 + 70 * km + 240 * (priority == 2)) * random.lognormal(0, 0.2, count)
    start = np.sort(random.integers(0, 59 * 86400, count))
    stages = {"received": 0, "dispatched": 60, "en_route": 120, "on_scene": 120 + drive.round()}
    calls = pd.DataFrame(
        {
            name: pd.to_datetime(start + at, unit="s", origin="2025-01-01")
            for name, at in stages.items()
        }
    ).assign(lat=45 + km / 111.2, lon=-30, priority=priority, responding_station="A")
    station = pd.DataFrame({"station": ["A"], "lat": 45, "lon": -30})
    with pytest.warns(jaxloc.JaxlocWarning, match="rest on an assumed service time"):
        fit = jaxloc.calibrate(jaxloc.load(calls, station), **MONTHS, **TRUE_RULES)
    # The median falls in the gap between the priorities. A fit to the median alone is off by 0.11.
    assert calibration_of(fit)["model"]["held_out"]["largest_error"] < 0.06
    log = jaxloc.load(calls, station, model=fit)
    rows = jaxloc.evaluate(log, {"A": 9}, standard=5).document["served"]["by_priority"]
    truth = pd.Series(120 + drive <= 300).groupby(priority).mean()
    assert [row["covered"] / row["calls"] for row in rows] == pytest.approx(list(truth), abs=0.05)
