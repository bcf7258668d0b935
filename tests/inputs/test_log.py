from pathlib import Path

import pandas as pd
import pytest

import jaxloc

DATA = Path(__file__).parents[2] / "data"
STATION = pd.DataFrame({"station": ["007"], "lat": [50.0], "lon": [10.0]})


def log_of(times, latitude=50.0, travel=None, **more):
    calls = pd.DataFrame({"time": times, "lat": latitude, "lon": 10.0, **more})
    return jaxloc.load(calls, STATION, travel=travel)


def outcomes(instance):
    return jaxloc.trace(instance, [1]).outcome.tolist()


def test_the_travel_model_by_hand():
    """0.1° of latitude is 11.1195 km; × 1.3 at 50 km/h that is 1,041 s. Back after 4,842 s."""
    log = log_of(["2024-01-01 00:00:00", "2024-01-01 01:20:41", "2024-01-01 01:20:42"], 50.1)
    table = jaxloc.trace(log.instance(), [1])
    assert table.outcome.tolist() == ["late", "lost", "late"]
    assert (table.station[0], table.response[0]) == ("007", 1101)


def test_the_travel_model_takes_settings():
    model = jaxloc.TravelModel(speed=100, detour=1, delay=2)
    log = log_of(["2024-01-01 00:00"], 50.1, travel=model)
    assert jaxloc.trace(log.instance(), [1]).response[0] == 120 + 400


def test_a_fraction_of_a_second_does_not_stretch_the_standard():
    log = log_of(["2024-01-01 00:00"])
    assert outcomes(log.instance(standard=0.999)) + outcomes(log.instance(standard=1)) == [
        "late",
        "covered",
    ]


def test_logged_service_minutes_replace_the_default():
    log = log_of(["2024-01-01 00:00", "2024-01-01 00:06"], service_minutes=[5, 5])
    assert outcomes(log.instance()) == ["covered", "covered"]


def test_training_resets_at_midnight_and_testing_does_not():
    log = log_of(["2024-01-01 23:50", "2024-01-02 00:10"])
    assert outcomes(log.instance()) == ["covered", "covered"]
    assert outcomes(log.instance(unbroken=True)) == ["covered", "lost"]


def test_offsets_give_the_instant_and_the_written_date_gives_the_day():
    """The clocks go back between the first two calls, which are an hour apart."""
    log = log_of(["2024-11-03T01:30-05:00", "2024-11-03T01:30-06:00", "2024-11-03T23:30-06:00"])
    instance = log.instance("2024-11-03")
    assert (instance.n_scenarios, outcomes(instance)) == (1, ["covered"] * 3)


@pytest.mark.parametrize(
    ("period", "calls"),
    [("2024-02", 2), ("2024-02-29", 1), ("2024-01..2024-02", 3), ("2024-02-02..2024-03", 2)],
)
def test_periods_include_both_ends(period, calls):
    log = log_of(["2024-01-31 23:59", "2024-02-01 00:00", "2024-02-29 23:59", "2024-03-01 00:00"])
    assert log.instance(period).n_calls == calls


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ("2023-01", "no calls in 2023-01"),
        ("2024-13", "not a period"),
        ("2024-02-30", "not a period"),
        ("January", "not a period"),
        ("2024-02..2024-01", "ends before"),
    ],
)
def test_bad_periods(period, message):
    with pytest.raises(jaxloc.InputError, match=message):
        log_of(["2024-01-31 23:59"]).instance(period)


def test_a_far_call_is_kept_and_warned_about():
    with pytest.warns(jaxloc.JaxlocWarning, match="111 km"):
        log = log_of([f"2024-01-01 0{hour}:00" for hour in range(3)], [50.0, 50.0, 51.0])
    assert log.instance().n_calls == 3


def test_the_files_in_data_are_the_sample_city():
    for name, table in zip(("calls", "stations"), jaxloc.sample_city(), strict=True):
        pd.testing.assert_frame_equal(pd.read_csv(DATA / f"{name}.csv"), table)


def test_the_sample_city_spans_poor_to_good_coverage(city):
    instance = city.instance("2025-01")
    few, many = (jaxloc.solve(instance, q, jaxloc.methods.VNS(patience=0)) for q in (3, 10))
    assert few.covered / few.calls < 0.45
    assert many.covered / many.calls > 0.8
