"""--kernel, in every command that searches."""

import json
from pathlib import Path

import pytest

from jaxloc.kernels.numba.walk import Walk

PERIODS = "--train 2024-01 --test 2024-02 --resample 3"
STUDY = 'calls = "calls.csv"\nstations = "stations.csv"\nresample = 0\n'


def read(path):
    return json.loads(Path(path).read_text())


@pytest.mark.parametrize(
    "command",
    [
        f"solve CITY {PERIODS} --current plan.csv --max-loss 0 --max-moves 1",
        f"fleet CITY {PERIODS} --target 30%",
        f"compare CITY {PERIODS} --fleets 2",
    ],
    ids=lambda command: command.split()[0],
)
def test_a_command_uses_only_the_kernel_named(command, run, monkeypatch):
    run(f"{command} --out usual.json")
    monkeypatch.setattr(Walk, "launch", None)
    run(f"{command} --out jax.json --kernel jax")
    usual, on_jax = read("usual.json"), read("jax.json")
    assert (usual["device"]["kernel"], on_jax["device"]["kernel"]) == ("numba", "jax")
    assert (on_jax["plan"], on_jax["settings"]) == (usual["plan"], usual["settings"])


def test_a_study_goes_on_with_another_kernel(run):
    for fleets, key, flag in (
        ([1], "", ""),
        ([1, 2], 'kernel = "jax"', ""),
        ([1, 2, 3], 'kernel = "jax"', "--kernel numba"),
    ):
        Path("study.toml").write_text(f"{STUDY}fleets = {fleets}\n{key}")
        run(f"batch study.toml {flag}")
    results = sorted(Path("study-results").glob("*.json"))
    assert [read(path)["device"]["kernel"] for path in results] == ["numba", "jax", "numba"]


def test_a_project_names_a_kernel_and_a_checkpoint_outlives_it(run):
    Path("city.toml").write_text(f'{STUDY}kernel = "jax"')
    for flag, expected in (("", "jax"), ("--kernel auto", "numba")):
        run(f"solve city.toml --fleet 2 --checkpoint state --out out.json {flag}")
        assert read("out.json")["device"]["kernel"] == expected


def test_the_benchmark_can_time_one_kernel(run):
    run("benchmark --days 1 --kernel numba --out out.json")
    assert {row["kernel"] for row in read("out.json")["workloads"]} == {"numba"}


@pytest.mark.parametrize(
    "command", ["solve CITY --fleet 1", "batch study.toml", "demo", "benchmark"]
)
def test_an_unknown_kernel_is_refused(command, run):
    Path("study.toml").write_text(f"{STUDY}fleets = [1]")
    assert "auto, jax, numba, warp" in run(f"{command} --kernel cuda", status=2).output
    assert not Path("study-results").exists()
