"""How loose is the LP bound, and how far do inequalities from nearest-available dispatch close it?

The inequalities need a variable for every call and station, so they are tried on one day.
"""

import numpy as np

import jaxloc
from experiments import common
from jaxloc.constraints.constraints import Constraints
from jaxloc.programs.flow import Flow, Pairs, add_flow, list_pairs
from jaxloc.programs.highs import Program
from jaxloc.programs.nearest_available import add_nearest_available
from jaxloc.programs.relaxation import lp_bound


def forbid_refusals(program: Program, pairs: Pairs, flow: Flow, constraints: Constraints) -> None:
    """A call is lost only if no ambulance is left: left ≤ (fleet − 1) × served."""
    terms = [(pairs.call, flow.left, 1), (pairs.call, flow.sent, 1 - constraints.fleet)]
    program.rows(pairs.call.max() + 1, terms)


INEQUALITIES = {
    "no refusals": [forbid_refusals],
    "nearest first": [add_nearest_available],
    "both": [forbid_refusals, add_nearest_available],
}


def main() -> None:
    args = common.arguments(__doc__, days="2016-01-01", fleets=[5, 20, 30], limit=40)
    log, rows = common.city("montgomery"), []
    for period in ("2016-01", args.days):
        instance = log.instance(period)
        weights = np.ones(instance.n_scenarios)
        for fleet in args.fleets:
            constraints = Constraints.checked(instance.stations, fleet)
            row = {"period": period, "fleet": fleet}
            row["best_plan"] = jaxloc.solve(instance, fleet, time_limit=10).covered
            row["relaxation"] = common.timed(lp_bound, instance, constraints, weights)
            for name, additions in INEQUALITIES.items() if period == args.days else ():
                program, pairs = Program(), list_pairs(instance, late_too=True)
                flow = add_flow(
                    program, program.plan(constraints), instance, pairs, constraints, weights
                )
                for add in additions:
                    add(program, pairs, flow, constraints)
                row[name] = common.timed(program.linear_bound, args.limit)
            rows.append(common.noted(row))
    common.save("lp_bounds", {"bounds": rows})


if __name__ == "__main__":
    main()
