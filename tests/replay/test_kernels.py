"""The compiled code: properties that speed depends on, checked without a clock."""

import math
import re

import jax
import numpy as np
import pytest

import jaxloc
from jaxloc.replay import devices
from tests.reference import counts, random_case


@pytest.fixture
def no_kernels(monkeypatch):
    monkeypatch.setattr(devices, "_kernels", {})


@pytest.mark.parametrize("stack", [3, 7])
def test_the_cpu_kernel_is_one_function_that_copies_no_table_in_its_loops(no_kernels, stack):
    jaxloc.covered_calls(random_case(0).instance(), [[stack] * 5])
    (kernel,) = devices._kernels.values()
    text = kernel.as_text()
    assert "xla_cpu_small_call" in text[text.index("ENTRY") :]
    copies = re.findall(r"= \w+\[([\d,]+)\]\S* copy\(%get-tuple-element", text)
    row = min(devices.CPU.widths)
    assert [shape for shape in copies if math.prod(map(int, shape.split(","))) > row] == []


def test_a_jax_without_the_compiler_hints_gives_the_same_counts(no_kernels, monkeypatch):
    compile_as_usual = jax.stages.Lowered.compile

    def refuse_options(lowered, options=None):
        return compile_as_usual(lowered, options and {"xla_no_such_option": 1})

    monkeypatch.setattr(jax.stages.Lowered, "compile", refuse_options)
    case, plan = random_case(0), [1, 0, 2, 0, 1]
    assert jaxloc.covered_calls(case.instance(), [plan]).tolist() == [counts(case, plan)]


def test_searches_compile_only_a_few_shapes(no_kernels, city):
    instance = city.instance("2025-01-01..2025-01-07")
    for fleet in (3, 6, 10):
        jaxloc.solve(instance, fleet, jaxloc.methods.VNS(patience=4))
    jaxloc.covered_calls(instance, np.ones((77, 20), int))
    assert len(devices._kernels) <= 6
