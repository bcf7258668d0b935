"""Equations (7) and (8), which the paper's program and its relaxation share.

There is one time interval for each call. A *pair* is a call and a station that may serve it.
"""

from typing import NamedTuple

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import UNREACHABLE
from jaxloc.programs.highs import Program


class Pairs(NamedTuple):
    """The pairs, sorted by call and then in dispatch order."""

    call: Ints
    station: Ints
    back: Ints  # the first call that finds the ambulance back, or the end of the scenario
    reward: Ints


class Flow(NamedTuple):
    sent: Ints  # [pair], the variables y
    left: Ints  # [pair], the variables x − y: ambulances still free at the station afterwards


def list_pairs(instance: Instance, late_too: bool) -> Pairs:
    """List the pairs. Without `late_too`, leave out those that earn nothing."""
    parts, instance = [], instance.by_pool
    for block, response, trip in instance.times_in_blocks(instance.place):
        earned = instance.rewards(response, block)
        order = instance.dispatch_order.sort_stations(instance.place[block], response)
        may_serve = response < UNREACHABLE if late_too else earned > 0
        row, rank = np.nonzero(np.take_along_axis(may_serve, order, axis=1))
        station = order[row, rank]
        parts.append((block.start + row, station, trip[row, station], earned[row, station]))
    call, station, trip, reward = map(np.concatenate, zip(*parts, strict=True))
    clock = instance.clock()
    back = np.searchsorted(clock, clock[call] + trip + instance.service[call])
    return Pairs(call, station, back, reward)


def add_flow(
    program: Program,
    plan: Ints,
    instance: Instance,
    pairs: Pairs,
    constraints: Constraints,
    weights: Floats,
) -> Flow:
    """Add the rewards to the objective, and add (7), and (8) with `x − y ≥ 0`."""
    count, scenario = len(pairs.call), instance.scenario_of_call[pairs.call]
    sent = program.variables(
        count,
        gain=weights[scenario] * instance.call_weights()[pairs.call] * pairs.reward,
        whole=True,
    )
    left = program.variables(count, most=constraints.capacity[pairs.station])
    program.rows(instance.n_calls, [(pairs.call, sent, 1)], 1)

    # Each station's pairs in order of time: what is left at one follows from the one before.
    order = np.lexsort((pairs.call, pairs.station))
    line = (pairs.station * instance.n_scenarios + scenario)[order]
    before = np.where(
        np.diff(line, prepend=-1), plan[pairs.station[order]], np.roll(left[order], 1)
    )
    sort_key = (pairs.station * (instance.n_calls + 1) + pairs.call)[order]
    due = np.searchsorted(sort_key, sort_key + (pairs.back - pairs.call)[order])
    returns = np.append(line, -1)[due] == line
    each = np.arange(count)
    terms = [(each, left[order], 1), (each, before, -1), (each, sent[order], 1)]
    program.rows(count, [*terms, (due[returns], sent[order][returns], -1)], equal=True)
    return Flow(sent, left)
