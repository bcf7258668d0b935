"""Are calibrated shares true? On San Francisco's days left out, and on a known synthetic city."""

import itertools
import warnings

import numpy as np
import pandas as pd

import jaxloc
from experiments import common, known_city
from jaxloc.analysis.intervals import share_interval
from jaxloc.inputs.sample import TODAY

MOVED = {**TODAY, "Airfield": 0, "Westfield": 1, "Reservoir": 0, "Northgate": 1}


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


def known(runs):
    """Fit on 14 days, and forecast the next 14 under today's plan and after two moves."""
    stations, rows = jaxloc.sample_city()[1], []
    for seed in range(runs):
        calls = jaxloc.sample_city(seed)[0]
        city = calls[calls.time < "2025-01-29"], stations
        today, moved = (known_city.simulate(plan, seed, city=city) for plan in (TODAY, MOVED))
        later = today.Received >= "2025-01-15"
        model = jaxloc.calibrate(jaxloc.load(today[~later], stations), current=TODAY)
        log = jaxloc.load(today[later], stations, model=model)
        found = jaxloc.evaluate(log, MOVED, current=TODAY).document
        before, after = (known_city.share_in_time(each[later], 10) for each in (today, moved))
        (low, high), gain = found["test"]["interval"], found["current"]["gain"]["share"]
        rows.append([found["test"]["share"], after, gain, after - before, low <= after <= high])
    names = ("share", "true_share", "gain", "true_gain", "interval_holds")
    return common.noted(dict(zip(names, np.mean(rows, axis=0).round(4).tolist(), strict=True)))


def rare_misses():
    rng = np.random.default_rng(0)
    for days, rate, truth in itertools.product((7, 30), (10, 200), (0.6, 0.98)):
        calls = rng.poisson(rate, (4000, days)).clip(1)
        ends = np.array([share_interval(rng.binomial(each, truth), each) for each in calls])
        holds = ((ends[:, 0] <= truth) & (truth <= ends[:, 1])).mean()
        yield common.noted({"days": days, "calls_a_day": rate, "share": truth, "holds": holds})


def main() -> None:
    args = common.arguments(__doc__, runs=100)
    warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
    findings = {"san_francisco": list(san_francisco()), "known_city": known(args.runs)}
    common.save("calibration", findings | {"uncalibrated_intervals": list(rare_misses())})


if __name__ == "__main__":
    main()
