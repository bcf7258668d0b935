"""Are calibrated shares and gains true? On services whose truth is known, and on two real logs."""

import functools
import itertools
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

import jaxloc
from experiments import common
from experiments.known_city import KnownService, share_in_time
from jaxloc.analysis.intervals import share_interval
from jaxloc.inputs.sample import TODAY
from jaxloc.methods import VNS

MOVED = {**TODAY, "Airfield": 0, "Westfield": 1, "Reservoir": 0, "Northgate": 1}

_FLEETS = {
    "montgomery": 2 * [12, 13, 14, 16, 18, 20, 22, 25, 28, 32],
    "houston": [48, 52, 58, 66, 76, 90],
}
_SIZES_OF_BEST_PLANS = {"montgomery": (20, 30), "houston": (60, 80)}
_SETTINGS = [
    {"fixed": 120, "pace": 60, "misjudged": 0.1},
    {"fixed": 180, "pace": 70, "misjudged": 0.3},
    {"fixed": 100, "pace": 85, "misjudged": 0.25},
    {"fixed": 210, "pace": 55, "misjudged": 0.15},
    {"fixed": 140, "pace": 80, "misjudged": 0.05},
    {"fixed": 90, "pace": 70, "misjudged": 0.35},
    {"fixed": 170, "pace": 90, "misjudged": 0.15},
]
_FEW = 3  # ambulances moved, or added
_NEAR_ENOUGH = 1.5  # points


class Case(NamedTuple):
    city: str
    fleet: int
    settings: dict
    responder: bool  # whether the log names it, in which case the fit is not given today's plan
    seed: int


def grid(first_seed):
    fleets = [(city, fleet) for city, sizes in _FLEETS.items() for fleet in sizes]
    for number, (city, fleet) in enumerate(fleets):
        settings = _SETTINGS[number % len(_SETTINGS)]
        yield Case(city, fleet, settings, number % 3 == 1, first_seed + number)


@functools.cache
def best_plan(city, fleet):
    instance = common.city(city).instance(common.TRAIN[city])
    return np.asarray(jaxloc.solve(instance, fleet, VNS(patience=1)).plan)


def changes_of(today, case, rng):
    """The ambulances that are moved or added go where a good plan has more than today's."""
    smaller, larger = _SIZES_OF_BEST_PLANS[case.city]
    size = larger if smaller <= case.fleet < larger else smaller
    best = best_plan(case.city, size)
    added = today.copy()
    added[rng.choice(np.flatnonzero(best > today), _FEW, replace=False)] += 1
    moved = added.copy()
    moved[rng.choice(np.flatnonzero(today), _FEW, replace=False)] -= 1
    return {"moved": moved, "added": added, f"best of {size}": best}


def one_service(service_type, case):
    folder = common.folder(case.city)
    calls = pd.read_csv(folder / "calls.csv").iloc[:, :3]
    stations = pd.read_csv(folder / "stations.csv").iloc[:, :3]
    later = common.LATER[case.city]
    since = later.partition("..")[0]
    rng = np.random.default_rng(case.seed)
    today = np.zeros(len(stations), np.int64)
    today[rng.choice(len(stations), case.fleet, replace=False)] = 1

    def named(plan):
        return dict(zip(stations.station.astype(str), plan.tolist(), strict=True))

    def calibrated(rows):
        current = None if case.responder else named(today)
        log = jaxloc.load(rows, stations)
        return jaxloc.calibrate(log, current=current, train=common.TRAIN[case.city], test=later)

    service = service_type(calls, stations, seed=case.seed, **case.settings)
    rows = service.log(today, case.responder)
    fit = calibrated(rows)
    log = jaxloc.load(rows, stations, model=fit)
    true_share = service.share(today, since)
    gains = {}
    for name, plan in changes_of(today, case, rng).items():
        found = jaxloc.evaluate(log, named(plan), current=named(today), test=later).document
        gain = found["current"]["gain"]
        gains[name] = {
            "true": round(service.share(plan, since) - true_share, 2),
            "predicted": _points(gain["share"]),
            "interval": [_points(end) for end in gain["interval"]],
        }
    with_engines = calibrated(replace(service, engine_first=True).log(today, case.responder))
    model = fit.document["calibration"]["model"]
    return common.noted(
        case._asdict()
        | {
            "calls_that_wait": _points((rows.dispatched > rows.received).mean()),
            "rules": {"queue": model["queue"], "free_at": model["free_at"]},
            "true_share": round(true_share, 2),
            "share": _points(found["current"]["test"]["share"]),
            "gains": gains,
            "checks": model["checks"],
            "checks_with_engine_first": with_engines.document["calibration"]["checks"],
        }
    )


def summary_of(services):
    gains = [gain for each in services for gain in each["gains"].values()]
    errors = np.array([abs(gain["predicted"] - gain["true"]) for gain in gains])
    return {
        "services": len(services),
        "gains": len(gains),
        "gains_near_enough": int((errors <= _NEAR_ENOUGH).sum()),
        "mean_error_of_a_gain": round(float(errors.mean()), 2),
        "worst_error_of_a_gain": round(float(errors.max()), 2),
        "intervals_that_hold": sum(
            gain["interval"][0] <= gain["true"] <= gain["interval"][1] for gain in gains
        ),
        "worst_error_of_a_share": round(
            max(abs(each["share"] - each["true_share"]) for each in services), 2
        ),
        "pass_distance": sum(each["checks"]["distance"] for each in services),
        "pass_load": sum(each["checks"]["load"] for each in services),
        "fail_load_with_engine_first": sum(
            not each["checks_with_engine_first"]["load"] for each in services
        ),
    }


def on_real_calls(first_seed):
    """An independent simulator answers both cities' calls. Shares and gains are in points."""
    service_type = common.yardstick("Service", module="service")
    services = [one_service(service_type, case) for case in grid(first_seed)]
    return {"summary": common.noted(summary_of(services)), "services": services}


def san_francisco():
    """Emergencies: each half of the days is predicted from the other half, then each day."""
    data = common.folder("san-francisco-fire")
    calls, sites = pd.read_csv(data / "engine_calls.csv"), pd.read_csv(data / "stations.csv")
    plan, day = data / "engines_today.csv", pd.factorize(calls.time.str[:10])[0]
    km = np.hypot(
        111.2 * (calls.lat.to_numpy()[:, None] - sites.lat.to_numpy()),
        87.9 * (calls.lon.to_numpy()[:, None] - sites.lon.to_numpy()),
    ).min(1)
    judged = (calls.priority == 3) & calls.response_minutes.notna()
    groups = {"all": judged, "near": judged & (km < 0.5), "far": judged & (km > 0.9)}
    splits = {"last four days": [day >= 4], "first four days": [day < 4]}
    splits["each day in turn"] = [day == each for each in range(day.max() + 1)]
    for name, parts in splits.items():
        chance = {minutes: np.full(len(calls), np.nan) for minutes in (5, 6, 8, 10)}
        for out in parts:
            model = jaxloc.calibrate(jaxloc.load(calls[~out], sites), current=plan)
            log = jaxloc.load(calls[out], sites, model=model)
            for minutes, each in chance.items():
                each[out] = jaxloc.evaluate(log, plan, standard=minutes).trace.chance
        for group, among in groups.items():
            these = among & np.any(parts, axis=0)
            logged = calls.response_minutes[these]
            shares = {
                minutes: [
                    round(100 * float(v), 1)
                    for v in (each[these].mean(), (logged <= minutes).mean())
                ]
                for minutes, each in chance.items()
            }
            yield common.noted({"left_out": name, "calls": group, "predicted_logged": shares})


def virginia_beach():
    """With a guessed plan, since the real one is not published."""
    data = common.folder("virginia-beach")
    files = (data / "calls.csv", data / "stations.csv")
    plan = data / "guessed_plan.csv"
    periods = {"train": "2017-01..2017-03", "test": "2017-04..2017-07"}
    fit = jaxloc.calibrate(jaxloc.load(*files), current=plan, **periods)
    calibration = fit.document["calibration"]
    log = jaxloc.load(*files, model=fit)
    fleet = int(pd.read_csv(plan).ambulances.sum())
    gains = {}
    for station in pd.read_csv(files[1]).station:
        found = jaxloc.evaluate(log, {station: fleet}, current=plan, test=periods["test"])
        gains[station] = _points(found.document["current"]["gain"]["share"])
    best = max(gains, key=gains.get)
    kept = ("checks", "contrasts", "by_distance", "by_load", "drift", "rules_tried")
    return common.noted(
        periods
        | {name: calibration[name] for name in kept}
        | {"all_at_the_best_station": {"station": best, "gain": gains[best]}}
    )


def known(runs):
    """Fit on 14 days, and forecast the next 14 under today's plan and after two moves."""
    rows = []
    for seed in range(runs):
        calls, stations = jaxloc.sample_city(seed)
        service = KnownService(calls[calls.time < "2025-01-29"], stations, seed)
        today = service.log(TODAY)
        later = today.Received >= "2025-01-15"
        model = jaxloc.calibrate(jaxloc.load(today[~later], stations), current=TODAY)
        log = jaxloc.load(today[later], stations, model=model)
        found = jaxloc.evaluate(log, MOVED, current=TODAY).document
        after = share_in_time(service.log(MOVED)[later], 10)
        true_gain = after - share_in_time(today[later], 10)
        share = found["test"]
        gain = found["current"]["gain"]
        rows.append(
            {
                "share": share["share"],
                "true_share": after,
                "interval_holds": share["interval"][0] <= after <= share["interval"][1],
                "gain": gain["share"],
                "true_gain": true_gain,
                "gains_interval_holds": gain["interval"][0] <= true_gain <= gain["interval"][1],
                "passes_its_checks": all(model.document["calibration"]["checks"].values()),
            }
        )
    return common.noted({"runs": runs} | pd.DataFrame(rows).mean().round(4).to_dict())


def rare_misses():
    rng = np.random.default_rng(0)
    for days, rate, truth in itertools.product((7, 30), (10, 200), (0.6, 0.98)):
        calls = rng.poisson(rate, (4000, days)).clip(1)
        ends = np.array([share_interval(rng.binomial(each, truth), each) for each in calls])
        holds = ((ends[:, 0] <= truth) & (truth <= ends[:, 1])).mean()
        yield common.noted({"days": days, "calls_a_day": rate, "share": truth, "holds": holds})


def _points(share):
    return round(100 * float(share), 2)


def main() -> None:
    args = common.arguments(__doc__, runs=20, seed=300)
    warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
    findings = {}
    if common.SHARED.is_dir():
        findings["on_real_calls"] = on_real_calls(args.seed)
        findings["san_francisco"] = list(san_francisco())
        findings["virginia_beach"] = virginia_beach()
    else:
        print(f"There is no {common.SHARED}, so the real calls are skipped.")
    findings["known_city"] = known(args.runs)
    findings["uncalibrated_intervals"] = list(rare_misses())
    common.save("calibration", findings)


if __name__ == "__main__":
    main()
