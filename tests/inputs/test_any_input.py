"""Whatever the input, the readers give a result or jaxloc's own error."""

import contextlib
import gzip
import io
import json
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxloc

TABLES = {
    "calls": [
        ["id", "time", "lat", "lon", "on_scene", "cleared", "zone"],
        ["1", "2022-06-01 10:00:00", "40.1", "-75.3", "10:05", "10:50", "n"],
        ["2", "2022-06-01 10:10:00", "40.2", "-75.2", "10:15", "11:00", "s"],
        ["3", "2022-06-02 11:00:00", "40.1", "-75.2", "11:09", "11:30", "n"],
    ],
    "stations": [
        ["station", "lat", "lon", "capacity"],
        ["A", "40.1", "-75.3", "2"],
        ["B", "40.2", "-75.2", ""],
    ],
    "matrix": [["zone", "A", "B"], ["n", "3", "9"], ["s", "8", ""]],
    "plan": [["station", "ambulances"], ["A", "1"], ["B", "1"]],
}
AWKWARD = [
    *[
        "",
        " ",
        "NULL",
        "nan",
        "inf",
        "-inf",
        "1e999",
        "-1",
        "0",
        "9" * 30,
        "1,234",
        "1.2.3",
        "٣",
        "²",
        "=1",
        '"',
        "\n",
    ],
    *[
        "34:00.0",
        "24:00",
        "99/99/99 99:99",
        "0000-00-00 00:00",
        "9999-12-31 23:59",
        "13/1/22 1:00 PM",
        "44713.5",
    ],
    *[
        "1654077600",
        "2022-06-01T10:00Z",
        "2022-06-01 10:00+99:99",
        "2022-11-06 01:30",
        "POINT (1 2)",
        "(1.0, 2)",
    ],
    *[
        "time",
        "date",
        "lat",
        "x",
        "y",
        "station",
        "from",
        "to",
        "minutes",
        "service",
        "geometry",
        "A",
        "n",
    ],
]
OPTIONS = [
    {},
    {"id_column": "id"},
    {"timezone": "America/New_York"},
    {"where": "zone=n"},
    {"max_distance": 5},
    {"crs": "EPSG:2272"},
    {"decimal": ","},
]

cells = (
    st.sampled_from(AWKWARD)
    | st.text(max_size=8)
    | st.from_regex(r"[0-9:/. -]{1,19}", fullmatch=True)
)
edits = st.lists(
    st.tuples(st.sampled_from(["cell", "column"]), st.integers(0, 3), st.integers(0, 6), cells),
    max_size=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("any")


def as_frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def read_all(role, source, routed, options):
    sources = {name: as_frame(rows) for name, rows in TABLES.items()} | {role: source}
    if routed or role == "matrix":
        options = options | {"matrix": sources["matrix"], "matrix_unit": "minutes"}
    with warnings.catch_warnings(), contextlib.suppress(jaxloc.InputError):
        warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
        log = jaxloc.load(sources["calls"], sources["stations"], **options)
        json.dumps(jaxloc.check(log).document, allow_nan=False)
        document = jaxloc.evaluate(log, sources["plan"]).document
        left_out = sum(reason["count"] for reason in document["understood"]["left_out"].values())
        assert document["test"]["calls"] + left_out == document["understood"]["rows"]


@settings(max_examples=250)
@given(
    st.sampled_from(["calls", "calls", *TABLES]),
    edits,
    st.booleans(),
    st.booleans(),
    st.sampled_from(OPTIONS),
)
def test_any_cells(folder, role, changes, in_a_file, routed, options):
    rows = [list(row) for row in TABLES[role]]
    for extent, row, column, cell in changes:
        for each in rows[1:] if extent == "column" else [rows[row % len(rows)]]:
            each[column % len(each)] = cell
    source = as_frame(rows)
    if in_a_file:
        source.to_csv(source := folder / "cells", index=False)
    read_all(role, source, routed, options)


def in_workbook(frame):
    frame.to_excel(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


def in_geojson(frame):
    point = {"type": "Point", "coordinates": [-75.3, 40.1]}
    features = [{"properties": row, "geometry": point} for row in frame.to_dict("records")]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


WRITERS = [
    lambda frame: frame.to_csv(index=False).encode(),
    lambda frame: frame.to_csv(sep=";").encode("utf-16"),
    lambda frame: gzip.compress(frame.to_csv().encode(), mtime=0),
    pd.DataFrame.to_parquet,
    in_workbook,
    in_geojson,
]
splices = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 40), st.binary(max_size=6)), min_size=1, max_size=3
)


@settings(max_examples=200)
@given(st.sampled_from(list(TABLES)), st.sampled_from(WRITERS), splices)
def test_any_bytes(folder, role, write, changes):
    content = bytearray(write(as_frame(TABLES[role])))
    for where, length, inserted in changes:
        at = int(where * len(content))
        content[at : at + length] = inserted
    (folder / "bytes").write_bytes(content)
    read_all(role, folder / "bytes", False, {})
