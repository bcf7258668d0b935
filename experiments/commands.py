"""Wall time and peak memory of whole commands, with a warm cache.

`--beside FOLDER` times another checkout too, such as the last release. Short commands are repeated,
and their median time is kept.
"""

import json
import os
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from experiments import common

HOUSTON_SHIFTS = [(7, 12), (9, 12), (19, 12), (7, 8), (15, 8), (23, 8)]
WITH_SEEDS = ("montgomery", "houston", "metropolis")
REPEATS = {"demo": 3, "montgomery": 5, "evaluate": 7, "decomposition": 3, "new_sites": 3}


def real(city, fleet):
    data = common.folder(city)
    files = [data / "calls.csv", "--stations", data / "stations.csv"]
    periods = ["--train", common.TRAIN[city], "--test", common.LATER[city]]
    return ["solve", *files, "--fleet", fleet, *periods]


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


def with_shifts(city, hours, lengths, folder):
    """`lengths`: the hour at which each shift starts, and its hours."""
    shifts = folder / "shifts.csv"
    lines = [f"{length} from {start},{start}:00,{length}" for start, length in lengths]
    shifts.write_text("\n".join(["shift,start,hours", *lines]))
    return [*real(city, 10_000), "--shifts", shifts, "--unit-hours", hours]


def with_a_limit_on_losses(county, folder):
    """From one ambulance at each of the first 20 stations."""
    stations = pd.read_csv(common.folder("montgomery") / "stations.csv")
    stations.iloc[:20, :1].assign(ambulances=1).to_csv(folder / "today.csv", index=False)
    unlimited = [*county, "--current", folder / "today.csv", "--resample", 0]
    return {"no_limit": unlimited, "max_loss": [*unlimited, "--max-loss", 10]}


def all_commands(folder):
    county = real("montgomery", 20)
    houston = real("houston", 70)
    today = folder / "houston.csv"
    common.measure_process("-m", "jaxloc", *houston, "--csv", today, cache=folder)
    return {
        "demo": ["demo"],
        "first_run": county,
        "montgomery": county,
        "decomposition": [*county, "--method", "decomposition"],
        "resample_10000": [*county, "--resample", 10_000],
        **with_a_limit_on_losses(county, folder),
        "evaluate": ["evaluate", *houston[1:4], "--plan", today],
        "houston": houston,
        "jax": [*houston, "--kernel", "jax"],
        "new_sites": [*houston, "--current", today, "--new-sites", 3],
        "fleet": ["fleet", *houston[1:4], "--target", "90%", *houston[6:]],
        "roster": with_shifts("houston", 1680, HOUSTON_SHIFTS, folder),
        "metropolis": metropolis(folder),
    }


def measured(checkout, name, words, scratch):
    os.chdir(checkout)
    out = Path(scratch, "result.json")
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ):
        if name == "first_run":
            os.environ["NUMBA_CACHE_DIR"] = empty
        cost = common.measure_process("-m", "jaxloc", *words, "--out", out, cache=scratch)
    found = json.loads(out.read_text())
    return cost | {"share": round(found["test"]["share"], 4), "fleet": sum(found["plan"].values())}


def side_by_side(checkouts, name, words, scratch):
    if name == "jax":  # The other commands do not compile the scan.
        for checkout in checkouts.values():
            measured(checkout, name, words, scratch)
    turns = [
        {side: measured(checkout, name, words, scratch) for side, checkout in checkouts.items()}
        for _ in range(REPEATS.get(name, 1))
    ]
    return {
        side: sorted((turn[side] for turn in turns), key=lambda run: run["seconds"])[
            len(turns) // 2
        ]
        for side in checkouts
    }


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        commands = all_commands(Path(scratch))
        args = common.arguments(__doc__, only=list(commands), beside="", seeds=3)
        checkouts = {"now": common.HERE.parent} | ({"beside": args.beside} if args.beside else {})
        for checkout in checkouts.values():
            measured(checkout, "compiling", [*commands["montgomery"], "--time-limit", 3], scratch)
        for name in args.only:
            for seed in range(args.seeds if name in WITH_SEEDS else 1):
                runs = side_by_side(checkouts, name, [*commands[name], "--seed", seed], scratch)
                rows.append(common.noted({"command": name, "seed": seed, **runs}))
    saved = json.loads((common.HERE / "results" / "commands.json").read_text())["commands"]
    rows += [row for row in saved if row["command"] in set(commands) - set(args.only)]
    common.save("commands", {"commands": rows})


if __name__ == "__main__":
    main()
