"""What release a75c6c6 was asked, to write `files/`. All of its inputs are synthetic.

That release ran `python -m tests.released.a75c6c6.cases`. No later one may: the files are the
evidence.
"""

import contextlib
import json
import os
from collections import Counter
from pathlib import Path

import numpy as np

import jaxloc
from tests.released import cases as first
from tests.released.a75c6c6 import inputs, page
from tests.released.b9b865b.cases import (
    BY_PRIORITY,
    HOSPITALS,
    PLAIN,
    PRIORITIES,
    ROADS,
    ROSTERED,
    ROUTED,
    SEARCH,
    SHIFTS,
    STAMPED,
    TEST,
    TRAIN,
    on_files,
)
from tests.released.checks import OF_THE_MACHINE, read

FOLDER = Path(__file__).parent / "files"

PERIODS = f"--train {TRAIN} --test {TEST}"
MOVE_UPS = "--move-ups 15"
MODEL = f"{STAMPED} --model road.model.json"
ON_ROADS = f"{STAMPED} --model roads.model.json {ROADS}"
MATRIX = "zoned.csv --matrix matrix.csv --matrix-unit seconds"

MODELS = {
    "road.model": f"{STAMPED} --current today.csv {PERIODS} --free-at road --queue",
    "roads.model": f"{STAMPED} {ROADS}",
}
INITIALISED = {
    "city": f"{PLAIN} --current today.csv {PERIODS}",
    "routed": f"{ON_ROADS} {SHIFTS} {PRIORITIES} --current roster.csv {PERIODS}",
    "zones": f"{MATRIX} --current today.csv --standard 9 {PERIODS}",
}

# The command, the options that a replay of its plan needs too, and those of the search alone.
SEARCHED = {
    "solve_posts": ("solve", f"{PLAIN} {MOVE_UPS} --current posts.csv", "--max-moves 2"),
    "solve_sites": ("solve", "calls.csv --stations limited.csv", "--fleet 7 --new-sites 2"),
    "solve_sites_posts": (
        "solve",
        f"{MODEL} {PRIORITIES} {MOVE_UPS} --current today.csv",
        "--new-sites 1",
    ),
    "solve_roster_sites": ("solve", f"{PLAIN} {SHIFTS}", "--unit-hours 156 --new-sites 1"),
    "solve_roster_sites_posts": (
        "solve",
        f"{PLAIN} {SHIFTS} {MOVE_UPS} --current roster_posts.csv",
        "--unit-hours 156 --new-sites 1",
    ),
    "fleet_posts": ("fleet", f"{PLAIN} {MOVE_UPS}", "--target 50% --fleets 6,7"),
    "compare_posts": ("compare", f"{PLAIN} {MOVE_UPS}", "--fleets 6 --methods vns,mexclp"),
}
EXPORTED = [name for name in SEARCHED if not name.startswith("compare")]

EVALUATED = {
    "plain": f"{PLAIN} --plan today.csv",
    "queue": f"{PLAIN} --plan today.csv --queue",
    "road": f"{PLAIN} --plan today.csv --free-at road",
    "clearing_hospitals": f"{PLAIN} {HOSPITALS} --plan today.csv --free-at clearing --seed 3",
    "weights_queue": f"{PLAIN} {PRIORITIES} --plan today.csv --current posts.csv --queue",
    "matrix_weights": f"{MATRIX} {PRIORITIES} --plan today.csv --current posts.csv",
    "model": f"{MODEL} {PRIORITIES} --plan today.csv",
    "shifts": f"{PLAIN} {SHIFTS} --plan roster.csv --current today.csv",
    "shifts_road_queue": f"{PLAIN} {SHIFTS} {PRIORITIES} --plan roster.csv --free-at road --queue",
    "sites": f"{PLAIN} --plan sites.csv --current today.csv",
    "sites_today": f"{MODEL} {HOSPITALS} --no-queue --plan today.csv --current sites.csv",
    "posts": f"{PLAIN} {MOVE_UPS} --plan posts.csv --current today.csv",
    "unranked": f"{PLAIN} {MOVE_UPS} --plan today.csv",
    "posts_hospitals_queue": f"{PLAIN} {HOSPITALS} {PRIORITIES} --move-ups 10 --queue "
    "--plan posts.csv",
    "rules.toml": "rules.toml",
    "full.toml": "full.toml --plan roster_sites_posts.csv",
    "routed.toml": "routed.toml",
    "zones.toml": "zones.toml",
}

MODELLED = {"calls": "responses.csv", "model": "road.model.json"}

# What `load` is given, and what is then asked of the log.
LOGS = {
    "plain": ({}, {}),
    "weights": ({}, BY_PRIORITY),
    "hospitals": ({"hospitals": "hospitals.csv"}, {"seed": 3}),
    "roads": (ROUTED, {"standard": 12}),
    "shifts": (ROSTERED, {}),
    "model": (MODELLED, BY_PRIORITY | {"seed": 1}),
    "matrix": ({"calls": "zoned.csv", "matrix": "matrix.csv", "matrix_unit": "seconds"}, {}),
}

# The logs on which `solve` was made to keep today's plan.
KEPT = ("weights", "roads", "shifts", "model")

# Each search, and the words of its progress at which it was killed.
SEARCHES = {
    "posts": (on_files({}, fleet=7, move_ups=15), "2/3"),
    "roster_posts": (on_files(ROSTERED, unit_hours=156, move_ups=15), "2/3"),
    "sites_today": (on_files({}, current="sites.csv", max_moves=2), "2/3"),
    "model": (on_files(MODELLED, fleet=7, growth=1.2, **BY_PRIORITY), "2/3"),
    "project": (
        lambda **more: jaxloc.recommend(
            jaxloc.load("rules.toml"), method=jaxloc.methods.VNS(patience=3), **more
        ),
        "2/3",
    ),
}


def load(**files):
    return jaxloc.load(**{"calls": "calls.csv", "stations": "stations.csv"} | files)


def figures_in(document):
    """A result without its sentences, and without what depends on the machine."""
    left_out = (*OF_THE_MACHINE, "warnings", "understood")
    figures = {key: value for key, value in document.items() if key not in left_out}
    (figures["map"] or {}).get("streets", {}).pop("credit", None)
    return figures | {"understood": {"columns": document["understood"]["columns"]}}


def evaluate(name):
    test = "" if name.endswith(".toml") else f"--test {TEST}"
    first.run(f"evaluate {EVALUATED[name]} {test} --out again.json")
    return figures_in(read("again.json"))


def draw_plans(shifts):
    return np.random.default_rng(0).binomial(2, 0.3 / shifts**0.5, (4, 11 * shifts))


def score_instances(name):
    """Seeded plans on the logged days, on the unbroken period, and on resampled days."""
    files, asked = LOGS[name]
    log = load(**files)
    instances = {
        "days": log.instance(TRAIN, **asked),
        "unbroken": log.instance(unbroken=True, **asked),
        "resampled": log.resampled(5, TRAIN, **asked),
        "grown": log.resampled(3, growth=1.5, **asked),
        "selected": log.instance(**asked).select([1, 3]),
    }
    plans = draw_plans(4 if "shifts" in files else 1)
    return {
        kind: {
            "stations": list(instance.stations),
            "labels": [str(label) for label in instance.labels],
            "lengths": instance.lengths.tolist(),
            "sizes": [instance.n_calls, instance.n_scenarios, instance.n_stations],
            "covered": jaxloc.covered_calls(instance, plans).tolist(),
            "outcomes": Counter(jaxloc.trace(instance, plans[0], queue=True).outcome),
        }
        for kind, instance in instances.items()
    }


def keep_todays_plan(name):
    """With no move allowed, `solve` counts a given plan on its training and search days."""
    files, asked = LOGS[name]
    current = "roster.csv" if "shifts" in files else "today.csv"
    options = {"train": TRAIN, "test": TEST, "resample": 10, "growth": 1.2, "alternatives": 0}
    document = jaxloc.recommend(
        load(**files), current=current, max_moves=0, **options, **asked
    ).document
    figures = {key: document[key] for key in ("plan", "train", "test", "stress")}
    return figures | {"resampled": document["search"]["resampled"]}


def write_lines(path, entries):
    """As JSON with a line for each entry, which keeps the file small."""
    lines = [json.dumps({key: each}, separators=(",", ":"))[1:-1] for key, each in entries.items()]
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_results():
    first.write_results({name: f"calibrate {options}" for name, options in MODELS.items()})
    for name, options in INITIALISED.items():
        first.run(f"init {options} --out {name}.toml")
    for name, (command, shared, own) in SEARCHED.items():
        exports = f"--csv {name}.csv --geojson {name}.geojson" if name in EXPORTED else ""
        first.run(f"{command} {shared} --test {TEST} {SEARCH} {own} --out {name}.json {exports}")
    write_lines("evaluations.json", {name: evaluate(name) for name in EVALUATED})
    write_lines("instances.json", {name: score_instances(name) for name in LOGS})
    write_lines("todays_plan.json", {name: keep_todays_plan(name) for name in KEPT})
    Path("again.json").unlink()


def write_page_and_interface():
    views, interface = {}, first.interface()
    used = [page.visit_with_searches()]
    for name in page.VISITS:
        views[name], files, routes = page.visit(name)
        used.append(routes)
        for kind in files.keys() & page.SUFFIXES.keys():
            Path(f"page_{name}.{page.SUFFIXES[kind]}").write_bytes(files[kind])
    interface |= page.merge_routes(used)
    write_lines("page.json", views)
    write_lines("interface.json", interface)


def write():
    FOLDER.mkdir()
    os.chdir(FOLDER)
    inputs.write()
    write_results()
    first.write_checkpoints(SEARCHES)
    with contextlib.suppress(first.Killed):
        jaxloc.run_study("study.toml", first.killed_at("2 of 3", "2/3"))
    write_page_and_interface()


if __name__ == "__main__":
    write()
