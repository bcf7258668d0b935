"""Default plans against MEXCLP's, on the months after the one that they were made from.

Those months also chose the generator and the search's settings, so they are validation.
"""

import numpy as np

import jaxloc
from experiments import common

FLEETS = {"montgomery": [10, 15, 20, 30], "houston": [70]}


def mean_gain(document: dict) -> float:
    return round(100 * np.mean([gap["share"] for gap in document["differences"]]), 2)


def main() -> None:
    args = common.arguments(__doc__, city="montgomery", seeds=1)
    log, fleets = common.city(args.city), FLEETS[args.city]
    periods = {"train": common.TRAIN[args.city], "test": common.LATER[args.city]}
    default = jaxloc.compare(log, fleets, ["mexclp", "vns"], **periods).document
    logged = jaxloc.compare(
        log, fleets, {"vns, logged days": "vns"}, resample=0, **periods
    ).document
    runs = [
        common.noted(
            {
                "method": run["method"],
                "fleet": run["fleet"],
                "percent": round(100 * run["test"]["share"], 2),
                **{key: run["search"][key] for key in ("seconds", "stopped", "details")},
            }
        )
        for run in default["runs"] + logged["runs"]
    ]
    gain = common.noted({"mean_gain": mean_gain(default)})
    for seed in range(1, args.seeds):
        again = jaxloc.compare(log, fleets, ["mexclp", "vns"], seed=seed, **periods).document
        gain |= common.noted({f"mean_gain_seed_{seed}": mean_gain(again)})
    findings = {**periods, **gain, "runs": runs, "differences": default["differences"]}
    common.save(f"later_months_{args.city}", findings)


if __name__ == "__main__":
    main()
