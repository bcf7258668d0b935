"""A log with more stations than its list has: candidates, a plan's own sites, a click on a map.

The listed stations keep their numbers and their times, so a plan that uses no new site counts the
same calls with them as without.
"""

from dataclasses import replace

import numpy as np

from jaxloc.inputs.journeys import OnRoads
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.tables.limits import check_size
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Sites
from jaxloc.problem.travel import Driving, Hospitals, Routed, StraightLines, great_circle_km


def with_sites(log: CallLog, sites: Sites) -> CallLog:
    """Those that the log has already are passed over."""
    sites = {site: point for site, point in sites.items() if site not in log.stations.ids}
    if not sites:
        return log
    refuse_a_matrix(log)
    stations = log.stations.with_sites(sites)
    points = np.array(list(sites.values()), float)
    if isinstance(log.travel, StraightLines):
        return replace(log, stations=stations, travel=_on_lines(log.travel, points, log.hospitals))
    assert log.streets and isinstance(log.travel, Routed)
    times = 2 * len(log.travel.seconds) * len(stations.ids)
    check_size(log.streets.roads.name, travel_times=times)
    travel = _on_roads(log.travel, points, log.streets)
    lines = _on_lines(log.streets.lines, points, log.hospitals)
    streets = replace(log.streets, lines=lines, listed=log.streets.listed or log.streets)
    return replace(log, stations=stations, travel=travel, streets=streets)


def with_stations_of(log: CallLog, instance: Instance) -> Instance:
    """The same calls, for a log that differs from theirs only in its new sites."""
    stations = log.stations
    return replace(
        instance,
        travel=log.travel,
        stations=stations.ids,
        minimum=stations.minimum,
        capacity=stations.capacity,
    )


def refuse_a_matrix(log: CallLog) -> None:
    if log.distance == "matrix":
        raise InputError(
            "A matrix has no times from a new site. Use --roads, or add the site to the matrix "
            "and to the stations."
        )


def _on_lines(lines: StraightLines, points: Floats, hospitals: Floats | None) -> StraightLines:
    lines = replace(lines, stations=np.vstack([lines.stations, points]))
    if hospitals is None:
        return lines
    home = great_circle_km(hospitals, points) * lines.seconds_per_km
    return replace(lines, hospitals=_with_ways_home(lines, home))


def _on_roads(travel: Routed, points: Floats, streets: OnRoads) -> Routed:
    assert travel.back is not None
    network = streets.roads.network
    spots = network.snap(points)
    out = network.times_of_each(spots, streets.places)
    back = network.times_of_each(spots, streets.places, backward=True)
    travel = replace(
        travel, seconds=np.hstack([travel.seconds, out.T]), back=np.hstack([travel.back, back.T])
    )
    if streets.hospitals is None:
        return travel
    home = network.times_of_each(spots, network.snap(streets.hospitals), backward=True)
    return replace(travel, hospitals=_with_ways_home(travel, home.T))


def _with_ways_home(travel: Driving, home: Floats) -> Hospitals:
    assert travel.hospitals
    return replace(travel.hospitals, home=np.hstack([travel.hospitals.home, home]))
