"""Two kinds of unit on Virginia Beach's calls. The fleets and the rules are invented."""

import warnings

import pandas as pd

import jaxloc
from experiments import common

PERIODS = {"train": "2017-01..2017-03", "test": "2017-04..2017-07"}
STANDARD = "1=8,*=15"
MIX = "ALS=14,BLS=6"
RULES = [f"1=ALS, *=BLS or ALS{farther}" for farther in ("", "+10", "+60")]


def describe(answer):
    found = answer.document
    (urgent,) = (row for row in found["served"]["by_priority"] if row["priority"] == "1")
    return {"share": round(100 * answer.share, 2), "priority_1": round(100 * urgent["share"], 2)}


def compare_rules(log, seed):
    first = None
    for fleet, send in [(20, None), *((MIX, rule) for rule in RULES)]:
        options = {"send": send, "standard": STANDARD, "seed": seed, **PERIODS}
        solved = common.timed(lambda: jaxloc.recommend(log, fleet, **options))  # noqa: B023
        row = {"fleet": fleet, "send": send, "seed": seed, "seconds": solved["seconds"]}
        row |= describe(solved["value"])
        if send:
            first = first or solved["value"].plan
            other = jaxloc.evaluate(log, first, test=PERIODS["test"], send=send, standard=STANDARD)
            row["made_for_the_first_rule"] = describe(other)["share"]
        yield common.noted(row)


def find_cheapest(log, seed):
    options = {"send": RULES[1], "standard": STANDARD, "seed": seed, **PERIODS}
    sized = common.timed(lambda: jaxloc.size_fleet(log, 0.9, cost="ALS=1,BLS=0.7", **options))
    mixes = sized["value"].document["sizing"]["mixes"]
    cheapest = next(mix for mix in mixes if mix["is_enough"])
    return common.noted(cheapest | {"seed": seed, "tried": len(mixes), "seconds": sized["seconds"]})


def main() -> None:
    seeds = range(common.arguments(__doc__, seeds=3).seeds)
    warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
    data = common.folder("virginia-beach")
    calls = pd.read_csv(data / "calls.csv")
    unstamped = calls[["CallPriority", "CallDateandTime", "X", "Y"]]
    found = {}
    for name, table in (("45 minutes of service", unstamped), ("logged service times", calls)):
        log = jaxloc.load(table, data / "stations.csv")
        jaxloc.recommend(log, MIX, resample=10)  # Compiling is not timed.
        rules = [row for seed in seeds for row in compare_rules(log, seed)]
        found[name] = {"rules": rules, "cheapest": [find_cheapest(log, seed) for seed in seeds]}
    common.save("kinds", found)


if __name__ == "__main__":
    main()
