"""First plans, built one ambulance at a time."""

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Rules

_BUSY_FRACTIONS = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
_MOST_CELLS = 2**23  # calls × stations; a first plan needs no more evidence than that


def greedy_plans(instance: Instance, rules: Rules, weights: Floats, start: Ints | None) -> Ints:
    """Plans that add the most expected coverage at each step, one for each guessed busy fraction.

    The replay is a better judge of them than any estimate of that fraction would be. Given a
    `start`, they change only as much of it as the rules demand. `weights` is [call].
    """
    stride = -(-instance.n_calls * instance.n_stations // _MOST_CELLS)
    kinds, which = instance.alike(slice(None, None, stride))
    calls = np.bincount(which, weights[::stride]).astype(float)
    covers = instance.in_time(instance.travel.times(instance.place[kinds])[0], kinds).astype(float)
    return np.stack([greedy_plan(covers, calls, busy, rules, start) for busy in _BUSY_FRACTIONS])


def greedy_plan(
    covers: Floats, calls: Floats, busy: float, rules: Rules, start: Ints | None = None
) -> Ints:
    plan = rules.minimum.copy() if start is None else start.clip(rules.minimum, rules.capacity)
    for _ in range(plan.sum() - rules.fleet):
        loss = (calls / (calls.max() or 1) * busy ** (covers @ plan)) @ covers
        plan[np.where(plan > rules.minimum, loss.round(9), np.inf).argmin()] -= 1
    unserved = calls / (calls.max() or 1) * busy ** (covers @ plan)
    gain = unserved @ covers
    for _ in range(rules.fleet - plan.sum()):
        # Rounded, so that the last bits of a sum cannot decide a tie.
        station = np.where(plan < rules.capacity, gain.round(9), -np.inf).argmax()
        plan[station] += 1
        reached = np.flatnonzero(covers[:, station])
        gain -= (1 - busy) * unserved[reached] @ covers[reached]
        unserved[reached] *= busy
    return plan
