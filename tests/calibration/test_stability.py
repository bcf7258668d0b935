"""The same log must give the same model on any CPU.

CPUs differ in the last bit of a result. These tests move the inputs by about 1e-12, which is far
more than that, and expect the whole calibration to stay where it was.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.calibration.checks import group_by_distance
from jaxloc.calibration.circumstances import describe_circumstances
from jaxloc.calibration.effects import improves_prediction, weighted_median
from jaxloc.calibration.responders import infer_plan
from jaxloc.inputs.sample import TODAY
from tests.towns import call, stations_at, table_of

pytestmark = pytest.mark.filterwarnings("ignore:.*service times are missing")

DATA = Path(__file__).parents[2] / "data"
STATIONS = DATA / "stations.csv"
ROWS = pd.read_csv(DATA / "responses.csv", parse_dates=["Received", "On Scene", "Cleared"])
ROWS = ROWS[ROWS.Received < "2025-01-18"]
PERIODS = {"train": "2025-01-01..2025-01-14", "test": "2025-01-15..2025-01-17"}
RULES = {"queue": True, "free_at": "road"}
SEEDS = range(3)


def jitter(values, seed):
    return values + 1e-12 * np.random.default_rng(seed).normal(size=np.shape(values))


def jitter_columns(rows, columns, seed):
    return rows.assign(**dict(zip(columns, jitter(rows[columns].to_numpy(), seed).T, strict=True)))


def flatten(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: leaf for key, item in items for k, leaf in flatten(item, f"{path}/{key}").items()}


def assert_same_calibration(log, jittered_logs, **options):
    """Seconds and shares agree to 0.001, and the rules, the plan and the checks exactly."""

    def calibrate(log):
        return flatten(jaxloc.calibrate(log, **options).document["calibration"])

    expected = calibrate(log)
    for jittered in jittered_logs:
        assert calibrate(jittered) == pytest.approx(expected, abs=1e-3)


def test_straight_lines_with_the_plan_and_the_rules_read_off_the_log():
    moved = [jitter_columns(ROWS, ["Latitude", "Longitude"], seed) for seed in SEEDS]
    logs = [jaxloc.load(rows, STATIONS) for rows in moved]
    assert_same_calibration(jaxloc.load(ROWS, STATIONS), logs, **PERIODS)


@pytest.mark.filterwarnings("ignore:.*whole minutes")
@pytest.mark.parametrize("resolution", ["s", "min"])
def test_straight_lines_with_todays_plan_and_only_the_response_times(resolution):
    minute = pd.Timedelta(minutes=1)
    bare = ROWS[["Received", "Latitude", "Longitude"]].assign(
        response_minutes=(ROWS["On Scene"] - ROWS.Received).dt.round(resolution) / minute,
        service_minutes=(ROWS.Cleared - ROWS["On Scene"]) / minute,
    )
    columns = ["Latitude", "Longitude", "response_minutes"]
    logs = [jaxloc.load(jitter_columns(bare, columns, seed), STATIONS) for seed in SEEDS]
    assert_same_calibration(jaxloc.load(bare, STATIONS), logs, current=TODAY, **PERIODS, **RULES)


@pytest.fixture(scope="module")
def on_roads():
    return jaxloc.load(ROWS, STATIONS, roads=DATA / "roads.osm", hospitals=DATA / "hospitals.csv")


@pytest.mark.parametrize(("current", "seeds"), [(TODAY, [0, 1]), (None, [2])])
def test_roads_with_the_plan_given_or_read(on_roads, current, seeds):
    # Road times are kept in single precision, which would hide a change to the positions.
    travel = on_roads.travel
    times = [jitter(travel.seconds.astype(float), seed) for seed in seeds]
    logs = [replace(on_roads, travel=replace(travel, seconds=seconds)) for seconds in times]
    assert_same_calibration(on_roads, logs, current=current, **PERIODS, **RULES)


def test_calls_from_only_two_places_which_many_curves_fit_equally():
    rng = np.random.default_rng(0)
    places = [(day, hour, rng.choice([1, 4])) for day in range(17) for hour in range(0, 24, 2)]
    calls = table_of(
        call(day, hour, km, response_seconds=round(90 + 50 * km + rng.normal(0, 20)))
        for day, hour, km in places
    )
    station = stations_at(A=0)
    logs = [jaxloc.load(jitter_columns(calls, ["lat", "lon"], seed), station) for seed in SEEDS]
    options = {"train": "2025-01-06..2025-01-19", "test": "2025-01-20..2025-01-22"}
    assert_same_calibration(jaxloc.load(calls, station), logs, current={"A": 1}, **options, **RULES)


def test_a_gain_on_one_day_alone_is_no_evidence():
    # Its mean over the days equals its standard error, so rounding could decide either way.
    for gain in np.linspace(1, 50, 50):
        assert not improves_prediction(np.array([gain, 0, 0, 0, 0, 0, 0]), np.arange(7))
    assert not improves_prediction(np.full(7, 1e-13), np.arange(7))


def test_weights_that_split_in_half_give_the_lower_middle_value():
    assert {weighted_median(np.arange(10.0), jitter(np.ones(10), seed)) for seed in range(20)} == {
        4
    }


def test_equal_distances_stay_in_one_quarter():
    km = jitter(np.repeat([1.0, 2.0, 3.0], 20), 0)
    assert group_by_distance(km).tolist() == [0] * 20 + [1] * 20 + [2] * 20


def test_calls_midway_between_two_stations_count_around_the_same_one():
    calls = table_of(call(0, 12, 1, minute, response_seconds=100) for minute in range(20))
    log = jaxloc.load(jitter_columns(calls, ["lat"], 0), stations_at(South=0, North=2))
    found = describe_circumstances(log, log.instance(unbroken=True), log.slots.checked([1, 1]))
    assert found["open"].tolist() == list(range(20))


def test_a_count_that_falls_on_a_half_is_rounded_down():
    # Two ambulances are out at once before the late shift begins, and one after. So the long shift
    # fits 1 and 2 equally well, and the late shift, which cannot go below zero, is of no help.
    shifts = pd.DataFrame({"shift": ["long", "late"], "start": [0, 12], "hours": [24, 12]})
    for days in range(1, 9):
        times = [(6, 0, 50), (6, 5, 20), (14, 0, 20), (18, 0, 20)]
        calls = table_of(
            call(day, hour, 1, minute, response_seconds=100, service_minutes=service)
            | {"responding_station": "A"}
            for day in range(3 * days)
            for hour, minute, service in times
        )
        log = jaxloc.load(calls, stations_at(A=0), shifts=shifts)
        plan = infer_plan(log, log.instance(unbroken=True))
        assert (plan.counts[0], plan.counts.sum()) == (1, 1)
