"""Formats that name their own columns: Parquet, JSON, GeoJSON and DataFrames."""

import io
import json
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from jaxloc.inputs.tables.limits import check_size
from jaxloc.inputs.tables.polygons import find_centres
from jaxloc.problem.errors import InputError, import_optional


def normalise_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Make the column names text, and turn a meaningful index into the first columns."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    elif frame.index.names == [None] and frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(
            names="time" if frame.index.dtype.kind == "M" else "", allow_duplicates=True
        )
    names = [name[-1] if isinstance(name, tuple) else name for name in frame.columns]
    return frame.set_axis([str(name) for name in names], axis=1).reset_index(drop=True)


def read_parquet(content: bytes, name: str) -> pd.DataFrame:
    parquet = import_optional("pyarrow.parquet", "parquet", f"{name} is a Parquet file")
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(
            name, rows=about.num_rows, cells=about.num_rows * about.num_columns, bytes=unpacked
        )
        frame = normalise_frame(file.read().to_pandas(integer_object_nulls=True))
    except InputError:
        raise
    except Exception as error:  # A damaged file can raise nearly anything.
        raise InputError(f"{name} is a damaged Parquet file: {error}. Export it again.") from None
    if list(frame.columns).count("geometry") == 1:
        frame["geometry"] = frame["geometry"].map(_point_from_wkb)
    return frame.set_axis(range(1, len(frame) + 1))


@contextmanager
def _explaining_bad_json(name: str, wanted: str, fix: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{name} is not valid JSON: {error}. Export it again.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{name} is JSON, but not {wanted}. Export it as {fix}.") from None


def _to_frame(rows: list[dict[str, Any]], name: str) -> pd.DataFrame:
    check_size(name, cells=len(rows) * len({key for row in rows for key in row.keys()}))  # noqa: SIM118
    return pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object)


def read_records(utf8: bytes, name: str) -> pd.DataFrame:
    """Read a JSON list with an object for each row, as open data portals give."""
    check_size(name, cells=utf8.count(b","))
    with _explaining_bad_json(name, "a list of rows", "CSV"):
        return _to_frame(json.loads(utf8), name)


def read_geojson(utf8: bytes, name: str, keep_shapes: bool) -> tuple[pd.DataFrame, str | None]:
    """Return a row for each feature, counted from 1, and the file's coordinate system, if any.

    The column `geometry` has a point as text or, with `keep_shapes`, the GeoJSON object.
    """
    check_size(name, cells=utf8.count(b","))
    shapes, fix = ("polygons", "that") if keep_shapes else ("points", "that, or as CSV")
    with _explaining_bad_json(name, f"a GeoJSON collection of {shapes}", fix):
        document = json.loads(utf8)
        if "durations" in document or "sources_to_targets" in document:
            raise InputError(
                f"{name} is a router's reply, which has no ids. Save its durations as a CSV, with "
                "the stations' ids down the side under the heading `station`, and the places' ids "
                "across, in the order of the request. docs/guides/road-times.md shows how."
            )
        features = [document] if document["type"] == "Feature" else document["features"]
        rows = []
        for number, feature in enumerate(features, 1):
            row = {"id": feature["id"]} if "id" in feature else {}
            shape = feature.get("geometry")
            geometry = shape if keep_shapes else _reduce_to_point(shape, number, name)
            rows.append(row | (feature.get("properties") or {}) | {"geometry": geometry})
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
        return _to_frame(rows, name), crs and str(crs)


def _reduce_to_point(shape: dict[str, Any] | None, number: int, name: str) -> str:
    geometry: dict[str, Any] = shape or {"type": "Point", "coordinates": []}
    position = geometry.get("coordinates") or []
    if geometry["type"] == "MultiPoint" and len(position) == 1:
        position = position[0]
    elif geometry["type"] in ("Polygon", "MultiPolygon") and position:
        polygons = [position] if geometry["type"] == "Polygon" else position
        corners = np.array([corner[:2] for rings in polygons for corner in rings[0]], float)
        low = corners.min(0, keepdims=True)
        high = corners.max(0, keepdims=True)
        return find_centres(low, high, name, number)[0]
    elif geometry["type"] != "Point":
        raise InputError(f"{name}, feature {number}, is a {geometry['type']}. Export points.")
    return f"POINT ({position[0]} {position[1]})" if position else ""


def _point_from_wkb(value: object) -> object:
    if isinstance(value, bytes) and value[:5] == b"\x01\x01\x00\x00\x00" and len(value) == 21:
        return "POINT ({!r} {!r})".format(*struct.unpack("<dd", value[5:]))
    return value
