"""The paper's neighbourhoods: `N_k` holds the plans reached by moving exactly k ambulances."""

import functools

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Bools, Ints
from jaxloc.problem.moves import NONE, Moves


def one_move(plan: Ints, constraints: Constraints) -> Moves:
    """Return all of `N_1`."""
    sources = np.flatnonzero(plan > constraints.minimum)
    targets = np.flatnonzero(plan < constraints.capacity)
    return constraints.keep_allowed(_combine_ends(plan, sources[:, None], targets[:, None]))


def swap_kinds(plan: Ints, constraints: Constraints) -> Moves:
    """Let two units of different kinds change places. Either move alone would leave a gap."""
    slots, movable = constraints.slots, np.flatnonzero(plan > constraints.minimum)
    sources = movable[np.stack(np.triu_indices(len(movable), 1), axis=1)]
    station, kind, shift = (each[sources] for each in (slots.station, slots.kind, slots.shift))
    targets = slots.at(station[:, ::-1], slots.unit_type[sources])
    is_swap = (
        (np.ptp(station, axis=1) > 0) & (np.ptp(kind, axis=1) > 0) & (np.ptp(shift, axis=1) == 0)
    )
    is_swap &= (plan < constraints.capacity)[targets].all(1)
    return constraints.keep_allowed(Moves(plan, sources[is_swap], targets[is_swap]))


def relocate_stations(plan: Ints, constraints: Constraints, pairs: Bools | None = None) -> Moves:
    """Move all of a station's ambulances to another, among these `pairs` [station, station].

    Under a limit on stations, a station with several cannot be replaced one ambulance at a time.
    """
    slots = constraints.slots
    table, least, most = map(slots.as_table, (plan, constraints.minimum, constraints.capacity))
    movable = np.flatnonzero((table.sum(1) > 1) & ~least.any(1))
    fits = (table[movable] + table[:, None] <= most[:, None]).all(2)  # [target, source]
    fits[movable, np.arange(len(movable))] = False
    target, source = np.nonzero(fits if pairs is None else fits & pairs[movable].T)
    ambulances = np.full((len(movable), max(1, table.sum(1).max())), NONE)
    for row, station in zip(ambulances, movable, strict=True):
        own = np.repeat(np.arange(len(plan)), plan * (slots.station == station))
        row[: len(own)] = own
    sources = ambulances[source]
    targets = sources + (target - movable[source])[:, None] * table.shape[1]
    return constraints.keep_allowed(Moves(plan, sources, np.where(sources == NONE, NONE, targets)))


def two_moves(plan: Ints, constraints: Constraints) -> Moves:
    """Return all of `N_2`."""
    moves = _combine_ends(
        plan, _list_pairs(plan - constraints.minimum), _list_pairs(constraints.capacity - plan)
    )
    return constraints.keep_allowed(moves)


def bound_two_moves(plan: Ints, constraints: Constraints) -> int:
    """Return an upper bound on the size of `N_2`."""
    sources, targets = (
        int((plan > constraints.minimum).sum()),
        int((plan < constraints.capacity).sum()),
    )
    return sources * (sources + 1) * targets * (targets + 1) // 4


def pair_moves(moves: Moves, constraints: Constraints) -> Moves:
    """Return the part of `N_2` that makes two of these single moves together."""
    slots = len(moves.plan)
    one, other = _pair_positions(len(moves))
    keys = np.zeros(len(one), np.int64)
    for ends in (moves.targets[:, 0], moves.sources[:, 0]):
        first, second = ends[one], ends[other]
        keys = (keys * slots + np.minimum(first, second)) * slots + np.maximum(first, second)
    keys.sort()
    to, to_too, off, off_too = np.unravel_index(keys, (slots,) * 4)
    targets, sources = np.column_stack([to, to_too]), np.column_stack([off, off_too])
    is_new = np.diff(keys, prepend=-1) > 0
    disjoint = (to != off) & (to != off_too) & (to_too != off) & (to_too != off_too)
    spare, room = moves.plan - constraints.minimum, constraints.capacity - moves.plan
    possible = disjoint & _are_available(sources, spare) & _are_available(targets, room)
    pairs = Moves(moves.plan, sources, targets).take(np.flatnonzero(is_new & possible))
    return constraints.keep_allowed(pairs)


def shake(plan: Ints, k: int, constraints: Constraints, rng: np.random.Generator) -> Ints:
    """Draw a random plan from `N_k`, or a nearer one if the constraints allow fewer moves."""
    if not constraints.allows_any_move:
        # Nearly all of `N_k` is infeasible, so take a random walk through the allowed plans.
        for _ in range(k):
            steps = one_move(plan, constraints)
            if constraints.max_stations:
                steps = Moves.concatenate([steps, relocate_stations(plan, constraints)])
            if len(steps):
                plan = steps[rng.integers(len(steps), size=1)][0].astype(np.int64)
        return plan
    spare = rng.permutation(np.repeat(np.arange(len(plan)), plan - constraints.minimum))
    for moves in range(min(k, len(spare)), 0, -1):
        taken = np.bincount(spare[:moves], minlength=len(plan))
        room = np.where(taken, 0, constraints.capacity - plan)
        if room.sum() >= moves:
            shaken = plan - taken
            for _ in range(moves):
                target = rng.choice(np.flatnonzero(room))
                shaken[target] += 1
                room[target] -= 1
            return shaken
    return plan


_pair_positions = functools.lru_cache(8)(np.triu_indices)


def _list_pairs(available: Ints) -> Ints:
    """List every way to choose two items from the slots, given how many each has `available`."""
    slots = np.flatnonzero(available)
    pairs = slots[np.stack(np.triu_indices(len(slots)), axis=1)]
    return pairs[_are_available(pairs, available)]


def _are_available(pairs: Ints, available: Ints) -> np.ndarray:
    return (pairs[:, 0] != pairs[:, 1]) | (available[pairs[:, 0]] > 1)


def _combine_ends(plan: Ints, sources: Ints, targets: Ints) -> Moves:
    # Targets vary slowest, so that a tile's plans use few stations and its walk is short.
    disjoint = np.ones((len(targets), len(sources)), bool)
    for target in targets.T:
        for source in sources.T:
            disjoint &= target[:, None] != source
    target_row, source_row = np.nonzero(disjoint)
    return Moves(plan, sources.take(source_row, 0), targets.take(target_row, 0))
