"""Does the best plan depend on the dispatch policy? Plans made for two, each judged under both."""

import numpy as np
from scipy import stats
from scipy.cluster.hierarchy import cut_tree, ward

import jaxloc
from experiments import public

_A_DAY = 86_400


def under_both_policies(instance, region):
    """Under regionalised dispatch, another region helps only if the call's own has nobody free."""
    arrays = instance.to_arrays()
    own = region[arrays["response"].argmin(1)]  # A call is in its nearest station's region.
    preference = arrays["response"] + _A_DAY * (region != own[:, None])
    regional = jaxloc.Instance.from_arrays(**arrays, preference=preference)
    return {"nearest": instance, "regional": regional}


def compare(log, region, later, fleet, args):
    plans = {policy: [] for policy in later}
    for seed in range(args.seeds):
        days = log.resampled(args.days, args.train, seed=seed)
        for policy, instance in under_both_policies(days, region).items():
            plans[policy].append(jaxloc.solve(instance, fleet, seed=seed).plan)

    for judged, instance in later.items():
        # [seed, day], in percentage points of all the calls
        points = {
            made: 100 * jaxloc.covered_calls(instance, own) / instance.n_calls
            for made, own in plans.items()
        }
        (other,) = set(plans) - {judged}
        gain = points[judged] - points[other]
        interval = stats.ttest_1samp(gain.mean(0) * gain.shape[1], 0).confidence_interval()
        yield {
            "fleet": fleet,
            "judged_under": judged,
            "percent_if_made_for": {
                made: own.sum(1).mean().round(2) for made, own in points.items()
            },
            "gain_of_its_own_plan": gain.sum(1).mean().round(2),
            "by_seed": gain.sum(1).round(2).tolist(),
            "interval_over_days": np.nan_to_num(interval).round(2).tolist(),
        }


def main():
    args = public.parse_arguments(
        __doc__, test="2025-02", fleets=[6, 8, 10], regions=5, days=500, seeds=3
    )
    log, stations = public.load_city(args)
    latitude, longitude = stations.filter(regex="(?i)^(lat|lon|lng)").to_numpy().T
    points = np.column_stack([latitude, longitude * np.cos(np.radians(latitude.mean()))])
    region = cut_tree(ward(points), args.regions)[:, 0]
    later = under_both_policies(log.instance(args.test), region)
    rows = [row for fleet in args.fleets for row in compare(log, region, later, fleet, args)]
    public.save(args, "dispatch_policies", {"region": region.tolist(), "rows": rows})


if __name__ == "__main__":
    main()
