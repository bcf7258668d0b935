"""One class decides who is sent, and every way of replaying a plan follows it."""

from dataclasses import replace

import numpy as np
import pytest

import jaxloc
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.problem.dispatch_order import DispatchOrder
from jaxloc.problem.travel import UNREACHABLE
from tests.kernels.tilings import tilings
from tests.reference import all_plans, counts, random_case, replay

STEP = 3  # seconds. The standard is 2, so just the stations of the first step are in time.
CASE = random_case(5, calls=30, stations=4, scenarios=2, unreachable=0.2)
IN_STEPS = CASE._replace(response=np.floor(CASE.response / STEP), standard=0)
PLANS = all_plans(4, 3)


class InSteps(DispatchOrder):
    """Stations that are about as near count as equal, so the one listed first goes."""

    def cost(self, response):
        return np.where(response == UNREACHABLE, response, response // STEP)


@pytest.fixture(scope="module")
def instance():
    nearest_first = CASE.instance()
    jaxloc.covered_calls(nearest_first, PLANS)  # Its cached tables must not serve another order.
    return replace(nearest_first, dispatch_order=InSteps())


@tilings
def test_every_kernel_follows_it(instance, tiling):
    expected = [counts(IN_STEPS, plan) for plan in PLANS]
    assert expected != [counts(CASE, plan) for plan in PLANS]
    assert Evaluator(instance, tiling).counts(PLANS).tolist() == expected


def test_the_trace_follows_it_and_reports_the_real_response(instance):
    for plan in PLANS:
        sent = [(call, at) for call, at in enumerate(replay(IN_STEPS, plan)) if at is not None]
        trace = jaxloc.trace(instance, plan).dropna()
        assert trace.station.tolist() == [str(station) for _, station in sent]
        assert trace.response.tolist() == [CASE.response[each] for each in sent]


def test_the_integer_program_follows_it(instance):
    for plan in PLANS[::4]:
        result = jaxloc.solve(instance, 3, "program", minimum=plan)
        assert result.bound == pytest.approx(sum(counts(IN_STEPS, plan)))
