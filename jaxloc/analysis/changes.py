"""From today's plan to a new one."""

from collections import Counter

import numpy as np
import scipy

from jaxloc.analysis.intervals import NO_MODEL_ERROR, ModelError, daily, paired_gain
from jaxloc.inputs.stations import Stations
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.moves import NONE
from jaxloc.problem.plans import Plan
from jaxloc.problem.travel import great_circle_km
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import Gain, Move

_KM_OF_ANOTHER_SHIFT = 0.01  # so that of equally short moves, one that keeps its shift is chosen


def moves_between(current: Plan, plan: Plan, stations: Stations) -> list[Move]:
    """The moves, paired so that they are short, and where they can, keep their shift."""
    slots = plan.slots
    each = np.arange(len(slots))
    sources = np.repeat(each, (current.counts - plan.counts).clip(0))
    targets = np.repeat(each, (plan.counts - current.counts).clip(0))
    km = _km(slots.station[sources], slots.station[targets], stations)
    changes_shift = slots.shift[sources, None] != slots.shift[targets]
    leaving, arriving = scipy.optimize.linear_sum_assignment(
        km + np.where(changes_shift, _KM_OF_ANOTHER_SHIFT, 0)
    )

    pairs = list(zip(sources[leaving], targets[arriving], strict=True))
    pairs += [(NONE, target) for target in np.delete(targets, arriving)]
    pairs += [(source, NONE) for source in np.delete(sources, leaving)]
    names = [*slots.names, (None, None)]  # The last is NONE's.
    moves = []
    for (source, target), count in Counter(pairs).items():
        move = Move(names[source][0], names[target][0], count)
        if slots.shifts.are_named:
            move.from_shift = names[source][1]
            move.to_shift = names[target][1]
        moves.append(move)
    return moves


def _km(sources: Ints, targets: Ints, stations: Stations) -> Floats:
    """With no positions, all different stations are 1 apart."""
    if stations.points is None or not (len(sources) and len(targets)):
        return (sources[:, None] != targets).astype(float)
    return great_circle_km(stations.points[sources], stations.points[targets])


def gain(before: Replay, after: Replay) -> Gain:
    return gain_over(before.covered, after)


def gain_over(before: Floats, after: Replay) -> Gain:
    """`before` is each call's chance of being in time."""
    covered, calls = daily(after.day, after.covered)
    model_error = NO_MODEL_ERROR
    if model := after.log.model:
        change = after.covered - before
        # A gain comes from shorter trips, so it is as unsure as the curve's slope.
        variance = (model.evidence.slope_error * change.mean()) ** 2
        if model.format > 1:  # The figures of format 1 stay as they were.
            # A call whose chance changes is won or lost only with that much luck.
            variance += (np.abs(change) * (1 - np.abs(change))).mean() / len(change)
        model_error = ModelError(float(variance), model.evidence.days)
    return paired_gain(covered, daily(after.day, before)[0], calls, model_error)
