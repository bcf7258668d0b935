"""Does the default search reach the best values known on the logged days, and how soon?"""

import jaxloc
from experiments import common
from experiments.baselines import Compiled


def main() -> None:
    args = common.arguments(__doc__, city="montgomery", seeds=10, limit=20.0)
    targets = common.BEST_KNOWN if args.city == "montgomery" else {70: 21_775}
    instance = common.city(args.city).instance(common.TRAIN[args.city])
    recount = (common.yardstick() or Compiled)(*common.arrays(instance))
    rows = []
    for fleet, target in targets.items():
        covered, reached, ended = [], [], []
        for seed in range(args.seeds):
            steps: list = []
            result = jaxloc.solve(instance, fleet, "vns", seed, args.limit, progress=steps.append)
            assert recount.covered_calls(result.plan[None], "by_station").sum() == result.covered
            covered.append(result.covered)
            reached.append(next((round(s.seconds, 2) for s in steps if s.best >= target), None))
            ended.append(round(result.seconds, 1))
        row = {"covered": covered, "seconds_to_target": reached, "seconds_to_stop": ended}
        rows.append(common.noted({"fleet": fleet, "target": target, **row}))
    common.save(f"best_known_{args.city}", {"time_limit": args.limit, "fleets": rows})


if __name__ == "__main__":
    main()
