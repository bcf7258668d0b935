"""Every kernel that can run, on JAX's own device: the first tests to run on a new GPU.

They need only pytest. On a CPU they run too, with the scan laid out as it would be for a GPU.
"""

import json
from dataclasses import replace

import jax
import numpy as np
import pytest
from typer.testing import CliRunner

import jaxloc
from jaxloc.cli.app import app
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.kernels.jax.kernel import PARALLEL_SCAN
from jaxloc.kernels.numba.walk import Walk
from jaxloc.kernels.selection import list_runnable_kernels
from jaxloc.tasks import benchmark, benchmark_searches

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")


def draw_case(calls, stations, longest, with_payoffs):
    rng = np.random.default_rng(calls)
    shape = calls, stations
    case = {
        "arrival": np.sort(rng.integers(0, 10 * calls, calls)),
        "response": np.where(rng.random(shape) < 0.1, np.inf, rng.integers(0, 60, shape)),
        "turnaround": rng.integers(1, longest, shape),
        "scenario": np.arange(calls) * 2 // calls,
        "standard": 15,
    }
    if with_payoffs:
        case |= {"preference": rng.integers(0, 30, shape), "reward": rng.integers(0, 999, shape)}
    return case, rng.multinomial(stations // 2 + 2, np.ones(stations) / stations, 6)


def add_up_plainly(case, plan):
    totals = [0, 0]
    homes = np.repeat(np.arange(len(plan)), plan)
    free_at = np.zeros((2, len(homes)))
    for call, (now, day) in enumerate(zip(case["arrival"], case["scenario"], strict=True)):
        response = case["response"][call, homes]
        order = case.get("preference", case["response"])[call, homes]
        free = np.flatnonzero((free_at[day] <= now) & np.isfinite(response))
        if len(free):
            sent = free[order[free].argmin()]
            free_at[day, sent] = now + case["turnaround"][call, homes[sent]]
            in_time = response[sent] <= case["standard"]
            totals[day] += case["reward"][call, homes[sent]] if "reward" in case else in_time
    return totals


@pytest.mark.parametrize("with_payoffs", [False, True], ids=["plain", "order and reward"])
@pytest.mark.parametrize("size", [(200, 12, 150), (900, 231, 4000)], ids=["8 bits", "16 bits"])
def test_every_kernel_and_the_scorer_count_as_a_plain_replay(size, with_payoffs):
    case, plans = draw_case(*size, with_payoffs)
    instance = jaxloc.Instance.from_arrays(**case)
    expected = [add_up_plainly(case, plan) for plan in plans]
    for kernel in [*list_runnable_kernels(), replace(PARALLEL_SCAN, lanes=2)]:
        assert Evaluator(instance, kernel).counts(plans).tolist() == expected, kernel.name
    stacked = jaxloc.scorer([instance, instance], plans.max(0))
    assert jax.jit(jax.vmap(lambda score: score(plans)))(stacked).tolist() == [expected] * 2


@pytest.fixture
def run_benchmark(tmp_path, monkeypatch):
    """The whole command, on a smaller city."""
    small = {"SITES": 12, "FLEET": 5, "CALLS_A_DAY": 30, "DAYS": 4, "INSTANCES": 2}
    for name, size in small.items():
        monkeypatch.setattr(benchmark_searches, name, size)
    monkeypatch.setattr(benchmark, "_USUAL_DAYS", [1])

    def run(*words):
        out = tmp_path / "benchmark.json"
        result = CliRunner().invoke(app, ["benchmark", "--out", str(out), *words])
        assert result.exit_code == 0, result.output
        return json.loads(out.read_text())

    return run


def test_one_command_checks_the_counts_and_times_batches_and_searches(run_benchmark):
    found = run_benchmark()
    names = [kernel.name for kernel in list_runnable_kernels()]
    assert [row["kernel"] for row in found["count_checks"][::2]] == names
    assert not any(row["wrong"] for row in found["count_checks"]) and not found["warnings"]
    *cities, many = found["timed_searches"]
    assert {"numba", "jax"} <= {row["kernel"] for row in cities}
    assert len({row["share"] for row in cities}) == 1
    assert many["name"] == "many instances" and many["share"] > 0.7  # It starts from about 0.6.


def test_the_benchmark_takes_days_with_more_calls_than_a_byte_holds(run_benchmark):
    rows = run_benchmark("--kernel", "numba", "--days", "30")["workloads"]
    assert all(row["equals_trace"] and row["scenarios"] == 30 for row in rows)


def test_the_benchmark_says_so_if_a_kernel_counts_wrongly(run_benchmark, monkeypatch):
    launch = Walk.launch
    monkeypatch.setattr(Walk, "launch", lambda *arguments: launch(*arguments) + 1)
    found = run_benchmark("--kernel", "numba", "--days", "1")
    assert all(row["wrong"] == row["totals"] for row in found["count_checks"])
    assert "counts wrongly" in found["warnings"][0]
