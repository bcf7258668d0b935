"""Reading `--zones`, and finding the polygon that each call lies in."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from jaxloc.inputs.calls import NO_LABEL
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.places.coordinates import convert_to_degrees
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.errors import InputError, listing

# In degrees north and east. It puts a call on the border of two zones into just one of them.
_NUDGE = np.array([-1.0e-9, 1.7e-9])
_NAMES = (
    "(response)?(zone|district|area|region|sector)(name|id|no|num|number|code)?|name",
    "township|twp|borough|neighbou?rhood|ward|beat|municipality|.*name|label|title",
    "id|code|number",
)
_ROWS_LISTED = 5


def assign_zones(table: Table, points: Floats, rows: Ints, notes: Notes) -> np.ndarray:
    """Return the zone of each point, or None. `rows` are the calls' rows in their file."""
    zone, second = find_polygons(table, points)
    column = _find_name_column(table)
    notes.formats["zones"] = f"{table.ids(column).nunique():,}, named by {column!r} in the polygons"
    _report(table.name, zone, second, rows, notes)
    return zone


def find_polygons(table: Table, points: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Return the name of the first polygon that each point lies in, and of a second, or None."""
    column = _find_name_column(table)
    names = table.ids(column)
    table.refuse(column, names == "", "is empty. Give every zone a name.")
    # Each distinct place once, and from south to north so that a ring finds its own quickly.
    places, which = np.unique(np.nan_to_num(points, nan=999), axis=0, return_inverse=True)
    zone = np.full(len(places), None, object)
    second = zone.copy()
    for name, polygons in zip(names, _read_polygons(table), strict=True):
        for rings in polygons:
            inside = _find_inside(places + _NUDGE, rings)
            is_taken = pd.notna(zone[inside])
            zone[inside[~is_taken]] = name
            second[inside[is_taken & (zone[inside] != name)]] = name
    return zone[which.ravel()], second[which.ravel()]


def _find_name_column(table: Table) -> str:
    if column := columns.find_stated(table, "zone"):
        return column
    others = [name for name in table.columns if name != "geometry"]
    for pattern in (*_NAMES, ".*"):
        found = [name for name in others if re.fullmatch(pattern, columns.normalise(name))]
        if len(found) == 1:
            return found[0]
        if found:
            break
    raise InputError(
        f"{table.name}: none of the properties [{listing(others, 20)}] clearly names the zones. "
        "Give each polygon a property `zone`, or name the property with --zone-column."
    )


def _read_polygons(table: Table) -> list[list[list[Floats]]]:
    """Return each feature's polygons. A polygon is rings of (latitude, longitude)."""
    shapes = table.frame.get("geometry", pd.Series(None, table.rows))
    features = []
    for row, shape in shapes.items():
        try:
            features.append(_list_polygons(shape))
        except (ValueError, LookupError, TypeError):
            features.append([])
        if not features[-1]:
            raise InputError(
                f"{table.name}, feature {row}, is not a polygon. Export the zones as polygons, in "
                "GeoJSON, a shapefile, KML or a GeoPackage."
            )
    rings = [ring for polygons in features for polygon in polygons for ring in polygon]
    degrees = convert_to_degrees(table, np.vstack(rings), "geometry", example=table.name)
    parts = iter(np.split(degrees, np.cumsum([len(ring) for ring in rings])))
    return [[[next(parts) for _ in polygon] for polygon in polygons] for polygons in features]


def _list_polygons(shape: Any) -> list[list[Floats]]:
    if shape["type"] == "GeometryCollection":
        return [polygon for part in shape["geometries"] for polygon in _list_polygons(part)]
    if shape["type"] not in ("Polygon", "MultiPolygon"):
        return []
    polygons = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
    found = [
        [np.array([(y, x) for x, y, *_ in ring], float) for ring in rings] for rings in polygons
    ]
    if not all(
        rings and all(len(r) > 2 and np.isfinite(r).all() for r in rings) for rings in found
    ):
        raise ValueError
    return found


def _find_inside(places: Floats, rings: list[Floats]) -> Ints:
    """Return the places within the first ring, and outside the others, which are its holes."""
    from matplotlib.path import Path

    low, high = rings[0].min(0), rings[0].max(0)
    near = np.arange(*np.searchsorted(places[:, 0], [low[0], high[0]]))
    near = near[(places[near, 1] >= low[1]) & (places[near, 1] <= high[1])]

    def contains(ring: Floats) -> Bools:
        return Path(ring).contains_points(places[near])

    near = near[contains(rings[0])]
    for hole in rings[1:]:
        near = near[~contains(hole)]
    return near


def _report(name: str, zone: np.ndarray, second: np.ndarray, rows: Ints, notes: Notes) -> None:
    def list_rows(these: Bools) -> str:
        more = ", …" if these.sum() > _ROWS_LISTED else ""
        return ", ".join(map(str, rows[these][:_ROWS_LISTED])) + more

    outside, twice = pd.isna(zone), pd.notna(second)
    if outside.all():
        raise InputError(
            f"{name}: no call lies in any of its polygons. Check that they are for this area, and "
            "that each position has the longitude first."
        )
    if outside.any():
        notes.warn(
            f"{name}: {outside.sum():,} of the calls lie in no polygon (rows "
            f"{list_rows(outside)}). "
            f"Their zone is {NO_LABEL}, for which `each` makes no row."
        )
    if twice.any():
        pairs = Counter(zip(zone[twice], second[twice], strict=True)).most_common(_ROWS_LISTED)
        named = "; ".join(f"{count:,} in {one!r} and {other!r}" for (one, other), count in pairs)
        notes.warn(
            f"{name}: {twice.sum():,} of the calls lie in two polygons or more (rows "
            f"{list_rows(twice)}), and count in the one listed first: {named}."
        )
