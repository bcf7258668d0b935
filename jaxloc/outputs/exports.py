"""Writes plans as CSV for spreadsheets, and as GeoJSON for GIS."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
from msgspec import to_builtins
from msgspec.structs import asdict

from jaxloc.files import PathLike, write_atomically, write_json
from jaxloc.inputs.plan_sites import SITE_ORDER
from jaxloc.problem.errors import InputError
from jaxloc.results.findings import Findings

NO_POSITIONS = "GeoJSON needs the stations' positions. Give them with --stations."

# Matches text that a spreadsheet would run as a formula, or that looks already escaped. A
# spreadsheet that splits on semicolons or tabs starts a cell after each, even inside quotes.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=['" ]*[=+\-@])|^(?='*[\t\r])""")


def write_csv(path: PathLike, table: pd.DataFrame) -> None:
    """Write a table, with an apostrophe before any text that would be run as a formula."""
    guarded = table.rename(columns=_escape_formula)
    for name, column in guarded.items():
        if column.dtype.kind not in "biufM":
            guarded[name] = column.map(_escape_formula, na_action="ignore")
    text = guarded.to_csv(index=False, lineterminator="\n")
    # Excel reads a file as UTF-8 only if it has a byte order mark.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def add_positions(table: pd.DataFrame, found: Findings) -> pd.DataFrame:
    """Add the stations' positions if the plan has new sites, so that it can be read back."""
    if found.new_sites is None or not found.positions:
        return table
    points = [found.positions[station] for station in table["station"]]
    latitude, longitude = zip(*points, strict=True)
    table = table.assign(latitude=latitude, longitude=longitude)
    if "rank" in table:
        if len(found.new_sites) > 1:
            # The order of the sites settles ties in dispatch, and these rows are sorted by rank.
            order = {site: number for number, site in enumerate(found.sites, 1)}
            table[SITE_ORDER] = table["station"].map(order).astype("Int64")
        return table
    for name, limits in _get_station_limits(found).items():
        table[name] = table["station"].map(limits).astype("Int64")
    return table


def _get_station_limits(found: Findings) -> dict[str, dict[str, int]]:
    """Return the stations' limits, with which an export can serve as the stations file."""
    if not found.limits or found.roster or found.units:
        return {}
    limits = asdict(found.limits)
    return {name: by_station for name, by_station in limits.items() if by_station}


def write_geojson(path: PathLike, found: Findings) -> None:
    if not found.positions:
        raise InputError(NO_POSITIONS)
    features = []
    ranks_at = found.ranks
    for properties in _list_properties(found):
        if ranks_at:
            properties["ranks"] = ranks_at.get(properties["station"], [])
        for name, limits in _get_station_limits(found).items():
            properties[name] = limits.get(properties["station"])
        latitude, longitude = found.positions[properties["station"]]
        point = {"type": "Point", "coordinates": [longitude, latitude]}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    write_json(path, {"type": "FeatureCollection", "features": features})


def _list_properties(found: Findings) -> Iterator[dict[str, Any]]:
    """Yield the properties of each station, or of each slot if there are shifts or kinds."""
    if slots := found.units or found.roster:
        for station in found.plan:
            yield from (to_builtins(slot) for slot in slots if slot.station == station)
        return
    today = found.current.plan if found.current else None
    served = {row.station: row for row in found.served.by_station} if found.served else {}
    for station, count in found.plan.items():
        properties: dict[str, Any] = {"station": station, "ambulances": count}
        if today:
            properties["today"] = today[station]
            properties["change"] = count - today[station]
        work = served.get(station)
        properties["calls"] = work.calls if work else None
        properties["utilisation"] = work.utilisation if work else None
        yield properties


def _escape_formula(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
