"""What a search for a contract, or for the mean response, gains and costs on two real logs."""

import itertools
import warnings

import numpy as np
import pandas as pd

import jaxloc
from experiments import common

RULES = {"queue": True, "free_at": "road"}
COLUMNS = ["zone", "priority", "minutes", "target"]
EACH_ZONE = pd.DataFrame([("each", "", 10, "90%")], columns=COLUMNS)
TWENTY_ROWS = pd.DataFrame(
    [("each", "", 10, "85%"), ("each", "", 15, "94%"), ("", "", 20, "97%"), ("", "", 6.5, "mean")],
    columns=COLUMNS,
)


def five_zones(latitude, longitude):
    tests = [longitude < -75.5, latitude > 40.2, longitude < -75.3, longitude < -75.18]
    return np.select(tests, ["West", "North", "Middle", "Inner"], "East")


def grid_of(rows, columns):
    def assign(latitude, longitude):
        row, column = (
            pd.qcut(latitude, rows, labels=False),
            pd.qcut(longitude, columns, labels=False),
        )
        return row.astype(str) + "-" + column.astype(str)

    return assign


def load(city, assign):
    calls = pd.read_csv(common.folder(city) / "calls.csv").iloc[:, :3]
    zone = assign(calls.iloc[:, 1], calls.iloc[:, 2])
    return jaxloc.load(calls.assign(zone=zone), common.folder(city) / "stations.csv")


def run(task, log, city, *arguments, **options):
    periods = {"train": common.TRAIN[city], "test": common.LATER[city]}
    found = common.timed(lambda: task(log, *arguments, **periods, **RULES, **options).document)
    return found["value"], found["seconds"]


def size_fleets(name, assign, seed):
    log = load("montgomery", assign)
    found, seconds = run(jaxloc.size_fleet, log, "montgomery", contract=EACH_ZONE, seed=seed)
    row = {"zones": name, "seed": seed, "fleet": found["sizing"]["smallest_fleet"]}
    row |= {"seconds": seconds, "rows_missed_later": found["test"]["contract"]["rows_missed"]}
    if seed == 0:
        row["seconds_pooled"] = run(jaxloc.size_fleet, log, "montgomery")[1]
        longer = {"contract": EACH_ZONE, "method": jaxloc.methods.VNS(patience=400), "resample": 0}
        fewer, _ = run(jaxloc.recommend, log, "montgomery", row["fleet"] - 1, **longer)
        row["a_long_search_needs_fewer"] = not fewer["train"]["contract"]["rows_missed"]
    return common.noted(row)


def solve(city, fleet, name, seed):
    options = {"mean": {"aim": "mean"}, "contract": {"contract": TWENTY_ROWS, "standard": 10}}
    log = load(city, grid_of(3, 3))
    found, seconds = run(jaxloc.recommend, log, city, fleet, seed=seed, **options.get(name, {}))
    overall, sparse = found["minutes"][:2]
    row = {"city": city, "search": name, "seed": seed, "seconds": seconds}
    row |= {"share": round(100 * found["test"]["share"], 2), "mean": round(60 * overall["mean"], 1)}
    row |= {"p99": round(overall["p99"], 1), "sparse_p90": round(sparse["p90"], 1)}
    if name == "contract":
        row["rows_missed"] = [found[each]["contract"]["rows_missed"] for each in ("train", "test")]
    return common.noted(row)


def main() -> None:
    seeds = range(common.arguments(__doc__, seeds=3).seeds)
    warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
    zonings = {"five": five_zones, "2 by 2": grid_of(2, 2), "1 by 6": grid_of(1, 6)}
    fleets = [size_fleets(*zoning, seed) for zoning in zonings.items() for seed in seeds]
    searches = [*itertools.product([("montgomery", 25), ("houston", 70)], ["share", "mean"])]
    searches.append((("houston", 70), "contract"))
    solves = [solve(*city, name, seed) for city, name in searches for seed in seeds]
    common.save("contracts", {"fleets": fleets, "solves": solves})


if __name__ == "__main__":
    main()
