import hashlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import jaxloc


def result_file(name="out.json"):
    return json.loads(Path(name).read_text())


def test_solve_prints_and_records_the_plan(run):
    printed = run(
        "solve CITY --fleet 2 --train 2024-01 --test 2024-02 --seed 5 --out out.json --details"
    )
    result = result_file()
    assert (result["format"], result["plan"]) == (1, {"[b]A": 2, "=B": 0})
    assert [(result[p]["calls"], result[p]["covered"]) for p in ("train", "test")] == [
        (3, 2),
        (2, 1),
    ]
    assert result["settings"]["seed"] == 5
    digest = hashlib.sha256(Path("calls.csv").read_bytes()).hexdigest()
    assert result["inputs"]["calls"]["sha256"] == digest
    assert {"versions", "device", "timings"} <= set(result)
    assert all(text in printed.stdout for text in ("[b]A", "66.7%", "50.0%"))
    assert (printed.stderr, "\x1b" in printed.stdout) == ("", False)


def test_evaluate_reads_a_result_back(run):
    run("solve CITY --fleet 2 --train 2024-01 --out plan.json")
    assert "overlaps" in run("evaluate CITY --plan plan.json --out out.json").stderr
    assert (result_file()["test"]["calls"], result_file()["test"]["covered"]) == (5, 3)


def test_the_trace_has_a_row_for_each_call_and_no_formula(run):
    run("evaluate CITY --plan plan.csv --test 2024-01 --trace trace.csv")
    assert Path("trace.csv").read_text().splitlines() == [
        "row,time,station,response_seconds,outcome",
        "2,2024-01-01 10:00:00,[b]A,60,covered",
        "3,2024-01-01 10:01:00,'=B,1101,late",
        "4,2024-01-01 10:02:00,,,lost",
    ]


def test_overlapping_periods_are_warned_about(run):
    assert "overlaps" in run("solve CITY --fleet 2 --test 2024-02 --out out.json").stderr
    assert "overlaps" in result_file()["warnings"][0]


def test_ctrl_c_saves_the_best_plan_so_far(run, monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("jaxloc.search.monitor.Monitor.report", press)
    assert "interrupted" in run("solve CITY --fleet 2 --out out.json").stderr
    result = result_file()
    assert (result["search"]["stopped"], sum(result["plan"].values())) == ("interrupted", 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve CITY --fleet 2 --train 2023-01", "no calls in 2023-01"),
        ("solve CITY --fleet 2 --test 2023-01", "no calls in 2023-01"),
        ("solve CITY --fleet 4", "total capacity is 3"),
        ("solve CITY --fleet 2 --speed 0", "speed"),
        ("solve CITY --fleet 2 --standard nan", "standard"),
        ("solve CITY --fleet 2 --out nowhere/out.json", "no folder nowhere"),
        ("solve CITY --fleet 2 --out .", "is a folder"),
        ("solve CITY --fleet 2 --out calls.csv", "is an input"),
        ("solve missing.csv --stations stations.csv --fleet 2", "missing.csv"),
        ("evaluate CITY --plan unknown.csv", "unknown stations: 'C'"),
        ("evaluate CITY --plan half.csv", "row 2, column 'ambulances': '1.5'"),
        ("evaluate CITY --plan future.json", "Upgrade"),
        ("evaluate CITY --plan plan.csv --out same --trace same", "both named"),
    ],
)
def test_impossible_requests_end_with_status_2_before_any_search(run, line, message, monkeypatch):
    monkeypatch.setattr("jaxloc.search.state.State.offer", None)
    Path("unknown.csv").write_text("station,ambulances\nC,1\n")
    Path("half.csv").write_text("station,ambulances\n=B,1.5\n")
    Path("future.json").write_text('{"format": 99, "plan": {}}')
    assert message in run(line, status=2).stderr


def test_version(run):
    assert run("--version").stdout == f"jaxloc {jaxloc.__version__}\n"


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_help_loads_nothing_heavy():
    python(
        "import sys; from jaxloc.cli.app import app"
        "; app(['solve', '--help'], standalone_mode=False)"
        "; assert not {'jax', 'numpy', 'pandas'} & set(sys.modules)"
    )


def test_importing_changes_no_jax_setting_and_starts_no_backend():
    python(
        "import jax, os; before = dict(jax.config.values), dict(os.environ); from jaxloc import *"
        "; assert before == (dict(jax.config.values), dict(os.environ))"
        "; jax.config.update('jax_num_cpu_devices', 3); assert jax.device_count('cpu') == 3"
    )


@pytest.mark.parametrize("command", ["", "solve", "evaluate"])
def test_help_shows_no_value_after_a_plain_flag(run, command):
    assert "bool" not in run(f"{command} --help").output.lower()


def test_the_answer_comes_first_then_the_moves_then_the_detail(run):
    printed = run("solve CITY --current plan.csv --train 2024-01 --details").stdout
    assert printed.startswith("2 ambulances would reach 66.7%")
    assert printed.index("What to change") < printed.index("- move 1") < printed.index("Time busy")


def test_a_replay_loads_no_optimiser_and_once_compiled_no_compiler():
    replay = (
        "import sys, jaxloc; log = jaxloc.load(*jaxloc.sample_city())"
        "; jaxloc.evaluate(log, {log.stations.ids[0]: 2}).document"
    )
    python(replay)
    python(f"{replay}; assert not {{'scipy.optimize', 'numba.np.linalg'}} & set(sys.modules)")


def test_a_search_on_a_cpu_does_without_jax():
    python(
        "import importlib.util, sys, jaxloc"
        "; jaxloc.recommend(jaxloc.load(*jaxloc.sample_city()), 2, resample=0)"
        "; assert 'jax' not in sys.modules or importlib.util.find_spec('jax_plugins')"
    )
