"""Travel times between places and stations, in whole seconds.

A million calls by a few hundred stations do not fit in memory, so a `Travel` hands out the rows
that are asked for, and calls only refer to places.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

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


class Legs(NamedTuple):
    """With the drive to hospital and the service time, these add up to the turnaround."""

    response: Ints  # [place, station]
    back: Ints  # [place, station]


class Travel(ABC):
    @abstractmethod
    def times(self, places: Ints, stations: Columns = ALL) -> tuple[Ints, Ints]:
        """Return the response and the trip (turnaround less service), each [place, station]."""

    def legs(self, places: Ints, stations: Columns = ALL) -> Legs:
        response, trip = self.times(places, stations)
        return Legs(response, trip - response)

    def onward(self, places: Ints) -> Ints:
        """Return the drive [place] from the scene to the hospital, which no station affects."""
        return np.zeros(len(places), np.int32)


@dataclass(frozen=True, eq=False)
class GivenTimes(Travel):
    response: Ints
    trip: Ints

    def times(self, places: Ints, stations: Columns = ALL) -> tuple[Ints, Ints]:
        return self.response[places][:, stations], self.trip[places][:, stations]


@dataclass(frozen=True, eq=False)
class Hospitals:
    """Each place's nearest hospital, and the drives there and back.

    With hospitals, each place has three indices, `place + kind * places`. The kind is 0 if the
    patient is not transported, and otherwise TAKEN or LOGGED.
    """

    nearest: Ints  # [place]; NO_HOSPITAL with no route to any
    there: Floats  # [place], seconds
    home: Floats  # [hospital, station]


NO_HOSPITAL = -1
TAKEN, LOGGED = 1, 2
"""The patient is transported. With LOGGED, the service time already includes that drive."""


@dataclass(frozen=True, eq=False)
class Driving(Travel):
    """An ambulance sets out after a delay, drives to the place, and later drives back."""

    delay: int = field(kw_only=True)
    slowdown: float = field(default=1.0, kw_only=True)
    # With a pace, a drive of x minutes takes `pace · (1, √x, x)` seconds.
    pace: tuple[float, float, float] | None = field(default=None, kw_only=True)
    drives_back: bool = field(default=True, kw_only=True)
    hospitals: Hospitals | None = field(default=None, kw_only=True)

    @abstractmethod
    def drive(self, places: Ints, stations: Columns = ALL) -> Floats:
        """Return one-way seconds [place, station], with NaN where a station cannot serve."""

    def way_back(self, places: Ints, stations: Columns) -> Floats | None:
        """Like `drive`, for the way back. None means that it takes as long as the way out."""
        return None

    def times(self, places: Ints, stations: Columns = ALL) -> tuple[Ints, Ints]:
        response, back = self.legs(places, stations)
        trip = np.where(response == UNREACHABLE, 0, response) + back
        if self.hospitals:
            trip += self.onward(places)[:, None]
        return response, trip

    def legs(self, places: Ints, stations: Columns = ALL) -> Legs:
        hospital = self.hospital_of(places)
        if self.hospitals:
            places = places % len(self.hospitals.nearest)
        drive = self.drive(places, stations)
        back = self._apply_pace(drive)
        response = back + np.int32(self.delay)
        response[np.isnan(drive)] = UNREACHABLE
        if (routed_back := self.way_back(places, stations)) is not None:
            back = self._apply_pace(np.where(np.isnan(routed_back), drive, routed_back))

        if self.hospitals:
            rows = np.flatnonzero(hospital != NO_HOSPITAL)
            home = self.hospitals.home[hospital[rows]][:, stations]
            back[rows] = np.where(np.isnan(home), back[rows], self._apply_pace(home))
        return Legs(response, back if self.drives_back else np.zeros_like(back))

    def onward(self, places: Ints) -> Ints:
        if not self.hospitals:
            return super().onward(places)
        kind, places = np.divmod(places, len(self.hospitals.nearest))
        is_driven = (kind == TAKEN) & (self.hospitals.nearest[places] != NO_HOSPITAL)
        return np.where(is_driven, self._apply_pace(self.hospitals.there[places]), np.int32(0))

    def hospital_of(self, places: Ints) -> Ints:
        """Return the hospital to which each place's patient is taken, or NO_HOSPITAL."""
        if not self.hospitals:
            return np.full(len(places), NO_HOSPITAL)
        kind, places = np.divmod(places, len(self.hospitals.nearest))
        return np.where(kind > 0, self.hospitals.nearest[places], NO_HOSPITAL)

    def _apply_pace(self, drive: Floats) -> Ints:
        if self.pace:
            fixed, root, linear = self.pace
            drive = fixed + root * np.sqrt(drive / 60) + linear / 60 * drive
        return np.rint(np.fmin(drive * self.slowdown, LONGEST // 4)).astype(np.int32)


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
    back: Floats | None = None  # likewise, if the way back was routed on its own

    def drive(self, places: Ints, stations: Columns = ALL) -> Floats:
        return self.seconds[places][:, stations].astype(float)

    def way_back(self, places: Ints, stations: Columns) -> Floats | None:
        return None if self.back is None else self.back[places][:, stations].astype(float)


def unit_vectors(points: Floats) -> Floats:
    latitude, longitude = np.radians(points).T
    radius = np.cos(latitude)
    return np.stack([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)], 1)


def chord_km(chord: Floats) -> Floats:
    """Return the great-circle distance between unit vectors that are `chord` apart."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


def great_circle_km(points: Floats, others: Floats) -> Floats:
    return chord_km(cdist(unit_vectors(points), unit_vectors(others)))


def flat_km(points: Floats, origin: Floats) -> Floats:
    """Project points to km (east, north) of the origin, which is accurate across a county."""
    north, east = np.radians((points - origin + 180) % 360 - 180).T
    return EARTH_RADIUS_KM * np.stack([east * np.cos(np.radians(origin[0])), north], axis=1)


def from_flat_km(km: Floats, origin: Floats) -> Floats:
    east, north = np.degrees(km / EARTH_RADIUS_KM).T
    return origin + np.stack([north, east / np.cos(np.radians(origin[0]))], axis=1)
