"""The sample city as a synthetic service whose truth is known, simulated without jaxloc.

It breaks the model's rules. Its dispatcher sometimes takes the second nearest ambulance, an
ambulance is held for as long as its own trip really took, the stages scatter each in its own way,
whole days are slow, and calls are cancelled.
"""

import heapq
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

HANDLING = {"1": 45, "2": 110}  # median seconds, by priority
TURNOUT = 55
NIGHT_TURNOUT = 95  # before 06:00
NO_SIRENS = 1.3  # priority 2's drive, over priority 1's
STANDARDS = {"1": 10, "2": 20}
URGENT = 0.6
TRANSPORTED = 0.65
CANCELLED = 0.02

_DAY = 86_400
_KM_PER_DEGREE = np.array([111.2, 78.6])
_SECONDS_TO_CANCEL = 60
_SLOWER = 1.3  # every drive, from the day `slower_from`
_NOBODY = -1


def drive_seconds(km):
    """The median, with sirens."""
    return 30 + 40 * np.sqrt(km) + 55 * km


def straight_km(origins, destinations):
    ends = (table[["latitude", "longitude"]] * _KM_PER_DEGREE for table in (origins, destinations))
    return cdist(*ends)


def share_in_time(log, minutes=STANDARDS):
    """Of the calls that were not cancelled. One that got no ambulance is missed."""
    kept = log[log["On Scene"].notna() | log["Cleared"].isna()]
    if isinstance(minutes, dict):
        minutes = kept["Priority"].map(minutes)
    seconds = (kept["On Scene"] - kept["Received"]).dt.total_seconds()
    return float((seconds <= 60 * minutes).mean())


class _Luck(NamedTuple):
    """Of each call, whatever the plan. Times are in seconds."""

    received: np.ndarray  # since the first midnight
    is_urgent: np.ndarray
    handling: np.ndarray
    turnout: np.ndarray
    pace: np.ndarray
    scene: np.ndarray
    hospital: np.ndarray  # with the drive there; 0 if nobody is taken
    is_cancelled: np.ndarray
    gets_second_nearest: np.ndarray
    engines_pace: np.ndarray


@dataclass(frozen=True, eq=False)
class KnownService:
    calls: pd.DataFrame
    stations: pd.DataFrame
    seed: int = 0
    queue: bool = True  # or else a call that finds nobody free is passed on, with no stamps
    from_the_road: bool = True  # or else an ambulance takes no call until it is home
    second_nearest: float = 0.1  # of the calls
    first_responder: bool = False  # an engine at every staffed station may stop the clock
    slower_from: str | None = None
    hospitals: pd.DataFrame | None = None  # with none, an ambulance clears where the call was
    distances: object = straight_km  # from two tables of places to km [origin, destination]

    def log(self, plan, shifts=None):
        """A row for each call. With `shifts`, each of which runs daily, the plan is a roster."""
        fleet = _Fleet(self, plan, shifts)
        ready = self.noise.received + self.noise.handling
        waiting = []
        for call in np.argsort(ready):
            while waiting and fleet.next_free() <= ready[call]:
                fleet.send(heapq.heappop(waiting)[-1], fleet.next_free())
            fleet.now = ready[call]
            if fleet.next_free() <= ready[call]:
                fleet.send(call, ready[call])
            elif self.queue:
                heapq.heappush(waiting, (not self.noise.is_urgent[call], ready[call], call))
        while waiting:
            fleet.send(heapq.heappop(waiting)[-1], fleet.next_free())
        return self._stamped(fleet)

    @cached_property
    def noise(self):
        # RandomState, because NumPy promises never to change its streams.
        random = np.random.RandomState(self.seed + 1)
        time = pd.to_datetime(self.calls.time)
        count = len(time)
        is_urgent = random.uniform(size=count) < URGENT
        weather = random.lognormal(0, 0.04, 367)[time.dt.day_of_year]
        if self.slower_from:
            weather = np.where(time >= self.slower_from, _SLOWER * weather, weather)
        turnout = np.where(time.dt.hour < 6, NIGHT_TURNOUT, TURNOUT)
        return _Luck(
            received=(time - time.min().normalize()).dt.total_seconds().to_numpy(),
            is_urgent=is_urgent,
            handling=np.where(is_urgent, *HANDLING.values()) * random.lognormal(0, 0.45, count),
            turnout=turnout * random.lognormal(0, 0.3, count),
            pace=np.where(is_urgent, 1, NO_SIRENS) * random.lognormal(0, 0.2, count) * weather,
            scene=random.gamma(6, 200, count),
            hospital=random.gamma(9, 330, count) * (random.uniform(size=count) < TRANSPORTED),
            is_cancelled=random.uniform(size=count) < CANCELLED,
            gets_second_nearest=random.uniform(size=count) < self.second_nearest,
            engines_pace=random.lognormal(0, 0.2, count),
        )

    @cached_property
    def km(self):
        """Between all places: the stations, then the calls, then any hospitals."""
        tables = [self.stations, self.calls, self.hospitals]
        places = pd.concat(tables)[["latitude", "longitude"]]
        return np.asarray(self.distances(places, places), np.float32)

    def _stamped(self, fleet):
        noise = self.noise
        received = pd.to_datetime(self.calls.time)
        dispatched = fleet.sent_at - noise.received
        en_route = dispatched + noise.turnout
        arrived = en_route + fleet.drive
        transporting = arrived + noise.scene
        cleared = np.where(
            noise.is_cancelled, en_route + _SECONDS_TO_CANCEL, transporting + noise.hospital
        )
        if self.first_responder:
            km = straight_km(self.calls, self.stations.iloc[fleet.home]).min(1)
            dispatched = noise.handling
            en_route = dispatched + noise.turnout
            arrived = np.minimum(arrived, en_route + drive_seconds(km) * noise.engines_pace)

        def stamp(seconds):
            return received + pd.to_timedelta(np.rint(seconds), "s")

        return pd.DataFrame(
            {
                "Priority": np.where(noise.is_urgent, *HANDLING),
                "Received": received,
                "Dispatched": stamp(dispatched),
                "En Route": stamp(en_route),
                "On Scene": stamp(arrived).mask(noise.is_cancelled),
                "Transporting": stamp(transporting).mask(
                    noise.is_cancelled | (noise.hospital == 0)
                ),
                "Cleared": stamp(cleared),
                "Responding Station": self.stations.station.reindex(fleet.station).to_numpy(),
                "District": self.calls.district,
                "Latitude": self.calls.latitude,
                "Longitude": self.calls.longitude,
            }
        )


class _Fleet:
    """The ambulances in one run, and what they did for each call."""

    def __init__(self, service, plan, shifts):
        if shifts is None:
            shifts = pd.DataFrame({"shift": ["all day"], "start": 0, "hours": 24})
            plan = pd.DataFrame(plan.items(), columns=["station", "ambulances"])
            plan["shift"] = "all day"
        rows = plan.merge(shifts, on="shift")
        ambulances = rows.loc[rows.index.repeat(rows.ambulances)]
        self.service = service
        self.now = 0.0
        self.home = pd.Index(service.stations.station).get_indexer(ambulances.station)
        self.shift_start = 3600 * ambulances.start.to_numpy()
        self.shift_length = 3600 * ambulances.hours.to_numpy()
        self.cleared_place = self.home.copy()
        self.cleared_at = np.zeros(len(self.home))
        self.home_at = np.zeros(len(self.home))

        calls = len(service.calls)
        self.station = np.full(calls, _NOBODY)
        self.sent_at = np.full(calls, np.nan)
        self.drive = np.full(calls, np.nan)

    def next_free(self):
        return self._free_from().min()

    def send(self, call, moment):
        self.now = moment
        km = self.service.km
        noise = self.service.noise
        place = len(self.service.stations) + call
        free = np.flatnonzero(self._free_from() <= moment)
        offers = sorted((km[self._place_of(each), place], each) for each in free)
        takes_second = noise.gets_second_nearest[call] and len(offers) > 1
        distance, ambulance = offers[1 if takes_second else 0]

        self.station[call] = self.home[ambulance]
        self.sent_at[call] = moment
        self.drive[call] = drive_seconds(distance) * noise.pace[call]
        if noise.is_cancelled[call]:
            busy = _SECONDS_TO_CANCEL
            place = self._place_of(ambulance)
        else:
            busy = self.drive[call] + noise.scene[call] + noise.hospital[call]
            if noise.hospital[call] and self.service.hospitals is not None:
                first = len(km) - len(self.service.hospitals)
                place = first + km[place, first:].argmin()
        self.cleared_place[ambulance] = place
        self.cleared_at[ambulance] = moment + noise.turnout[call] + busy
        way_home = drive_seconds(km[place, self.home[ambulance]])
        self.home_at[ambulance] = self.cleared_at[ambulance] + way_home

    def _free_from(self):
        done = self.cleared_at if self.service.from_the_road else self.home_at
        moment = np.maximum(done, self.now)
        days, into_shift = np.divmod(moment - self.shift_start, _DAY)
        next_shift = self.shift_start + (days + 1) * _DAY
        return np.where(into_shift < self.shift_length, moment, next_shift)

    def _place_of(self, ambulance):
        """On its way home, the known place that best fits the km behind it and those ahead."""
        home = self.home[ambulance]
        if self.now >= self.home_at[ambulance]:
            return home
        km = self.service.km
        start = self.cleared_place[ambulance]
        seconds = self.home_at[ambulance] - self.cleared_at[ambulance]
        behind = km[start, home] * (self.now - self.cleared_at[ambulance]) / seconds
        ahead = km[start, home] - behind
        return (np.abs(km[start] - behind) + np.abs(km[:, home] - ahead)).argmin()
