"""The sample city as a synthetic service whose true times are known, simulated without jaxloc."""

import numpy as np
import pandas as pd

import jaxloc

HANDLING = {"1": 45, "2": 110}  # median seconds, by priority
TURNOUT, NIGHT_TURNOUT = 55, 95  # before 06:00
NO_SIRENS = 1.3  # priority 2's drive, over priority 1's
STANDARDS = {"1": 10, "2": 20}
TRANSPORTED, CANCELLED = 0.65, 0.02


def drive_seconds(km):
    """The median, with sirens."""
    return 30 + 40 * np.sqrt(km) + 55 * km


def straight_km(calls, stations):
    north = calls.latitude.to_numpy()[:, None] - stations.latitude.to_numpy()
    east = calls.longitude.to_numpy()[:, None] - stations.longitude.to_numpy()
    return np.hypot(111.2 * north, 78.6 * east)


def simulate(plan, seed=0, day_spread=0.04, city=None, drives=None):
    """A row for each call. The same seed gives the same calls and luck under any plan."""
    calls, stations = city or jaxloc.sample_city(seed)
    random, n = np.random.RandomState(seed + 1), len(calls)
    received = pd.to_datetime(calls.time)
    now = (received - received[0]).dt.total_seconds().to_numpy()
    urgent = random.uniform(size=n) < 0.6
    handling = np.where(urgent, *HANDLING.values()) * random.lognormal(0, 0.45, n)
    turnout = np.where(received.dt.hour < 6, NIGHT_TURNOUT, TURNOUT) * random.lognormal(0, 0.3, n)
    weather = random.lognormal(0, day_spread, 367)[received.dt.day_of_year]
    pace = np.where(urgent, 1, NO_SIRENS) * random.lognormal(0, 0.2, n) * weather
    scene, taken = random.gamma(6, 200, n), random.uniform(size=n) < TRANSPORTED
    hospital, cancelled = random.gamma(9, 230, n) * taken, random.uniform(size=n) < CANCELLED
    drives = drive_seconds(straight_km(calls, stations)) if drives is None else drives

    homes = np.repeat(np.arange(len(stations)), [plan.get(s, 0) for s in stations.station])
    free_at, sent, drive = np.zeros(len(homes)), np.full(n, -1), np.full(n, np.nan)
    for call in range(n):
        offers = np.where(free_at <= now[call] + handling[call], drives[call, homes], np.inf)
        if offers[unit := offers.argmin()] < np.inf:
            sent[call], drive[call] = homes[unit], offers[unit] * pace[call]
            busy = drive[call] + scene[call] + hospital[call] + offers[unit]
            busy = 60 if cancelled[call] else busy
            free_at[unit] = now[call] + handling[call] + turnout[call] + busy

    def stamp(seconds, happened):
        return (received + pd.to_timedelta(np.rint(seconds), "s")).where(happened & (sent >= 0))

    out, arrived = handling + turnout, handling + turnout + drive
    return pd.DataFrame(
        {
            "Priority": np.where(urgent, *HANDLING),
            "Received": received,
            "Dispatched": stamp(handling, True),
            "En Route": stamp(out, True),
            "On Scene": stamp(arrived, ~cancelled),
            "Transporting": stamp(arrived + scene, taken & ~cancelled),
            "Cleared": stamp(np.where(cancelled, out + 60, arrived + scene + hospital), True),
            "Responding Station": stations.station.reindex(sent).to_numpy(),
            "District": calls.district,
            "Latitude": calls.latitude,
            "Longitude": calls.longitude,
        }
    )


def share_in_time(log, minutes):
    """Of the calls that were not cancelled. One that got no ambulance is missed."""
    kept = log[log["On Scene"].notna() | log["Dispatched"].isna()]
    return float(((kept["On Scene"] - kept["Received"]).dt.total_seconds() <= 60 * minutes).mean())
