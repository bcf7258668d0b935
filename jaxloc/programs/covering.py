"""The covering models that the paper's method is measured against.

Demand cell `i` has weight `f_i`, and `n_i` ambulances stand at stations that cover it. Each model
says what the cell's first, second, … covering ambulance is worth, so they share one program:

    maximise  Σ_i Σ_k f_i · increment_ik · y_ik    subject to    Σ_k y_ik ≤ n_i

MALP II and BACOP2 follow the usual statements of those models; see docs/background/paper.md.
"""

from typing import NamedTuple

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import BACOP2, MALP2, MEXCLP, Covering
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.programs.highs import Program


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
    """Return MALP II's `b_i`, or one more than the fleet where no number is enough."""
    needed = np.full(len(load), fleet + 1)
    for count in range(fleet, 0, -1):
        needed[1 - np.minimum(load / count, 1) ** count >= reliability] = count
    return needed


def merge_cells(demand: Demand) -> Demand:
    """Merge the cells that no model can tell apart."""
    keys = np.column_stack([np.packbits(demand.covers, axis=1).astype(np.int16), demand.needed])
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return Demand(demand.covers[first], np.bincount(which, demand.weight), demand.needed[first])  # type: ignore[arg-type]


def cell_values(model: Covering, demand: Demand, fleet: int) -> Floats:
    """Return each cell's value [cell, n] with n covering ambulances, from 0 to the fleet."""
    count = np.arange(fleet + 1)
    if isinstance(model, MEXCLP):
        assert model.busy_fraction is not None
        share = 1 - model.busy_fraction**count
    elif isinstance(model, BACOP2):
        share = np.select([count >= 2, count == 1], [1.0, model.theta])
    else:
        share = count >= demand.needed[:, None]
    return demand.weight[:, None] * share


def build_covering_program(
    model: Covering, demand: Demand, value: Floats, constraints: Constraints
) -> tuple[Program, Ints]:
    """Return the program and its variables for the plan. `value` comes from `cell_values`."""
    program = Program()
    plan = program.plan(constraints)
    increment = np.diff(value, axis=1)
    increment[np.arange(constraints.fleet) >= (demand.covers @ constraints.capacity)[:, None]] = 0
    covered_cell, covering_station = np.nonzero(demand.covers)
    supply = (covered_cell, plan[covering_station], -1)

    if isinstance(model, MALP2):
        reliable = program.variables(len(increment), gain=increment.sum(1), whole=True)
        program.rows(len(increment), [(np.arange(len(increment)), reliable, demand.needed), supply])
    elif isinstance(model, BACOP2) and model.theta < 0.5 and constraints.fleet > 1:
        # The backup is worth more than the first, so the order must be enforced.
        each = np.arange(len(increment))
        once, twice = (
            program.variables(len(each), gain=increment[:, k], whole=True) for k in (0, 1)
        )
        program.rows(len(each), [(each, once, 1), (each, twice, 1), supply])
        program.rows(len(each), [(each, twice, 1), (each, once, -1)])
    else:
        # Each further ambulance is worth less, so the y fill up in order and come out whole.
        cell, level = np.nonzero(increment)
        levels = program.variables(len(cell), gain=increment[cell, level])
        program.rows(len(increment), [(cell, levels, 1), supply])
    return program, plan
