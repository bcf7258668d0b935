"""Random combinations of options, on small synthetic towns, against the rules in plain Python.

Not drawn, because the product does not yet get them right:

- a budget that is a part of a shift below today's, or a longest shift that nobody works today,
  with `max_moves`;
- shifts on some weekdays only with the least on duty left to the load, which is a week's average.

The log says who was transported, so no count depends on a seed. The all-day plan that a roster is
compared with is held to no limit.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.methods import VNS
from tests.plain_service import Ambulance, Call, Service, km
from tests.towns import MONDAY, even_errors, position, roster_of, write_model

DRAWS = 28
WITH_THE_DEFAULT_SEARCH = (12, 24)  # on 1,000 resampled days, which takes seconds
TRAIN, TEST = "2025-01-06..2025-01-12", "2025-01-13..2025-01-19"
ALL_DAY, EVERY_DAY = "all day", range(7)
SHIFTS = {  # start, hours, and the weekdays on which it starts
    "day": (7, 12, EVERY_DAY),
    "night": (19, 12, EVERY_DAY),
    "peak": (10, 8, EVERY_DAY),
    "weekend": (20, 7, (4, 5)),
    ALL_DAY: (0, 24, EVERY_DAY),
}
SCATTER_SECONDS, ROOT = 600, 20


@dataclass
class Town:
    """A plan is a Counter of (station, shift)."""

    calls: list
    stations: dict
    hospitals: list
    shifts: list
    model: str | None  # its `free_at`, if there is one
    today: Counter
    judging: dict  # the options that `recommend` and `evaluate` share
    options: dict  # those of `recommend` alone

    @property
    def queue(self):
        return self.judging.get("queue", False)

    @property
    def free_at(self):
        return self.judging.get("free_at") or self.model or "home"


def random_town(seed):
    rng = np.random.default_rng(seed)

    def sometimes(chance=0.5):
        return rng.random() < chance

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    shifts = one_of([], [], ["day", "night", "peak"], ["day", "night", "weekend"])
    stations = {name: position(*rng.uniform(-9, 9, 2)) for name in "ABCDE"}
    hospitals = [position(*rng.uniform(-9, 9, 2)) for _ in range(one_of(0, 2))]
    calls = []
    for second in np.sort(rng.integers(14 * 86_400, size=280)):
        north, east = rng.normal(0, 4.5, 2)
        calls.append(
            position(north, east)
            | {"time": MONDAY + pd.Timedelta(seconds=second), "priority": one_of("hot", "cold")}
            | {"zone": ("North" if north > 0 else "South") + ("east" if east > 0 else "west")}
            | {"service_minutes": int(rng.integers(15, 70)), "transported": one_of("yes", "no")}
        )
    if sometimes():
        calls = [{k: v for k, v in call.items() if k != "service_minutes"} for call in calls]

    fleet = one_of(3, 4)
    today = Counter(
        (one_of(*stations), shift) for shift in shifts[:2] or [ALL_DAY] for _ in range(fleet)
    )
    if sometimes():
        for station in stations.values():
            station |= {"minimum": 0, "capacity": one_of(1, 2, 3)}
        stations[one_of(*stations)]["minimum"] = 1

    judging = {"standard": one_of(9, {"hot": 8, "cold": 13})}
    if sometimes():
        judging["weight"] = {"hot": 4}
    options = {"seed": seed, "alternatives": one_of(0, 2, 3), "growth": one_of(1, 1, 1.5)}
    if seed not in WITH_THE_DEFAULT_SEARCH:
        options |= {"resample": one_of(15, 40), "method": VNS(patience=1)}
    if sometimes(0.9):
        options["current"] = as_table(today)
        if sometimes(0.6):
            options["max_moves"] = one_of(0, 1, 2, 1)
        if sometimes(0.7):
            options["max_loss"] = one_of(0, 3, 10)
    if "current" not in options or sometimes(0.7):
        change = one_of(-1, -1, 0, 1)
        options |= {"unit_hours": 24 * fleet + 12 * change} if shifts else {"fleet": fleet + change}
    if shifts and sometimes(0.3):
        options["fleet"] = fleet + one_of(0, 1)
    if "weekend" in shifts or (shifts and sometimes(0.3)):
        options["min_on_duty"] = one_of(0, 1, 2)
    model = one_of(None, None, "home", "clearing")
    if sometimes(0.4):
        judging["queue"] = True
    if sometimes(0.6):
        judging["free_at"] = one_of("road", "road", "home", "clearing")
    return Town(calls, stations, hospitals, shifts, model, today, judging, options)


def as_table(plan):
    table = roster_of(*((station, shift, count) for (station, shift), count in plan.items()))
    return table.drop(columns="shift") if set(table["shift"]) == {ALL_DAY} else table


def plan_in(part):
    """From a result, or one of its other plans."""
    if "roster" in part:
        return Counter({(r["station"], r["shift"]): r["ambulances"] for r in part["roster"]})
    return Counter({(station, ALL_DAY): n for station, n in part["plan"].items() if n})


def load(town, folder):
    files = {}
    if town.hospitals:
        files["hospitals"] = pd.DataFrame(town.hospitals)
    if town.model:
        files["model"] = write_model(folder, root=ROOT, width=SCATTER_SECONDS, free_at=town.model)
    if town.shifts:
        rows = [(name, *SHIFTS[name][:2]) for name in town.shifts]
        files["shifts"] = pd.DataFrame(rows, columns=["shift", "start", "hours"])
        files["shifts"]["days"] = ["Fri Sat" if s == "weekend" else "Mon-Sun" for s in town.shifts]
    stations = pd.DataFrame([{"station": name} | row for name, row in town.stations.items()])
    return jaxloc.load(pd.DataFrame(town.calls), stations, **files)


# The rules, as docs/background/model.md, calibration.md, road-times.md and rosters.md state them.


def drive(town, a, b):
    if town.model:
        return round(ROOT * math.sqrt(km(a, b)) + 60 * km(a, b))
    return round(1.3 * km(a, b) / 50 * 3600)


def response(town, station, call):
    return 60 + drive(town, town.stations[station], call)


def minutes_allowed(town, row):
    minutes = town.judging["standard"]
    return minutes[row["priority"]] if isinstance(minutes, dict) else minutes


def weight(town, priority):
    return town.judging.get("weight", {}).get(priority, 1)


def as_call(town, row):
    stay = 60 * row.get("service_minutes", 45)
    clears_at = row
    if town.hospitals and row["transported"] == "yes":
        clears_at = min(town.hospitals, key=lambda hospital: km(row, hospital))
        if "service_minutes" not in row:  # A logged time already has the drive there.
            stay += drive(town, row, clears_at)
    urgency = (minutes_allowed(town, row), -weight(town, row["priority"]))
    return Call(int((row["time"] - MONDAY).total_seconds()), row, clears_at, stay, urgency)


def turnaround(town, station, row):
    """As the search has it, and so with the way home under `road`."""
    call = as_call(town, row)
    seconds = response(town, station, row) + call.stay
    if town.free_at != "clearing":
        seconds += drive(town, call.clears_at, town.stations[station])
    return seconds


def chance(town, call):
    if not call.ambulance:
        return 0.0
    errors = even_errors(SCATTER_SECONDS) if town.model else 0
    # However lucky, a response takes some time after the wait.
    seconds = call.wait + np.maximum(call.response - call.wait + errors, 0)
    return float(np.mean(seconds <= 60 * minutes_allowed(town, call.scene)))


def on_duty(shift, hour_of_week):
    start, hours, days = SHIFTS[shift]
    return any((hour_of_week - 24 * day - start) % 168 < hours for day in days)


def calls_in(town, period):
    first, last = period.split("..")
    return [call for call in town.calls if first <= str(call["time"].date()) <= last]


def replay(town, plan, period):
    """A row for each call. In training, midnight frees every ambulance under the search's rules."""
    slots = sorted(plan.elements(), key=lambda each: (each[0], list(SHIFTS).index(each[1])))
    is_daily = period == TRAIN and not town.queue and town.free_at != "road"
    calls = [as_call(town, row) for row in calls_in(town, period)]
    for _, scenario in groupby(calls, lambda call: call.arrival // 86_400 if is_daily else 0):
        ambulances = [Ambulance(name, shift, town.stations[name]) for name, shift in slots]
        service = Service(ambulances, partial(drive, town), on_duty, town.queue, town.free_at)
        service.replay(list(scenario))
    return pd.DataFrame(
        call.scene | {"covered": chance(town, call), "lost": not call.ambulance} for call in calls
    )


def least_on_duty(town):
    """For each hour of the day."""
    if "min_on_duty" in town.options:
        return [town.options["min_on_duty"]] * 24
    work = [0] * 24
    for call in calls_in(town, TRAIN):
        nearest = min(town.stations, key=lambda station: response(town, station, call))
        work[call["time"].hour] += turnaround(town, nearest, call)
    return [math.ceil(town.options["growth"] * seconds / (7 * 3600)) for seconds in work]


def hours_a_day(plan):
    return sum(SHIFTS[shift][1] * len(SHIFTS[shift][2]) for _, shift in plan.elements()) / 7


def broken_limits(town, plan, max_moves):
    """A sentence for each."""
    options = town.options
    if town.shifts:
        budget = options.get("unit_hours", hours_a_day(town.today))
        dropped = (hours_a_day(town.today) - budget) / 12
        least, most = least_on_duty(town), options.get("fleet", math.inf)
        if hours_a_day(plan) > budget:
            yield f"it takes {hours_a_day(plan)} hours of {budget}"
    else:
        most = options.get("fleet", town.today.total())
        dropped, least = town.today.total() - most, [most] * 24

    for hour in range(168 if town.shifts else 1):
        working = Counter(station for station, shift in plan.elements() if on_duty(shift, hour))
        if not least[hour % 24] <= working.total() <= most:
            yield f"hour {hour} has {working.total()} on duty, not {least[hour % 24]} to {most}"
        for name, station in town.stations.items():
            if not station.get("minimum", 0) <= working[name] <= station.get("capacity", math.inf):
                yield f"hour {hour} has {working[name]} at {name}, outside the limits of {station}"

    moves = (town.today - plan).total() - max(0, dropped)
    if max_moves is not None and moves > max_moves:
        yield f"it makes {moves} moves of {max_moves}"
    if "max_loss" in options:
        before, after = (replay(town, each, TRAIN) for each in (town.today, plan))
        points = 100 * (before.covered - after.covered).groupby(before.zone).mean()
        if points.max() > options["max_loss"] + 1e-6:
            yield f"{points.idxmax()} loses {points.max()} points of {options['max_loss']}"


def check_limits(town, found):
    max_moves = town.options.get("max_moves")
    plans = [("The plan", found, max_moves)]
    plans += [("An alternative", other, max_moves) for other in found.get("alternatives", [])]
    plans += [("A plan of by_moves", step, step["max_moves"]) for step in found.get("by_moves", [])]
    for name, part, moves in plans:
        broken = next(broken_limits(town, plan_in(part), moves), None)
        assert broken is None, f"{name}, {dict(plan_in(part))}, breaks a limit: {broken}"
    assert len(found.get("alternatives", [])) <= town.options["alternatives"], "too many are listed"


def check_counts(town, found):
    for name, period in (("train", TRAIN), ("test", TEST)):
        plain, told = replay(town, plan_in(found), period), found[name]
        why = f"a plain replay of the {name} period gives other counts"
        assert (told["calls"], told["lost"]) == (len(plain), plain.lost.sum()), why
        assert told["share"] == pytest.approx(plain.covered.mean()), why
        assert told["covered"] == pytest.approx(plain.covered.sum(), abs=0.500001), why
        if "weight" in town.judging:
            weights = [weight(town, priority) for priority in plain.priority]
            weighted = np.average(plain.covered, weights=weights)
            assert told["weighted_share"] == pytest.approx(weighted), why

    others = [*found.get("alternatives", []), *found.get("by_moves", [])]
    shares = [(plan_in(other), other["share"]) for other in others]
    if "current" in town.options:
        shares.append((town.today, found["current"]["test"]["share"]))
    for plan, share in shares:
        assert share == pytest.approx(replay(town, plan, TEST).covered.mean()), (
            f"a plain replay of {dict(plan)} gives another share"
        )


def check_refusal(town, refusal):
    """It must name what to change, and today's plan must not have been an answer."""
    assert any(word in str(refusal) for word in ("Allow", "Loosen")), f"No mend in: {refusal}"
    if "current" in town.options:
        assert any(broken_limits(town, town.today, town.options.get("max_moves"))), (
            f"Today's plan keeps every limit, and yet: {refusal}"
        )


@pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")
def test_any_options_together_keep_every_limit_and_give_the_counts_of_a_plain_replay(tmp_path):
    solved = 0
    for seed in range(DRAWS):
        town = random_town(seed)
        # If the test fails, the last of these lines says on what.
        shown = town.judging | {k: v for k, v in town.options.items() if np.isscalar(v)}
        print(f"random_town({seed}): {town.shifts=}, {town.model=}, {shown}")
        log = load(town, tmp_path)
        try:
            answer = jaxloc.recommend(log, train=TRAIN, test=TEST, **town.judging, **town.options)
        except jaxloc.InputError as refusal:
            check_refusal(town, refusal)
            continue
        solved += 1
        found = answer.document
        assert found["search"]["resampled"]["days"] == town.options.get("resample", 1000)
        check_limits(town, found)
        check_counts(town, found)
        again = jaxloc.evaluate(log, as_table(plan_in(found)), test=TEST, **town.judging)
        assert again.document["test"] == found["test"], "evaluate and recommend disagree"
    assert solved >= 0.75 * DRAWS, f"only {solved} of {DRAWS} draws were solved"
