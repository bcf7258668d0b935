"""The evaluator's time and memory at ten times the scenarios, the plans, and a scenario's calls."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import jaxloc
from experiments import common

# scenarios, plans, and days in each scenario
SIZES = {
    "base": (100, 16_384, 1),
    "scenarios × 10": (1000, 16_384, 1),
    "plans × 10": (100, 163_840, 1),
    "calls in a scenario × 10": (100, 16_384, 10),
}


def measure(scenarios: int, plans: int, days: int) -> float:
    made = common.city("montgomery").resampled(scenarios * days, "2016-01")
    instance = replace(made, starts=made.starts[::days], labels=made.labels[::days])
    batch = np.random.default_rng(0).multinomial(20, np.full(35, 1 / 35), plans).astype(np.uint8)
    return common.seconds(lambda: jaxloc.covered_calls(instance, batch))


def main() -> None:
    args = common.arguments(__doc__, one="", into="")
    if args.one:
        Path(args.into).write_text(json.dumps(measure(*SIZES[args.one])))
        return
    rows = []
    for name in SIZES:
        # A process for each, so that the peak memory is its own.
        with tempfile.TemporaryDirectory() as folder:
            into = Path(folder, "seconds")
            words = ("-m", "experiments.scaling", "--one", name, "--into", into)
            peak = common.measure_process(*words, cache=folder)["peak_mib"]
            seconds = round(json.loads(into.read_text()), 3)
        rows.append(common.noted({"size": name, "seconds": seconds, "peak_mib": peak}))
    common.save("scaling", {"sizes": rows})


if __name__ == "__main__":
    main()
