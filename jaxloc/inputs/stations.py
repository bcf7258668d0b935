"""Reading the table of stations."""

from dataclasses import dataclass

import numpy as np

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.places.coordinates import is_on_globe, read_points
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.limits import check_size
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.totals import drop_totals
from jaxloc.inputs.tables.unused_columns import report_unused
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.plans import MAX_FLEET, Sites


@dataclass(frozen=True, eq=False)
class Stations:
    ids: tuple[str, ...]
    points: Floats | None = None  # [station, (latitude, longitude)]
    minimum: Ints | None = None
    capacity: Ints | None = None
    zones: tuple[str | None, ...] | None = None  # of the listed ones, if the list gives any
    n_new: int = 0  # The last `n_new` stations are new sites.

    @property
    def n_listed(self) -> int:
        return len(self.ids) - self.n_new

    @property
    def new(self) -> Sites:
        if self.points is None:
            return {}
        points = map(tuple, self.points[self.n_listed :].tolist())
        return dict(zip(self.ids[self.n_listed :], points, strict=True))

    def with_sites(self, sites: Sites) -> "Stations":
        """Append new sites, which have no minimum and no limit on capacity."""
        assert self.points is not None and not set(sites) & set(self.ids)

        def extend(limits: Ints | None, blank: int) -> Ints | None:
            return None if limits is None else np.append(limits, np.full(len(sites), blank))

        return Stations(
            ids=(*self.ids, *sites),
            points=np.vstack([self.points, *sites.values()]),
            minimum=extend(self.minimum, 0),
            capacity=extend(self.capacity, MAX_FLEET),
            zones=self.zones,
            n_new=self.n_new + len(sites),
        )


def read_stations(table: Table, notes: Notes) -> Stations:
    check_size(table.name, stations=len(table.rows))
    table = drop_totals(table, (), notes)
    column = notes.columns["station"] = columns.find_station_ids(table)
    ids = read_ids(table, column)
    points = read_points(table, notes, "station_")
    if points is not None:
        cells = [
            column,
            *notes.get_columns("station_point", "station_latitude", "station_longitude"),
        ]
        problem = "is no usable position. Give the station's, or remove the row."
        table.refuse(cells, np.isnan(points[:, 0]), problem)
        table.refuse(cells, ~is_on_globe(points), "has latitude and longitude swapped. Swap them.")
    limits = {}
    for role, blank in (("minimum", 0), ("capacity", MAX_FLEET)):
        if found := columns.find(table, role):
            notes.columns[role] = found
            limits[role] = table.counts(found, blank)
    if len(limits) == 2 and (over := np.flatnonzero(limits["minimum"] > limits["capacity"])).size:
        least = limits["minimum"][over[0]]
        most = limits["capacity"][over[0]]
        notes.warn(
            f"{table.name}, row {table.rows[over[0]]}: {ids[over[0]]!r} has a minimum of {least}, "
            f"which exceeds its capacity of {most}. No plan can be made until one is changed."
        )
    if table.columns[:2] == ["rank", "station"]:
        notes.warn(
            f"{table.name} looks like a list of posts, which has only the stations in use. For "
            "all of them, give the result's JSON as --stations."
        )
    used = [name for role, name in notes.columns.items() if role.startswith("station")]
    zone = _find_zone_column(table)
    report_unused(table, "stations", [*used, zone, *notes.get_columns(*limits)], notes)
    zones = (
        tuple(name or None for name in table.ids(zone).mask(table.blank(zone), ""))
        if zone
        else None
    )
    return Stations(ids, points, limits.get("minimum"), limits.get("capacity"), zones)


def _find_zone_column(table: Table) -> str | None:
    """It may have the heading of the calls' zones."""
    found = columns.list_matches(table, "zone")
    if table.reading.zone_column in table.columns and "zone" not in found:
        found = [table.reading.zone_column]
    return found[0] if len(found) == 1 else None


def read_ids(table: Table, column: str) -> tuple[str, ...]:
    ids = table.ids(column)
    table.refuse(column, ids == "", "is empty. Give every station an id.")
    table.refuse(
        column,
        ids.duplicated(),
        "is listed twice. Give each station one row, or name the ids with --station-column.",
    )
    return tuple(ids)
