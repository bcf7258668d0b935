"""Estimates every move's gain, where there are too many moves to score at each step.

A move to a distant station gains about as much as its removal and its addition do separately. So
only removals, additions and moves between neighbours are scored, and the rest are estimated from
them.
"""

from typing import NamedTuple

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints, count_earlier
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Moves
from jaxloc.search.objectives import AllScenarios, select_top

TILE = 512  # plans that a CPU scores for the price of one

_FEW_CALLS = 40_000  # A sample of so few would mislead more than it saves.
_MIN_SAMPLE_CALLS = 20_000
_CALLS_FOR_ONE_IN_A_SAMPLE = 8
_NEIGHBOURS = 8
_PLACES_TO_FIND_NEIGHBOURS = 4000
_SHORTLIST = 20  # times the number of single moves that are kept
_MOST_MOVES_PER_SLOT = 3  # Otherwise all the kept moves would empty the idlest station.


class GainEstimates(NamedTuple):
    singles: Moves  # the most promising single moves
    gain: Floats  # [single]
    added: Floats  # [slot], the gain of one ambulance more
    removed: Floats  # [slot], the gain of one fewer


def find_neighbours(instance: Instance) -> Bools:
    """Mark pairs [slot, slot] at neighbouring stations of one unit type, or at the same station."""
    slots = instance.slots
    stations = _find_neighbouring_stations(instance)[np.ix_(slots.station, slots.station)]
    same_type = slots.unit_type[:, None] == slots.unit_type
    same_station = slots.station[:, None] == slots.station
    return np.where(same_type, stations, same_station)


def estimate_gains(
    singles: Moves, objective: AllScenarios, neighbours: Bools, capacity: Ints, keep: int
) -> GainEstimates:
    """Estimate the gain of each single move, and keep the most promising ones."""
    plan = singles.plan
    source = singles.sources[:, 0]
    target = singles.targets[:, 0]
    short = np.flatnonzero(neighbours[source, target])
    staffed = np.flatnonzero(plan)
    vacant = np.flatnonzero(plan < capacity)
    probes = [
        Moves.unchanged(plan),
        Moves.additions(plan, vacant),
        Moves.removals(plan, staffed),
        singles.take(short),
    ]
    batch = Moves.concatenate(probes)
    # A tile is quicker to replay if its plans staff few slots.
    order = np.argsort(batch.targets[:, 0], kind="stable")
    scores = np.empty(len(batch))
    calls = _choose_sample_size(objective, len(batch))
    scores[order] = objective.estimates(batch.take(order), calls)
    ends = np.cumsum([len(probe) for probe in probes[:-1]])
    _, of_additions, of_removals, of_short_moves = np.split(scores - scores[0], ends)

    added = np.zeros(len(plan))
    added[vacant] = of_additions
    removed = np.zeros(len(plan))
    removed[staffed] = of_removals
    gain = removed[source] + added[target]
    gain[short] = of_short_moves
    best = _pick_best_and_varied(singles, gain, keep)
    return GainEstimates(singles.take(best), gain[best], added, removed)


def _choose_sample_size(objective: AllScenarios, probes: int) -> float:
    """Choose a sample size at which the estimates cost about as much as the step they guide."""
    calls = objective.calls
    if calls < _FEW_CALLS:
        return calls
    tiles = -(-probes // TILE)
    return max(_MIN_SAMPLE_CALLS * objective.noise, calls / max(tiles, _CALLS_FOR_ONE_IN_A_SAMPLE))


def _find_neighbouring_stations(instance: Instance) -> Bools:
    """Mark the pairs [station, station] that are most often both among a call's first choices."""
    places = instance.place[:: instance.n_calls // _PLACES_TO_FIND_NEIGHBOURS + 1]
    order = instance.dispatch_order.sort_stations(places, instance.travel.times(places)[0])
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


def _pick_best_and_varied(singles: Moves, gain: Floats, keep: int) -> Ints:
    order = select_top(gain, _SHORTLIST * keep).position
    from_there_before = count_earlier(singles.sources[order, 0])
    to_there_before = count_earlier(singles.targets[order, 0])
    repeats = np.maximum(from_there_before, to_there_before) >= _MOST_MOVES_PER_SLOT
    # A move that is estimated to gain is never passed over for one that is not.
    loses = gain[order] <= 0
    return order[np.lexsort((repeats, loses))[:keep]]
