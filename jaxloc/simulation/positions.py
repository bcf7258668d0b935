"""Where an ambulance is on its way to a station, and how far it is from there to a call.

A position is three numbers. With straight-line travel they are a point of the unit sphere. On roads
they are an anchor (see `problem/anchors.py`), the seconds from there on to the place, and a zero.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from jaxloc.problem.anchors import AT_THE_STATION, Anchors
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import (
    EARTH_RADIUS_KM,
    NO_HOSPITAL,
    UNREACHABLE,
    Driving,
    StraightLines,
    unit_vectors,
)

Position = tuple[float, float, float]

# Compiles a step of the event loop. Steps allocate no arrays, so reference counting is turned off:
# for the dozens of arrays that they are passed, it would take most of their time. Python never
# calls one, and the wrappers for that would take a third of the time to compile.
step = numba.njit(
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
    error_model="numpy",
)  # type: ignore[call-overload]


class DriveModel(NamedTuple):
    """The parameters of `Driving`, in a form that the loop can read."""

    on_roads: bool
    stations: Floats  # [station, 3]
    delay: int
    fixed: float
    root: float
    linear: float
    seconds_per_km: float  # on straight lines; the rest is for roads, as in `Anchors`
    between: Floats
    to_station: Floats
    towards: Ints


class Locations(NamedTuple):
    """The positions of a log's places, hospitals and stations, and the roads between, if any."""

    places: Floats
    hospitals: Floats
    stations: Floats
    anchors: Anchors | None = None

    @classmethod
    def of_lines(cls, lines: StraightLines, hospitals: Floats) -> "Locations":
        return cls(
            unit_vectors(lines.places), unit_vectors(hospitals), unit_vectors(lines.stations)
        )

    @classmethod
    def of_roads(cls, anchors: Anchors) -> "Locations":
        places = _at_anchors(anchors.of_place)
        places[:, 1] = anchors.last_leg
        return cls(
            places, _at_anchors(anchors.of_hospital), _at_anchors(anchors.of_station), anchors
        )

    def scenes_and_clearings(self, travel: Driving, places: Ints) -> tuple[Floats, Floats]:
        """Return the positions [call, 3] of each scene, and of where its ambulance clears."""
        scene = self.places[places % len(self.places)]
        hospital = travel.hospital_of(places)
        clearing = scene.copy()
        clearing[hospital != NO_HOSPITAL] = self.hospitals[hospital[hospital != NO_HOSPITAL]]
        return scene, clearing

    def driving(self, travel: Driving, pools: int) -> DriveModel:
        """Build the model, with a row for each of the `pools` at a station."""

        def by_pool(table: np.ndarray) -> np.ndarray:
            return table if pools == 1 else table.repeat(pools, axis=0)

        fixed, root, linear = np.multiply(travel.pace or (0, 0, 60), travel.slowdown).tolist()
        driving = NO_DRIVING._replace(
            stations=by_pool(self.stations),
            delay=travel.delay,
            fixed=fixed,
            root=root,
            linear=linear,
        )
        if not self.anchors:
            assert isinstance(travel, StraightLines)
            return driving._replace(seconds_per_km=float(travel.seconds_per_km))
        return driving._replace(
            on_roads=True,
            between=self.anchors.between,
            to_station=by_pool(self.anchors.to_station),
            towards=by_pool(self.anchors.towards),
        )


_NO_TABLE = np.zeros((0, 0), np.float32)
NO_DRIVING = DriveModel(
    on_roads=False,
    stations=np.zeros((0, 3)),
    delay=0,
    fixed=0.0,
    root=0.0,
    linear=0.0,
    seconds_per_km=0.0,
    between=_NO_TABLE,
    to_station=_NO_TABLE,
    towards=_NO_TABLE.astype(np.int32),
)
"""For a replay in which no ambulance is sent from the road."""


def _at_anchors(anchors: Ints) -> Floats:
    positions = np.zeros((len(anchors), 3))
    positions[:, 0] = anchors
    return positions


@step
def read_position(numbers: Any) -> Position:
    return numbers[0], numbers[1], numbers[2]


@step
def on_the_way(driving: Any, origin: Position, station: int, done: float) -> Position:
    """Return an ambulance's position when it has done this fraction of its way to the station."""
    if not driving.on_roads:
        x, y, z = read_position(driving.stations[station])
        left = 1 - done
        return origin[0] * left + x * done, origin[1] * left + y * done, origin[2] * left + z * done

    anchor = int(origin[0])
    seconds_left = (1 - done) * driving.to_station[station, anchor]
    while driving.towards[station, anchor] != AT_THE_STATION:
        following = driving.towards[station, anchor]
        halfway = (driving.to_station[station, anchor] + driving.to_station[station, following]) / 2
        if halfway <= seconds_left:
            break
        anchor = following
    return float(anchor), 0.0, 0.0


@step
def seconds_between(driving: Any, origin: Position, goal: Position) -> int:
    """Return the drive time at the service's pace, or UNREACHABLE if there is no route."""
    if driving.on_roads:
        drive = max(0.0, driving.between[int(origin[0]), int(goal[0])] + goal[1])
    else:
        x, y, z = goal[0] - origin[0], goal[1] - origin[1], goal[2] - origin[2]
        chord = math.sqrt(x * x + y * y + z * z)
        drive = 2 * EARTH_RADIUS_KM * _arcsine(min(chord / 2, 1.0)) * driving.seconds_per_km
    if not drive < UNREACHABLE // 8:
        return UNREACHABLE
    minutes = drive / 60
    curved = driving.root * math.sqrt(minutes) if driving.root else 0.0
    return round(driving.fixed + curved + driving.linear * minutes)


@step
def _arcsine(x: float) -> float:
    """Within 127 km this series is exact to the last bit, and much faster than the library."""
    if x > 0.01:
        return math.asin(x)
    square = x * x
    return x + x * square * (1 / 6 + square * (3 / 40 + square * (5 / 112)))
