"""Checks that the calls and the stations lie in the same part of the world."""

import numpy as np
from scipy.spatial import KDTree

from jaxloc.inputs.places.coordinates import is_on_globe, suggest_swap
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.errors import InputError
from jaxloc.problem.travel import chord_km, unit_vectors

FAR_KM = 50
_ELSEWHERE_KM = 300
_STRAY_STATION_KM = 1000


def km_to_nearest(points: Floats, others: Floats) -> Floats:
    """Return km from each point to the nearest of `others`, or infinity if it is off the globe."""
    km = np.full(len(points), np.inf)
    known = is_on_globe(points)
    km[known] = chord_km(KDTree(unit_vectors(others)).query(unit_vectors(points[known]))[0])
    return km


def check_same_region(
    calls: Table, points: Floats, stations: Table, sites: Floats, id_column: str
) -> None:
    sample = points[is_on_globe(points)]
    sample = sample[:: len(sample) // 20_000 + 1]
    if not len(sample):
        return
    apart = np.median(km_to_nearest(sample, sites))
    if apart > _ELSEWHERE_KM:
        where = (
            f"The calls of {calls.name} lie around {_format_centre(sample)}, and the stations of "
            f"{stations.name} around {_format_centre(sites)}, {apart:,.0f} km away."
        )
        if np.median(km_to_nearest(sample[:, ::-1], sites)) < _ELSEWHERE_KM:
            raise InputError(
                f"{where} Latitude and longitude are swapped in one of the files. "
                f"{suggest_swap('')} For the stations, these options begin with --station-."
            )
        raise InputError(f"{where} Check that the files belong together, and the signs, and --crs.")
    problem = (
        f"lies over {_STRAY_STATION_KM:,} km from the calls. "
        "Check the signs of its latitude and longitude, and that they are not swapped."
    )
    stations.refuse(id_column, km_to_nearest(sites, sample) > _STRAY_STATION_KM, problem)


def find_misplaced(points: Floats, km: Floats, sites: Floats) -> tuple[Bools, Bools]:
    """Mark the distant calls whose axes are swapped, and those with a 0 or no valid position."""
    elsewhere = (km > _ELSEWHERE_KM) & ~np.isnan(points[:, 0])
    swapped = np.zeros(len(points), bool)
    swapped[elsewhere] = km_to_nearest(points[elsewhere, ::-1], sites) < FAR_KM
    return swapped, elsewhere & ~swapped & ((points == 0).any(1) | np.isinf(km))


def _format_centre(points: Floats) -> str:
    return "({:.2f}, {:.2f})".format(*np.median(points, axis=0))
