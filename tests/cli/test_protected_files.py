"""No output may replace one of the user's own files, and a project's keys are overridden aright."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import jaxloc
from jaxloc.cli.app import app
from tests.towns import call, stations_at, table_of

FILES = 'calls = "calls.csv"\nstations = "stations.csv"\n'


@pytest.fixture(autouse=True)
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table_of([call(day, 8, 1, at) for day in range(5) for at in (0, 1)]).to_csv(
        "calls.csv", index=False
    )
    stations_at(A=0, B=5).to_csv("stations.csv", index=False)
    Path("own").write_text("mine")


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.mark.parametrize(
    ("key", "line"),
    [
        ("matrix", "matrix city.toml --roads calls.csv --out own"),
        ("model", "calibrate city.toml --report own"),
        ("model", "calibrate city.toml --out other --report ./own"),
        ("model", "solve city.toml --fleet 1 --without model --out own"),
        ("work", "solve city.toml --fleet 1 --csv own"),
        ("current", "serve city.toml --work own"),
    ],
)
def test_a_file_that_the_project_names_is_never_overwritten(key, line):
    Path("city.toml").write_text(f'{FILES}{key} = "own"')
    outcome = run(line)
    assert (outcome.exit_code, "it is an input" in outcome.output) == (2, True)
    assert Path("own").read_text() == "mine"


def test_a_report_may_not_take_the_place_of_a_model_that_is_yet_to_be_made():
    Path("city.toml").write_text(f'{FILES}model = "model.json"')
    assert "it is an input" in run("calibrate city.toml --report model.json").output


def test_a_read_only_file_is_not_replaced():
    Path("own").chmod(0o444)
    assert (
        "it is read-only"
        in run("solve calls.csv --stations stations.csv --fleet 1 --out own").output
    )
    with pytest.raises(jaxloc.InputError, match="it is read-only"):
        jaxloc.evaluate(jaxloc.load("calls.csv", "stations.csv"), {"A": 1}).save("own")
    assert Path("own").read_text() == "mine"


def test_a_flag_that_is_off_leaves_the_projects_rule_and_move_ups_override_it():
    Path("city.toml").write_text(f'{FILES}queue = true\n\ufefffree_at = "clearing"', "utf-8")
    log = jaxloc.load("city.toml")
    assert jaxloc.evaluate(log, {"A": 1}, no_queue=False).document["service"]["queue"]
    found = jaxloc.recommend(log, 2, move_ups=15, resample=0).document
    assert found["service"] == {"queue": True, "free_at": "road", "move_ups": 15}


def test_the_limit_on_cores_is_set_before_numpy_is_imported():
    spy = (
        "import os, sys, jaxloc.cli.app as a;"
        "sys.addaudithook(lambda event, what: event == 'import' and what[0] == 'numpy'"
        " and print('threads', os.environ.get('OMP_NUM_THREADS')));"
        "import jaxloc.cores; jaxloc.cores.visible_cores = lambda: 4; a.main()"
    )
    words = ["check", "calls.csv", "--stations", "stations.csv", "--cores", "1"]
    clean = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    printed = subprocess.check_output([sys.executable, "-c", spy, *words], env=clean, text=True)
    assert printed.startswith("threads 1")


def test_only_serve_may_write_the_projects_work_file():
    Path("city.toml").write_text(f'{FILES}work = "own"')
    assert "is not a work file" in run("serve city.toml --no-browser").output
    Path("city.toml").write_text(f'{FILES}model = "model.json"')
    assert "it is an input" in run("serve city.toml --without model --work model.json").output
