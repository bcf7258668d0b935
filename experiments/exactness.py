"""Do the evaluator and the trace give the counts of the independent C replay, on both cities?"""

import sys

import numpy as np

import jaxloc
from experiments import common


def main() -> None:
    args = common.arguments(__doc__, plans=300)
    in_c = common.yardstick() or sys.exit("This needs the yardstick in the shared folder.")
    rng, rows = np.random.default_rng(0), []
    for name, fleets in (("montgomery", (3, 20, 60)), ("houston", (10, 70))):
        log = common.city(name)
        for unbroken in (False, True):
            instance = log.instance(unbroken=unbroken)
            yardstick = in_c(*common.arrays(instance))
            for fleet in fleets:
                popularity = rng.dirichlet(np.ones(instance.n_stations), args.plans)
                plans = rng.multinomial(fleet, popularity)
                expected = yardstick.covered_calls(plans)
                traced = (jaxloc.trace(instance, plans[0]).outcome == "covered").sum()
                row = {
                    "city": name,
                    "scenarios": instance.n_scenarios,
                    "fleet": fleet,
                    "counts": expected.size,
                    "different": int((jaxloc.covered_calls(instance, plans) != expected).sum()),
                    "trace_equal": bool(traced == expected[0].sum()),
                }
                rows.append(common.noted(row))
    common.save("exactness", {"comparisons": rows})


if __name__ == "__main__":
    main()
