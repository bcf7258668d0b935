"""The integer program (5)–(15) of Sung and Lee, whose only feasible dispatch is the replay's.

    maximise  Σ weight · W · y + price · plan                                       (5)
    the plan places the fleet, a call gets one ambulance at most, and x follows     (6)–(8)
    z = 1 if the station has an ambulance left after the call                       (10), (11)
    z ≤ Σ y over this station and the nearer ones                                   (9), (12)

The last line says both that a call is not refused while an ambulance is left, and that no station
farther than one with an ambulance left serves it. Nearness is the replay's dispatch order.
"""

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.programs.flow import Flow, Pairs, add_flow, list_pairs
from jaxloc.programs.highs import Program

MAX_PAIRS = 500_000


def build_dispatch_program(
    instance: Instance, constraints: Constraints, weights: Floats, price: Floats | float = 0
) -> tuple[Program, Ints]:
    """Return the program for all the instance's scenarios, and its variables for the plan."""
    if instance.n_calls * instance.n_stations > MAX_PAIRS:
        raise InputError(
            f"The integer program takes at most {MAX_PAIRS:,} calls × stations, and this has "
            f"{instance.n_calls * instance.n_stations:,}. Use a shorter period, or the method vns."
        )
    program = Program()
    plan = program.plan(constraints, price)
    pairs = list_pairs(instance, late_too=True)
    add_nearest_available(
        program, pairs, add_flow(program, plan, instance, pairs, constraints, weights), constraints
    )
    return program, plan


def add_nearest_available(
    program: Program, pairs: Pairs, flow: Flow, constraints: Constraints
) -> None:
    """Add equations (9)–(12) and (15)."""
    sent, left = flow
    count, each = len(sent), np.arange(len(sent))
    any_left = program.variables(count, whole=True)
    program.rows(count, [(each, any_left, 1), (each, left, -1)])
    program.rows(count, [(each, left, 1), (each, any_left, -constraints.capacity[pairs.station])])

    # A running sum down each call's stations keeps (12) linear in size, not quadratic.
    served = program.variables(count)
    later = np.flatnonzero(np.diff(pairs.call, prepend=-1) == 0)
    terms = [(each, served, 1), (each, sent, -1), (later, served[later - 1], -1)]
    program.rows(count, list(terms), equal=True)
    program.rows(count, [(each, any_left, 1), (each, served, -1)])
