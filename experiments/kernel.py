"""`covered_calls` as a share of the speed of the same walk in C, whose packing is not timed."""

import functools
import time

import numpy as np

import jaxloc
from experiments import common
from jaxloc.constraints.constraints import Constraints
from jaxloc.search import neighbourhoods


def main() -> None:
    common.arguments(__doc__)
    rng, rows = np.random.default_rng(0), []
    for city, fleet in (("montgomery", 20), ("houston", 70)):
        instance = common.city(city).instance(common.TRAIN[city])
        names = ("arrival", "response", "turnaround", "scenario", "standard")
        limit = common.yardstick("Limit")(**dict(zip(names, common.arrays(instance), strict=True)))
        centre = jaxloc.solve(instance, fleet, jaxloc.methods.VNS(patience=0)).plan
        constraints = Constraints.checked(instance.stations, fleet)
        batches = {
            "one move": neighbourhoods.one_move(centre, constraints)[:].astype(int, order="C")
        }
        if city == "houston":
            batches["512 plans"] = rng.choice(batches["one move"], 512, replace=False)
        else:
            shaken = [neighbourhoods.shake(centre, 2, constraints, rng) for _ in range(32_768)]
            batches["two moves"] = np.stack(shaken)
        for name, plans in batches.items():
            in_c, counts = limit.prepare(plans)
            ours = functools.partial(jaxloc.covered_calls, instance, plans)
            seconds = {}
            for side, work in (("c", in_c), ("jaxloc", ours)) * 10:
                time.sleep(0.2)  # OpenMP's threads spin for a while.
                seconds[side] = min(seconds.get(side, np.inf), common.seconds(work, 15))
            assert (counts() == ours()).all()
            rate = len(plans) * instance.n_calls / seconds["jaxloc"] / 1e6
            row = {"city": city, "batch": name, "million_dispatches_per_second": round(rate)}
            rows.append(common.noted(row | {"share": round(seconds["c"] / seconds["jaxloc"], 2)}))
    common.save("kernel", {"batches": rows})


if __name__ == "__main__":
    main()
