"""The moves from one plan to another, and the coverage that they gain."""

from collections import Counter

import numpy as np
import scipy

from jaxloc.analysis.intervals import NO_MODEL_ERROR, ModelError, count_by_day, paired_gain
from jaxloc.inputs.stations import Stations
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.moves import NONE
from jaxloc.problem.plans import Plan, Slots
from jaxloc.problem.travel import great_circle_km
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import Gain, Move

_SHIFT_CHANGE_KM = 0.01  # breaks ties in favour of moves that keep their shift


def list_moves(current: Plan, plan: Plan, stations: Stations) -> list[Move]:
    """List the moves from `current` to `plan`, paired to be short and to keep their shift."""
    slots, change = plan.slots, plan.counts - current.counts
    names = [*slots.names, (None, None, None)]  # NONE indexes the last entry.
    moves = []
    for at, kind in enumerate(slots.kinds or [None]):
        pairs = _pair_slots(change * (slots.kind == at), slots, stations)
        for (source, target), count in Counter(pairs).items():
            move = Move(names[source][0], names[target][0], count, kind=kind)
            if slots.shifts.are_named:
                move.from_shift = names[source][1]
                move.to_shift = names[target][1]
            moves.append(move)
    return moves


def _pair_slots(change: Ints, slots: Slots, stations: Stations) -> list[tuple[int, int]]:
    each = np.arange(len(slots))
    sources, targets = np.repeat(each, (-change).clip(0)), np.repeat(each, change.clip(0))
    km = _measure_km(slots.station[sources], slots.station[targets], stations)
    changes_shift = slots.shift[sources, None] != slots.shift[targets]
    leaving, arriving = scipy.optimize.linear_sum_assignment(
        km + np.where(changes_shift, _SHIFT_CHANGE_KM, 0)
    )
    pairs = list(zip(sources[leaving], targets[arriving], strict=True))
    pairs += [(NONE, target) for target in np.delete(targets, arriving)]
    return pairs + [(source, NONE) for source in np.delete(sources, leaving)]


def _measure_km(sources: Ints, targets: Ints, stations: Stations) -> Floats:
    """Return km [source, target]. Without positions, different stations are 1 km apart."""
    if stations.points is None or not (len(sources) and len(targets)):
        return (sources[:, None] != targets).astype(float)
    return great_circle_km(stations.points[sources], stations.points[targets])


def measure_gain(before: Replay, after: Replay) -> Gain:
    return measure_gain_over(before.covered, after)


def measure_gain_over(before: Floats, after: Replay) -> Gain:
    """Measure the gain of `after` over `before`, which is each call's chance of being covered."""
    covered, calls = count_by_day(after.day, after.covered)
    model_error = NO_MODEL_ERROR
    if model := after.log.model:
        change = after.covered - before
        # A gain comes from shorter trips, so it is as uncertain as the curve's slope.
        variance = (model.evidence.slope_error * change.mean()) ** 2
        if model.format > 1:  # The figures of format 1 stay as they were.
            # A change in a call's chance is the probability that its outcome changes.
            variance += (np.abs(change) * (1 - np.abs(change))).mean() / len(change)
        model_error = ModelError(float(variance), model.evidence.days)
    return paired_gain(covered, count_by_day(after.day, before)[0], calls, model_error)
