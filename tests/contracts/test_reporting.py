"""Minutes, longer waits, which rows are a forecast, and the contract in every command."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxloc
from jaxloc.calibration.checks import run_checks
from jaxloc.cli.app import app
from tests.contracts.conftest import STATIONS, box, contract, town, write_zones
from tests.towns import BY_THE_MINUTE, call, stations_at, table_of, write_model

CALLS = town(a_day=20)
LOG = jaxloc.load(CALLS, STATIONS, travel=BY_THE_MINUTE)


def report(answer, tmp_path):
    answer.save_report(tmp_path / "report.html")
    return (tmp_path / "report.html").read_text("utf-8")


def test_minutes_count_the_lost_calls():
    plans = ({"B": 2, "E": 1}, {"C": 1})
    answer = jaxloc.evaluate(LOG, plans[0], current=plans[1])
    groups = [group for group in answer.document["minutes"] if not group.get("sparse")]
    assert [(g.get("priority"), g.get("zone")) for g in groups] == [
        (None, None), ("1", None), ("2", None), (None, "Hills"), (None, "Town")
    ]  # fmt: skip
    for group in groups:
        for figures, plan in zip((group, group["today"]), plans, strict=True):
            minutes = (
                jaxloc.evaluate(LOG, plan).trace.response_seconds.to_numpy(float, na_value=np.inf)
                / 60
            )
            for name in set(group) & {"zone", "priority"}:
                minutes = minutes[CALLS[name] == group[name]]
            tail = np.quantile(minutes, [0.9, 0.99], method="inverted_cdf")
            assert [figures["p90"], figures["p99"]] == [
                each if each < np.inf else None for each in tail
            ]
            assert figures["mean"] == pytest.approx(np.where(minutes < np.inf, minutes, 30).mean())
            assert figures["lost"] == np.isinf(minutes).sum()
    assert groups[0]["p90"]
    assert groups[0]["today"]["p90"] is None


def test_a_longer_tail_is_in_the_headline_and_its_zone_among_the_worse_off(tmp_path):
    """No call in the Hills is in time either way, so its share does not show the loss."""
    spread, central = {"B": 3, "C": 1, "D": 2}, {"A": 2, "B": 2, "C": 2}
    worse = jaxloc.evaluate(LOG, central, current=spread, standard=1.5, queue=True)
    page = report(worse, tmp_path)
    assert "The slowest responses get clearly longer: all calls" in page
    assert "Waits grow clearly longer in 1 zone: Hills" in page
    assert "No zone is worse off" not in page
    better = jaxloc.evaluate(LOG, spread, current=central, standard=1.5, queue=True)
    assert "get clearly longer" not in report(better, tmp_path)


def test_one_bad_day_is_not_clearly_longer():
    calls = [call(day, hour, 20 if day == 3 else 1) for day in range(8) for hour in range(0, 24, 3)]
    log = jaxloc.load(table_of(calls), stations_at(A=0, B=12), travel=BY_THE_MINUTE)
    overall = jaxloc.evaluate(log, {"A": 2}, current={"A": 1, "B": 1}).document["minutes"][0]
    assert (overall["today"]["p90"], overall["p90"], overall.get("longer")) == (9, 21, None)


def test_the_sparse_areas_are_where_few_calls_are():
    (sparse,) = [g for g in jaxloc.evaluate(LOG, {"B": 9}).document["minutes"] if g.get("sparse")]
    assert 0 < sparse["calls"] <= len(CALLS) / 10
    assert sparse["mean"] > 13


def test_a_row_is_a_forecast_only_if_the_model_matches_the_log_for_its_calls(tmp_path):
    """The model says 200 to 400 s. That is right for priority 1, and 16 s too quick for 2."""
    logged = {"1": np.linspace(200, 400, 3000), "2": np.linspace(216, 416, 1500), "3": [300] * 9}
    each = [(priority, seconds) for priority, own in logged.items() for seconds in own]
    order = np.random.default_rng(0).permutation(len(each))
    calls = [
        call(n // 20, n % 20, 4, priority=each[at][0], response_seconds=each[at][1])
        for n, at in enumerate(order)
    ]
    model = json.loads((path := write_model(tmp_path)).read_text())
    model["calibration"]["model"] |= {
        "held_out": {
            "period": "2024-01-01",
            "left_out_in_turn": False,
            "calls": 9,
            "largest_error": 0,
        },
        "checks": {"share": True, "distance": True, "load": True, "priority": False},
    }
    path.write_text(json.dumps(model))
    log = jaxloc.load(table_of(calls), stations_at(Home=0), model=path)
    terms = contract(",each,6,70%", ",1,7,mean", ",2,7,mean")
    answer = jaxloc.evaluate(log, {"Home": 3}, current={"Home": 2}, contract=terms)
    rows = answer.document["contract"]
    assert [row["forecast"] for row in rows] == [True, False, False, True, False]
    assert (rows[1]["logged"]["predicted"], rows[1]["logged"]["value"]) == pytest.approx(
        (0.8, 0.72), abs=0.01
    )
    page = report(answer, tmp_path)
    assert "fails the priority check" in page
    assert "priority 2 (70% within 6 min), 80.0% against 72.0%" in page
    assert "1 row could not be compared" in page


@pytest.mark.parametrize(("error", "passes"), [(0.02, True), (0.045, False)])
def test_the_priority_check_sees_errors_that_cancel_out(error, passes):
    rng, count = np.random.default_rng(0), 40_000
    priority = pd.Categorical(np.arange(count) % 2)
    is_in_time = rng.random(count) < np.where(priority == 1, 0.7 - error, 0.7 + error / 2)
    table = pd.DataFrame(
        {
            "x": rng.random(count),
            "open": rng.integers(2, size=count),
            "day": np.arange(count) // 400,
        }
    ).assign(chance=0.7, in_time=is_in_time, logged=np.where(is_in_time, 300, 900))
    table[300.0] = 0.7
    checks, contrasts = run_checks(table, np.array([300.0]), priority)
    assert (checks.share, checks.priority, contrasts["priority"].priority) == (True, passes, "1")


def test_a_row_of_few_calls_is_withheld_and_names_stay_text(tmp_path):
    calls = CALLS.assign(zone=["<b>Manor</b>"] * 2 + ["Rest"] * (len(CALLS) - 2))
    log = jaxloc.load(calls, STATIONS, contract=contract("each,,3,mean"))
    page = report(jaxloc.evaluate(log, {"A": 3}), tmp_path)
    assert "&lt;b&gt;Manor&lt;/b&gt; (a mean of 3 min), withheld" in page
    assert "<b>Manor" not in page


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CALLS.drop(columns="zone").to_csv("calls.csv", index=False)
    STATIONS.to_csv("stations.csv", index=False)
    contract("each,,12,70%").to_csv("contract.csv", index=False)
    write_zones(tmp_path, box("Town", -5, 14), box("Hills", 14, 30))
    (tmp_path / "curve.csv").write_text("minutes,value\n0,1\n20,0\n")

    def run(words, code=0):
        result = CliRunner().invoke(app, words.split(), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return " ".join(result.output.split())

    made = run(
        "init calls.csv --stations stations.csv --contract contract.csv --zones zones.geojson"
    )
    assert "Hills 70% within 12 min" in made
    return run


def test_a_project_and_a_study(run, tmp_path):
    printed = run("solve city.toml --fleet 3 --resample 0 --out result.json")
    assert printed.startswith("The contract is met")
    assert "The row that binds is" in printed
    assert json.loads((tmp_path / "result.json").read_text())["settings"]["standard"] == 12
    assert "contract" not in run("solve city.toml --fleet 3 --resample 0 --without contract")
    assert "it is an input" in run("solve city.toml --fleet 3 --aim curve.csv --csv curve.csv", 2)
    assert "it is an input" in run("fleet city.toml --csv contract.csv", 2)

    with (tmp_path / "city.toml").open("a") as file:
        file.write('fleets = [1, 3]\nresample = 0\naim = "curve.csv"\n')
    (tmp_path / "elsewhere").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("elsewhere")
        assert jaxloc.run_study("../city.toml").train_contract_met.tolist() == [False, True]
        (tmp_path / "curve.csv").write_text("minutes,value\n0,1\n9,0\n")
        with pytest.raises(jaxloc.InputError, match=r"other inputs or settings \(curve\)"):
            jaxloc.run_study("../city.toml")
