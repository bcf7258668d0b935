"""Replacing straight-line travel with routes on roads, and adding trips to hospitals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jaxloc.files import PathLike
from jaxloc.inputs.hospitals import find_nearest_hospitals
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables.limits import check_size
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.problem.anchors import Anchors
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.errors import InputError, listing
from jaxloc.problem.travel import Routed, StraightLines, great_circle_km
from jaxloc.roads.anchor_table import AnchorTable, add_site_anchors, build_anchors
from jaxloc.roads.network import FAR_KM, Snapped
from jaxloc.roads.roadside import Roadside
from jaxloc.roads.routing import Roads, open_roads


@dataclass(frozen=True, eq=False)
class RoadData:
    roads: Roads  # for the maps
    lines: StraightLines  # for `calibrate` to compare them with
    places: Snapped  # of the calls
    hospitals: Floats | None = None  # [hospital, (latitude, longitude)]
    listed: "RoadData | None" = None  # without the new sites, if there are any

    @cached_property
    def anchors(self) -> Anchors:
        """The anchors for dispatching ambulances on their way home. They take seconds to build."""
        if not self.listed:
            return self._anchor_table.anchors
        sites = self.lines.stations[len(self.listed.lines.stations) :]
        return add_site_anchors(self.roads.network, self.listed._anchor_table, sites)

    @cached_property
    def roadside(self) -> Roadside:
        return self.listed.roadside if self.listed else Roadside(self.roads)

    @cached_property
    def _anchor_table(self) -> AnchorTable:
        return build_anchors(self.roads, self.lines.places, self.lines.stations, self.hospitals)


def add_hospital_trips(lines: StraightLines, hospitals: Floats) -> StraightLines:
    there = great_circle_km(lines.places, hospitals) * lines.seconds_per_km
    home = great_circle_km(hospitals, lines.stations) * lines.seconds_per_km
    return replace(lines, hospitals=find_nearest_hospitals(there, home))


def route_on_roads(
    path: PathLike,
    lines: StraightLines,
    hospitals: Floats | None,
    assumed: TravelModel,
    notes: Notes,
) -> tuple[Routed, RoadData]:
    points = {"places of calls": lines.places, "stations": lines.stations}
    if hospitals is not None:
        points["hospitals"] = hospitals
    bases = lines.stations if hospitals is None else np.concatenate([lines.stations, hospitals])
    n_hospitals = len(bases) - len(lines.stations)
    check_size(str(path), travel_times=len(lines.places) * (2 * len(lines.stations) + n_hospitals))
    roads = open_roads(path, lines.places, bases)
    if message := roads.describe_cut_ways():
        notes.warn(message)
    spots = {name: roads.network.snap(at) for name, at in points.items()}
    for name, snapped in spots.items():
        if message := roads.describe_far_points(name, snapped):
            notes.warn(message)
    if (assumed.speed, assumed.detour) != (TravelModel.speed, TravelModel.detour):
        notes.warn("With --roads, the speed and the detour have no effect.")

    places = spots["places of calls"]
    stations = spots["stations"]
    out = np.ascontiguousarray(roads.network.times(stations, places).T)
    back = np.ascontiguousarray(roads.network.times(places, stations))
    reached = np.isfinite(out).max(1)
    _note_road_fit(roads, spots, reached, notes)
    if not reached.all():
        notes.warn(
            f"{roads.name}: no route leads to {(~reached).sum():,} places, as to an island: "
            "ferries are not used. Calls there count as lost."
        )
    if cut_off := np.isnan(out).all(0).sum():
        notes.warn(
            f"{roads.name}: from {cut_off:,} of the stations, no route leads to any call. Check "
            "their positions, and that the file covers them."
        )
    travel = Routed(out, back, delay=lines.delay)
    if hospitals is None:
        return travel, RoadData(roads, lines, places)
    there = roads.network.times(places, spots["hospitals"])
    home = roads.network.times(spots["hospitals"], stations)
    _check_hospital_routes(roads.name, there[reached], notes)
    travel = replace(travel, hospitals=find_nearest_hospitals(there, home))
    return travel, RoadData(roads, add_hospital_trips(lines, hospitals), places, hospitals)


def _note_road_fit(roads: Roads, spots: dict[str, Snapped], reached: Bools, notes: Notes) -> None:
    """Note how well the roads reach the calls, for `check`."""
    notes.formats["roads"] = (
        f"a route leads to {reached.sum():,} of the {len(reached):,} places of calls"
    )
    for name, snapped in spots.items():
        metres = 1000 * snapped.km_off
        notes.formats[f"{name.replace(' ', '_')}_to_a_road"] = (
            f"a median of {np.median(metres):,.0f} m, and at most {metres.max():,.0f} m; "
            f"{(snapped.km_off > FAR_KM).sum():,} over {FAR_KM:g} km"
        )
    if len(unread := roads.extract.unread_limits):
        notes.formats["speed_limits_not_read"] = f"{listing(unread)}; the road's class decides"


def _check_hospital_routes(name: str, there: Floats, notes: Notes) -> None:
    """Check that hospitals can be reached. `there` is seconds [reachable place, hospital]."""
    no_route = np.isnan(there)
    if not no_route.size:
        return
    fix = "Check that the file covers the way there, or list the ferry's landing as a hospital."
    if no_route.all():
        raise InputError(f"{name}: no route leads from any call to a hospital. {fix}")
    if stranded := no_route.all(1).sum():
        notes.warn(
            f"{name}: no route leads to a hospital from {stranded:,} places. Transports from "
            f"there take no drive, so ambulances are free too soon. {fix}"
        )
    if unreached := no_route.all(0).sum():
        notes.warn(
            f"{name}: no route leads to {unreached:,} of the hospitals, so patients go to others. "
            "Check their positions, and that the file covers them."
        )
