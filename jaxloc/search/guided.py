"""A descent for neighbourhoods that are too large to score whole at every step.

A move to a far station gains about what its removal and its addition gain apart. So it scores
those, and the moves between neighbours, and from them guesses every move. Then it scores the best
guesses exactly, alone and in random combinations, which lets one step make many moves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import NONE, Moves, Rules
from jaxloc.problem.rosters import RosterRules
from jaxloc.problem.travel import ranked
from jaxloc.search import neighbourhoods
from jaxloc.search.objectives import AllScenarios, winners
from jaxloc.search.trades import trades

_NEIGHBOURS = 8
_PLACES_TO_FIND_THEM = 4000
_CANDIDATES = 512  # one tile on a CPU
_SINGLES = 160
_MOST_FOR_A_STATION = 3  # among the singles; else they would all empty the idlest station
_MOVES_TO_PAIR = 32


class Guesses(NamedTuple):
    value: float  # of the plan itself
    singles: Moves  # the most promising
    gain: Floats  # [single]
    added: Floats  # [station], the gain of one ambulance more
    removed: Floats  # and of one fewer


def neighbours(instance: Instance) -> Bools:
    """[station, station]: those that most often stand together near the top of a call's list."""
    places = instance.place[:: instance.n_calls // _PLACES_TO_FIND_THEM + 1]
    top = ranked(instance.travel.times(places)[0])[0][:, : 2 * _NEIGHBOURS]
    stations = instance.n_stations
    pairs = (top[:, :, None] * stations + top[:, None]).ravel()
    together = np.bincount(pairs, minlength=stations**2).reshape(stations, stations).astype(float)
    alone = together.diagonal().copy()
    overlap = together / np.maximum(1, alone[:, None] + alone - together)
    near = np.zeros(overlap.shape, bool)
    np.put_along_axis(near, np.argsort(-overlap, kind="stable")[:, : _NEIGHBOURS + 1], True, 1)
    if not instance.shifts:
        return near
    # A post is near its neighbours' on the same shift, and its own station's others.
    shifts = np.eye(len(instance.shifts), dtype=bool)
    return np.kron(near, shifts) | np.kron(np.eye(stations, dtype=bool), ~shifts)


def descend(
    plan: Ints, objective: AllScenarios, rules: Rules, near: Bools, rng: np.random.Generator
) -> Iterator[tuple[Ints, float]]:
    """The plan and its value, and then each better one."""
    value = None
    while True:
        here, singles, gain, *apart = promising(
            neighbourhoods.one_move(plan, rules), objective, near
        )
        if value is None:
            yield plan, (value := here)
        parts = [singles, _combined(singles, gain, rules, rng)]
        if isinstance(rules, RosterRules):
            parts.append(trades(plan, apart[0], apart[1], rules, rng))
        batch = Moves.joined(parts)
        scores = objective.scores(batch)
        if not (scores > value).any():
            leaders = winners(scores[: len(singles)], _MOVES_TO_PAIR).position
            batch = neighbourhoods.paired(singles.take(leaders), rules)
            scores = objective.scores(batch)
        if not (scores > value).any():
            return
        plan, value = batch[winners(scores, 1).position][0].astype(np.int64), float(scores.max())
        yield plan, value


def promising(singles: Moves, objective: AllScenarios, near: Bools) -> Guesses:
    plan, (source,), (target,) = singles.plan, singles.sources.T, singles.targets.T
    close = np.flatnonzero(near[source, target])
    staffed, each = np.flatnonzero(plan), np.arange(len(plan))
    leaving = np.concatenate([[NONE], np.full(len(each), NONE), staffed, source[close]])
    arriving = np.concatenate([[NONE], each, np.full(len(staffed), NONE), target[close]])
    scores = objective.scores(Moves(plan, leaving[:, None], arriving[:, None]))
    added, lost, exact = np.split(scores[1:] - scores[0], [len(each), len(each) + len(staffed)])
    removed = np.zeros(len(plan))
    removed[staffed] = lost
    gain = removed[source] + added[target]
    gain[close] = exact
    best = _varied(singles, gain)
    return Guesses(float(scores[0]), singles.take(best), gain[best], added, removed)


def _varied(singles: Moves, gain: Floats) -> Ints:
    order = winners(gain, 20 * _SINGLES).position
    repeats = np.zeros(len(order), np.int64)
    for (stations,) in (singles.sources[order].T, singles.targets[order].T):
        grouped = np.argsort(stations, kind="stable")
        nth = np.arange(len(order)) - np.searchsorted(stations[grouped], stations[grouped])
        repeats[grouped] = np.maximum(repeats[grouped], nth)
    # A move that is thought to gain is never passed over for one that is not.
    later = (repeats >= _MOST_FOR_A_STATION).astype(int) + 2 * (gain[order] <= 0)
    return order[np.argsort(later, kind="stable")[:_SINGLES]]


def _combined(singles: Moves, gain: Floats, rules: Rules, rng: np.random.Generator) -> Moves:
    """Random sets of the more promising moves, which share no station."""
    count, promising = _CANDIDATES - len(singles), min(len(singles), max(24, (gain > 0).sum()))
    most = min(promising, max(11, int(singles.plan.sum()) // 8))
    if most < 2:
        return singles.take(np.arange(0))
    picks = np.argsort(rng.random((count, promising)) * np.arange(4, promising + 4), axis=1)[
        :, :most
    ]
    sources, targets = singles.sources[picks, 0], singles.targets[picks, 0]
    shared = sum(
        a[:, :, None] == b[:, None] for a in (sources, targets) for b in (sources, targets)
    )
    unused = np.tril(shared, -1).any(2)
    unused |= (~unused).cumsum(1) > rng.integers(2, most + 1, (count, 1))
    moves = Moves(singles.plan, np.where(unused, NONE, sources), np.where(unused, NONE, targets))
    return rules.among(moves)
