"""From today's plan to a new one."""

from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment

from jaxloc.analysis.intervals import CERTAIN, Doubt, paired_gain
from jaxloc.analysis.replays import Replay
from jaxloc.inputs.stations import Stations
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import great_circle_km
from jaxloc.results.findings import Gain, Move


def moves_between(current: Ints, plan: Ints, stations: Stations) -> list[Move]:
    """The moves, paired so that they are short."""
    each = np.arange(len(plan))
    sources, targets = (np.repeat(each, d.clip(0)) for d in (current - plan, plan - current))
    distance: Floats = np.zeros((len(sources), len(targets)))
    if stations.points is not None and distance.size:
        distance = great_circle_km(stations.points[sources], stations.points[targets])
    leaving, arriving = linear_sum_assignment(distance)
    ids = np.array(stations.ids, object)
    pairs: list[tuple] = list(zip(ids[sources[leaving]], ids[targets[arriving]], strict=True))
    pairs += [(None, station) for station in ids[np.delete(targets, arriving)]]
    pairs += [(station, None) for station in ids[np.delete(sources, leaving)]]
    return [Move(a, b, count) for (a, b), count in Counter(pairs).items()]


def change(before: Replay, after: Replay) -> tuple[list[Move], Gain]:
    """The moves from one plan to another, and what they gain on the same calls."""
    return moves_between(before.plan, after.plan, after.log.stations), gain(before, after)


def gain(before: Replay, after: Replay) -> Gain:
    covered, calls = after.by_day()
    doubt = CERTAIN
    if model := after.log.calibration:
        # A gain comes from shorter trips, so it is as unsure as the curve's slope.
        error = model.evidence.slope_error * (after.covered - before.covered).mean()
        doubt = Doubt(float(error**2), model.evidence.days)
    return paired_gain(covered, before.by_day()[0], calls, doubt)
