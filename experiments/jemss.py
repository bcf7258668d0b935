"""jaxloc beside the recorded results of the simulator JEMSS: dispatches, shares and plans.

The roads and stations are Edmonton's and Auckland's. The calls are synthetic.
"""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jaxloc
from experiments import common

CITIES = ("edmonton", "auckland")
PLANS = ("published", "even")
FLEET = 16


def count_same_dispatches(folder: Path, log: jaxloc.CallLog) -> dict[str, int]:
    """Under the paper's rules, count the calls to which both send the same station."""
    exact = np.load(folder / "exact.npz")
    arrays = {name: exact[name] for name in ("arrival", "response", "turnaround", "standard")}
    instance = jaxloc.Instance.from_arrays(**arrays, scenario=np.zeros(len(exact["arrival"]), int))
    same = {"calls": instance.n_calls}
    for name in PLANS:
        table = pd.read_csv(folder / f"{name}_plan.csv", index_col="station")
        plan = table.ambulances.reindex(log.stations.ids, fill_value=0).to_numpy()
        sent = jaxloc.trace(instance, plan).station.cat.codes + 1  # JEMSS has 0 for a lost call.
        same[name] = int((sent == exact[name]).sum())
    return same


def compare_shares(folder: Path, log: jaxloc.CallLog) -> dict[str, Any]:
    """The percentage in time of the same plans on the same calls, in each simulator."""
    recorded = pd.read_csv(folder / "responses.csv.gz")
    calls = pd.read_csv(folder / "calls.csv.gz").query("time >= '2025'")
    rule = tomllib.loads((folder / "city.toml").read_text())["standard"]
    minutes = dict(tuple(map(int, pair.split("="))) for pair in rule.split(","))
    standard = 60 * calls.priority.map(minutes).to_numpy()
    return {
        name: {
            "jaxloc": round(100 * jaxloc.evaluate(log, folder / f"{name}_plan.csv").share, 2),
            **{
                way: round(100 * float((recorded[f"{name}_{way}"] <= standard).mean()), 2)
                for way in ("matched", "shipped")
            },
        }
        for name in PLANS
    }


def main() -> None:
    args = common.arguments(__doc__, seeds=3)
    rows = []
    for city in CITIES:
        folder = common.folder("jemss") / city
        log = jaxloc.load(folder / "city.toml")

        def find(log: jaxloc.CallLog = log, **how: Any) -> float:
            return round(100 * jaxloc.recommend(log, FLEET, alternatives=0, **how).share, 2)

        row = {
            "city": city,
            "same_dispatches": count_same_dispatches(folder, log),
            "shares": compare_shares(folder, log),
            "vns": [find(seed=seed) for seed in range(args.seeds)],
            "mexclp": find(method="mexclp"),
        }
        rows.append(common.noted(row))
    common.save("jemss", {"cities": rows})


if __name__ == "__main__":
    main()
