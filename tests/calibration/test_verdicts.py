"""Whether a result is a forecast, on the synthetic sample city. Every command says the same."""

import copy
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY
from jaxloc.methods import VNS
from jaxloc.outputs.claims import ForecastStatus, get_status

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")

DATA = Path(__file__).parents[2] / "data"
STATIONS = DATA / "stations.csv"
STAMPS = ["Received", "Dispatched", "En Route", "On Scene", "Transporting", "Cleared"]
MONTHS = {"train": "2025-01", "test": "2025-02"}
RULES = {"queue": True, "free_at": "road"}
QUICK = {"resample": 0, "method": VNS(patience=0), **MONTHS}


@pytest.fixture(scope="module")
def calls():
    table = pd.read_csv(DATA / "responses.csv")
    return table.assign(**{name: pd.to_datetime(table[name]) for name in STAMPS})


@pytest.fixture(scope="module")
def model(calls):
    return jaxloc.calibrate(jaxloc.load(calls, STATIONS), current=TODAY, **MONTHS, **RULES)


def verdicts(calls, model):
    log = jaxloc.load(calls, STATIONS, model=model)
    answers = [
        jaxloc.evaluate(log, TODAY, test="2025-02"),
        jaxloc.evaluate(log, TODAY | {"Northgate": 2}, test="2025-02"),
        jaxloc.recommend(log, 9, alternatives=0, **QUICK),
        jaxloc.recommend(log, current=TODAY, alternatives=0, **QUICK),
        jaxloc.size_fleet(log, fleets=[9], **QUICK),
    ]
    return {get_status(answer._findings) for answer in answers}


def test_a_log_that_is_far_from_its_model_is_no_forecast_in_any_command(calls, model):
    assert verdicts(calls, model) == {ForecastStatus.FORECAST}
    slower = {name: calls[name] + pd.Timedelta(minutes=3) for name in STAMPS[3:]}
    assert verdicts(calls.assign(**slower), model) == {ForecastStatus.FAR}


def test_priorities_that_the_model_does_not_know_are_no_forecast(calls, model):
    renamed = calls.assign(Priority=calls["Priority"].map({1: "red", 2: "2"}))
    assert verdicts(renamed, model) == {ForecastStatus.OTHER_PRIORITIES}


def test_a_log_in_whole_minutes_and_its_model_count_a_standard_of_9_59_alike(calls):
    log = jaxloc.load(
        calls.assign(**{name: calls[name].dt.floor("min") for name in STAMPS}), STATIONS
    )
    fit = jaxloc.calibrate(log, current=TODAY, standard="9:59", **MONTHS, **RULES)
    calibration = fit.document["calibration"]
    assert calibration["checks"]["share"]
    log = jaxloc.load(
        calls.assign(**{name: calls[name].dt.floor("min") for name in STAMPS}), STATIONS, model=fit
    )
    logged = [jaxloc.evaluate(log, TODAY, standard=each).document["logged"] for each in ("9:59", 9)]
    assert logged[0] == logged[1]


def test_a_station_that_opens_part_of_the_way_through_is_named(calls):
    closed = (calls[STAMPS[0]] < "2025-01-20") & (calls["Responding Station"] == "Airfield")
    log = jaxloc.load(calls[~closed], STATIONS)
    (warning,) = [
        each
        for each in jaxloc.calibrate(log, **MONTHS, **RULES).document["warnings"]
        if "answers nothing" in each
    ]
    assert "'Airfield' answers nothing before 20 January 2025" in warning


def test_a_model_with_no_plan_of_its_own_is_judged_by_the_logs_responders(calls):
    inferred = jaxloc.calibrate(jaxloc.load(calls, STATIONS), **MONTHS, **RULES)
    assert verdicts(calls, inferred) == {ForecastStatus.FORECAST}
    slower = {name: calls[name] + pd.Timedelta(minutes=3) for name in STAMPS[3:]}
    assert verdicts(calls.assign(**slower), inferred) == {ForecastStatus.FAR}


def test_a_rosters_busiest_hour_is_not_taken_for_todays_plan(calls, model):
    document = copy.deepcopy(model.document)
    saved = document["calibration"]["model"]
    saved |= {
        "plan": dict.fromkeys(TODAY | {"Northgate": 0, "Westfield": 0}, 3),
        "works_shifts": True,
    }
    unnamed = calls.drop(columns="Responding Station")
    log = jaxloc.load(unnamed, STATIONS, model=SimpleNamespace(document=document))
    answer = jaxloc.recommend(log, 9, alternatives=0, **QUICK)
    assert get_status(answer._findings) is ForecastStatus.FORECAST
