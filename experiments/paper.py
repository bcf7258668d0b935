"""Sung and Lee's experiment: plan on January's logged days, and replay February.

With no arguments it runs on the synthetic sample city; `--city montgomery` uses real calls.
"""

import jaxloc
from experiments import common
from jaxloc.methods import Decomposition
from jaxloc.outputs import style

METHODS = {
    "decomposition": "decomposition",
    "unpolished": Decomposition(polish=False),
    **{name: name for name in ("vns", "mexclp", "malp2", "bacop2", "mclp")},
}


def main() -> None:
    args = common.arguments(__doc__, city="sample", fleets=[3, 5, 7, 10, 15, 20, 30])
    train = common.TRAIN[args.city]
    periods = {"train": train, "test": train.replace("-01", "-02"), "resample": 0}
    answer = jaxloc.compare(common.city(args.city), args.fleets, METHODS, **periods)
    document = answer.document
    style.save_figure(answer.figure("comparison"), common.IMAGES / f"paper_{args.city}.png")
    runs = [
        common.noted(
            {
                "fleet": run["fleet"],
                "method": run["method"],
                "train_covered": run["train"]["covered"],
                "test_share": round(run["test"]["share"], 4),
                "test_interval": [round(end, 4) for end in run["test"]["interval"]],
                "stopped": run["search"]["stopped"],
            }
        )
        for run in document["runs"]
    ]
    common.save(f"paper_{args.city}", {"runs": runs, "differences": document["differences"]})


if __name__ == "__main__":
    main()
