"""Whether a what-if's extra calls behave like real ones, and what a what-if costs in time."""

import itertools
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jaxloc
from experiments import common
from experiments.contracts import RULES, grid_of

FLEETS = {"montgomery": 25, "houston": 70}
ZONE = "0-0"


def read(city):
    calls, stations = (pd.read_csv(common.folder(city) / f"{n}.csv") for n in ("calls", "stations"))
    calls = calls.iloc[:, :3]
    return calls.assign(zone=grid_of(2, 2)(calls.iloc[:, 1], calls.iloc[:, 2])), stations


def thin(calls, rise, zone, seed):
    """Drop so many calls that a rise of this many percent would bring back their number."""
    own = calls[calls.zone == zone] if zone else calls
    return calls.drop(own.sample(frac=rise / (100 + rise), random_state=seed).index)


def summarise(errors):
    return {"mean": round(np.mean(errors), 2), "range": np.round([min(errors), max(errors)], 2)}


def regrow(city, plan, zone, rules, seeds):
    calls, stations = read(city)

    def shares(calls, **options):
        found = jaxloc.evaluate(jaxloc.load(calls, stations), plan, **rules, **options).document
        (own,) = (row["share"] for row in found["served"]["by_zone"] if row["zone"] == ZONE)
        return 100 * np.array([found["test"]["share"], own])

    change = f"calls@{zone}=+25%" if zone else "calls=+25%"
    whole = shares(calls)
    errors = [shares(thin(calls, 25, zone, s), what_if=change, seed=s) - whole for s in seeds]
    overall, in_zone = map(summarise, np.transpose(errors))
    row = {"city": city, "change": change, "queue_and_road": bool(rules)}
    row["effect"] = round(whole[0] - shares(thin(calls, 25, zone, 0))[0], 2)
    return common.noted(row | {"error": overall, "error_in_the_zone": in_zone})


def forecast(city, plan, rise, seeds):
    """Calibrate on a service that gets a part of the calls, and predict one that gets them all."""
    (calls, stations), service = read(city), common.yardstick("Service", "service")
    counts = np.array([plan.get(str(station), 0) for station in stations.iloc[:, 0]])
    since, errors, effects = common.LATER[city][:7], [], []
    for seed in seeds:
        today = service(thin(calls, rise, None, seed), stations, seed=seed)
        logged = today.log(counts)
        model = jaxloc.calibrate(
            jaxloc.load(logged, stations), current=plan, train=common.TRAIN[city]
        )
        log = jaxloc.load(logged, stations, model=model)
        asked = {"test": common.LATER[city], "what_if": f"calls=+{rise}%", "seed": seed}
        truth = service(calls, stations, seed=seed).share(counts, since)
        errors.append(100 * jaxloc.evaluate(log, plan, **asked).share - truth)
        effects.append(truth - today.share(counts, since))
    row = {"city": city, "rise": rise, "effect": summarise(effects), "error": summarise(errors)}
    return common.noted(row)


def time_commands(answer, folder):
    """Each pair runs in turns. The changes are too small to alter the work of the search."""
    answer.save_csv(folder / "plan.csv")
    data = common.folder("houston")
    files = [data / "calls.csv", "--stations", data / "stations.csv"]
    files += ["--test", common.LATER["houston"], "--current", folder / "plan.csv"]
    commands = {
        "evaluate": ["evaluate", *files, "--plan", folder / "plan.csv"],
        "solve": ["solve", *files, "--train", common.TRAIN["houston"]],
    }
    cases, rows = ([], ["--what-if", "calls=+1%,drive=+1%,service=+0.5"]), []
    for name, words in commands.items():
        seconds = [
            common.measure_process("-m", "jaxloc", *words, *extra, cache=str(folder))["seconds"]
            for _, extra in itertools.product(range(3), cases)
        ]
        plain, changed = np.median(np.reshape(seconds, (3, 2)), axis=0)
        rows.append(common.noted({"command": name, "seconds": plain, "with_a_what_if": changed}))
    return rows


def main() -> None:
    seeds = range(common.arguments(__doc__, seeds=3).seeds)
    warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
    found = {"regrown": [], "forecasts": []}
    for city, fleet in FLEETS.items():
        answer = jaxloc.recommend(common.city(city), fleet, train=common.TRAIN[city])
        for zone, rules in itertools.product((None, ZONE), ({}, RULES)):
            found["regrown"].append(regrow(city, answer.plan, zone, rules, seeds))
        found["forecasts"] += [forecast(city, answer.plan, rise, seeds) for rise in (20, 50)]
    with tempfile.TemporaryDirectory() as folder:
        found["times"] = time_commands(answer, Path(folder))
    common.save("what_ifs", found)


if __name__ == "__main__":
    main()
