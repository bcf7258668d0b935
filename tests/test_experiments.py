"""The researchers' experiments run, and use only public names."""

import importlib
import json
import re
import sys
from pathlib import Path

import pytest

import jaxloc

SMALL = {
    "many_instances": "--instances 2 --days 2 --fleet 2 --rounds 4",
    "dispatch_policies": "--fleets 6 --days 5 --seeds 1",
    "optimality_gap": "--fleets 2 --batches 3 --days 2",
}


def run(name, words, tmp_path, monkeypatch):
    path = tmp_path / "out.json"
    monkeypatch.setattr(sys, "argv", [name, *SMALL[name].split(), *words, "--out", str(path)])
    importlib.import_module(f"experiments.{name}").main()
    return json.loads(path.read_text())


@pytest.mark.parametrize("name", [*SMALL, "public"])
def test_only_public_names_are_used(name):
    source = (Path(__file__).parents[1] / "experiments" / f"{name}.py").read_text("utf-8")
    assert set(re.findall(r"jaxloc\.(\w+)", source)) <= set(jaxloc.__all__)
    assert "common" not in source


def test_the_search_in_one_jit_finds_the_best_pair(tmp_path, monkeypatch):
    assert run("many_instances", [], tmp_path, monkeypatch)["one_jit_is_as_good_in"] >= 1


def test_with_one_region_the_two_policies_are_the_same(tmp_path, monkeypatch):
    def shares(regions):
        rows = run("dispatch_policies", ["--regions", regions], tmp_path, monkeypatch)["rows"]
        return [row["percent_if_made_for"]["nearest"] for row in rows]

    assert [len(set(shares(regions))) for regions in "14"] == [1, 2]


@pytest.mark.parametrize("method", ["exact", "vns"])
def test_the_gap_is_called_a_bound_only_if_the_batches_are_solved_exactly(
    method, tmp_path, monkeypatch
):
    (row,) = run("optimality_gap", ["--method", method], tmp_path, monkeypatch)["rows"]
    assert row["is_a_bound"] == (method == "exact")
    assert 0 <= row["mean_gap_percent"] <= row["limit_percent"]
