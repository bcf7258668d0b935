"""What is asked of every release's files."""

import json
from pathlib import Path

import numpy as np
import pytest

import jaxloc
from tests.released import cases

# Of these classes, docs/api.md and docs/python.md offered only these members, and no constructor.
OFFERED = {
    "Answer": "document trace load plan table figure save save_report save_csv save_geojson",
    "CallLog": "instance resampled",
    "Instance": "from_arrays stations labels n_calls n_scenarios n_stations lengths select",
    "Result": "plan covered bound objective stopped dispatches details to_frame",
}
OF_THE_MACHINE = ("timings", "versions", "device")
# What a search's result shares with a replay of its plan on the test period.
OF_THE_PLAN = (
    *("plan", "roster", "test", "current", "served", "stress", "duty"),
    *("map", "positions", "calibrated", "logged"),
)


def read(path):
    return json.loads(Path(path).read_text("utf-8"))


def is_promised(name):
    owner, _, member = name.partition(".")
    if owner in OFFERED:
        return member in OFFERED[owner].split()
    return name != "TravelModel.seconds_per_km"  # the docs name only its four fields


def missing_from_the_interface(is_promised):
    """The names, arguments, flags and defaults of `interface.json` that are gone."""
    now, missing = cases.interface(), []
    for name, arguments in read("interface.json").items():
        if not is_promised(name):
            continue
        if name in now:
            missing += [f"{name}: {each}" for each in arguments if each not in now[name]]
        else:
            missing.append(name)
    return missing


def differences(written, now, where=""):
    """Where `now` departs from `written`. It may have more keys."""
    if isinstance(written, dict) and isinstance(now, dict):
        for key, value in written.items():
            yield from differences(value, now.get(key, "missing"), f"{where}/{key}")
    elif isinstance(written, list) and isinstance(now, list) and len(written) == len(now):
        for at, value in enumerate(written):
            yield from differences(value, now[at], f"{where}/{at}")
    elif now != (pytest.approx(written, rel=1e-9) if isinstance(written, float) else written):
        yield f"{where} was {written!r}, and is {now!r}"


def as_in_a_checkpoint(document):
    """Format 2 lists the stations in order, and for a roster each station's shifts in order."""
    if "roster" not in document:
        return list(document["plan"].values())
    stations, shifts = list(document["plan"]), ["day", "night", "peak", "all day"]
    plan = np.zeros((len(stations), len(shifts)), int)
    for row in document["roster"]:
        plan[stations.index(row["station"]), shifts.index(row["shift"])] = row["ambulances"]
    return plan.ravel().tolist()


def assert_opens_whole(path, *, with_report=True):
    answer, written = jaxloc.Answer.load(path), read(path)
    answer.save("again.json")
    assert read("again.json") == written, f"{path} is not saved as it was read"
    if "plan" in written:
        plan = answer.table().set_index("station").ambulances.to_dict()
        assert plan == written["plan"], f"{path} opens with another plan"
    if "plan" in written and with_report:
        answer.save_report("report.html")
        share = f"{written.get('test', written.get('train'))['share']:.1%}"
        assert share in Path("report.html").read_text("utf-8"), f"The report lacks {share}"


def assert_study_goes_on(name):
    """It was killed in its second solve. Returns the summary."""
    (done,) = Path(f"{name}-results").glob("*.json")
    (begun,) = Path(f"{name}-results").glob("*.checkpoint")
    before, saved, steps = done.read_bytes(), read(begun)["state"], []
    summary = jaxloc.run_study(f"{name}.toml", steps.append)
    assert done.read_bytes() == before, f"{done} was written again"
    assert steps[0].best >= saved["value"], f"{begun} lost its plan"
    seconds = read(begun.with_suffix(".json"))["search"]["seconds"]
    assert seconds >= round(saved["seconds"], 3), f"{begun} lost its time"
    return summary
