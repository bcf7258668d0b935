"""The covering models that the paper's method is measured against.

Demand cell `i` has weight `f_i`, and `n_i` ambulances stand at stations that cover it. Each model
says what the cell's first, second, … covering ambulance is worth, so they share one program:

    maximise  Σ_i Σ_k f_i · worth_ik · y_ik    subject to    Σ_k y_ik ≤ n_i

MALP II and BACOP2 follow the usual statements of those models; see docs/paper.md.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxloc.methods import BACOP2, MALP2, MEXCLP, Covering
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.plans import Rules
from jaxloc.programs.highs import Program, whole


class Demand(NamedTuple):
    covers: Bools  # [cell, station]
    weight: Floats  # [cell]
    needed: Ints  # [cell], MALP II's b_i; 1 for the other models


class Cover(NamedTuple):
    """A covering model's plan, with its value in that model's own terms."""

    plan: Ints
    objective: float
    optimal: bool
    gap: float | None  # (bound − objective) / bound, if HiGHS got as far as a bound


def ambulances_needed(load: Floats, reliability: float, fleet: int) -> Ints:
    """MALP II's `b_i`; one more than the fleet where no number will do."""
    needed = np.full(len(load), fleet + 1)
    for count in range(fleet, 0, -1):
        needed[1 - np.minimum(load / count, 1) ** count >= reliability] = count
    return needed


def merged(demand: Demand) -> Demand:
    """Cells that no model can tell apart, as one."""
    keys = np.column_stack([np.packbits(demand.covers, axis=1).astype(np.int16), demand.needed])
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return Demand(demand.covers[first], np.bincount(which, demand.weight), demand.needed[first])  # type: ignore[arg-type]


def solve_model(
    model: Covering, demand: Demand, rules: Rules, fallback: Ints, time_limit: float = math.inf
) -> Cover:
    """Solve to optimality. If time runs out, return the better of HiGHS's plan and `fallback`."""
    value = _values(model, demand, rules.fleet)
    program, variables = _program(model, demand, value, rules)
    solution = program.solve(time_limit)
    plans = [] if solution.values is None else [whole(solution.values[variables])]
    plans += [] if solution.optimal else [fallback]
    plans = [_best_of_equals(plan, demand, value, rules) for plan in plans]
    scores = [float(value[np.arange(len(value)), demand.covers @ plan].sum()) for plan in plans]
    gap = None
    if solution.optimal:
        gap = 0.0
    elif solution.bound:
        gap = max(0.0, 1 - max(scores) / solution.bound)
    return Cover(plans[int(np.argmax(scores))], max(scores), solution.optimal, gap)


def _values(model: Covering, demand: Demand, fleet: int) -> Floats:
    """[cell, n]: what the cell is worth with n covering ambulances, from 0 to the fleet."""
    count = np.arange(fleet + 1)
    if isinstance(model, MEXCLP):
        assert model.busy_fraction is not None
        share = 1 - model.busy_fraction**count
    elif isinstance(model, BACOP2):
        share = model.theta * (count >= 1) + (1 - model.theta) * (count >= 2)
    else:
        share = count >= demand.needed[:, None]
    return demand.weight[:, None] * share


def _program(model: Covering, demand: Demand, value: Floats, rules: Rules) -> tuple[Program, Ints]:
    program = Program()
    plan = program.plan(rules)
    worth = np.diff(value, axis=1)
    worth[np.arange(rules.fleet) >= (demand.covers @ rules.capacity)[:, None]] = 0
    covered_cell, covering_station = np.nonzero(demand.covers)
    supply = (covered_cell, plan[covering_station], -1)

    if isinstance(model, MALP2):
        reliable = program.variables(len(worth), gain=worth.sum(1), whole=True)
        program.rows(len(worth), [(np.arange(len(worth)), reliable, demand.needed), supply])
    elif isinstance(model, BACOP2) and model.theta < 0.5 and rules.fleet > 1:
        # The backup is worth more than the first, so the order must be enforced.
        each = np.arange(len(worth))
        once, twice = (program.variables(len(each), gain=worth[:, k], whole=True) for k in (0, 1))
        program.rows(len(each), [(each, once, 1), (each, twice, 1), supply])
        program.rows(len(each), [(each, twice, 1), (each, once, -1)])
    else:
        # Each further ambulance is worth less, so the y fill up in order and come out whole.
        cell, level = np.nonzero(worth)
        levels = program.variables(len(cell), gain=worth[cell, level])
        program.rows(len(worth), [(cell, levels, 1), supply])
    return program, plan


def _best_of_equals(plan: Ints, demand: Demand, value: Floats, rules: Rules) -> Ints:
    """Of plans that the model values equally, move toward the one with most expected coverage.

    MCLP, for one, has no use for ambulances once all is covered; HiGHS leaves them anywhere.
    """
    covers, cells = demand.covers.astype(float), np.arange(len(value))
    expected = demand.weight[:, None] * (1 - 0.5 ** np.arange(rules.fleet + 1))
    scale = demand.weight.sum() or 1.0
    plan = plan.copy()
    while True:
        best, move, count = (0.0, 0.0), None, demand.covers @ plan
        targets = np.flatnonzero(plan < rules.capacity)
        for source in np.flatnonzero(plan > rules.minimum) if len(targets) else ():
            if rules.most_taken is not None:
                moved = plan + np.eye(len(plan), dtype=int) - (np.arange(len(plan)) == source)
                targets = np.flatnonzero(rules.allows(moved))
            without = count - demand.covers[:, source]
            gains = []
            for table in (value, expected):
                loss = (table[cells, count] - table[cells, without]).sum()
                added = table[cells, np.minimum(without + 1, rules.fleet)] - table[cells, without]
                gains.append((((added @ covers)[targets] - loss) / scale).round(12))
            at = np.lexsort(gains[::-1])[-1]
            if (gains[0][at], gains[1][at]) > best:
                best, move = (gains[0][at], gains[1][at]), (source, targets[at])
        if move is None:
            return plan
        plan[move[0]] -= 1
        plan[move[1]] += 1
