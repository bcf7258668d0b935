"""Building the anchors: road points between which a returning ambulance is tracked."""

import logging
from typing import NamedTuple

import numpy as np

from jaxloc.problem.anchors import AT_THE_STATION, Anchors
from jaxloc.problem.arrays import Floats, Ints, split_into_blocks
from jaxloc.roads.anchor_nodes import choose_nodes
from jaxloc.roads.cache import cache_file, read_cache, write_cache
from jaxloc.roads.network import Network, Snapped
from jaxloc.roads.routing import Roads

_MAX_ANCHORS = 2000
_MIN_ANCHORS = 200
_MAX_NODES_SEARCHED = 3 * 10**8  # There is a search of all nodes from each anchor.
_PLACES_SAMPLED = 4000
_STATIONS_SAMPLED = 24
_PROBES = 48  # anchors whose exact times to every place are found
_ANCHORS_TRIED = 8  # for a place
_STEPS_TRIED = 64  # from an anchor
_DETOUR_PER_SECOND = 0.15  # A step that is a second shorter is worth this many seconds of detour.


class AnchorTable(NamedTuple):
    """The anchors, with the data needed to add more."""

    anchors: Anchors
    spots: Snapped  # [anchor]
    nearby: Ints  # [anchor, rank]: where a step from it may lead


def build_anchors(
    roads: Roads, places: Floats, stations: Floats, hospitals: Floats | None
) -> AnchorTable:
    """Build the anchors: first the stations, then the hospitals, and then some road nodes."""
    network = roads.network
    at_places = network.snap(places)
    at_stations = network.snap(stations)
    at_hospitals = network.snap(np.empty((0, 2)) if hospitals is None else hospitals)
    spots = _choose_spots(network, at_places, at_stations, at_hospitals)
    between = _route_between(roads, spots)
    of_place, last_leg = _assign_places(network, spots, between, at_places)
    of_station = np.arange(len(stations), dtype=np.int32)
    of_hospital = len(stations) + np.arange(len(at_hospitals.segment), dtype=np.int32)
    nearby = _find_nearest(between, _STEPS_TRIED)
    anchors = Anchors(
        of_place=of_place,
        of_hospital=of_hospital,
        of_station=of_station,
        last_leg=last_leg,
        between=between,
        to_station=np.ascontiguousarray(between[:, of_station].T),
        towards=_find_next_anchors(between, of_station, np.arange(len(between)), nearby),
    )
    return AnchorTable(anchors, spots, nearby)


def add_site_anchors(network: Network, listed: AnchorTable, points: Floats) -> Anchors:
    """Add an anchor for each new site.

    No route passes through it, so other routes are unchanged.
    """
    old = listed.anchors
    sites = network.snap(points)
    spots = listed.spots.concatenate(sites)
    count = len(old.between)
    new = np.arange(count, len(spots.segment), dtype=np.int32)
    between = np.pad(old.between, (0, len(new)))
    between[:, new] = _nan_to_infinity(network.route_each(sites, spots, backward=True)).T
    between[new] = _nan_to_infinity(network.route_each(sites, spots))
    between[new, new] = 0

    near_the_new = _find_nearest(between[new, :count], _STEPS_TRIED)
    nearby = np.vstack([listed.nearby, near_the_new])
    towards_the_old = np.hstack(
        [old.towards, _find_next_anchors(between, old.of_station, new, near_the_new)]
    )
    towards_the_new = _find_next_anchors(between, new, np.arange(len(between)), nearby)
    of_station = np.append(old.of_station, new)
    return old._replace(
        of_station=of_station,
        between=between,
        to_station=np.ascontiguousarray(between[:, of_station].T),
        towards=np.vstack([towards_the_old, towards_the_new]),
    )


def _choose_spots(
    network: Network, places: Snapped, stations: Snapped, hospitals: Snapped
) -> Snapped:
    affordable = _MAX_NODES_SEARCHED // network.nodes
    anchors = min(max(affordable, _MIN_ANCHORS), _MAX_ANCHORS)
    given = len(stations.segment) + len(hospitals.segment)
    most_nodes = max(anchors - given, anchors // 2)
    some_places = places.take(_sample_evenly(len(places.segment), _PLACES_SAMPLED))
    some_stations = stations.take(_sample_evenly(len(stations.segment), _STATIONS_SAMPLED))
    nodes = choose_nodes(network, some_places.concatenate(hospitals), some_stations, most_nodes)
    return stations.concatenate(hospitals, network.at_nodes(nodes))


def _route_between(roads: Roads, spots: Snapped) -> Floats:
    """Return the times between anchors. This is slow, so they are cached, without any position."""
    key = (roads.network.digest(), [column.tolist() for column in spots])
    cache_path = cache_file("anchors", key)
    if found := read_cache(cache_path, ["between"]):
        return found[0]
    logging.getLogger("jaxloc").info(
        "Routing between %s points of %s, for the ways home. The times are kept for the next run.",
        f"{len(spots.segment):,}",
        roads.name,
    )
    between = _route(roads.network, spots, spots)
    np.fill_diagonal(between, 0)  # A station off the road need not drive there and back.
    write_cache(cache_path, {"between": between})
    return between


def _assign_places(
    network: Network, spots: Snapped, between: Floats, places: Snapped
) -> tuple[Ints, Floats]:
    """Return each place's anchor, and the seconds of its last leg.

    The nearest anchor may be on the wrong side of a divided road. So among the nearby anchors, this
    takes the one whose times from some probes are most like the place's own.
    """
    nearest = network.nearest(spots, places)
    around = _find_nearest(between + between.T, _ANCHORS_TRIED)
    probes = _sample_evenly(len(between), _PROBES)
    exact = _route(network, spots.take(probes), places)
    from_probes = between[probes]

    of_place = np.empty(len(nearest), np.int32)
    last_leg = np.empty(len(nearest), np.float32)
    for block in split_into_blocks(len(nearest), len(probes) * _ANCHORS_TRIED):
        tried = np.column_stack([nearest[block], around[nearest[block]]])
        leg, misfit = _fit_last_leg(exact[:, block, None], from_probes[:, tried])
        best = np.arange(len(tried)), misfit.argmin(1)
        of_place[block] = tried[best]
        last_leg[block] = leg[best]

    # An island may have no probe.
    unprobed = np.flatnonzero(np.isinf(last_leg))
    direct = network.route_from_nearest(spots, places.take(unprobed))
    last_leg[unprobed] = np.where(np.isnan(direct), np.inf, direct)
    return of_place, last_leg


def _fit_last_leg(to_place: Floats, to_anchor: Floats) -> tuple[Floats, Floats]:
    """From times [probe, ...], return the last leg and how badly the anchor fits the place."""
    both = np.isfinite(to_place) & np.isfinite(to_anchor)
    probes = both.sum(0)
    farther = np.subtract(to_place, to_anchor, out=np.zeros(both.shape, np.float32), where=both)
    leg = farther.sum(0) / probes.clip(1)
    deviation = np.abs(farther - leg).sum(0, where=both) / probes.clip(1)
    # The anchor is also where an ambulance sets out from the place, so it should be close.
    misfit = deviation + np.abs(leg) / 4
    reached_alike = (np.isfinite(to_place) == np.isfinite(to_anchor)).all(0)
    return np.where(probes > 0, leg, np.inf), np.where(reached_alike, misfit, np.inf)


def _find_next_anchors(between: Floats, of_station: Ints, anchors: Ints, nearby: Ints) -> Ints:
    """Return the next anchor [station, anchor] on the way from each of `anchors` to a station.

    `nearby` has a row for each of `anchors`.
    """
    rows = np.arange(len(anchors))
    towards = np.empty((len(of_station), len(anchors)), np.int32)
    for station, home in enumerate(of_station):
        left = between[:, home]
        tried = np.column_stack([np.full(len(anchors), home), nearby])
        step = between[anchors[:, None], tried]
        cost = step + left[tried] + _DETOUR_PER_SECOND * step
        cost[left[tried] >= left[anchors, None]] = np.inf
        found = np.isfinite(cost).any(1)
        towards[station] = np.where(found, tried[rows, cost.argmin(1)], AT_THE_STATION)
    return towards


def _find_nearest(seconds: Floats, count: int) -> Ints:
    """Return the columns with the least times, as [row, rank]."""
    return np.argsort(seconds, axis=1, kind="stable")[:, :count]


def _route(network: Network, origins: Snapped, destinations: Snapped) -> Floats:
    return _nan_to_infinity(network.times(origins, destinations))


def _nan_to_infinity(seconds: Floats) -> Floats:
    seconds[np.isnan(seconds)] = np.inf
    return seconds


def _sample_evenly(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
