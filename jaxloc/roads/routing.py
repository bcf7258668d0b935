"""Loading the roads around some points, and the public `road_times`."""

import os
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxloc.files import PathLike
from jaxloc.problem.arrays import Floats, as_numbers, refuse
from jaxloc.problem.errors import InputError, listing, warn
from jaxloc.problem.travel import great_circle_km
from jaxloc.roads.bounding_box import list_boxes, splits_network
from jaxloc.roads.extract import MAX_STEP_KM, Extract, read_extract, wrong_region_error
from jaxloc.roads.network import FAR_KM, Network, Snapped

_ELSEWHERE_KM = 10
_POINTS_SAMPLED = 1000
_STRAY_KM = 200  # A point nearer than this to the centre is never treated as an outlier.
_STRAY_BASE_KM = 1000
_MAX_PAIRS = 250_000_000


class Roads(NamedTuple):
    name: str
    sha256: str
    extract: Extract
    network: Network

    def describe_far_points(self, what: str, spots: Snapped) -> str | None:
        far = (spots.km_off > FAR_KM).sum()
        if not far:
            return None
        return (
            f"{self.name}: {far:,} of the {what} lie over {FAR_KM:g} km from any road (the "
            f"farthest {spots.km_off.max():,.0f} km). The gap is crossed at 30 km/h, and beyond "
            "15 km there is no route. Check that the file covers them."
        )

    def describe_cut_ways(self) -> str | None:
        if not len(ways := self.extract.misplaced):
            return None
        return (
            f"{self.name}: the ways {listing(ways, 3)} have nodes over {MAX_STEP_KM} km apart, "
            "and are cut there. Check those nodes' positions."
        )


def open_roads(path: PathLike, calls: Floats, bases: Floats | None = None) -> Roads:
    """Load the roads around the calls and the `bases`, which are the stations and hospitals."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The roads must be the path of a file, not {type(path).__name__}.")
    around = calls if bases is None else np.concatenate([calls, bases])
    # One call in another country must not make the whole of it needed.
    centre = np.quantile(around, 0.5, axis=0, method="lower")
    km = great_circle_km(around, centre[None])[:, 0]
    stray_km = np.where(np.arange(len(around)) < len(calls), _STRAY_KM, _STRAY_BASE_KM)
    needed = around[km <= np.maximum(stray_km, 4 * np.quantile(km, 0.9, method="lower"))]
    for box in list_boxes(needed):
        extract, sha256 = read_extract(path, box, centre)
        if not splits_network(box, extract, needed):
            break
    network = Network(extract)
    sample = around[:: len(around) // _POINTS_SAMPLED + 1]
    if np.quantile(network.snap(sample).km_off, 0.25) > _ELSEWHERE_KM:
        raise wrong_region_error(os.fspath(path), network.centre, centre)
    return Roads(os.fspath(path), sha256, extract, network)


def road_times(roads: PathLike, origins: ArrayLike, destinations: ArrayLike) -> Floats:
    """Return driving seconds [origin, destination], with NaN where there is no route.

    Args:
        roads: an OpenStreetMap file, .osm.pbf or .osm.
        origins: [n, 2], latitude and longitude.
        destinations: [m, 2], latitude and longitude.
    """
    starts = _check_points("origins", origins)
    ends = _check_points("destinations", destinations)
    if not len(starts) or not len(ends):
        return np.zeros((len(starts), len(ends)))
    if len(starts) * len(ends) > _MAX_PAIRS:
        raise InputError(
            f"{len(starts):,} origins and {len(ends):,} destinations are over {_MAX_PAIRS:,} "
            "pairs, the most that jaxloc routes at once. Ask for them in parts."
        )
    fewer, more = sorted([starts, ends], key=len)
    opened = open_roads(roads, more, bases=fewer)
    if message := opened.describe_cut_ways():
        warn(message)
    spots = {"origins": opened.network.snap(starts), "destinations": opened.network.snap(ends)}
    for name, snapped in spots.items():
        if message := opened.describe_far_points(name, snapped):
            warn(message)
    return opened.network.times(spots["origins"], spots["destinations"]).astype(float)


def _check_points(name: str, given: ArrayLike) -> Floats:
    points = as_numbers(name, given, "point", "2").astype(float)
    if points.shape[1] != 2:
        raise InputError(f"{name} must have two columns, latitude and longitude.")
    refuse(name, points, ~(np.abs(points) <= [90, 180]), "a latitude or a longitude, in that order")
    return points
