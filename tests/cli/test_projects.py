"""A project file in place of the log, on the command line and in Python."""

import dataclasses
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jaxloc
from jaxloc import task_options
from jaxloc.option_fields import option
from jaxloc.projects.project import Project

DATA = Path(__file__).parents[2] / "data"
FILES = 'calls = "calls.csv"\nstations = "stations.csv"\n'
CITY = FILES + 'current = "plan.csv"\ntrain = "2024-01"\ntest = "2024-02"\nstandard = 20\n'
ROSTERED = CITY + 'shifts = "shifts.csv"\nunit_hours = 48\nmin_on_duty = 0\n'

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")


def write(text):
    Path("city.toml").write_text(text, "utf-8")
    Path("shifts.csv").write_text("shift,start,hours\nday,06:00,12\nnight,18:00,12\n")


def result_of(run, line):
    run(f"{line} --out out.json")
    return json.loads(Path("out.json").read_text())


def essence(result):
    found = {key: result.get(key) for key in ("plan", "train", "test", "current", "log")}
    return json.loads(json.dumps(found | {key: result[key] for key in ("settings", "inputs")}))


PERIODS = "--train 2024-01 --test 2024-02"


@pytest.mark.parametrize(
    ("command", "flags", "task"),
    [
        ("check", "--current plan.csv", jaxloc.check),
        ("solve", f"{PERIODS} --current plan.csv", jaxloc.recommend),
        ("evaluate", "--test 2024-02 --plan plan.csv", jaxloc.evaluate),
        ("fleet", PERIODS, jaxloc.size_fleet),
        ("compare --fleets 2 --methods vns", PERIODS, lambda log: jaxloc.compare(log, [2], "vns")),
    ],
)
def test_the_file_the_flags_and_python_agree(run, command, flags, task):
    write(CITY + "travel.speed = 40")
    expected = essence(result_of(run, f"{command} CITY {flags} --standard 20 --speed 40"))
    assert essence(result_of(run, f"{command} city.toml")) == expected
    assert essence(task(jaxloc.load("city.toml")).document) == expected


def test_it_is_read_only_when_named(run):
    write(CITY)
    assert result_of(run, "check CITY")["settings"]["standard"] == 10


def test_a_flag_overrides_the_file_even_at_its_default(run):
    write(CITY + "travel.speed = 20\ntravel.delay = 2")
    settings = result_of(run, "evaluate city.toml --standard 10 --speed 50")["settings"]
    assert (settings["standard"], settings["travel"]["speed"]) == (10, 50)
    assert settings["travel"]["delay"] == 2


def test_a_keyword_overrides_the_file_and_none_leaves_a_key_out(run):
    write(ROSTERED + "travel.speed = 20")
    log = jaxloc.load("city.toml", travel=jaxloc.TravelModel(), shifts=None, standard=15)
    found = jaxloc.evaluate(log, test=None).document
    assert (found["settings"]["standard"], found["settings"]["travel"]["speed"]) == (15, 50)
    assert (found["test"]["calls"], "shifts" in found["inputs"]) == (5, False)
    assert jaxloc.evaluate(log, standard=10).document["settings"]["standard"] == 10
    with pytest.raises(jaxloc.InputError, match="Did you mean 'timezone'"):
        jaxloc.load("city.toml", timezon="UTC")


def test_another_plan_is_compared_with_todays(run):
    write(CITY)
    Path("other.csv").write_text("station,ambulances\n[b]A,2\n")
    inputs = result_of(run, "evaluate city.toml --plan other.csv")["inputs"]
    assert (inputs["plan"]["name"], inputs["current"]["name"]) == ("other.csv", "plan.csv")


def test_without_leaves_out_a_key_and_those_that_depend_on_it(run):
    write(ROSTERED)
    assert "roster" in result_of(run, "solve city.toml")
    assert "roster" not in result_of(run, "solve city.toml --without shifts")


def test_a_matrix_replaces_the_files_roads(run):
    write(CITY + 'roads = "absent.osm"\nhospitals = "absent.csv"')
    Path("times.csv").write_text("place,[b]A,=B\nP50.0_10.0,30,30\nP50.1_10.0,30,3\n")
    done = run("evaluate city.toml --matrix times.csv --matrix-unit minutes")
    assert "50.0%" in done.stdout
    assert "train, roads, hospitals" in done.stderr


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("check city.toml", "without train, test, unit_hours, min_on_duty, model"),
        ("places city.toml --out places.csv", "shifts, unit_hours, min_on_duty, model"),
        ("matrix city.toml --out times.csv", "shifts, unit_hours, min_on_duty, model"),
        ("compare city.toml --fleets 2 --methods mclp --without model", "current, shifts"),
    ],
)
def test_keys_that_a_command_cannot_use_are_named(run, line, unused):
    write(ROSTERED + 'model = "model.json"')
    assert unused in run(line).stderr


def test_python_compares_without_the_files_shifts_and_says_so(run, caplog):
    write(ROSTERED)
    answer = jaxloc.compare(jaxloc.load("city.toml"), [2], "mclp")
    assert "shifts" not in answer.document["inputs"]
    assert "`compare` does without current, shifts" in caplog.text


def test_the_model_is_made_used_and_made_again(run):
    for name in ("responses.csv", "stations.csv", "today.csv"):
        shutil.copy(DATA / name, name)
    given = "--current today.csv --train 2025-01-01..2025-01-04 --test 2025-02-01 --weight 1=2"
    run(f"init responses.csv --stations stations.csv {given} --model model.json")
    assert "calibrate city.toml --out model.json" in run("evaluate city.toml", status=2).stderr
    early = jaxloc.load("city.toml")
    with pytest.raises(jaxloc.InputError, match="no such file"):
        jaxloc.evaluate(early)

    jaxloc.calibrate(early).save("model.json")
    first = json.loads(Path("model.json").read_text())["calibration"]["model"]
    assert "model" in jaxloc.evaluate(early).document["inputs"]
    assert "model" in result_of(run, "evaluate city.toml")["inputs"]
    assert "model" not in jaxloc.calibrate(jaxloc.load("city.toml")).document["inputs"]
    run("calibrate city.toml --out model.json")
    assert json.loads(Path("model.json").read_text())["calibration"]["model"] == first


def test_a_project_is_a_study_of_one_solve(run):
    write(CITY + "seed = 4")
    run("batch city.toml")
    (row,) = pd.read_csv("city-results/summary.csv").itertuples()
    assert (row.fleet, row.standard, row.seed, row.train_covered) == (2, 20, 4, 2)


def test_leaving_out_the_shifts_of_todays_roster_says_how_to_go_on(run):
    write(ROSTERED)
    station = pd.read_csv("plan.csv").iloc[0, 0]
    Path("plan.csv").write_text(f"station,shift,ambulances\n{station},day,1\n")
    refusal = run("solve city.toml --fleet 1 --without shifts", status=2).stderr
    assert "--without shifts,current" in refusal
    run("solve city.toml --fleet 1 --without shifts,current")


def test_compare_takes_the_lists_of_a_study_but_not_its_folder(run):
    write(CITY + 'fleets = [1, 2]\nmethods = ["mclp"]\nout = "results"')
    assert "current, out" in run("compare city.toml").stderr
    assert not Path("results").exists()
    runs = result_of(run, "compare city.toml")["runs"]
    assert [(each["fleet"], each["method"]) for each in runs] == [(1, "mclp"), (2, "mclp")]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check city.toml --out city.toml", "is an input"),
        ("fleet city.toml --csv plan.csv", "is an input"),
        ("solve city.toml --without current --fleet 1 --csv plan.csv", "is an input"),
        ("solve city.toml --without shift", "Did you mean 'shifts'"),
        ("solve CITY --without shifts", "project file"),
        ("compare city.toml --fleets 2 --without test", "Missing option --test"),
        ("evaluate city.toml --without current", "Missing option --plan"),
        ("check absent.toml", "Cannot read the project from absent.toml"),
    ],
)
def test_impossible_requests_are_refused(run, line, message):
    write(CITY)
    assert message in run(line, status=2).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fleets = [1, 2]", "jaxloc batch city.toml"),
        ("standart = 8", "Did you mean 'standard'"),
        ("target = 0.9", "given as a flag"),
        ("speed = 40", "belongs in [travel]"),
        ("travel.time_colum = 'x'", "Did you mean 'time_column'? It belongs in [reading]"),
        ("[reading]\nseed = 1", "belongs at the top"),
        ("reading = 1", "'reading' must be a table"),
        ("seed = 1.5", "'seed' must be a whole number, not 1.5"),
        ("standard = true", "'standard' must be a number or text"),
        ("travel.speed = '40'", "'speed' must be a number, not '40'"),
        ("travel.speed = 0", "'speed' cannot be used"),
        ("reading.where = [1]", "'where' must be a list, each entry text"),
        ("train = 'January'", "'train' cannot be used"),
        ("max_moves = 1", "'max_moves' cannot be used"),
        ("current = 'absent.csv'", "'current' names absent.csv"),
        ('current = "plans\\today.csv"', "forward slashes"),
        ('current = "C:\\Users\\plan.csv"', "forward slashes"),
        ("calls = 'calls.csv'", "only once"),
        ("format = 2\nnovelty = 1", "Upgrade jaxloc"),
    ],
)
def test_a_faulty_file_is_named_with_its_key(run, line, message):
    write(FILES + line + "\n")
    said = run("solve city.toml --fleet 2", status=2).stderr
    assert said.startswith("Error: city.toml")
    assert message in said


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_from_notepad(run, encoding):
    Path("año").mkdir()
    Path("plan.csv").rename("año/plan.csv")
    text = FILES + "current = 'año\\plan.csv'\n"
    Path("city.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert "60.0%" in run("evaluate city.toml").stdout
    Path("city.toml").write_bytes(text.encode("cp1252"))
    assert "Line 3 is not Unicode" in run("evaluate city.toml", status=2).stderr


def test_a_newly_declared_option_is_a_key(run, monkeypatch):
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Later:
        novelty: bool = option(False, "Something new.")

    monkeypatch.setattr(task_options, "Later", Later, raising=False)
    write(FILES + "novelty = true")
    assert Project.read("city.toml").arguments("solve", ["novelty"], {}) == {"novelty": True}
