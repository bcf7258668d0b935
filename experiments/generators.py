"""Which way of making days, and how many, gives the best plans on Montgomery's validation months?

Plans are made from January and replayed on February to April. Houston is not looked at here.
"""

import functools
from dataclasses import replace

import numpy as np

import jaxloc
from experiments import common
from jaxloc.methods import VNS

VALIDATION = common.LATER["montgomery"]


def shuffled(log: jaxloc.CallLog, days: int, seed: int) -> jaxloc.Instance:
    """Each day takes one logged day's arrivals, and places from the whole month."""
    logged, rng = log.instance("2016-01"), np.random.default_rng(seed)
    model = rng.integers(logged.n_scenarios, size=days)
    calls = np.concatenate([np.arange(*logged.starts[day : day + 2]) for day in model])
    return replace(
        logged,
        arrival=logged.arrival[calls],
        place=rng.choice(logged.place, len(calls)),
        service=logged.service[calls],
        row=np.arange(len(calls)),
        starts=np.append(0, logged.lengths[model].cumsum()),
        labels=np.arange(days),
    )


def blurred(log: jaxloc.CallLog, days: int, seed: int, km: float) -> jaxloc.Instance:
    """jaxloc's days, with each place also moved at random to one of eight spots near it."""
    made, rng = log.resampled(days, "2016-01", seed=seed), np.random.default_rng(seed)
    used, place = np.unique(made.place, return_inverse=True)
    spots = np.repeat(log.travel.places[used], 8, axis=0)
    spots += rng.normal(0, km, spots.shape) / [111.2, 85.0]
    travel = replace(made.travel, places=spots)
    return replace(made, place=8 * place + rng.integers(8, size=len(place)), travel=travel)


def smoothed(log: jaxloc.CallLog, days: int, seed: int, period: str = "2016-01") -> jaxloc.Instance:
    return log.resampled(days, period, seed=seed)


def main() -> None:
    args = common.arguments(__doc__, fleets=[10, 15, 20, 30], seeds=3, patience=10)
    log = common.city("montgomery")
    validation = log.instance(VALIDATION, unbroken=True)
    candidates = [
        ("logged", 31, lambda log, *_: log.instance("2016-01")),
        *(("smoothed", days, smoothed) for days in (250, 1000, 4000)),
        ("shuffled", 1000, shuffled),
        ("smoothed, blurred 0.5 km", 1000, functools.partial(blurred, km=0.5)),
        # Not a candidate: it sees the validation months, to show how much there is to gain.
        ("smoothed, from February to April", 1000, functools.partial(smoothed, period=VALIDATION)),
    ]
    rows = []
    for name, days, make in candidates:
        shares = np.zeros((args.seeds, len(args.fleets)))
        for seed in range(args.seeds):
            instance = make(log, days, seed)
            for column, fleet in enumerate(args.fleets):
                # The logged days are cheap, and rugged enough to need the default patience.
                patience = VNS().patience if name == "logged" else args.patience
                method = VNS(patience, guided=False)
                result = jaxloc.solve(instance, fleet, method, seed)
                shares[seed, column] = common.share(validation, result.plan)
        row = {
            "generator": name,
            "days": days,
            "percent_by_fleet": shares.mean(0).round(2).tolist(),
            "percent_by_seed": shares.mean(1).round(2).tolist(),
            "percent": round(float(shares.mean()), 2),
        }
        rows.append(common.noted(row))
    common.save("generators", {"fleets": args.fleets, "candidates": rows})


if __name__ == "__main__":
    main()
