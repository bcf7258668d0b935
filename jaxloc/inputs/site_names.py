"""Naming a new site after its street or place, or by its direction from a listed station."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.tables.table import clean_ids
from jaxloc.problem.arrays import Floats
from jaxloc.problem.travel import flat_km

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def name_site(log: CallLog, point: tuple[float, float], taken: Collection[str] = ()) -> str:
    """Return a name that no station of the log has, and that is not in `taken`."""
    at = np.array(point)
    street = log.streets.roadside.find_street(at) if log.streets else ""
    place = log.streets.roadside.find_place(at) if log.streets else ""
    if street and place:
        name = f"{street}, {place}"
    elif street:
        name = f"{street}, {_describe_bearing(log, at)}"
    elif place:
        name = f"{place} site"
    else:
        name = _describe_bearing(log, at)
    name = clean_ids(pd.Series([name])).iloc[0]  # as a table will be read back

    numbered = name
    number = 1
    while numbered in taken or numbered in log.stations.ids:
        number += 1
        numbered = f"{name} ({number})"
    return numbered


def _describe_bearing(log: CallLog, at: Floats) -> str:
    stations = log.stations
    assert stations.points is not None
    offsets = -flat_km(stations.points[: stations.n_listed], at)
    km = np.linalg.norm(offsets, axis=1)
    nearest = int(km.argmin())
    east, north = offsets[nearest]
    eighths = round(np.arctan2(east, north) / (np.pi / 4))
    station = stations.ids[nearest]
    if station.isdigit():
        station = f"station {station}"
    return f"{km[nearest]:.1f} km {_COMPASS[eighths % 8]} of {station}"
