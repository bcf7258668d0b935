"""What a model does to a replay, on cases small enough to work out by hand."""

import math

import pandas as pd
import pytest

import jaxloc
from tests.towns import call, position, stations_at, table_of, write_model

HOME, PLAN = stations_at(Home=0), {"Home": 1}
HOSPITAL = pd.DataFrame([{"name": "General", **position(16)}])


def queued(calls, model, *, hospitals=None, **standards):
    log = jaxloc.load(table_of(calls), HOME, model=model, hospitals=hospitals)
    return jaxloc.evaluate(log, PLAN, queue=True, **standards)


def seconds_out_for_a_transport(model):
    """For a patient 7 km out, as the wait of a call that comes a minute later shows."""
    calls = [call(0, 12, 7, transported="yes"), call(0, 12, 0, minute=1, transported="no")]
    return 60 + queued(calls, model, hospitals=HOSPITAL).trace.wait_seconds[1]


def test_a_wait_in_the_queue_lowers_the_chance_of_being_in_time(tmp_path):
    # The first call holds the ambulance for 1 + 10 minutes. So the second waits 8, and with a
    # minute to set out has 60 s to spare: errors of up to 60, of those from -100 to 100.
    calls = [call(0, 12, 0, minute, service_minutes=10) for minute in (0, 3)]
    answer = queued(calls, write_model(tmp_path))
    assert answer.trace.wait_seconds.tolist() == [0, 480]
    assert answer.trace.chance.tolist() == [1, 0.8], "the wait must count against the standard"
    assert answer.document["test"]["share"] == pytest.approx(0.9)


def test_the_queue_goes_by_standard_then_weight_then_age_and_never_by_noise(tmp_path):
    priorities = ["light"] + ["slow", "light", "heavy", "quick"] * 3
    calls = [call(0, 12, 0, minute, priority=name) for minute, name in enumerate(priorities)]
    trace = queued(
        calls,
        write_model(tmp_path),
        standard={"quick": 9, "heavy": 10, "light": 10, "slow": 11},
        weight={"heavy": 3, "slow": 5},
    ).trace
    sent_at = trace.time + pd.to_timedelta(trace.wait_seconds, unit="s")
    quick, heavy, light, slow = [4, 8, 12], [3, 7, 11], [2, 6, 10], [1, 5, 9]
    assert sent_at.sort_values().index.tolist() == [0, *quick, *heavy, *light, *slow], (
        "the shortest standard goes first, then the greatest weight, then the oldest call"
    )


def test_a_models_time_at_the_hospital_already_holds_the_drive_there(tmp_path):
    model = write_model(tmp_path, stages={"scene": 900, "hospital": 1500})
    out = seconds_out_for_a_transport(model)
    response, home = 60 + 7 * 60, 16 * 60
    assert out == response + 900 + 1500 + home, "the 9 km to the hospital are within its 1,500 s"


def test_without_such_a_time_the_drives_by_way_of_the_hospital_follow_the_curve(tmp_path):
    def drive(km):
        return round(30 * math.sqrt(km) + 60 * km)

    out = seconds_out_for_a_transport(write_model(tmp_path, root=30))
    assert out == 60 + drive(7) + 45 * 60 + drive(9) + drive(16), (
        "each drive takes the curve's seconds for its km: 7 out, 9 to the hospital and 16 home"
    )


@pytest.mark.filterwarnings("ignore:.*service times are missing")
def test_a_cancelled_call_holds_its_ambulance_only_until_it_was_cleared(tmp_path):
    def stamped(hour, minute, on_scene, cleared):
        row = call(0, hour, 4, minute)
        minutes = {"OnSceneTime": on_scene, "ClearTime": cleared}
        return row | {name: row["time"] + pd.Timedelta(n, "min") for name, n in minutes.items()}

    cancelled = stamped(12, 0, on_scene=math.nan, cleared=8)
    others = [stamped(12, 1, 12, 40), *(stamped(hour, 0, 5, 35) for hour in range(14, 24))]
    model = write_model(tmp_path, free_at="clearing", stages={"scene": 1800})
    trace = queued([cancelled, *others], model).trace
    assert trace.wait_seconds[1] == 7 * 60, "the ambulance was stood down at 12:08"


def same_every_day(model, stations=HOME):
    """400 calls, 9 km from Home, that never overlap. So every day has the same share."""
    calls = [call(day, hour, 9) for day in range(40) for hour in range(0, 20, 2)]
    return jaxloc.load(table_of(calls), stations, model=model)


@pytest.mark.parametrize(
    ("evidence", "variance"),
    [
        # An even chance, learned from 50 calls.
        ({"calls": 50}, 0.25 / 50),
        # A day that is 60 s slow loses 30 points, and 40 days are replayed.
        ({"day_spread": 60}, 0.3**2 / 40),
    ],
    ids=["a fit to few calls", "whole days that are slow"],
)
def test_a_shares_interval_allows_for_what_the_model_is_unsure_of(tmp_path, evidence, variance):
    found = jaxloc.evaluate(same_every_day(write_model(tmp_path, **evidence)), PLAN)
    variance_of_the_calls = 0.25 / 400
    reach = 1.96 * math.sqrt(variance_of_the_calls + variance)
    assert found.document["test"]["share"] == pytest.approx(0.5)
    assert found.document["test"]["interval"] == pytest.approx(
        [0.5 - reach, 0.5 + reach], abs=0.005
    ), f"the interval must allow for the calls' noise, and for the model's {evidence}"


def test_a_gains_interval_allows_for_the_error_of_the_curves_slope(tmp_path):
    # A km nearer is 60 s of 200, or 30 points, and the slope is known to a tenth.
    log = same_every_day(write_model(tmp_path, slope_error=0.1), stations_at(Home=0, Nearer=1))
    gain = jaxloc.evaluate(log, {"Nearer": 1}, current=PLAN).document["current"]["gain"]
    reach = 1.96 * 0.03
    assert gain["share"] == pytest.approx(0.3)
    assert gain["interval"] == pytest.approx([0.3 - reach, 0.3 + reach], abs=0.003), (
        "a gain is as unsure as the slope, even if every day agrees"
    )
