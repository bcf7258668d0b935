"""Moves that change how many ambulances there are, such as two 12-hour shifts for three of 8."""

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.plans import NONE, Moves
from jaxloc.problem.rosters import RosterRules

_DRAWN, _KEPT = 6000, 96  # of those guessed to be best, and as many again by chance
_MOST_OUT, _MOST_IN = 3, 4


def trades(
    plan: Ints, added: Floats, removed: Floats, rules: RosterRules, rng: np.random.Generator
) -> Moves:
    """`added` and `removed` are [post]: what one ambulance more, or fewer, gains there."""
    shifts = len(rules.hours)
    hours = np.tile(rules.hours, len(rules.least))
    ambulances = np.repeat(np.arange(len(plan)), plan)
    idlest = ambulances[np.argsort(-(removed / hours)[ambulances], kind="stable")]
    turn = rng.geometric(0.15, (_DRAWN, _MOST_OUT)).cumsum(1) - 1
    leaves = (turn < len(idlest)) & (
        np.arange(_MOST_OUT) < rng.integers(_MOST_OUT + 1, size=(_DRAWN, 1))
    )
    sources = np.where(leaves, idlest[turn.clip(max=len(idlest) - 1)], NONE)

    # Each new ambulance takes any shift, at one of its best stations or at one just left.
    shift = rng.integers(shifts - 1, size=(_DRAWN, _MOST_IN))
    best = np.argsort(-rules.by_shift(np.where(plan < rules.capacity, added, -np.inf)), 0, "stable")
    station = best[(rng.geometric(0.3, shift.shape) - 1).clip(max=len(best) - 1), shift]
    left = np.take_along_axis(sources, rng.integers(_MOST_OUT, size=shift.shape), 1)
    station = np.where((left != NONE) & (rng.random(shift.shape) < 0.6), left // shifts, station)
    targets = station * shifts + shift
    spare = rules.unit_hours - plan @ hours + (hours[sources] * leaves).sum(1, keepdims=True)
    targets[hours[targets].cumsum(1) > spare + 1e-6] = NONE

    undone = ((sources[:, :, None] == targets[:, None]) & leaves[:, :, None]).any((1, 2))
    sources = np.pad(sources, ((0, 0), (0, _MOST_IN - _MOST_OUT)), constant_values=NONE)
    ends = np.unique(np.hstack([np.sort(sources), np.sort(targets)])[~undone], axis=0)
    moves = rules.among(Moves(plan, ends[:, :_MOST_IN], ends[:, _MOST_IN:]))
    guess = np.append(removed, 0)[moves.sources].sum(1) + np.append(added, 0)[moves.targets].sum(1)
    order = np.argsort(-guess, kind="stable")
    return moves.take(np.concatenate([order[:_KEPT], rng.permutation(order[_KEPT:])[:_KEPT]]))
