"""Allowed rosters, by integer programming."""

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.rosters import RosterRules
from jaxloc.programs.highs import Infeasible, Program, whole

_NODES = 200  # A limit on nodes, unlike one on time, gives the same roster on every machine.


def least_hours(rules: RosterRules) -> float | None:
    """The smallest budget that meets the other rules; None if none does."""
    program = Program()
    _roster(program, rules, -np.tile(rules.hours, len(rules.least)))
    try:
        objective = program.solve().objective
    except Infeasible:
        return None
    assert objective is not None
    return -objective


def nearest_allowed(rules: RosterRules, wanted: Ints) -> Ints:
    """The allowed roster that keeps the most hours of `wanted`, and adds the fewest."""
    if rules.allows(wanted):
        return wanted
    program, hours = Program(), np.tile(rules.hours, len(rules.least))
    # What must be added goes to a station that is in use, if it can.
    unused = np.repeat(~rules.by_shift(wanted).any(1), len(rules.hours))
    roster, each = _roster(program, rules, -0.1 * hours - 0.01 * unused), np.arange(len(wanted))
    kept = program.variables(len(wanted), most=wanted, gain=hours)
    program.rows(len(wanted), [(each, kept, 1), (each, roster, -1)])
    program.rows(1, [(0, roster, hours)], rules.unit_hours + 1e-7)
    values = program.solve(mip_rel_gap=0.01, node_limit=_NODES).values
    values = program.solve(mip_rel_gap=0.5).values if values is None else values
    assert values is not None
    return whole(values[roster])


def _roster(program: Program, rules: RosterRules, gain: np.ndarray) -> Ints:
    roster = program.variables(len(gain), most=rules.capacity, gain=gain, whole=True)
    program.near_today(roster, rules)
    program.rows(1, [(0, roster, -1)], -1)
    for watch, needed in zip(rules.watches, rules.needed, strict=True):
        posts = rules.by_shift(roster)[:, watch > 0]
        program.rows(1, [(0, posts.ravel(), 1)], rules.fleet)
        program.rows(1, [(0, posts.ravel(), -1)], -needed)
        if rules.limits_stations:
            station = np.repeat(np.arange(len(posts)), posts.shape[1])
            program.rows(len(posts), [(station, posts.ravel(), 1)], rules.most)
            program.rows(len(posts), [(station, posts.ravel(), -1)], -rules.least)
    return roster
