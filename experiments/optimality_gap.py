"""A confidence limit on a plan's optimality gap, by sample average approximation.

The days that `resampled` draws stand for the true demand. On a batch of them, the optimum beats the
plan by at least the true gap on average (Mak, Morton and Wood, 1999). That holds only if each batch
is solved exactly. With a heuristic, the same figure is an estimate that may be too low.
"""

import numpy as np
from scipy import stats

import jaxloc
from experiments import public


def limit_gap(log, fleet, args):
    plan = jaxloc.solve(log.resampled(1000, args.train, seed=0), fleet).plan
    batches = [log.resampled(args.days, args.train, seed=1 + n) for n in range(args.batches)]
    best = [jaxloc.solve(batch, fleet, args.method) for batch in batches]
    covered = np.array([jaxloc.covered_calls(batch, [plan]).sum() for batch in batches])
    gaps = np.array([result.covered for result in best]) - covered
    limit = gaps.mean() + stats.t.ppf(args.confidence, len(gaps) - 1) * stats.sem(gaps)
    lagrangian = jaxloc.solve(batches[0], fleet, "decomposition")

    def percent(calls, whole):
        return round(float(100 * calls / whole), 2)

    return {
        "fleet": fleet,
        "is_a_bound": all(result.bound == result.covered for result in best),
        "covered_a_day": round(covered.mean() / args.days, 2),
        "mean_gap_percent": percent(gaps.mean(), covered.mean()),
        "limit_percent": percent(limit, covered.mean()),
        "first_batch": {
            "true_gap_percent": percent(gaps[0], covered[0]),
            "lagrangian_gap_percent": lagrangian.bound
            and percent(lagrangian.bound - covered[0], covered[0]),
        },
    }


def main():
    args = public.parse_arguments(
        __doc__, fleets=[3, 5], batches=15, days=93, confidence=0.95, method="exact"
    )
    log, _ = public.load_city(args)
    rows = [limit_gap(log, fleet, args) for fleet in args.fleets]
    public.save(args, "optimality_gap", {"rows": rows})


if __name__ == "__main__":
    main()
