"""Files for spreadsheets and for GIS."""

import re

import pandas as pd

from jaxloc.files import PathLike, write_atomically, write_json
from jaxloc.outputs.words import Document
from jaxloc.problem.errors import InputError

NO_POSITIONS = "GeoJSON needs the stations' positions. Give them with --stations."

# What a spreadsheet would run as a formula, and what would be mistaken for one already guarded.
_FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")


def write_csv(path: PathLike, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    guarded = table.rename(columns=_as_text)
    for name, column in guarded.items():
        if column.dtype.kind not in "biufM":
            guarded[name] = column.map(_as_text, na_action="ignore")
    text = guarded.to_csv(index=False, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it has the mark.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_geojson(path: PathLike, document: Document) -> None:
    if not document.get("positions"):
        raise InputError(NO_POSITIONS)
    today = document.get("current", {}).get("plan")
    work = {row["station"]: row for row in document["served"]["by_station"]}
    features = []
    for station, count in document["plan"].items():
        properties = {"station": station, "ambulances": count}
        if today:
            properties |= {"today": today[station], "change": count - today[station]}
        properties |= {key: work.get(station, {}).get(key) for key in ("calls", "utilisation")}
        point = {"type": "Point", "coordinates": document["positions"][station][::-1]}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    write_json(path, {"type": "FeatureCollection", "features": features})


def _as_text(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
