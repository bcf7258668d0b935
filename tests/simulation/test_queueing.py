"""The replay against queueing theory, and the queue against a second-by-second simulation."""

import math

import numpy as np
import pytest
from hypothesis import given

import jaxloc
from tests.reference import random_case, seeds

ERLANGS, FLEET, SERVICE = 3.5, 5, 1000


def erlang_b(load, servers):
    terms = [load**k / math.factorial(k) for k in range(servers + 1)]
    return terms[-1] / sum(terms)


@pytest.fixture(scope="module")
def poisson():
    rng, calls = np.random.default_rng(0), 200_000
    arrival = rng.exponential(SERVICE / ERLANGS, calls).cumsum().round()
    turnaround = rng.exponential(SERVICE, (calls, 1)).round().clip(1).repeat(2, 1)
    return jaxloc.Instance.from_arrays(
        arrival, np.zeros((calls, 2)), turnaround, np.zeros(calls), 0
    )


def test_lost_calls_follow_erlang_b(poisson):
    lost = (jaxloc.trace(poisson, [2, 3]).outcome == "lost").mean()
    assert lost == pytest.approx(erlang_b(ERLANGS, FLEET), rel=0.03)
    assert jaxloc.covered_calls(poisson, [[2, 3]]).sum() == round(200_000 * (1 - lost))


def test_waiting_calls_follow_erlang_c(poisson):
    blocked = erlang_b(ERLANGS, FLEET)
    waiting = blocked / (1 - ERLANGS / FLEET * (1 - blocked))
    wait = jaxloc.trace(poisson, [2, 3], queue=True).response
    assert (wait > 0).mean() == pytest.approx(waiting, rel=0.03)
    assert wait.mean() == pytest.approx(waiting * SERVICE / (FLEET - ERLANGS), rel=0.06)
    # The whole tail, which only first come, first served has.
    tail = waiting * math.exp(-(FLEET - ERLANGS))
    assert (wait > SERVICE).mean() == pytest.approx(tail, rel=0.1)


@given(seeds)
def test_the_queue_equals_a_simulation_of_every_second(seed):
    case, plan = random_case(seed, stations=4, scenarios=1, unreachable=0.4), [1, 2, 0, 1]
    homes, back, waiting, served = [0, 1, 1, 3], [-99] * 4, [], {}
    for now in range(-5, 1200):
        waiting += np.flatnonzero(case.arrival == now).tolist()
        for call in list(waiting):
            free = [
                u for u in range(4) if back[u] <= now and case.response[call, homes[u]] < np.inf
            ]
            if free:
                unit = min(free, key=lambda u: case.response[call, homes[u]])
                back[unit] = now + case.turnaround[call, homes[unit]]
                served[call] = now - case.arrival[call] + case.response[call, homes[unit]]
                waiting.remove(call)
    assert jaxloc.trace(case.instance(), plan, queue=True).response.dropna().to_dict() == served


def test_a_queue_is_carried_from_one_block_of_calls_to_the_next(monkeypatch):
    case = random_case(5, calls=200, stations=4, unreachable=0.4)
    instance = case._replace(standard=np.arange(200) % 3).instance()
    whole = jaxloc.trace(instance, [1, 2, 0, 1], queue=True)
    monkeypatch.setattr("jaxloc.simulation.travel_table.MAX_CELLS", 7)
    assert jaxloc.trace(instance, [1, 2, 0, 1], queue=True).equals(whole)
