"""The stations' table."""

from dataclasses import dataclass

from jaxloc.inputs import columns
from jaxloc.inputs.coordinates import read_points
from jaxloc.inputs.tables import Table
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.plans import MAX_FLEET


@dataclass(frozen=True, eq=False)
class Stations:
    ids: tuple[str, ...]
    points: Floats  # [station, (latitude, longitude)]
    minimum: Ints | None = None
    capacity: Ints | None = None


def read_stations(table: Table) -> Stations:
    minimum, capacity = columns.find(table, "minimum"), columns.find(table, "capacity")
    return Stations(
        ids=read_ids(table, columns.require(table, "station")),
        points=read_points(table),
        minimum=table.counts(minimum, blank=0) if minimum else None,
        capacity=table.counts(capacity, blank=MAX_FLEET) if capacity else None,
    )


def read_ids(table: Table, column: str) -> tuple[str, ...]:
    ids = table.text(column)
    table.refuse(column, ids == "", "is empty. Give every station an id.")
    table.refuse(column, ids.duplicated(), "is listed twice. Give each station one row.")
    return tuple(ids)
