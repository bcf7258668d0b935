"""The zone of each station, for `--districts`."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from jaxloc.inputs.calls import NO_LABEL
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.zone_files import find_polygons
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import InputError, listing
from jaxloc.problem.travel import unit_vectors

_NO_CALLS = -1  # in place of a zone's number


def number_station_zones(log: CallLog) -> Ints:
    """Number each station's zone as the calls' zones are numbered."""
    stations, file = log.stations, log.sources["calls"]["name"]
    if log.calls.zone is None:
        raise InputError(
            f"--districts needs each call's zone, and {file} has none. Give --zone-column or "
            "--zones."
        )
    listed = stations.n_listed
    names = np.array(stations.zones or [None] * listed, object)
    if log.polygons and stations.points is not None:
        in_polygon, _ = find_polygons(log.polygons, stations.points[:listed])
        names = np.where(pd.isna(names), in_polygon, names)
    if (unzoned := np.flatnonzero(pd.isna(names))).size:
        where = "lie in no polygon of --zones" if log.polygons else "have no zone"
        raise InputError(
            f"--districts: the stations {listing(stations.ids[at] for at in unzoned)} {where}. "
            "Give each one in a column `zone` of the station list"
            + ("." if log.polygons else ", or give polygons with --zones.")
        )
    numbers = _number_zones(log, names)
    if (numbers == _NO_CALLS).any():
        fault = (
            f"--districts: no call of {file} is in the stations' zones "
            f"{listing(dict.fromkeys(names[numbers == _NO_CALLS]))}. Its zones are "
            f"{listing(log.zones)}."
        )
        if (numbers == _NO_CALLS).all():
            raise InputError(f"{fault} Use the same names in both files.")
        log.notes.warn(f"{fault} Those stations count as outside every call's zone.")
    sites = np.array([*stations.new.values()])
    return np.append(numbers, number_site_zones(log, sites)) if len(sites) else numbers


def number_site_zones(log: CallLog, points: Floats) -> Ints:
    """A new site is in the zone of its polygon, or else in that of the nearest call."""
    calls = log.calls
    assert calls.point is not None and calls.zone is not None
    numbers = np.full(len(points), _NO_CALLS)
    if log.polygons:
        numbers = _number_zones(log, find_polygons(log.polygons, points)[0])
    known = np.flatnonzero((calls.zone != NO_LABEL) & ~np.isnan(calls.point[:, 0]))
    _, nearest = KDTree(unit_vectors(calls.point[known])).query(unit_vectors(points))
    return np.where(numbers == _NO_CALLS, calls.zone.codes[known[nearest]], numbers)


def _number_zones(log: CallLog, names: np.ndarray) -> Ints:
    number = {zone.casefold(): at for at, zone in enumerate(log.zones)}
    number |= {zone: at for at, zone in enumerate(log.zones)}
    return np.array(
        [
            number.get(name, number.get(name.casefold(), _NO_CALLS)) if name else _NO_CALLS
            for name in names
        ]
    )
