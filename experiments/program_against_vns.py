"""Time to the same value on one scenario of growing length: HiGHS on (5)–(15), and VNS."""

import time
import warnings

import numpy as np

import jaxloc
from experiments import common
from jaxloc.constraints.constraints import Constraints
from jaxloc.programs.nearest_available import build_dispatch_program


def main() -> None:
    args = common.arguments(__doc__, fleet=5, calls=[10, 20, 40, 80, 160], limit=5.0)
    *columns, standard = common.arrays(common.city("montgomery").instance("2016-01", unbroken=True))
    warnings.filterwarnings("ignore", "Unrecognized options")  # They do reach HiGHS.
    rows = []
    for calls in args.calls:
        instance = jaxloc.Instance.from_arrays(*(column[:calls] for column in columns), standard)
        optimum = jaxloc.solve(instance, args.fleet, "exact").covered  # This compiles, too.
        steps: list = []
        jaxloc.solve(instance, args.fleet, progress=steps.append)

        # HiGHS is told the optimum, so it has only to find such a plan, as VNS has. It stops a
        # little before its time limit, so that is a second later than ours.
        constraints = Constraints.checked(instance.stations, args.fleet)
        program, _ = build_dispatch_program(instance, constraints, np.ones(1))
        began = time.perf_counter()
        solution = program.solve(args.limit + 1, objective_target=0.5 - optimum)
        seconds = time.perf_counter() - began
        row = {
            "calls": calls,
            "optimum": optimum,
            "vns_seconds": next((round(s.seconds, 3) for s in steps if s.best >= optimum), None),
            # HiGHS stops early only on reaching the target, and SciPy then returns no plan.
            "highs_seconds": round(seconds, 2) if seconds < args.limit else None,
            "highs_value_at_limit": solution.objective if seconds >= args.limit else None,
        }
        rows.append(common.noted(row))
    common.save("program_against_vns", {"fleet": args.fleet, "limit": args.limit, "runs": rows})


if __name__ == "__main__":
    main()
