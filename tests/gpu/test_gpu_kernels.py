"""`make test-gpu`. It needs no GPU; tests/kernels runs both kernels against the plain replay."""

import numpy as np
import pytest

import jaxloc
from jaxloc.kernels.evaluator import Evaluator
from tests.kernels.tilings import SMALL_FUSED

for needed in ("warp", "jax_plugins.xla_cuda12"):
    pytest.importorskip(needed, reason="see `make test-gpu`")

from experiments import gpu_compilation  # noqa: E402

payoffs = pytest.mark.parametrize("with_payoffs", [False, True], ids=["plain", "order and reward"])
cards = pytest.mark.parametrize("card", gpu_compilation.CARDS)


@cards
@payoffs
@pytest.mark.parametrize(("kernel", "loops"), [("scan", 2), ("fused", 0)])
def test_no_wait_for_the_host_no_spill_and_bounded_scratch(card, kernel, loops, with_payoffs):
    found = gpu_compilation.compile_for(card, kernel, "city", with_payoffs)
    assert (found["loops"], found["loops_that_wait_for_the_host"]) == (loops, 0)
    assert (found["spilled_bytes"], found["scratch_mib"] <= 2560) == (0, True)


@cards
@payoffs
def test_the_fused_kernel_spills_no_register(card, with_payoffs):
    assert gpu_compilation.fused_alone(card, with_payoffs)["spilled_bytes"] == 0


def test_the_fused_kernel_outgrows_its_room_for_trips():
    ones = np.ones((700, 1), int)
    instance = jaxloc.Instance.from_arrays(np.arange(700), ones, ones * 10**9, ones[:, 0], 1)
    assert Evaluator(instance, SMALL_FUSED).counts(np.array([[650], [7]])).tolist() == [[650], [7]]
