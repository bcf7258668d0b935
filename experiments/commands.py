"""Wall time and peak memory of whole commands, with a warm cache.

`--beside FOLDER` times another checkout too, such as the last release.
"""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import common


def real(city, fleet, test):
    data = common.folder(city)
    files = [data / "calls.csv", "--stations", data / "stations.csv"]
    return ["solve", *files, "--fleet", fleet, "--train", common.TRAIN[city], "--test", test]


def metropolis(folder):
    """Synthetic: 1,000 sites, and 3,000 calls a day for 60 days, in 80 centres over 100 km."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(-0.45, 0.45, (80, 2)) * [1, 1.4] + [45, -30]

    def points(count, spread):
        at = centres[rng.integers(80, size=count)] + rng.normal(0, spread, (count, 2))
        return pd.DataFrame(at.round(4), columns=["lat", "lon"])

    hours = rng.integers(0, 60, 180_000) * 24 + rng.triangular(0, 15, 24, 180_000)
    time = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.sort(hours), "h").round("s")
    points(len(time), 0.04).assign(time=time).to_csv(folder / "calls.csv", index=False)
    points(1000, 0.05).rename_axis("station").to_csv(folder / "stations.csv")
    files = [folder / "calls.csv", "--stations", folder / "stations.csv"]
    return ["solve", *files, "--fleet", 300, "--train", "2025-01", "--test", "2025-02"]


def main() -> None:
    names = ["demo", "montgomery", "resample_10000", "houston", "metropolis"]
    args, rows = common.arguments(__doc__, only=names, beside=""), []
    with tempfile.TemporaryDirectory() as scratch:
        county, out = real("montgomery", 20, "2016-02..2016-04"), Path(scratch, "result.json")
        commands = {
            "demo": ["demo"],
            "montgomery": county,
            "resample_10000": [*county, "--resample", 10_000],
            "houston": real("houston", 70, "2024-10..2024-11"),
            "metropolis": metropolis(Path(scratch)),
        }
        for name in args.only:
            row = {"command": name}
            for side, folder in (("now", common.HERE.parent), ("beside", args.beside)):
                if folder and (side, name) != ("beside", "metropolis"):
                    os.chdir(folder)
                    words = ["-m", "jaxloc", *commands[name], "--out", out]
                    warming = [] if name == "demo" else ["--time-limit", 4]
                    common.measure_process(*words, *warming, cache=scratch)
                    row[side] = common.measure_process(*words, cache=scratch)
                    row[side]["share"] = round(json.loads(out.read_text())["test"]["share"], 4)
            rows.append(common.noted(row))
    common.save("commands", {"commands": rows})


if __name__ == "__main__":
    main()
