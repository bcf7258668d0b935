"""Travel on roads, and by way of hospitals, from travel in straight lines."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxloc.files import PathLike
from jaxloc.inputs.hospitals import nearest_hospitals
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables.limits import check_size
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.problem.arrays import Floats
from jaxloc.problem.travel import Routed, StraightLines, great_circle_km
from jaxloc.roads.routing import Roads, open_roads


class OnRoads(NamedTuple):
    roads: Roads  # for the maps
    lines: StraightLines  # for `calibrate` to compare them with


def with_hospitals(lines: StraightLines, hospitals: Floats) -> StraightLines:
    legs = ((lines.places, hospitals), (hospitals, lines.stations))
    there, home = (great_circle_km(*leg) * lines.seconds_per_km for leg in legs)
    return replace(lines, hospitals=nearest_hospitals(there, home))


def on_roads(
    path: PathLike,
    lines: StraightLines,
    hospitals: Floats | None,
    assumed: TravelModel,
    notes: Notes,
) -> tuple[Routed, OnRoads]:
    points = {"places of calls": lines.places, "stations": lines.stations}
    points |= {} if hospitals is None else {"hospitals": hospitals}
    check_size(str(path), travel_times=2 * len(lines.places) * len(lines.stations))
    roads = open_roads(path, np.concatenate(list(points.values())))
    spots = {name: roads.network.snap(at) for name, at in points.items()}
    for message in filter(None, (roads.far_off(*each) for each in spots.items())):
        notes.warn(message)
    if (assumed.speed, assumed.detour) != (TravelModel.speed, TravelModel.detour):
        notes.warn("With --roads, the speed and the detour have no effect.")

    times, places, stations = roads.network.times, spots["places of calls"], spots["stations"]
    out, back = (
        np.ascontiguousarray(t) for t in (times(stations, places).T, times(places, stations))
    )
    if stranded := np.isnan(out).all(1).sum():
        notes.warn(
            f"{roads.name}: no route leads to {stranded:,} places. Calls there count as lost."
        )
    travel = Routed(out, back, delay=lines.delay)
    if hospitals is None:
        return travel, OnRoads(roads, lines)
    legs = times(places, spots["hospitals"]), times(spots["hospitals"], stations)
    travel = replace(travel, hospitals=nearest_hospitals(*legs))
    return travel, OnRoads(roads, with_hospitals(lines, hospitals))
