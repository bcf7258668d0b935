"""Files for spreadsheets and for GIS."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
from msgspec.structs import asdict

from jaxloc.files import PathLike, write_atomically, write_json
from jaxloc.problem.errors import InputError
from jaxloc.results.findings import Findings

NO_POSITIONS = "GeoJSON needs the stations' positions. Give them with --stations."

# What a spreadsheet would run as a formula, and what would be mistaken for one already guarded.
# One that splits on semicolons or tabs starts a cell after each, and heeds no quote in mid-cell.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=['" ]*[=+\-@])|^(?='*[\t\r])""")


def write_csv(path: PathLike, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    guarded = table.rename(columns=_as_text)
    for name, column in guarded.items():
        if column.dtype.kind not in "biufM":
            guarded[name] = column.map(_as_text, na_action="ignore")
    text = guarded.to_csv(index=False, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it has the mark.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def with_positions(table: pd.DataFrame, found: Findings) -> pd.DataFrame:
    """A plan with new sites says where its stations are, so that it can be read back."""
    if found.new_sites is None or not found.positions:
        return table
    points = [found.positions[station] for station in table["station"]]
    latitude, longitude = zip(*points, strict=True)
    table = table.assign(latitude=latitude, longitude=longitude)
    if "rank" in table:
        return table
    for name, limits in _limits(found).items():
        table[name] = table["station"].map(limits).astype("Int64")
    return table


def _limits(found: Findings) -> dict[str, dict[str, int]]:
    """With these, a file with a row for each station is also their list."""
    if not found.limits or found.roster:
        return {}
    limits = asdict(found.limits)
    return {name: by_station for name, by_station in limits.items() if by_station}


def write_geojson(path: PathLike, found: Findings) -> None:
    if not found.positions:
        raise InputError(NO_POSITIONS)
    features = []
    ranks_at = found.ranks
    for properties in _properties(found):
        if ranks_at:
            properties["ranks"] = ranks_at.get(properties["station"], [])
        for name, limits in _limits(found).items():
            properties[name] = limits.get(properties["station"])
        latitude, longitude = found.positions[properties["station"]]
        point = {"type": "Point", "coordinates": [longitude, latitude]}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    write_json(path, {"type": "FeatureCollection", "features": features})


def _properties(found: Findings) -> Iterator[dict[str, Any]]:
    """Of each station; or of each slot, so that the file reads back as the roster."""
    if found.roster:
        for station in found.plan:
            yield from (asdict(slot) for slot in found.roster if slot.station == station)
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


def _as_text(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
