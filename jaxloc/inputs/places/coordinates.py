"""Reading positions: two columns or one, in degrees or projected."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.errors import InputError, import_optional, listing

_NUMBER = r"([-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?)"
_WKT = re.compile(rf"(?:POINT\s*Z?M?|^c)\s*\(\s*{_NUMBER}[\s,]+{_NUMBER}", re.I)
_PAIR = re.compile(rf"(?:^|\()\s*(?=[-+]?[0-9]+\.){_NUMBER}°?\s*[,; ]\s*{_NUMBER}°?\s*\)?$")
_DEGREES = re.compile(
    r"([-+NSEW]?)\s*([0-9.]+)\s*[°º]?\s*(?:([0-9.]+)\s*['′]\s*(?:([0-9.]+)\s*(?:[\"″]|'')?)?)?\s*([NSEW]?)"
)

# WGS 84, and the datums of North America, Europe, Australia, New Zealand, Japan and Korea.
_WGS84_EQUIVALENTS = r"(CRS:?84h?|\b(4326|4979|4269|4617|6318|4258|4283|7844|4167|4612|6668|4737))$"
_ZONE_MARGIN = 15  # degrees. A country may use one zone throughout, as Norway does.


def read_points(table: Table, notes: Notes, prefix: str = "") -> Floats | None:
    """Return [row, (latitude, longitude)] with NaN where unusable, or None with no positions.

    `prefix` is "station_" for the stations' table, which has options of its own.
    """
    point = None if prefix else columns.find_stated(table, "point")
    stated = [columns.find_stated(table, prefix + axis) for axis in ("latitude", "longitude")]
    if point is None and not any(stated) and "geometry" in table.columns:
        point = _find_point_column(table, ["geometry"])
    axes = []
    if not point:
        latitude = stated[0] or _find_axis_column(table, prefix, "latitude")
        longitude = stated[1] or _find_axis_column(table, prefix, "longitude")
        axes = [latitude, longitude]
    if axes and axes[0] and axes[1]:
        points = np.stack([_read_coordinate(table, axis) for axis in axes if axis], axis=1)
        notes.columns |= {f"{prefix}latitude": axes[0], f"{prefix}longitude": axes[1]}
    elif point := point or _find_point_column(table, table.columns):
        points = _parse_points(table, point)
        notes.columns[f"{prefix}point"] = point
    elif any(axes):
        raise columns.missing_error(table, prefix + ("longitude" if axes[0] else "latitude"))
    else:
        return None
    points[(points == 0).all(1) | ~np.isfinite(points).all(1)] = np.nan
    points = convert_to_degrees(table, points, point or axes[0] or "", prefix)
    points[~is_on_globe(points) & ~is_on_globe(points[:, ::-1])] = np.nan
    return points


def is_on_globe(points: Floats) -> Bools:
    return (np.abs(points[:, 0]) <= 90) & (np.abs(points[:, 1]) <= 180)


def suggest_swap(prefix: str) -> str:
    options = prefix.replace("_", "-")
    return (
        f"Swap them, or name them with --{options}latitude-column and --{options}longitude-column."
    )


def _find_axis_column(table: Table, prefix: str, axis: str) -> str | None:
    return (columns.find(table, prefix + axis) if prefix else None) or columns.find(
        table if not prefix else _drop_call_options(table), axis
    )


def _drop_call_options(table: Table) -> Table:
    return replace(
        table, reading=replace(table.reading, latitude_column=None, longitude_column=None)
    )


def _read_coordinate(table: Table, column: str) -> Floats:
    """Read a column of numbers, which may also be written as 75.3 W or 40°7'16"N."""
    in_degrees = bool(re.search("lat|lon|lng|위도|경도", columns.normalise(column)))
    values = table.numbers(column, small=in_degrees or not (table.reading.crs or table.crs))
    unread = np.flatnonzero(np.isnan(values))
    for at, text in zip(unread, table.select_rows(unread).text(column), strict=True):
        if found := len(text) < 40 and _DEGREES.fullmatch(text.upper().replace(",", ".")):
            size = pd.to_numeric([part or 0 for part in found.groups()[1:4]], errors="coerce")
            south_or_west = bool(set(found[1] + found[5]) & set("-SW"))
            values[at] = size @ [1, 1 / 60, 1 / 3600] * (-1 if south_or_west else 1)
    return values


def _find_point_column(table: Table, among: list[str]) -> str | None:
    sample = table.sample(50)
    found = []
    for column in [c for c in among if table.columns.count(c) == 1][:200]:
        cells = sample.text(column)[~sample.blank(column)].str[:300]
        if 2 * sum(bool(_WKT.search(c) or _PAIR.search(c)) for c in cells) > len(cells):
            found.append(column)
    if len(found) > 1:
        raise InputError(
            f"{table.name} has several columns of points: {listing(found)}. "
            "Name the call's with --point-column, and keep only one for stations."
        )
    return found[0] if found else None


def _parse_points(table: Table, column: str) -> Floats:
    text = table.text(column).str[-300:]
    wkt = text.str.extract(_WKT).to_numpy(float)[:, ::-1]
    pair = text.str.extract(_PAIR).to_numpy(float)
    if re.search("(lon|lng).*lat|xy", columns.normalise(column)):
        pair = pair[:, ::-1]
    return np.where(np.isnan(wkt), pair, wkt)


def convert_to_degrees(
    table: Table, points: Floats, column: str, prefix: str = "", example: str = ""
) -> Floats:
    """Convert to WGS 84. `example` is what a message points at, if not the first position."""
    known = ~np.isnan(points[:, 0])
    if not known.any():
        return points
    latitude = np.median(points[known, 0])
    example = example or f"{table.name}, {table.describe_cell(column, known.argmax())}"
    if (np.abs(points[known]).max(1) > 360).mean() > 0.5:
        crs = table.crs or table.reading.crs
        if crs is None and (np.abs(points[known]) < [90, 900]).all():
            raise InputError(
                f"{example} has the longitude {points[known][0, 1]:g}, as a web map gives once it "
                "has been scrolled round the globe. Add or subtract 360, to bring it within 180."
            )
        if crs is None:
            raise InputError(
                f"{example} is not in degrees. If the coordinates are projected, name their "
                "system with --crs, such as EPSG:2272."
            )
        return _unproject(points, crs, table.name)
    # No ambulance service lies beyond these.
    if not -60 < latitude < 80:
        raise InputError(
            f"{example} would lie at latitude {latitude:.0f}. "
            f"Latitude and longitude seem to be swapped. {suggest_swap(prefix)}"
        )
    own = table.crs if column == "geometry" else None
    return _convert_datum(points, own or table.reading.crs, table.name)


def _convert_datum(points: Floats, crs: str | None, name: str) -> Floats:
    """Convert to WGS 84. An old datum, such as Tokyo or NAD27, can be hundreds of metres off."""
    if crs is None or re.search(_WGS84_EQUIVALENTS, crs, re.I):
        return points
    pyproj = import_optional("pyproj", "crs", f"{name} comes with a coordinate system")
    try:
        if not pyproj.CRS(crs).is_geographic:  # It is another table's.
            return points
    except pyproj.exceptions.ProjError:
        raise _unknown_crs_error(crs) from None
    moved = _unproject(points, crs, name)
    # A position that is off the globe stays as it is, to be reported as such.
    return np.where(np.isfinite(moved), moved, points)


def _unknown_crs_error(crs: str) -> InputError:
    return InputError(f"The coordinate system {crs!r} is unknown. Write it as EPSG:2272.")


def _unproject(points: Floats, crs: str, name: str) -> Floats:
    pyproj = import_optional("pyproj", "crs", f"{name} has projected coordinates")
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise _unknown_crs_error(crs) from None
    x = points[:, 1].tolist()
    y = points[:, 0].tolist()
    degrees = np.array(transformer.transform(x, y)[::-1]).T
    area = pyproj.CRS(crs).area_of_use
    known = is_on_globe(degrees)
    latitude, longitude = np.median(degrees[known], axis=0) if known.any() else (np.nan, np.nan)
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    within_its_width = west - _ZONE_MARGIN < longitude < east + _ZONE_MARGIN or west > east
    if not (south - 3 < latitude < north + 3 and within_its_width):
        raise InputError(
            f"{name}: in {crs} these coordinates lie outside the area that it is made for. "
            "Check --crs, and that X and Y are not swapped."
        )
    return degrees
