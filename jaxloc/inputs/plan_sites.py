"""Reading and checking the new sites in a plan."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.new_sites import add_sites
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.places.coordinates import is_on_globe, read_points
from jaxloc.inputs.places.geography import FAR_KM, km_to_nearest
from jaxloc.inputs.plan_tables import find_station_column
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.errors import InputError, listing
from jaxloc.problem.plans import Sites
from jaxloc.problem.travel import great_circle_km

SAME_PLACE_KM = 0.05
SITE_ORDER = "tie_order"  # a column that puts the new sites in another order than the rows'


def read_site_positions(table: Table, staffed: Collection[str], log: CallLog) -> Sites:
    """Return the positions that a plan's table gives for its staffed stations."""
    if set(staffed) - set(log.stations.ids[: log.stations.n_listed]):
        return _read_positions(table, staffed, log)
    with suppress(InputError):  # The plan does not need them.
        return _read_positions(table, staffed, log)
    return {}


def _read_positions(table: Table, staffed: Collection[str], log: CallLog) -> Sites:
    notes = Notes()
    points = read_points(table, notes, "station_")
    if points is None:
        return {}
    column = find_station_column(table, log.stations.ids)
    ids = table.ids(column)
    cells = [column, *notes.columns.values()]
    is_new = ids.isin(list(staffed)) & ~ids.isin(log.stations.ids)
    is_written = ~np.any([table.blank(each) for each in cells[1:]], axis=0)
    problem = "is no usable position. Write both in degrees, such as 44.912 and -29.971."
    table.refuse(cells, is_new & is_written & np.isnan(points[:, 0]), problem)
    positions: dict[str, tuple[float, float]] = {}
    differs = np.zeros(len(ids), bool)
    rows = np.flatnonzero(ids.isin(list(staffed)) & ~np.isnan(points[:, 0]))
    if SITE_ORDER in table.columns:
        rows = rows[np.argsort(table.numbers(SITE_ORDER)[rows], kind="stable")]
    for row in rows:
        latitude, longitude = points[row].tolist()
        first = positions.setdefault(ids.iloc[row], (latitude, longitude))
        differs[row] = first != (latitude, longitude)
    table.refuse(cells, differs, "is not where an earlier row has it. Give each site its own id.")
    return positions


def add_plan_sites(name: str, positions: Sites, log: CallLog) -> CallLog:
    """Add the new sites of the plan `name` to the log. `positions` may include listed stations."""
    sites = {site: point for site, point in positions.items() if site not in log.stations.ids}
    if sites and log.distance == "matrix":
        raise InputError(
            f"{name} puts ambulances at unknown stations: {listing(sites)}. A matrix has no times "
            "from a new site: add them to the matrix and the stations, or use --roads."
        )
    _check_known_positions(name, positions, log)
    for site, point in sites.items():
        if fault := find_site_problem(point, log):
            raise InputError(f"{name}: the new site {site!r} {fault}. Check its id and position.")
    return add_sites(log, sites)


def find_site_problem(point: tuple[float, float], log: CallLog) -> str | None:
    """Return the reason why no station can stand at this point, or None."""
    assert log.stations.points is not None and log.calls.point is not None
    at = np.array([point], float)
    if not is_on_globe(at)[0]:
        return "is not on the globe"
    to_the_listed = great_circle_km(at, log.stations.points[: log.stations.n_listed])[0]
    km = to_the_listed.min()
    if km <= SAME_PLACE_KM:  # Most likely it is that station, misspelt.
        return f"is where the station {log.stations.ids[to_the_listed.argmin()]!r} is"
    if km > FAR_KM and km_to_nearest(at, log.calls.point)[0] > FAR_KM:
        return f"lies {km:,.0f} km from the nearest station, and far from every call"
    if log.streets and np.isinf(log.streets.roads.network.snap(at).seconds_off[0]):
        return "lies too far from every road"
    return None


def _check_known_positions(name: str, positions: Sites, log: CallLog) -> None:
    stations = log.stations
    if stations.points is None:
        return
    moved = [
        station
        for station, point in zip(stations.ids, stations.points, strict=True)
        if station in positions
        and great_circle_km(point[None], np.array([positions[station]]))[0, 0] > SAME_PLACE_KM
    ]
    if clashing := [station for station in moved if station in stations.new]:
        raise InputError(
            f"{name} has the new site {listing(clashing)} at another position than the other plan "
            "has. Rename it in one of them."
        )
    if moved:
        log.notes.warn(
            f"{name} has {listing(moved)} at another position than the list of stations has, and "
            "the list's is used. To try a new site, give it an id of its own."
        )
