"""First plans, built one ambulance at a time."""

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Rules
from jaxloc.problem.rosters import RosterRules
from jaxloc.programs.rostering import nearest_allowed

_BUSY_FRACTIONS = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
_MOST_CELLS = 2**23  # calls × stations; a first plan needs no more evidence than that


def greedy_plans(instance: Instance, rules: Rules, weights: Floats, start: Ints | None) -> Ints:
    """Plans that add the most expected coverage at each step, one for each guessed busy fraction.

    The replay is a better judge of them than any estimate of that fraction would be. Given a
    `start`, they change only as much of it as the rules demand. `weights` is [call].
    """
    stride = -(-instance.n_calls * instance.n_posts // _MOST_CELLS)
    if isinstance(rules, RosterRules):
        wanted = (
            _greedy_rosters(instance, rules, weights, stride)
            if start is None
            else [_in_shifts(rules, start)]
        )
        return np.stack([nearest_allowed(rules, roster) for roster in wanted])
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


def _greedy_rosters(
    instance: Instance, rules: RosterRules, weights: Floats, stride: int
) -> list[Ints]:
    """They add the most coverage for their hours, and may leave the nights too thin."""
    some, shifts = slice(None, None, stride), np.arange(len(rules.hours))
    close = instance.in_time(instance.travel.times(instance.place[some])[0], some)
    on_duty = instance.duty(some)[:, None] >> shifts & 1
    covers = (close[:, :, None] * on_duty[:, None]).reshape(len(close), -1).astype(float)
    hours, rosters = np.tile(rules.hours, instance.n_stations), list[Ints]()
    for busy in _BUSY_FRACTIONS[2:5]:
        roster, unserved = np.zeros(len(hours), np.int64), weights[some] / (weights.max() or 1)
        gain = unserved @ covers
        while (open_ := _room(rules, roster) & (roster @ hours + hours <= rules.unit_hours)).any():
            post = np.where(open_, (gain / hours).round(9), -np.inf).argmax()
            roster[post] += 1
            reached = np.flatnonzero(covers[:, post])
            gain -= (1 - busy) * unserved[reached] @ covers[reached]
            unserved[reached] *= busy
        rosters.append(roster)
    return rosters


def _in_shifts(rules: RosterRules, plan: Ints) -> Ints:
    """With each ambulance that works all day put on shifts that fill the day, as far as any do."""
    posts, covered = rules.by_shift(plan).copy(), np.zeros(len(rules.watches), np.int64)
    for shift, on_duty in enumerate(rules.watches.T[:-1]):
        if not (covered & on_duty).any():
            covered |= on_duty
            posts[:, shift] += posts[:, -1]
    posts[:, -1] = 0
    return posts.ravel()


def _room(rules: RosterRules, roster: Ints) -> Bools:
    """[post]: whether one more would be within the capacity and the fleet."""
    on_duty = rules.by_shift(roster) @ rules.watches.T
    full = (on_duty >= rules.most[:, None]) | (on_duty.sum(0) >= rules.fleet)
    return (full @ rules.watches == 0).ravel() & (roster < rules.capacity)
