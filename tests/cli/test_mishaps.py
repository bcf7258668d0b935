"""What goes wrong around a command: files, terminals, caches and ports."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from jaxloc import files

EVALUATE = "evaluate calls.csv --stations stations.csv --plan plan.csv"


def in_a_process(line, **environment):
    root = str(Path(__file__).parents[2])
    return subprocess.run(
        [sys.executable, "-m", "jaxloc", *line.split()],
        env=os.environ | {"PYTHONPATH": root} | environment,
        capture_output=True,
        check=False,
    )


def test_a_locked_file_costs_neither_the_answer_nor_the_others(run, monkeypatch):
    replace = Path.replace

    def locked(draft, target):
        if target.suffix == ".csv":
            raise PermissionError(13, "Permission denied")
        return replace(draft, target)

    monkeypatch.setattr(files.Path, "replace", locked)
    result = run(f"{EVALUATE} --csv a.csv --geojson b.json", status=2)
    assert ("would reach" in result.stdout, "a.csv" in result.stderr, Path("b.json").exists()) == (
        True,
    ) * 3


def test_a_terminal_that_lacks_a_letter(run):
    for name in ("stations.csv", "plan.csv"):
        Path(name).write_text(Path(name).read_text().replace("=B", "Łódź"), "utf-8")
    done = in_a_process(EVALUATE, PYTHONIOENCODING="cp1252")
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_damaged_kernel_cache_heals(run):
    line = "solve calls.csv --stations stations.csv --fleet 1 --method decomposition --no-polish"
    caches = {"JAX_COMPILATION_CACHE_DIR": "cache/jax", "NUMBA_CACHE_DIR": "cache/numba"}
    in_a_process(line, **caches)
    entries = [entry for entry in Path("cache").rglob("*") if entry.is_file()]
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:20])
    done = in_a_process(line, **caches)
    assert (done.returncode, done.stderr) == (0, b"")
    assert min(entry.stat().st_size for entry in entries) > 20


@pytest.mark.parametrize(
    ("rank", "busy", "said"),
    [(0, True, "free port"), (0, False, "did not join"), (1, False, "did not admit")],
)
def test_a_busy_port_or_a_missing_peer(run, rank, busy, said):
    with socket.create_server(("127.0.0.1", 0)) as server:
        joining = f"--coordinator 127.0.0.1:{server.getsockname()[1]} --processes 2 --rank {rank}"
        if not busy:
            server.close()
        assert said in run(f"solve CITY --fleet 1 {joining} --wait 0.2", status=2).stderr


def test_a_study_of_other_calls_is_refused_though_its_fleets_differ(run):
    study = 'calls = "calls.csv"\nstations = "stations.csv"\nfleets = [{}]'
    Path("s.toml").write_text(study.format(1))
    run("batch s.toml")
    summary = Path("s-results/summary.csv").read_text()
    Path("s.toml").write_text(study.format(2))
    Path("calls.csv").write_text(Path("calls.csv").read_text().replace("10:02", "10:03"))
    assert "other inputs or settings (calls)" in run("batch s.toml", status=2).stderr
    assert Path("s-results/summary.csv").read_text() == summary
