"""Finding columns by their usual names."""

import re

from jaxloc.inputs.tables import Table
from jaxloc.problem.errors import InputError, listing

USUAL_NAMES = {
    "time": ("time", "timestamp", "call_time", "call_time_local", "datetime"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "service": ("service_minutes", "service"),
    "station": ("station", "station_id", "id", "name"),
    "minimum": ("minimum", "min"),
    "capacity": ("capacity", "maximum", "max"),
    "ambulances": ("ambulances", "count", "units"),
}


def find(table: Table, role: str) -> str | None:
    for name in USUAL_NAMES[role]:
        matches = [column for column in table.columns if _plain(column) == _plain(name)]
        if len(matches) > 1:
            raise InputError(f"{table.name} has several {role} columns: {listing(matches)}.")
        if matches:
            return matches[0]
    return None


def require(table: Table, role: str) -> str:
    column = find(table, role)
    if column is None:
        raise InputError(
            f"{table.name} has no {role} column among {listing(table.columns, 12)}. "
            f"Name one {USUAL_NAMES[role][0]!r}."
        )
    return column


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
