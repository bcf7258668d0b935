"""The search under a service's rules, in synthetic towns so small that every plan is replayed."""

import itertools
import warnings
from typing import Any

import numpy as np
import pandas as pd

import jaxloc
from experiments import common
from jaxloc.planning.scenarios import apply_service_options
from jaxloc.problem.plans import Plan
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import ServiceOptions

RULES: list[dict[str, Any]] = [
    {"queue": True},
    {"free_at": "road"},
    {"queue": True, "free_at": "road"},
]
DAYS = 31


def build_town(rng: np.random.Generator) -> tuple[jaxloc.CallLog, int]:
    """Return a log with 5 to 9 stations, and a fleet of 3 to 6 that is 30% to 90% busy."""
    fleet, n_stations = int(rng.integers(3, 7)), int(rng.integers(5, 10))
    n_calls = int(rng.uniform(0.3, 0.9) * fleet * 24 * DAYS)
    villages = rng.uniform(-0.1, 0.1, (4, 2))
    places = 40 + rng.normal(villages[rng.integers(4, size=n_calls)], 0.025)
    seconds = np.sort(rng.integers(DAYS * 86_400, size=n_calls))
    calls = pd.DataFrame(places, columns=["lat", "lon"])
    calls["time"] = pd.Timestamp("2025-01-01") + pd.to_timedelta(seconds, unit="s")
    sites = 40 + rng.normal(villages[np.arange(n_stations) % 4], 0.03)
    stations = pd.DataFrame(sites, columns=["lat", "lon"]).assign(
        station=list("ABCDEFGHI"[:n_stations])
    )
    return jaxloc.load(calls, stations), fleet


def replay_every_plan(log: jaxloc.CallLog, fleet: int, rules: dict[str, Any]) -> Replay:
    """Return the best."""
    period = Period.of(apply_service_options(log, ServiceOptions(**rules)), None, Standards())
    count = len(log.slots)
    plans = itertools.combinations_with_replacement(range(count), fleet)
    replays = (Replay(period, Plan(log.slots, np.bincount(at, minlength=count))) for at in plans)
    return max(replays, key=lambda replay: replay.share)


def main() -> None:
    args = common.arguments(__doc__, towns=60)
    warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
    rows = []
    for town in range(args.towns):
        log, fleet = build_town(np.random.default_rng(town))
        rules = RULES[town % len(RULES)]
        best = replay_every_plan(log, fleet, rules)
        asked = {"alternatives": 0, "seed": town, **rules}
        logged = jaxloc.recommend(log, fleet, resample=0, **asked)
        advised = jaxloc.recommend(log, current=best.plan.named(), **asked)
        rows.append((logged.share >= best.share, advised.share < best.share))
    found, worse = np.sum(rows, axis=0).tolist()
    figures = {"towns": args.towns, "best_plan_found": found, "worse_than_today": worse}
    common.save("small_towns", common.noted(figures))


if __name__ == "__main__":
    main()
