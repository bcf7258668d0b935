"""Travel times between places and stations, in whole seconds.

A million calls by a few hundred stations do not fit in memory, so a `Travel` hands out the rows
that are asked for, and calls only refer to places.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from jaxloc.problem.arrays import Floats, Ints

UNREACHABLE = 2**31 - 1
"""The response of a station that is never sent to a place."""

LONGEST = 2**30 - 1
"""Seconds, about 34 years. No scenario is longer, so any longer turnaround equals this one."""

EARTH_RADIUS_KM = 6371.0088

Columns = slice | Ints
ALL = slice(None)


class Travel(ABC):
    @abstractmethod
    def times(self, places: Ints, stations: Columns = ALL) -> tuple[Ints, Ints]:
        """The response and the trip (turnaround less service), each [place, station]."""


@dataclass(frozen=True, eq=False)
class GivenTimes(Travel):
    response: Ints
    trip: Ints

    def times(self, places: Ints, stations: Columns = ALL) -> tuple[Ints, Ints]:
        return self.response[places][:, stations], self.trip[places][:, stations]


@dataclass(frozen=True, eq=False)
class Driving(Travel):
    """An ambulance sets out after a delay, drives to the place, and later drives back."""

    delay: int = field(kw_only=True)
    slowdown: float = field(default=1.0, kw_only=True)
    # With a pace, a drive of x minutes takes `pace · (1, √x, x)` seconds.
    pace: tuple[float, float, float] | None = field(default=None, kw_only=True)
    drives_back: bool = field(default=True, kw_only=True)

    @abstractmethod
    def drive(self, places: Ints, stations: Columns = ALL) -> Floats:
        """Seconds one way [place, station]; NaN where the station cannot serve the place."""

    def times(self, places: Ints, stations: Columns = ALL) -> tuple[Ints, Ints]:
        exact = self.drive(places, stations)
        if self.pace:
            fixed, root, linear = self.pace
            exact = fixed + root * np.sqrt(exact / 60) + linear / 60 * exact
        exact = exact * self.slowdown
        drive = np.rint(np.fmin(exact, LONGEST // 4)).astype(np.int32)
        response = drive + np.int32(self.delay)
        trip = response + drive * self.drives_back
        response[np.isnan(exact)] = UNREACHABLE
        return response, trip


@dataclass(frozen=True, eq=False)
class StraightLines(Driving):
    places: Floats  # [place, (latitude, longitude)]
    stations: Floats  # [station, (latitude, longitude)]
    seconds_per_km: float

    def drive(self, places: Ints, stations: Columns = ALL) -> Floats:
        return great_circle_km(self.places[places], self.stations[stations]) * self.seconds_per_km


@dataclass(frozen=True, eq=False)
class Routed(Driving):
    seconds: Floats  # [place, station]

    def drive(self, places: Ints, stations: Columns = ALL) -> Floats:
        return self.seconds[places][:, stations].astype(float)


def ranked(response: Ints) -> tuple[Ints, Ints]:
    """[place, rank]: the stations from the nearest to the farthest, and their responses."""
    # The station in the low bits breaks ties, and a plain sort beats a stable argsort.
    keys = np.sort(response.astype(np.int64) << 32 | np.arange(response.shape[1]), axis=1)
    return keys & 0xFFFFFFFF, keys >> 32


def unit_vectors(points: Floats) -> Floats:
    latitude, longitude = np.radians(points).T
    radius = np.cos(latitude)
    return np.stack([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)], 1)


def chord_km(chord: Floats) -> Floats:
    """The distance over the ground between unit vectors that are `chord` apart."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


def great_circle_km(points: Floats, others: Floats) -> Floats:
    return chord_km(cdist(unit_vectors(points), unit_vectors(others)))


def flat_km(points: Floats, origin: Floats) -> Floats:
    """Kilometres (east, north) of the origin; true enough over a city or a county."""
    north, east = np.radians((points - origin + 180) % 360 - 180).T
    return EARTH_RADIUS_KM * np.stack([east * np.cos(np.radians(origin[0])), north], axis=1)
