"""The dispatch rules in plain Python: the statement of what everything else must equal."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

import jaxloc


class Case(NamedTuple):
    arrival: np.ndarray
    response: np.ndarray
    turnaround: np.ndarray
    scenario: np.ndarray
    standard: int
    preference: np.ndarray | None = None
    reward: np.ndarray | None = None

    def instance(self):
        return jaxloc.Instance.from_arrays(**self._asdict())

    @property
    def stations(self):
        return self.response.shape[1]


def replay(case, plan):
    """The station sent to each call, or None."""
    sent = [None] * len(case.arrival)
    for label in set(case.scenario):
        free_at = [[-math.inf] * int(count) for count in plan]
        for call in sorted(np.flatnonzero(case.scenario == label), key=lambda c: case.arrival[c]):
            now, response = case.arrival[call], case.response[call]
            order = response if case.preference is None else case.preference[call]
            free = [
                j
                for j, t in enumerate(free_at)
                if t and min(t) <= now and response[j] < np.inf and order[j] < np.inf
            ]
            if free:
                j = sent[call] = min(free, key=lambda j: order[j])
                free_at[j][free_at[j].index(min(free_at[j]))] = now + case.turnaround[call, j]
    return sent


def counts(case, plan):
    """Covered calls in each scenario, labels ascending."""
    sent = replay(case, plan)
    standard = np.broadcast_to(case.standard, len(sent))
    hit = [j is not None and case.response[c, j] <= standard[c] for c, j in enumerate(sent)]
    return [int(np.sum(hit, where=case.scenario == label)) for label in sorted(set(case.scenario))]


def totals(case, plan):
    """The rewards of each scenario."""
    if case.reward is None:
        return counts(case, plan)
    earned = [0 if j is None else int(case.reward[c, j]) for c, j in enumerate(replay(case, plan))]
    return [int(np.sum(earned, where=case.scenario == each)) for each in sorted(set(case.scenario))]


def with_order_and_reward(case, seed, most=255, order=True):
    """Add a preference with ties and stations that are never sent, and rewards up to `most`."""
    rng, shape = np.random.default_rng(seed), case.response.shape
    preference = np.where(rng.random(shape) < 0.2, np.inf, rng.integers(-2, 2, shape) / 3)
    reward = None if most is None else rng.integers(0, most + 1, shape)
    return case._replace(preference=preference if order else None, reward=reward)


def all_plans(stations, fleet):
    homes = itertools.combinations_with_replacement(range(stations), fleet)
    return np.array([np.bincount(home, minlength=stations) for home in homes])


def random_case(seed, calls=40, stations=5, scenarios=3, span=60, longest=25, unreachable=0.0):
    """Small ranges, so that arrivals, responses and returns often tie."""
    rng = np.random.default_rng(seed)
    response = rng.integers(0, 8, (calls, stations)).astype(float)
    response[rng.random(response.shape) < unreachable] = np.inf
    return Case(
        arrival=rng.integers(-5, span, calls),
        response=response,
        turnaround=rng.integers(1, longest + 1, (calls, stations)),
        scenario=rng.choice(np.arange(scenarios) * 7 - 3, calls),
        standard=2,
    )


seeds = st.integers(0, 2**32 - 1)
cases = st.builds(
    random_case,
    seed=seeds,
    calls=st.integers(1, 60),
    stations=st.integers(1, 8),
    scenarios=st.integers(1, 4),
    span=st.sampled_from([1, 20, 200]),
    longest=st.sampled_from([1, 25, 10**12]),
    unreachable=st.sampled_from([0.0, 0.4]),
)
