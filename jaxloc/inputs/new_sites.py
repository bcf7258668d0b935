"""Adding new sites to a log, whether from the search, a plan, or a click on the map.

The listed stations keep their numbers and their times, so a plan that uses no new site counts the
same calls with them as without.
"""

from dataclasses import replace

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.road_travel import RoadData
from jaxloc.inputs.station_zones import number_site_zones
from jaxloc.inputs.tables.limits import check_size
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Sites
from jaxloc.problem.travel import Driving, Hospitals, Routed, StraightLines, great_circle_km


def add_sites(log: CallLog, sites: Sites) -> CallLog:
    """Return the log with these sites, skipping any that it already has."""
    sites = {site: point for site, point in sites.items() if site not in log.stations.ids}
    if not sites:
        return log
    require_routing(log)
    stations = log.stations.with_sites(sites)
    points = np.array(list(sites.values()), float)
    if sending := log.sending:
        zones = number_site_zones(log, points) if sending.districts else np.zeros(len(sites), int)
        sending = replace(sending, station_zone=np.append(sending.station_zone, zones))
        log = replace(log, sending=sending)
    if isinstance(log.travel, StraightLines):
        return replace(
            log, stations=stations, travel=_extend_lines(log.travel, points, log.hospitals)
        )
    assert log.streets and isinstance(log.travel, Routed)
    times = 2 * len(log.travel.seconds) * len(stations.ids)
    check_size(log.streets.roads.name, travel_times=times)
    travel = _extend_routes(log.travel, points, log.streets)
    lines = _extend_lines(log.streets.lines, points, log.hospitals)
    streets = replace(log.streets, lines=lines, listed=log.streets.listed or log.streets)
    return replace(log, stations=stations, travel=travel, streets=streets)


def update_stations(log: CallLog, instance: Instance) -> Instance:
    """Return the instance with the stations of `log`, which differ only in their new sites."""
    stations, pools = log.stations, instance.pools
    return replace(
        instance,
        travel=log.travel,
        stations=stations.ids,
        minimum=stations.minimum,
        capacity=stations.capacity,
        pools=replace(pools, sending=log.sending) if pools and log.sending else None,
    )


def require_routing(log: CallLog) -> None:
    if log.distance == "matrix":
        raise InputError(
            "A matrix has no times from a new site. Use --roads, or add the site to the matrix "
            "and to the stations."
        )


def _extend_lines(lines: StraightLines, points: Floats, hospitals: Floats | None) -> StraightLines:
    lines = replace(lines, stations=np.vstack([lines.stations, points]))
    if hospitals is None:
        return lines
    home = great_circle_km(hospitals, points) * lines.seconds_per_km
    return replace(lines, hospitals=_extend_hospital_trips(lines, home))


def _extend_routes(travel: Routed, points: Floats, streets: RoadData) -> Routed:
    assert travel.back is not None
    network = streets.roads.network
    spots = network.snap(points)
    out = network.route_each(spots, streets.places)
    back = network.route_each(spots, streets.places, backward=True)
    travel = replace(
        travel, seconds=np.hstack([travel.seconds, out.T]), back=np.hstack([travel.back, back.T])
    )
    if streets.hospitals is None:
        return travel
    home = network.route_each(spots, network.snap(streets.hospitals), backward=True)
    return replace(travel, hospitals=_extend_hospital_trips(travel, home.T))


def _extend_hospital_trips(travel: Driving, home: Floats) -> Hospitals:
    assert travel.hospitals
    return replace(travel.hospitals, home=np.hstack([travel.hospitals.home, home]))
