"""The one reader that every table goes through, from a file of any kind or a DataFrame."""

import hashlib
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.tables import archives, columns, gis, structured
from jaxloc.inputs.tables.delimited import read_delimited
from jaxloc.inputs.tables.encodings import to_utf8
from jaxloc.inputs.tables.headers import apply_header
from jaxloc.inputs.tables.limits import check_size
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.workbooks import read_workbook
from jaxloc.problem.errors import InputError
from jaxloc.results.documents import from_document, is_result, parse_result

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_table(source: Source, role: str, reading: ReadOptions, notes: Notes) -> Table:
    """Read the table of `role`, such as "calls"."""
    if isinstance(source, pd.DataFrame):
        return _finish_table(_from_dataframe(source, role, reading), role)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The {role} must be a path or a DataFrame, not {type(source).__name__}.")
    content = archives.read_bytes(Path(source), role)
    return parse_table(content, os.fspath(source), role, reading, notes)


def parse_table(content: bytes, name: str, role: str, reading: ReadOptions, notes: Notes) -> Table:
    def known(row: list[str]) -> int:
        return columns.count_known(row, reading)

    digest = hashlib.sha256(content).hexdigest()
    separator = None
    crs = None
    content = archives.unpack(content, name)
    date_shift = 0
    if parts := gis.collect_parts(content, name):
        frame, crs = gis.read_gis(parts, name, role, reading, notes)
        digest = hashlib.sha256(b"".join(parts[end] for end in sorted(parts))).hexdigest()
    elif content.startswith(b"PAR1"):
        frame = structured.read_parquet(content, name)
    elif archives.is_workbook(content):
        cells, date_shift = read_workbook(
            content, name, role, reading.sheet, lambda row: known(row) > 1
        )
        frame = apply_header(cells, name, None, known)
    elif (content := to_utf8(content, name, reading.encoding, notes))[:99].lstrip()[:1] == b"{":
        if role == "stations" and is_result(content) and b'"format"' in content:
            frame = _read_result_stations(content, name)
        else:
            frame, crs = structured.read_geojson(content, name, keep_shapes=role == "zones")
    elif re.match(rb"\s*\[\s*\{", content[:999]):
        frame = structured.read_records(content, name)
    else:
        if re.match(rb"\s*<[?!a-zA-Z][^>\n]*>\s*<", content[:999]):
            raise InputError(f"{name} is XML or a web page. Save the table as CSV or xlsx.")
        cells, separator = read_delimited(content, name)
        frame = apply_header(cells, name, separator, known)
    return _finish_table(Table(name, frame, digest, reading, separator, crs, date_shift), role)


def _read_result_stations(content: bytes, name: str) -> pd.DataFrame:
    found = from_document(parse_result(content, name), name)
    if found.new_sites is None or not found.positions:
        raise InputError(
            f"{name} is a result with no new sites. Give the stations that it was made from."
        )
    rows = [(station, *point[:2]) for station, point in found.positions.items()]
    stations = pd.DataFrame(rows, columns=["station", "latitude", "longitude"])
    if found.limits:
        stations["minimum"] = stations["station"].map(found.limits.minimum)
        stations["capacity"] = stations["station"].map(found.limits.capacity)
    return structured.normalise_frame(stations)


def _from_dataframe(source: pd.DataFrame, role: str, reading: ReadOptions) -> Table:
    name = f"the {role} DataFrame"
    check_size(name, rows=len(source), cells=source.size)
    if role == "matrix" and source.size and not source.index.equals(pd.RangeIndex(len(source))):
        # Numbered zones in the index, as `pivot` leaves them, unless a column has the ids.
        has_ids = any(columns.count_known([str(name)], reading) for name in source.columns)
        if not has_ids and all(dtype.kind in "iuf" for dtype in source.dtypes):
            source = source.set_axis(source.index.map(str))
    frame = structured.normalise_frame(pd.DataFrame(source)).dropna(how="all")
    if role == "zones" and "geometry" in frame:
        frame["geometry"] = [getattr(each, "__geo_interface__", each) for each in frame["geometry"]]
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    for _, column in frame.items():
        cells = column.map(ascii) if column.dtype == object else column
        digest.update(pd.util.hash_pandas_object(cells, index=False).to_numpy().tobytes())
    crs = getattr(source, "crs", None) if type(source).__name__ == "GeoDataFrame" else None
    return Table(name, frame, digest.hexdigest(), reading, crs=crs and crs.to_string())


def _finish_table(table: Table, role: str) -> Table:
    if table.frame.empty:
        raise InputError(f"{table.name} has no rows below a header. It should list the {role}.")
    names = [str(name).strip() for name in table.columns]
    return replace(table, frame=table.frame.set_axis(names, axis=1))
