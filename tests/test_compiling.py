"""The cache of compiled code, on a package of three tiny modules that is imported afresh."""

import importlib
import os
import sys

import numba
import pytest

import jaxloc
from jaxloc.numba_cache import compile_ahead, compiled

SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "steps": """import numba
from tiny.constants import (
    STEP,
)
@numba.njit(inline="always")
def stepped(x):
    return x + STEP
""",
    "kernel": """from jaxloc.numba_cache import compiled
from tiny import steps
@compiled
def run(x):
    return steps.stepped(x)
""",
}


@pytest.fixture
def started(tmp_path, monkeypatch):
    """Returns what the kernel makes of 10, and whether it came from the cache."""
    (tmp_path / "tiny").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / f"tiny/{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def start():
        try:
            run = importlib.import_module("tiny.kernel").run
            return run(10), bool(run.stats.cache_hits)
        finally:
            for name in ("tiny", *(f"tiny.{name}" for name in SOURCES)):
                sys.modules.pop(name, None)

    assert start() == (11, False)
    return start


def test_a_change_two_imports_away_is_compiled_even_if_it_cannot_be_kept(
    started, tmp_path, monkeypatch
):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    assert started() == (11, True)
    (tmp_path / "tiny/constants.py").write_text("STEP = 2\n")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", disk_full)
        assert started() == (12, False)
    assert [started(), started()] == [(12, False), (12, True)]


def test_a_zeroed_block_is_not_run_and_an_unreadable_file_is_passed_over(started, tmp_path):
    (kept,) = (tmp_path / "tiny/__pycache__").iterdir()
    content = bytearray(kept.read_bytes())
    content[1024:1536] = bytes(512)
    kept.write_bytes(content)
    assert [started(), started()] == [(11, False), (11, True)]
    kept.unlink()
    kept.mkdir()
    assert started() == (11, False)


def test_with_compiling_turned_off_a_kernel_says_so(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(jaxloc.InputError, match="NUMBA_DISABLE_JIT"):
        compiled(abs)(1)


@pytest.mark.parametrize(("warm_up", "is_cached"), [("run(1)", True), ("1 / 0", False)])
def test_another_process_compiles_ahead_and_its_failure_does_no_harm(
    started, tmp_path, warm_up, is_cached
):
    path = tmp_path / "tiny/kernel.py"
    path.write_text(f"{path.read_text()}def warm_up():\n    {warm_up}\n")
    kernel = importlib.import_module("tiny.kernel")
    compile_ahead(kernel.run, kernel.warm_up)
    assert started() == (11, is_cached)
    kernel = importlib.import_module("tiny.kernel")
    compile_ahead(kernel.run, kernel.warm_up)
    assert kernel.run._cache.helper is None
    assert started() == (11, True)
