import json
from pathlib import Path

import pandas as pd
import pytest

from jaxloc.planning.searches.searcher import Searcher

STUDY = """
calls = "calls.csv"
stations = "stations.csv"
train = "2024-01"
test = "2024-02"
fleets = [1, 2]
standards = [10, 20]
methods = ["vns", "mclp"]
[options]
patience = 2
"""
RESULTS = Path("study-results")


def test_a_stopped_study_goes_on_and_solves_nothing_twice(run, monkeypatch):
    Path("study.toml").write_text(STUDY)
    solved, plan = [], Searcher.find

    def counting(self, *arguments, **options):
        solved.append(arguments)
        if len(solved) == 4:
            raise KeyboardInterrupt
        return plan(self, *arguments, **options)

    monkeypatch.setattr(Searcher, "find", counting)
    run("batch study.toml", status=130)
    assert len(pd.read_csv(RESULTS / "summary.csv")) == 3
    assert "mclp" in run("batch study.toml").stdout
    assert len(solved) == 8 + 1

    summary = pd.read_csv(RESULTS / "summary.csv")
    assert {path.name for path in RESULTS.iterdir()} == {"summary.csv", *summary.file}
    assert summary.train_covered.tolist() == [1, 2] * 4
    for row in summary.itertuples():
        result = json.loads((RESULTS / row.file).read_text())
        assert (result["test"]["covered"], result["settings"]["standard"]) == (
            row.test_covered,
            row.standard,
        )


def test_results_of_other_inputs_are_refused(run):
    Path("study.toml").write_text(STUDY)
    run("batch study.toml")
    Path("study.toml").write_text(STUDY + "[travel]\nspeed = 40")
    assert "(travel)" in run("batch study.toml", status=2).stderr
    Path("study.toml").write_text(STUDY)
    Path("calls.csv").write_text(Path("calls.csv").read_text().replace("10:02", "10:03"))
    assert "(calls)" in run("batch study.toml", status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fleets", "fleet", "Did you mean 'fleets'"),
        ("fleets = [1, 2]", "", "'fleets' is missing"),
        ("[1, 2]", "[]", "something in it"),
        ("[1, 2]", "[1, 9]", "total capacity"),
        ("[1, 2]", "[1, 2", "not TOML"),
        ('"2024-01"', "2024-01-01", "text in quotes"),
        ("patience", "patients", "Did you mean 'patience'"),
        ("[options]", "[travel]", "'patience' is unknown"),
    ],
)
def test_a_faulty_study_is_refused_before_anything_is_written(run, old, new, message):
    Path("study.toml").write_text(STUDY.replace(old, new))
    assert message in run("batch study.toml", status=2).stderr
    assert not RESULTS.exists()


def test_the_benchmark_checks_its_counts(run):
    run("benchmark --days 2 --out out.json")
    workloads = json.loads(Path("out.json").read_text())["workloads"]
    timed = [(row["kernel"], row["plans"]) for row in workloads]
    assert timed[:4] == [("numba", 380), ("numba", 32490), ("jax", 380), ("jax", 32490)]
    assert all(row["equals_trace"] for row in workloads)


def test_results_from_an_input_that_is_now_left_out_are_refused(run):
    Path("matrix.csv").write_text("place,[b]A,=B\nP50.0_10.0,3,20\nP50.1_10.0,20,3\n")
    study = 'matrix = "matrix.csv"' + STUDY + '[reading]\nmatrix_unit = "minutes"'
    Path("study.toml").write_text(study)
    run("batch study.toml")
    Path("study.toml").write_text(study.replace('stations = "stations.csv"', ""))
    assert "(stations)" in run("batch study.toml", status=2).stderr
