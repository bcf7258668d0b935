"""Guessing every move's gain, where there are too many to score at each step.

A move to a far station gains about what its removal and its addition gain apart. So those are
scored, and the moves between neighbours, and every other move is guessed from them.
"""

from typing import NamedTuple

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Moves
from jaxloc.search.objectives import AllScenarios, winners

TILE = 512  # plans that a CPU scores for the price of one

_FEW_CALLS = 40_000  # A sample of so few would mislead more than it saves.
_LEAST_CALLS_TO_GUESS_FROM = 20_000
_NEIGHBOURS = 8
_PLACES_TO_FIND_THEM = 4000
_SHORTLIST = 20  # times the singles that are kept
_MOST_FOR_A_BERTH = 3  # among the singles; else they would all empty the idlest station


class Guesses(NamedTuple):
    singles: Moves  # the most promising
    gain: Floats  # [single]
    added: Floats  # [slot], the gain of one ambulance more
    removed: Floats  # and of one fewer


def neighbours_of(instance: Instance) -> Bools:
    """[slot, slot]: a neighbouring station's on the same shift, and its own station's others."""
    slots = instance.slots
    stations = _neighbouring_stations(instance)[np.ix_(slots.station, slots.station)]
    same_shift = slots.shift[:, None] == slots.shift
    same_station = slots.station[:, None] == slots.station
    return np.where(same_shift, stations, same_station)


def guess(
    singles: Moves, objective: AllScenarios, neighbours: Bools, capacity: Ints, keep: int
) -> Guesses:
    plan = singles.plan
    source = singles.sources[:, 0]
    target = singles.targets[:, 0]
    short = np.flatnonzero(neighbours[source, target])
    staffed = np.flatnonzero(plan)
    vacant = np.flatnonzero(plan < capacity)
    probes = [
        Moves.staying(plan),
        Moves.additions(plan, vacant),
        Moves.removals(plan, staffed),
        singles.take(short),
    ]
    batch = Moves.joined(probes)
    scores = objective.estimates(batch, _calls_to_guess_from(objective.calls, len(batch)))
    ends = np.cumsum([len(probe) for probe in probes[:-1]])
    _, of_additions, of_removals, of_short_moves = np.split(scores - scores[0], ends)

    added = np.zeros(len(plan))
    added[vacant] = of_additions
    removed = np.zeros(len(plan))
    removed[staffed] = of_removals
    gain = removed[source] + added[target]
    gain[short] = of_short_moves
    best = _best_and_varied(singles, gain, keep)
    return Guesses(singles.take(best), gain[best], added, removed)


def _calls_to_guess_from(calls: int, probes: int) -> float:
    """So many that the guesses cost about as much as one tile on all the calls."""
    if calls < _FEW_CALLS:
        return calls
    tiles = -(-probes // TILE)
    return max(_LEAST_CALLS_TO_GUESS_FROM, calls / tiles)


def _neighbouring_stations(instance: Instance) -> Bools:
    """[station, station]: those that most often stand together at the top of a call's list."""
    places = instance.place[:: instance.n_calls // _PLACES_TO_FIND_THEM + 1]
    order = instance.dispatch_order.sort_stations(instance.travel.times(places)[0])
    top = order[:, : 2 * _NEIGHBOURS]
    stations = instance.n_stations
    pairs = (top[:, :, None] * stations + top[:, None]).ravel()
    together = np.bincount(pairs, minlength=stations**2).reshape(stations, stations)
    alone = together.diagonal()
    overlap = together / np.maximum(1, alone[:, None] + alone - together)
    closest = np.argsort(-overlap, kind="stable")[:, : _NEIGHBOURS + 1]  # with the station itself
    neighbours = np.zeros(overlap.shape, bool)
    np.put_along_axis(neighbours, closest, True, axis=1)
    return neighbours


def _best_and_varied(singles: Moves, gain: Floats, keep: int) -> Ints:
    order = winners(gain, _SHORTLIST * keep).position
    from_there_before = _times_before(singles.sources[order, 0])
    to_there_before = _times_before(singles.targets[order, 0])
    repeats = np.maximum(from_there_before, to_there_before) >= _MOST_FOR_A_BERTH
    # A move that is thought to gain is never passed over for one that is not.
    loses = gain[order] <= 0
    return order[np.lexsort((repeats, loses))[:keep]]


def _times_before(slots: Ints) -> Ints:
    """For each entry, how many earlier ones are the same."""
    grouped = np.argsort(slots, kind="stable")
    first_of_its_kind = np.searchsorted(slots[grouped], slots[grouped])
    times = np.zeros(len(slots), np.int64)
    times[grouped] = np.arange(len(slots)) - first_of_its_kind
    return times
