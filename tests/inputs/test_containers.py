import gzip
import io
import json
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs.tables.limits import LIMITS


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
            writer.sheets[name]["A1"] = "Exported from dispatch"
    return buffer.getvalue()


def geojson(frame):
    features = [
        {
            "type": "Feature",
            "properties": row,
            "geometry": {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat"), 0]},
        }
        for row in frame.to_dict("records")
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def csv(frame, **options):
    return frame.to_csv(**{"index": False} | options)


FORMS = {
    "tabs": lambda f: csv(f, sep="\t"),
    "bars": lambda f: csv(f, sep="|"),
    "semicolons and decimal commas": lambda f: csv(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "stated separator": lambda f: "sep=;\n" + csv(f, sep=";"),
    "all quoted": lambda f: csv(f, quoting=1),
    "windows lines": lambda f: csv(f, lineterminator="\r\n"),
    "old mac lines": lambda f: csv(f, lineterminator="\r"),
    "doubled returns": lambda f: csv(f, lineterminator="\r\r\n"),
    "bom": lambda f: csv(f).encode("utf-8-sig"),
    "utf-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda f: csv(f).encode("utf-16-be"),
    "titles": lambda f: "County EMS\nRun on:,Monday,by Dispatch\n\n" + csv(f),
    "empty rows": lambda f: csv(f).replace("\n", "\n\n,,\n"),
    "index column": lambda f: csv(f, index=True),
    "spaces": lambda f: csv(f).replace(",", " ,\u00a0 "),
    "trailing separators": lambda f: csv(f).replace("\n", ",\n").replace(",\n", "\n", 1),
    "header again": lambda f: csv(f[:2]) + csv(f[2:]),
    "line breaks in a cell": lambda f: csv(f.assign(note="fell,\nthen got up")),
    "a stray nul": lambda f: csv(f.assign(note="?")).replace("?", "\0"),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "zip": lambda f: zipped(log_csv=csv(f), README_txt="hello"),
    "xlsx": lambda f: workbook(Sheet1=f, Notes=pd.DataFrame({"about": ["nothing"]})),
    "parquet": lambda f: f.to_parquet(),
    "geojson": geojson,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_container_gives_the_clean_result(clean, form):
    write = FORMS[form]
    log = clean.same(
        clean.file(write(clean.calls), "calls"), clean.file(write(clean.stations), "stations")
    )
    plan = clean.file(write(clean.stations.assign(ambulances=[2, 0, 1])), "plan")
    assert jaxloc.evaluate(log, plan).plan == {"007": 2, "Hill": 1}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Süd", "Ávila – Œst", "Façade"]),
        ("cp1252", ["Ávila", "Èze", "x"]),
        ("cp949", ["둔산", "유성구", "중구"]),
    ],
)
def test_legacy_encodings_are_told_apart_and_named(clean, encoding, names):
    path = clean.file(csv(clean.stations.assign(station=names)).encode(encoding))
    assert list(clean.load(None, path, warns=encoding[2:]).stations.ids) == names


def test_a_stated_encoding_is_used_without_a_warning(clean):
    path = clean.file(csv(clean.stations.assign(station=["Юг", "a", "b"])).encode("cp1251"))
    assert clean.load(None, path, encoding="cp1251").stations.ids[0] == "Юг"


def test_typed_cells_are_read_as_they_are_shown(clean):
    typed = clean.calls.assign(time=clean.times)
    book = openpyxl.Workbook()
    for row in [
        ["station", "lat", "lon"],
        *clean.stations.assign(station=[7, 7.0, "Hill"]).to_numpy().tolist(),
    ]:
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(clean.folder / "stations.xlsx")
    clean.same(clean.file(workbook(Log=typed)), clean.folder / "stations.xlsx")
    clean.same(clean.file(typed.to_parquet()))
    clean.same(typed.set_index("time"), clean.stations.set_index("station"))


def test_a_workbook_with_two_logs_is_not_half_read(clean):
    path = clean.file(workbook(June=clean.calls, July=clean.calls[:1]))
    clean.refused("--sheet", path)
    clean.same(path, sheet="June")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no rows"),
        (b"time,lat,lon\n", "no rows"),
        (b"time,lat,lon\n2022-06-01 00:00,40,1,-75,3\n", "row 2, has more cells"),
        (b'time,lat,lon\n2022-06-01 00:00,"40.1,-75.3\n', "row 2, opens a quote"),
        (b'time,note,lat,lon\n1,"a,4,7\n2,b",4,7\n', "row 2, opens a quote"),
        (b"time,lat,lat,lon\n2022-06-01 00:01,40.1,40.2,-75.3\n", "several columns named 'lat'"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        (gzip.compress(b"time,lat,lon\n" * 99)[:-12], "cannot be unpacked"),
        (zipped(a_csv="x", b_csv="y"), "must hold one table"),
        (b"PAR1....", "damaged Parquet"),
        (b'{"features": 3}', "not a GeoJSON"),
        (b'{"type": "Feature", "geometry": {"type": "Polygon"}}', "is a Polygon"),
    ],
    ids=range(13),
)
def test_broken_files_name_the_cause(clean, content, message):
    clean.refused(f"table.csv.*{message}", clean.file(content))


@pytest.mark.parametrize(("form", "module"), [("xlsx", "openpyxl"), ("parquet", "pyarrow.parquet")])
def test_a_missing_reader_names_its_extra(clean, monkeypatch, form, module):
    path = clean.file(FORMS[form](clean.calls))
    monkeypatch.setitem(sys.modules, module, None)
    clean.refused(rf"\[{form}\]", path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda content: zipped(a_csv=content)])
def test_a_file_or_archive_past_the_limit_is_refused(clean, monkeypatch, pack):
    monkeypatch.setitem(LIMITS, "bytes", 10_000)
    clean.refused("more than 10,000 bytes", clean.file(pack(b"0" * 100_000)))


@pytest.mark.parametrize("form", ["tabs", "xlsx", "parquet"])
@pytest.mark.parametrize("what", ["rows", "cells", "stations"])
def test_too_many_rows_cells_or_stations_are_refused(clean, monkeypatch, form, what):
    monkeypatch.setitem(LIMITS, what, 2)
    paths = [
        clean.file(FORMS[form](t), str(i)) for i, t in enumerate((clean.calls, clean.stations))
    ]
    clean.refused(f"more than 2 {what}", *paths)
