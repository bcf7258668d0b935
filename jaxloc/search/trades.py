"""Trades: moves that change the number of ambulances, such as two 12-hour shifts for three of 8."""

import numpy as np
import pandas as pd

from jaxloc.constraints.constraints import SPARE_HOURS, Constraints
from jaxloc.problem.arrays import Ints
from jaxloc.problem.moves import NONE, Moves
from jaxloc.search.estimates import GainEstimates

TRADES = 160

_DRAWN = 3000
_KEPT = TRADES // 2  # with the best estimates, and as many again at random
_MOST_OUT = 3
_MOST_IN = 4
# Going down a ranked list, each entry is taken with this probability.
_CHANCE_OF_THE_NEXT_IDLEST = 0.15
_CHANCE_OF_THE_NEXT_BEST_STATION = 0.3
_CHANCE_OF_A_STATION_JUST_LEFT = 0.6


def draw_trades(
    estimates: GainEstimates, constraints: Constraints, rng: np.random.Generator
) -> Moves:
    plan = estimates.singles.plan
    sources = _draw_sources(estimates, constraints, rng)
    targets = _draw_targets(estimates, sources, constraints, rng)

    returns = (sources[:, :, None] == targets[:, None]) & (targets[:, None] != NONE)
    is_real = ~returns.any((1, 2))
    sources = np.pad(sources, ((0, 0), (0, _MOST_IN - _MOST_OUT)), constant_values=NONE)
    ends = np.hstack([np.sort(sources), np.sort(targets)])
    ends = ends[is_real & ~pd.DataFrame(ends).duplicated().to_numpy()]
    moves = constraints.keep_allowed(Moves(plan, ends[:, :_MOST_IN], ends[:, _MOST_IN:]))

    lost = np.where(moves.sources == NONE, 0, estimates.removed[moves.sources]).sum(1)
    gained = np.where(moves.targets == NONE, 0, estimates.added[moves.targets]).sum(1)
    order = np.argsort(-(lost + gained), kind="stable")
    by_chance = rng.permutation(order[_KEPT:])[:_KEPT]
    return moves.take(np.concatenate([order[:_KEPT], by_chance]))


def _draw_sources(
    estimates: GainEstimates, constraints: Constraints, rng: np.random.Generator
) -> Ints:
    """Draw the slots [trade, out] that lose an ambulance, favouring the least useful per hour."""
    plan = estimates.singles.plan
    ambulances = np.repeat(np.arange(len(plan)), (plan - constraints.minimum).clip(0))
    loss_an_hour = -estimates.removed / constraints.slots.hours
    idlest = ambulances[np.argsort(loss_an_hour[ambulances], kind="stable")]
    turn = rng.geometric(_CHANCE_OF_THE_NEXT_IDLEST, (_DRAWN, _MOST_OUT)).cumsum(1) - 1
    how_many = rng.integers(_MOST_OUT + 1, size=(_DRAWN, 1))
    leaves = (turn < len(idlest)) & (np.arange(_MOST_OUT) < how_many)
    return np.where(leaves, np.append(idlest, NONE)[turn.clip(max=len(idlest))], NONE)


def _draw_targets(
    estimates: GainEstimates, sources: Ints, constraints: Constraints, rng: np.random.Generator
) -> Ints:
    """Draw the slots [trade, in] that gain one: any type, at a good station or one just left."""
    plan = estimates.singles.plan
    slots = constraints.slots
    unit_type = rng.choice(np.flatnonzero(slots.offered), (_DRAWN, _MOST_IN))
    gain = slots.as_table(np.where(plan < constraints.capacity, estimates.added, -np.inf))
    best_stations = np.argsort(-gain, axis=0, kind="stable")
    rank = rng.geometric(_CHANCE_OF_THE_NEXT_BEST_STATION, unit_type.shape) - 1
    station = best_stations[rank.clip(max=len(best_stations) - 1), unit_type]

    left = np.take_along_axis(sources, rng.integers(_MOST_OUT, size=unit_type.shape), axis=1)
    stays = (left != NONE) & (rng.random(unit_type.shape) < _CHANCE_OF_A_STATION_JUST_LEFT)
    targets = slots.at(np.where(stays, slots.station[left], station), unit_type)

    freed = np.where(sources == NONE, 0, slots.hours[sources]).sum(1, keepdims=True)
    spare = constraints.unit_hours - plan @ slots.hours + freed
    affordable = slots.hours[targets].cumsum(1) <= spare + SPARE_HOURS
    # The same slot may be drawn several times, and each needs room.
    nth = np.tril(targets[:, :, None] == targets[:, None]).sum(2)
    has_room = plan[targets] + nth <= constraints.capacity[targets]
    return np.where(affordable & has_room, targets, NONE)
