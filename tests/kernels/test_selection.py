"""Which kernel is chosen: by name, or for machines that are only described."""

import sys

import pytest

import jaxloc
from jaxloc.kernels import selection
from jaxloc.kernels.jax.kernel import Scan
from jaxloc.kernels.numba.walk import Walk
from jaxloc.methods import VNS, Decomposition
from jaxloc.parallel import devices
from tests.kernels.tilings import needs_warp
from tests.reference import counts, random_case

CASE = random_case(5, calls=15, stations=6, span=12)
METHODS = {
    "whole neighbourhoods": VNS(guided=False, patience=2),
    "guided": VNS(patience=1),
    "decomposition": Decomposition(iterations=2),
    "exact": "exact",
    "program": "program",
}


@pytest.fixture(autouse=True)
def nothing_remembered(monkeypatch):
    for name in ("_pick_best_kernel", "_diagnose_warp"):
        monkeypatch.setattr(selection, name, getattr(selection, name).__wrapped__)


@pytest.fixture
def without_warp(monkeypatch):
    monkeypatch.setitem(sys.modules, "warp", None)
    monkeypatch.delitem(sys.modules, "jaxloc.kernels.warp.fused", raising=False)


def kernel_on(platform, monkeypatch):
    monkeypatch.setattr(devices, "describe", lambda: {"platform": platform})
    return selection.default_kernel()


@pytest.mark.parametrize(
    ("platform", "expected", "in_parallel"),
    [
        ("cpu", "numba", False),
        ("tpu", "jax", True),
        pytest.param("gpu", "warp", True, marks=needs_warp, id="gpu"),
    ],
)
def test_each_platform_has_its_kernel(platform, expected, in_parallel, monkeypatch):
    assert kernel_on(platform, monkeypatch).name == expected
    assert selection.get_kernel("jax").in_parallel == in_parallel


def test_a_gpu_without_warp_gets_the_plain_kernel(without_warp, monkeypatch):
    with pytest.warns(jaxloc.JaxlocWarning, match="fused GPU kernel is not used.*warp"):
        assert kernel_on("gpu", monkeypatch).name == "jax"


@needs_warp
def test_a_fused_kernel_that_differs_is_not_used(monkeypatch):
    from jaxloc.kernels.warp.fused import Fused

    launch = Fused.launch
    monkeypatch.setattr(Fused, "launch", lambda *arguments: launch(*arguments) + 1)
    with pytest.warns(jaxloc.JaxlocWarning, match="counts differ"):
        assert kernel_on("gpu", monkeypatch).name == "jax"


@pytest.mark.parametrize(
    ("kernel", "message"), [("warp", "cannot run here.*Choose auto"), ("jx", "mean 'jax'")]
)
def test_a_kernel_that_cannot_run_is_refused(kernel, message, without_warp):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.covered_calls(CASE.instance(), [[1] * 6], kernel=kernel)
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.solve(CASE.instance(), 2, kernel=kernel)
    assert [each.name for each in selection.list_runnable_kernels()] == ["numba", "jax"]


@pytest.mark.parametrize("kernel", ["jax", pytest.param("warp", marks=needs_warp, id="fused")])
@pytest.mark.parametrize("method", METHODS)
def test_a_method_finds_the_same_plan_without_numbas_walk(method, kernel, monkeypatch):
    usual = jaxloc.solve(CASE.instance(), 3, METHODS[method])
    monkeypatch.setattr(Walk, "launch", None)
    found = jaxloc.solve(CASE.instance(), 3, METHODS[method], kernel=kernel)
    assert (found.plan.tolist(), found.dispatches) == (usual.plan.tolist(), usual.dispatches)
    assert found.covered == sum(counts(CASE, found.plan))


def test_covered_calls_runs_on_the_kernel_named(monkeypatch):
    monkeypatch.setattr(Walk, "launch", None)
    found = jaxloc.covered_calls(CASE.instance(), [[1] * 6], kernel="jax")
    assert found.tolist() == [counts(CASE, [1] * 6)]


def test_a_choice_ends_with_its_search_even_if_that_fails(monkeypatch):
    monkeypatch.setattr(Scan, "launch", None)
    with pytest.raises(TypeError):
        jaxloc.solve(CASE.instance(), 3, kernel="jax")
    assert selection.default_kernel().name == "numba"
