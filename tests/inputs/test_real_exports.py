"""Shapes of real exports, with invented values. Where a message gives advice, it is followed."""

import datetime
import re
import shlex
import struct
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyogrio.raw
import pyproj
import pytest

import jaxloc
from jaxloc import InputError, JaxlocWarning

TIMES = pd.Series(pd.date_range("2025-03-13 00:43", periods=30, freq="127min"))
SITES = pd.DataFrame(
    {"station": ["Ash", "Elm", "Oak"], "lat": [44, 44, 44.1], "lon": [-95, -94.9, -95]}
)
WHERE = {"lat": np.linspace(44, 44.1, 30), "lon": np.resize([-95, -94.95, -94.9], 30)}
CALLS = pd.DataFrame({"time": TIMES, **WHERE, "zone": [f"z{n}" for n in range(30)]})
SECONDS = (
    np.hypot(
        111 * (WHERE["lat"][:, None] - SITES.lat.to_numpy()),
        80 * (WHERE["lon"][:, None] - SITES.lon.to_numpy()),
    ).round(1)
    * 90
    + 31
)


def loaded(*files, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return jaxloc.load(*files, **options), " ".join(str(each.message) for each in caught)


def times_of(log):
    return list(pd.to_datetime(log.calls.local, unit="s"))


def later(minutes):
    return TIMES + pd.Timedelta(minutes=minutes)


def wide(seconds):
    return pd.DataFrame(seconds, columns=SITES.station.tolist()).assign(zone=CALLS.zone)


@pytest.mark.parametrize(
    "stamps",
    [
        {"arrive_date_time": later(6), "dispatch_date_time": TIMES},
        {
            f"{stage} {part}": at.dt.strftime(form)
            for stage, at in (("ARRIVAL", later(6)), ("DISPATCH", TIMES))
            for part, form in (("DATE", "%m/%d/%Y"), ("TIME", "%H:%M"))
        },
        {
            "Day": TIMES.dt.day,
            "Month": TIMES.dt.month_name(),
            "Year": 2025,
            "Time of Call": TIMES.dt.time,
        },
        {part: getattr(TIMES.dt, part) for part in ("year", "month", "day", "hour", "minute")},
        {"YR": 2025, "MO": 3, "ALARM_DAY": TIMES.dt.day, "ALARM_TIME": TIMES.dt.time},
        {"Alarm": TIMES, "ArrivalTime": later(6)},
        {"DispatchTime": TIMES, "OnSceneTime": later(6)},
        {"Dispatch_Time": TIMES, "Arrival_Time": later(6).where(TIMES.index % 5 > 0, TIMES)},
        *(
            {"Date": TIMES.dt.date, own: TIMES.dt.time, other: cells}
            for own, other, cells in (
                ("Time", "Call_Processing_Time", "00:01:10"),
                ("Entry_Time", "Dispatch_Time", "00:01:10"),
                ("Alarm_Time", "Incident_Controlled_Time", later(30).dt.time),
            )
        ),
        {"time": TIMES.dt.strftime("%y%m%d%H%M")},
        {"time": (TIMES - pd.Timestamp(0)) // pd.Timedelta(seconds=1)},
    ],
)
def test_the_calls_time_is_found(stamps):
    assert times_of(loaded(pd.DataFrame(stamps | WHERE), SITES)[0]) == list(TIMES)


def test_a_placeholder_does_not_turn_digits_into_epochs():
    stamps = TIMES.dt.strftime("%y%m%d%H%M").mask(TIMES.index == 3, "0")
    assert times_of(loaded(CALLS.assign(time=stamps), SITES)[0]) == list(TIMES.drop(3))


def test_an_arrival_that_may_be_the_hospitals():
    calls = CALLS.assign(Scene_Time=later(8), Arrival_Time=later(40), Clear_Time=later(68))
    assert "--scene-column" in loaded(calls, SITES)[1]
    log, said = loaded(calls, SITES, scene_column="Scene_Time")
    assert (set(log.calls.service), said) == ({3600}, "")


def two_units(column, names):
    return pd.concat(
        CALLS.assign(on_scene=later(scene), cleared=later(end), **{column: name})
        for name, scene, end in zip(names, (4, 8), (16, 68), strict=True)
    )


def test_mixed_units_show_in_the_times_alone():
    assert "half as long" in loaded(two_units("crew", "ab"), SITES, id_column="zone")[1]


@pytest.mark.parametrize(
    "kinds",
    [
        {"Unit Type": ["ENGINE", "MEDIC"]},
        {"unit": ["E12", "M5"]},
        {"unit": ["E12", "EMS5"]},
        {"Radio_Name": ["1E1", "1M1"]},
        {"Responding Unit": ["RA1", "85"]},
        {"Unit Category": ["Paramedic Engine", "Rescue"]},
        {"Unit Type": ["Type 1 Engine", "Type 3 Ambulance"]},
    ],
)
def test_the_advice_on_mixed_units_gives_the_ambulances_times(kinds):
    ((column, names),) = kinds.items()
    rows = two_units(column, names)
    advice = shlex.split(
        re.search(r'give (--where ".*")', loaded(rows, SITES, id_column="zone")[1])[1]
    )
    log, said = loaded(rows, SITES, id_column="zone", where=advice[1::2])
    assert (set(log.calls.service), said) == ({3600}, "")


@pytest.mark.parametrize("cell", ["c({}, {})", '"c({}, {})"'])
def test_points_as_r_writes_them(cell, tmp_path):
    rows = [f"{t},{cell.format(x, y)}" for t, y, x in CALLS[["time", "lat", "lon"]].to_numpy()]
    (tmp_path / "calls.csv").write_text("\n".join(["time,geometry", *rows]))
    assert jaxloc.load(tmp_path / "calls.csv", SITES).calls.point == pytest.approx(
        CALLS[["lat", "lon"]].to_numpy()
    )


@pytest.mark.parametrize(
    "other",
    [{"Postcode": [1, 2, 3]}, {"Postcode": [1, 1, 2]}, {"id": [0, 0, 0]}, {"Postal_No": [1, 2, 3]}],
)
def test_a_stations_id_is_unique_and_no_postcode(other):
    sites = SITES.rename(columns={"station": "FacilityName"}).assign(**other)
    assert jaxloc.load(CALLS, sites).stations.ids == ("Ash", "Elm", "Oak")


def test_a_posts_code_is_no_postcode():
    sites = SITES.drop(columns="station").assign(post_code=["P1", "P2", "P3"], name=SITES.station)
    assert jaxloc.load(CALLS, sites).stations.ids == ("P1", "P2", "P3")


@pytest.mark.parametrize("name", ["s.shp", "s.zip", "s.gpkg", "s.kml", "s.kmz"])
def test_stations_from_gis_files_in_their_own_system(name, tmp_path):
    written = tmp_path / name.replace("zip", "shp").replace("kmz", "kml")
    crs = "EPSG:4326" if "km" in name else "EPSG:32615"
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(SITES.lon, SITES.lat)
    points = np.array([struct.pack("<bIdd", 1, 1, *at) for at in zip(x, y, strict=True)], object)
    pyogrio.raw.write(
        written,
        points,
        [SITES.station.to_numpy(object)],
        ["Name"],
        geometry_type="Point",
        crs=crs,
        driver="KML" if "km" in name else None,
    )
    if name != written.name:
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
    sites = jaxloc.load(CALLS, tmp_path / name).stations
    assert sites.ids == ("Ash", "Elm", "Oak")
    assert sites.points == pytest.approx(SITES[["lat", "lon"]].to_numpy())
    if name == "s.shp":
        (tmp_path / "s.dbf").unlink()
        with pytest.raises(InputError, match=r"shapefile, and its \.dbf"):
            jaxloc.load(CALLS, tmp_path / name)


@pytest.mark.parametrize(
    ("seconds", "said"),
    [
        (SECONDS, "^$"),
        (SECONDS[:, ::-1], "contradict the coordinates"),
        (
            np.where(np.isin(np.arange(90), [2, 5, 84]).reshape(30, 3), 0, SECONDS),
            "3 of its times are 0",
        ),
        (SECONDS // 60 * 60 + 60, "--matrix-offset 30"),
        (
            np.where(np.arange(90).reshape(30, 3) % 7, SECONDS, np.nan),
            "13 of its 90 times are empty",
        ),
    ],
)
def test_a_doubtful_matrix_is_warned_of(seconds, said):
    assert re.search(said, loaded(CALLS, SITES, matrix=wide(seconds), matrix_unit="seconds")[1])


def test_the_half_minute_correction():
    log, said = loaded(
        CALLS, SITES, matrix=wide(SECONDS // 60), matrix_unit="minutes", matrix_offset=30
    )
    response = jaxloc.trace(log.instance(), [9, 0, 0]).response
    assert (response.tolist(), said) == (list(60 + SECONDS[:, 0] // 60 * 60 + 30), "")


def test_arcgis_names_are_preferred_and_its_numbers_refused():
    long = wide(SECONDS).melt("zone", var_name="OriginName", value_name="Total_TravelTime")
    long = long.rename(columns={"zone": "DestinationName"}).assign(
        OriginID=np.repeat([3, 2, 1], 30), DestinationID=np.tile(range(30), 3)
    )
    numbered = long.drop(columns=["OriginName", "DestinationName"])
    joined = numbered.assign(Name=long.OriginName + " - " + long.DestinationName)
    for matrix in (
        long,
        joined,
        joined.rename(columns={"OriginID": "FacilityID", "DestinationID": "IncidentID"}),
        joined.rename(columns=lambda name: name[:10]),
        numbered.assign(OriginID=long.OriginName, DestinationID=long.DestinationName),
    ):
        log = jaxloc.load(CALLS, SITES, matrix=matrix, matrix_unit="seconds")
        assert log.travel.seconds[log.calls.place] == pytest.approx(SECONDS)
    for matrix in (numbered, numbered.rename(columns=str.lower)):
        with pytest.raises(InputError, match="solver's own numbers"):
            jaxloc.load(CALLS, SITES, matrix=matrix, matrix_unit="seconds")


def test_two_neighbours_swapped_in_a_matrix():
    random = np.random.default_rng(0)
    calls = CALLS.assign(lat=44 + 0.2 * random.random(30), lon=-95 + 0.3 * random.random(30))
    sites = SITES.assign(lat=[44.02, 44.07, 44.2], lon=[-95, -94.98, -94.7])
    apart = calls[["lat", "lon"]].to_numpy()[:, None] - sites[["lat", "lon"]].to_numpy()
    seconds = 31 + 90 * np.linalg.norm(apart * [111, 80], axis=2)
    for order, said in (([0, 1, 2], "^$"), ([1, 0, 2], "'Ash', 'Elm' fit each other's")):
        matrix = wide(seconds[:, order])
        assert re.search(said, loaded(calls, sites, matrix=matrix, matrix_unit="seconds")[1])


def test_a_matrix_that_has_the_stations_among_its_places_is_matched_by_position():
    ids = [f"P{y:.3f}_{x:.3f}" for y, x in zip(*WHERE.values(), strict=True)]
    matrix = wide(SECONDS).assign(zone=ids)
    first = pd.DataFrame({"zone": SITES.station, "Ash": 500, "Elm": 500, "Oak": 500})
    log = jaxloc.load(
        CALLS.assign(zone="Ash"),
        SITES,
        matrix=pd.concat([first, matrix], ignore_index=True),
        matrix_unit="seconds",
    )
    assert log.travel.seconds[log.calls.place] == pytest.approx(SECONDS)


def test_general_cells_of_a_1904_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = datetime.datetime(1904, 1, 1)
    book.active.append(["time", "lat", "lon", "service_minutes"])
    for time, lat, lon in CALLS[["time", "lat", "lon"]].to_numpy():
        book.active.append([(time - book.epoch) / datetime.timedelta(1), lat, lon, 45 / 1440])
    book.save(tmp_path / "calls.xlsx")
    log, said = loaded(tmp_path / "calls.xlsx", SITES)
    assert (times_of(log), set(log.calls.service)) == (list(TIMES), {2700})
    assert "fractions of a day" in said


def test_a_response_with_no_unit():
    calls = CALLS.assign(Attendance=SECONDS[:, 0].round())
    for unit in (None, "seconds"):
        log, said = loaded(calls, SITES, response_column="Attendance", response_unit=unit)
        assert (list(log.calls.response), bool(said)) == (list(calls.Attendance), not unit)


@pytest.mark.parametrize("encoding", [None, "utf-8"])
@pytest.mark.parametrize(("last", "byte"), [("Café", b"\xe9"), ("O’Hare", b"\x92")])
def test_one_stray_byte_spares_the_other_accents(tmp_path, encoding, last, byte):
    text = SITES.assign(station=["Łódź", "Évry", "?"]).to_csv().encode()
    (tmp_path / "s.csv").write_bytes(text.replace(b"?", last.encode("cp1252")))
    assert byte in (tmp_path / "s.csv").read_bytes()
    log = loaded(CALLS, tmp_path / "s.csv", encoding=encoding)[0]
    assert log.stations.ids == ("Łódź", "Évry", last)


def write_layer(path, table, **options):
    points = [struct.pack("<bIdd", 1, 1, *at) for at in zip(table.lon, table.lat, strict=True)]
    name = table.columns[0]
    pyogrio.raw.write(
        path, np.array(points, object), [table[name].to_numpy()], [name],
        geometry_type="Point", crs="EPSG:4326", **options,
    )  # fmt: skip


def test_a_geopackage_keeps_its_utc_and_each_table_finds_its_layer(tmp_path):
    path = tmp_path / "all.gpkg"
    utc = {"time": np.full(30, 100)}  # GDAL's code
    write_layer(path, CALLS.astype({"time": "M8[ms]"}), layer="2025", gdal_tz_offsets=utc)
    write_layer(path, SITES, layer="posts", append=True)
    with pd.ExcelWriter(tmp_path / "sites.xlsx") as book:
        for name in ("old", "new"):
            SITES.to_excel(book, sheet_name=name)
    with pytest.raises(InputError, match='"2025,NAME"'):
        jaxloc.load(path, tmp_path / "sites.xlsx", sheet="2025")
    log = jaxloc.load(path, tmp_path / "sites.xlsx", sheet="2025,new", timezone="America/Chicago")
    assert times_of(log) == list(later(-5 * 60))


def test_a_shapefile_that_does_not_name_its_encoding(tmp_path):
    write_layer(tmp_path / "s.shp", SITES.assign(station=["Łódź", "Évry", "Oak"]))
    (tmp_path / "s.cpg").unlink()
    assert jaxloc.load(CALLS, tmp_path / "s.shp").stations.ids == ("Łódź", "Évry", "Oak")


def test_kml_folders(tmp_path):
    folders = "".join(
        f"<Folder><name>{folder}</name><Placemark><name>{name}</name>"
        f"<Point><coordinates>{lon},{lat}</coordinates></Point></Placemark></Folder>"
        for folder, (name, lat, lon) in zip(
            ["Stations", "Hospitals", "Stations"], SITES.to_numpy(), strict=True
        )
    )
    (tmp_path / "s.kml").write_text(f"<kml><Document>{folders}</Document></kml>")
    log, said = loaded(CALLS, tmp_path / "s.kml")
    assert (log.stations.ids, "'Hospitals'" in said) == (("Ash", "Oak"), True)


@pytest.mark.parametrize(
    ("sites", "options", "said"),
    [
        (SITES, {"max_distance": 5000}, "metres"),
        (SITES, {"place_column": "zone"}, "no effect: --place-column"),
        (SITES.assign(minimum=[2, 0, 0], capacity=1), {}, "'Ash' has a minimum of 2"),
    ],
)
def test_doubtful_options_and_limits(sites, options, said):
    assert said in loaded(CALLS, sites, **options)[1]


def test_a_standard_in_seconds():
    with pytest.warns(JaxlocWarning, match="Did you mean seconds"):
        jaxloc.load(CALLS, SITES).instance(standard=600)


def test_a_routers_reply_is_named(tmp_path):
    (tmp_path / "m.json").write_text('{"code": "Ok", "durations": [[1]]}')
    with pytest.raises(InputError, match="router's reply"):
        jaxloc.load(CALLS, SITES, matrix=tmp_path / "m.json", matrix_unit="seconds")
