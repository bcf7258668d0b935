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
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.methods import VNS
from tests.page.conftest import open_page
from tests.plain_service import Ambulance, Call, Service, ServiceWithMoveUps, km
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


class Plan(NamedTuple):
    counts: Counter  # of (station, shift)
    posts: list | None = None
    sites: tuple = ()  # each new site's name and position


@dataclass
class Town:
    calls: list
    stations: dict
    hospitals: list
    shifts: list
    model: str | None  # its `free_at`, if there is one
    today: Plan
    judging: dict  # the options that `recommend` and `evaluate` share
    options: dict  # those of `recommend` alone
    pinned: list  # stations to pin on the page, before optimising there

    @property
    def queue(self):
        return self.judging.get("queue", False)

    @property
    def free_at(self):
        if "move_ups" in self.judging:
            return "road"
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
    if sometimes(0.4):
        judging["move_ups"] = one_of(6, 15)
        judging.pop("free_at", None)
    if seed not in WITH_THE_DEFAULT_SEARCH and sometimes(0.3):
        options["new_sites"] = one_of(1, 2)
    pinned = []
    if "current" in options and seed not in WITH_THE_DEFAULT_SEARCH and sometimes(0.5):
        pinned = [one_of(*today)[0], one_of(*stations)]
    return Town(calls, stations, hospitals, shifts, model, Plan(today), judging, options, pinned)


def as_table(plan):
    table = roster_of(*((station, shift, count) for (station, shift), count in plan.items()))
    return table.drop(columns="shift") if set(table["shift"]) == {ALL_DAY} else table


def plan_in(part):
    """From a result, or one of its other plans."""
    counts = Counter({(station, ALL_DAY): n for station, n in part["plan"].items() if n})
    if "roster" in part:
        counts = Counter({(r["station"], r["shift"]): r["ambulances"] for r in part["roster"]})
    sites = [
        (site["station"], {"lat": site["latitude"], "lon": site["longitude"]})
        for site in part.get("new_sites", [])
    ]
    return Plan(counts, part.get("posts"), tuple(sites))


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
    sites = town.stations | dict(plan.sites)
    slots = [(name, shift) for name in sites for shift in SHIFTS]
    slots = [slot for slot in slots for _ in range(plan.counts[slot])]
    assert len(slots) == plan.counts.total(), "the plan does not say where a station is"
    is_daily = period == TRAIN and not town.queue and town.free_at != "road"
    calls = [as_call(town, row) for row in calls_in(town, period)]
    rules = (partial(drive, town), on_duty, town.queue)
    for _, scenario in groupby(calls, lambda call: call.arrival // 86_400 if is_daily else 0):
        if plan.posts:
            longest = 60 * town.judging["move_ups"]
            service = ServiceWithMoveUps(sites, slots, plan.posts, longest, *rules)
        else:
            ambulances = [Ambulance(name, shift, sites[name]) for name, shift in slots]
            service = Service(ambulances, *rules, town.free_at)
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
    return sum(SHIFTS[shift][1] * len(SHIFTS[shift][2]) for _, shift in plan.counts.elements()) / 7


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
        most = options.get("fleet", town.today.counts.total())
        dropped, least = town.today.counts.total() - most, [most] * 24

    for hour in range(168 if town.shifts else 1):
        working = Counter(
            station for station, shift in plan.counts.elements() if on_duty(shift, hour)
        )
        if not least[hour % 24] <= working.total() <= most:
            yield f"hour {hour} has {working.total()} on duty, not {least[hour % 24]} to {most}"
        for name, station in town.stations.items():
            if not station.get("minimum", 0) <= working[name] <= station.get("capacity", math.inf):
                yield f"hour {hour} has {working[name]} at {name}, outside the limits of {station}"

    moves = (town.today.counts - plan.counts).total() - max(0, dropped)
    if max_moves is not None and moves > max_moves:
        yield f"it makes {moves} moves of {max_moves}"
    if len(plan.sites) > options.get("new_sites", 0):
        yield f"it has {len(plan.sites)} new sites"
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
        assert broken is None, f"{name}, {plan_in(part)}, breaks a limit: {broken}"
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
    others += found.get("siting", {}).get("sites", [])
    shares = [(plan_in(other), other["share"]) for other in others]
    if "current" in town.options:
        shares.append((town.today, found["current"]["test"]["share"]))
    for plan, share in shares:
        assert share == pytest.approx(replay(town, plan, TEST).covered.mean()), (
            f"a plain replay of {plan} gives another share"
        )


def check_refusal(town, refusal):
    """It must name what to change, and today's plan must not have been an answer."""
    assert any(word in str(refusal) for word in ("Allow", "Loosen")), f"No mend in: {refusal}"
    if "current" in town.options:
        assert any(broken_limits(town, town.today, town.options.get("max_moves"))), (
            f"Today's plan keeps every limit, and yet: {refusal}"
        )


def check_it_reads_back(town, log, answer, folder):
    """In every form, the plan has the same figures."""
    found = answer.document
    judging = dict(town.judging)
    if "move_ups" in judging and "posts" not in found:
        assert "move_ups" not in found["service"], "it claims move-ups, and has no list"
        judging |= {"move_ups": None, "free_at": "road"}
    answer.save_csv(folder / "plan.csv")
    answer.save_geojson(folder / "plan.geojson")
    for plan in (answer.plan, folder / "plan.csv", folder / "plan.geojson"):
        again = jaxloc.evaluate(log, plan, test=TEST, **judging)
        assert again.share == found["test"]["share"], f"{plan} reads back as another plan"
    assert again.document["test"] == found["test"], "evaluate and recommend disagree"


def check_pins(town, log):
    """The page's search leaves a pinned station alone, and gives the share of a plain replay."""
    asked = {key: town.options[key] for key in ("current", "seed", "growth", "resample")}
    if town.shifts:
        asked["min_on_duty"] = town.options.get("min_on_duty")
    page = open_page(log, train=TRAIN, test=TEST, **town.judging, **asked)
    for station in town.pinned:
        page.act("pin", station=station, pinned=True)
    page.searched("optimise")
    page.act("look", period="test")
    found = page.workspace.answer().document
    plan = plan_in(found)
    for slot in {*plan.counts, *town.today.counts}:
        if slot[0] in town.pinned:
            assert plan.counts[slot] == town.today.counts[slot], f"{slot} was pinned"
    assert found["test"]["share"] == pytest.approx(replay(town, plan, TEST).covered.mean())


@pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")
@pytest.mark.parametrize("seeds", np.arange(DRAWS).reshape(2, -1).tolist(), ids=["first", "rest"])
def test_any_options_together_keep_every_limit_and_count_as_a_plain_replay(seeds, tmp_path):
    solved = 0
    for seed in seeds:
        town = random_town(seed)
        # If the test fails, the last of these lines says on what.
        shown = town.judging | {k: v for k, v in town.options.items() if np.isscalar(v)}
        print(f"random_town({seed}): {town.shifts=}, {town.model=}, {town.pinned=}, {shown}")
        log = load(town, tmp_path)
        if town.pinned:
            check_pins(town, log)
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
        check_it_reads_back(town, log, answer, tmp_path)
    assert solved >= 0.75 * len(seeds), f"only {solved} of {len(seeds)} draws were solved"


def test_the_draws_combine_the_features():
    towns = [random_town(seed) for seed in range(DRAWS)]
    features = {
        "shifts": [bool(town.shifts) for town in towns],
        "move-ups": ["move_ups" in town.judging for town in towns],
        "new sites": ["new_sites" in town.options for town in towns],
        "pins": [bool(town.pinned) for town in towns],
        "a model": [bool(town.model) for town in towns],
        "a limit on losses": ["max_loss" in town.options for town in towns],
    }
    drawn = pd.DataFrame(features).astype(int)
    assert (drawn.T @ drawn).to_numpy().min() > 0, "some pair of features is never drawn together"
