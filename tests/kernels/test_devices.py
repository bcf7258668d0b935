"""Several devices and several processes, each in an interpreter of its own, and CUDA lowering."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import pytest

import jaxloc
from jaxloc.methods import CONSTRAINTS, STEPS
from jaxloc.search import multipliers

ROOT = Path(__file__).parents[2]
SOLVE = "solve data/calls.csv --stations data/stations.csv --fleet 6 --train 2025-01 --resample 60"

ON_THREE_DEVICES = """
import jax, jaxloc, numpy as np
from jaxloc.kernels.evaluator import Evaluator
from tests.reference import counts, random_case
from tests.kernels.tilings import SMALL_FUSED, SMALL_SCAN, STREAMING, STREAMING_SCAN
assert jax.device_count() == 3
case = random_case(1, calls=90, scenarios=7)
plans = np.random.default_rng(0).integers(0, 4, (150, 5))
expected = [counts(case, plan) for plan in plans]
for tiling in filter(None, [SMALL_SCAN, STREAMING_SCAN, STREAMING, SMALL_FUSED]):
    assert Evaluator(case.instance(), tiling).counts(plans).tolist() == expected

mesh, rows = jax.make_mesh((3,), ("plans",)), jax.P("plans")
shared = jax.shard_map(lambda f, own: f(own), mesh=mesh, in_specs=(jax.P(), rows), out_specs=rows)
dealt = jax.device_put(plans, jax.NamedSharding(mesh, rows))
assert jax.jit(shared)(jaxloc.scorer(case.instance(), 3), dealt).tolist() == expected
"""

# With one job for each core in a launch, processes that went by their own cores would part ways.
WITH_UNEQUAL_CORES = """
import dataclasses, os, sys, jaxloc, numpy as np
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.kernels.numba.walk import WALK
from tests.reference import counts, random_case
rank = int(sys.argv[2])
os.environ["JAXLOC_CORES"] = str(rank + 1)
jaxloc.distribute(sys.argv[1], 2, rank)
case = random_case(1, calls=90, scenarios=7)
plans = np.random.default_rng(0).integers(0, 4, (20, 5))
found = Evaluator(case.instance(), dataclasses.replace(WALK, jobs=1)).counts(plans)
assert found.tolist() == [counts(case, plan) for plan in plans]
"""


def start(*words, cpu_devices):
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(cpu_devices), "JAX_PLATFORMS": "cpu"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen([sys.executable, *words], cwd=ROOT, env=environment, **pipes)


def finish(process):
    try:
        return process.communicate(timeout=150)[0]
    finally:
        process.kill()


@pytest.fixture
def coordinator():
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        pytest.skip("Gloo listens on the host name's address, which is not loopback here")
    with socket.create_server(("127.0.0.1", 0)) as free:
        return f"127.0.0.1:{free.getsockname()[1]}"


@pytest.fixture
def pair(coordinator):
    """Starts two processes that share a solve, and ends them whatever happens."""
    joining = f"--coordinator {coordinator} --processes 2"
    started = []

    def launch(*options):
        for rank in (0, 1):
            words = f"{SOLVE} {joining} --rank {rank}".split()
            started.append(start("-m", "jaxloc", *words, *options, cpu_devices=2))
        return started

    yield launch
    for process in started:
        process.kill()
        process.communicate()


def test_three_devices_give_the_plain_replays_counts():
    process = start("-c", ON_THREE_DEVICES, cpu_devices=3)
    output = finish(process)
    assert process.returncode == 0, output


def test_processes_with_unequal_cores_give_the_plain_replays_counts(coordinator):
    processes = [start("-c", WITH_UNEQUAL_CORES, coordinator, rank, cpu_devices=1) for rank in "01"]
    try:
        outputs = [finish(process) for process in processes]
    finally:
        processes[1].kill()
    assert [process.returncode for process in processes] == [0, 0], outputs


def test_two_processes_make_the_same_search_as_one(pair, city, tmp_path):
    processes = pair("--patience", "3", "--time-limit", "1000", "--out", tmp_path / "out.json")
    outputs = [finish(process) for process in processes]
    assert [process.returncode for process in processes] == [0, 0], outputs
    assert ["6 ambulances would reach" in output for output in outputs] == [True, False]
    together = json.loads((tmp_path / "out.json").read_text())
    method = jaxloc.methods.VNS(patience=3)
    alone = jaxloc.recommend(city, 6, train="2025-01", resample=60, method=method).document
    assert (together["device"]["processes"], together["device"]["devices"]) == (2, 4)
    assert together["plan"] == alone["plan"]
    assert together["search"]["dispatches"] == alone["search"]["dispatches"]


@pytest.mark.parametrize("dying", [0, 1])
def test_a_process_that_dies_ends_the_other_with_an_error(pair, dying, tmp_path):
    state, out = tmp_path / "state", tmp_path / "out.json"
    processes = pair("--patience", "1000000", "--checkpoint", state, "--out", out)
    for _ in range(1500):
        if state.exists() or processes[0].poll() is not None:
            break
        time.sleep(0.1)
    assert state.exists()
    processes[dying].kill()
    finish(processes[1 - dying])
    assert (processes[1 - dying].returncode != 0, out.exists()) == (True, False)


def for_cuda(function, *arguments, **static):
    module = jax.export.export(function, platforms=["cuda"])(*arguments, **static).mlir_module()
    assert "callback" not in module
    return module


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("step", STEPS)
def test_the_multipliers_step_lowers_for_cuda(constraint, step):
    optimiser, values = multipliers.optimiser(step, 1, 1, 30), multipliers.zeros(constraint, 3, 5)
    state = optimiser.init(values)

    def update(values, plans, gap):
        now = multipliers.Multipliers(values, state)
        return multipliers.update(optimiser, now, plans, gap)[0].values

    assert "stablehlo" in for_cuda(jax.jit(update), values, jnp.ones((3, 5), int), jnp.float32(1))
