"""From today's plan to a new one."""

import itertools
from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment

from jaxloc.analysis.intervals import CERTAIN, Doubt, paired_gain
from jaxloc.analysis.replays import Replay
from jaxloc.inputs.stations import Stations
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.shifts import Shifts
from jaxloc.problem.travel import great_circle_km
from jaxloc.results.findings import Gain, Move


def moves_between(
    current: Ints, plan: Ints, stations: Stations, shifts: Shifts | None
) -> list[Move]:
    """The moves, paired so that they are short, and where they can, keep their shift."""
    each, names = np.arange(len(plan)), shifts.names if shifts else (None,)
    sources, targets = (np.repeat(each, d.clip(0)) for d in (current - plan, plan - current))
    (away, early), (to, late) = np.divmod(sources, len(names)), np.divmod(targets, len(names))
    distance: Floats = (away[:, None] != to) * float(bool(shifts))
    if stations.points is not None and distance.size:
        distance = great_circle_km(stations.points[away], stations.points[to])
    leaving, arriving = linear_sum_assignment(distance + 0.01 * (early[:, None] != late))
    posts, nowhere = list(itertools.product(stations.ids, names)), (None, None)
    pairs: list[tuple] = [
        (posts[a], posts[b]) for a, b in zip(sources[leaving], targets[arriving], strict=True)
    ]
    pairs += [(nowhere, posts[post]) for post in np.delete(targets, arriving)]
    pairs += [(posts[post], nowhere) for post in np.delete(sources, leaving)]
    return [Move(a[0], b[0], count, a[1], b[1]) for (a, b), count in Counter(pairs).items()]


def change(before: Replay, after: Replay) -> tuple[list[Move], Gain]:
    """The moves from one plan to another, and what they gain on the same calls."""
    return moves_between(before.plan, after.plan, after.log.stations, after.log.shifts), gain(
        before, after
    )


def gain(before: Replay, after: Replay) -> Gain:
    covered, calls = after.by_day()
    doubt = CERTAIN
    if model := after.log.calibration:
        # A gain comes from shorter trips, so it is as unsure as the curve's slope.
        error = model.evidence.slope_error * (after.covered - before.covered).mean()
        doubt = Doubt(float(error**2), model.evidence.days)
    return paired_gain(covered, before.by_day()[0], calls, doubt)
