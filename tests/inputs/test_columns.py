import logging
import sys

import pandas as pd
import pyproj
import pytest

import jaxloc


@pytest.mark.parametrize(
    "names",
    [
        ("CallDateandTime", "Latitude", "Longitude"),
        ("CREATE_TIME_INCIDENT", "LATITUDE_X", "LONGITUDE_X"),
        ("Datetime", "Y", "X"),
        ("Received DtTm", "incident lat", "Incident Lng"),
        ("created_at", "Latitude (WGS84)", "Longitude (WGS84)"),
        ("신고일시", "위도", "경도"),
    ],
)
def test_usual_names(clean, names):
    clean.same(clean.calls.set_axis(names, axis=1))


def test_other_names_are_given_by_options(clean):
    calls = clean.calls.set_axis(["t0", "a", "b"], axis=1)
    stations = clean.stations.set_axis(["Wache", "c", "d"], axis=1)
    clean.refused("no time column.*--time-column", calls)
    clean.refused("no column 't1'", calls, time_column="t1")
    options = {"time_column": "T0", "latitude_column": "a", "longitude_column": "b"}
    options |= {"station_column": "Wache", "station_latitude_column": "c"}
    clean.same(calls, stations, station_longitude_column="d", **options)


def test_the_calls_time_is_taken_among_several_and_named(clean, caplog):
    later = "2022-07-01 10:00:00"
    calls = pd.DataFrame(
        {"Call Date": clean.calls.time.str[:10], "DispatchTime": later, "EntryDateandTime": later}
    )
    calls = calls.assign(CallDateandTime=clean.calls.time, call_type="EMS", updated_at=later)
    with caplog.at_level(logging.INFO, "jaxloc"):
        clean.same(calls.join(clean.calls[["lat", "lon"]]))
    assert "taking 'CallDateandTime'" in caplog.text


def test_columns_that_fit_equally_are_not_guessed_between(clean):
    clean.refused("--time-column", clean.calls.assign(timestamp="2022-07-01 10:00"))
    clean.refused("--latitude-column", clean.calls.assign(latitude=40.0))


@pytest.mark.parametrize(
    "clock",
    [
        lambda t: f"{t:%H:%M:%S}",
        lambda t: f"{t:%I:%M:%S %p}",
        lambda t: int(f"{t:%H%M%S}"),
        lambda t: (t.hour * 3600 + t.minute * 60 + t.second) / 86_400,
        lambda t: f"1899-12-30 {t:%H:%M:%S}",
        lambda t: t.time(),
    ],
)
@pytest.mark.parametrize("date", ["%Y-%m-%d", "%d.%m.%Y", "%Y%m%d", "%m/%d/%Y 12:00:00 AM"])
def test_separate_date_and_time(clean, date, clock):
    apart = {"Date": [t.strftime(date) for t in clean.times], "Time": list(map(clock, clean.times))}
    clean.same(clean.calls.drop(columns="time").assign(**apart))


@pytest.mark.parametrize(
    "form",
    [
        "POINT ({1} {0})",
        "SRID=4326;Point({1} {0})",
        "({0}, {1})",
        "{0},{1}",
        "12 Main St\n({0}, {1})",
    ],
)
def test_one_column_of_points(clean, form):
    clean.same(clean.calls[["time"]].assign(Location=[form.format(*p) for p in clean.points]))


def test_hemispheres_and_minutes_of_arc(clean):
    latitude = [f"40°{(y - 40) * 60:.4f}'N" for y, _ in clean.points]
    clean.same(clean.calls.assign(lat=latitude, lon=[f"{-x}° W" for _, x in clean.points]))


def test_projected_coordinates(clean, monkeypatch):
    x, y = pyproj.Proj("EPSG:2272")(clean.calls.lon, clean.calls.lat)
    calls = clean.calls[["time"]].assign(X=x, Y=y)
    clean.same(calls, crs="EPSG:2272")
    clean.same(calls.assign(X=[f"{value:,.2f}" for value in x]), crs="EPSG:2272")
    clean.refused("--crs", calls)
    clean.refused("unknown", calls, crs="EPSG:0")
    clean.refused("--crs", calls, crs="EPSG:27700")
    monkeypatch.setitem(sys.modules, "pyproj", None)
    clean.refused(r"\[crs\]", calls, crs="EPSG:2272")


def test_a_known_projected_point(clean):
    """In UTM zone 18N, easting 500,000 is 75° W, and northing 4,427,757 is 40° N."""
    calls = pd.DataFrame(
        {"time": ["2022-06-01 10:00"], "easting": [500_000], "northing": [4_427_757]}
    )
    assert clean.load(calls, crs="EPSG:32618").calls.point[0] == pytest.approx([40, -75], abs=1e-5)


def test_ids_stay_text(clean):
    log = clean.load(None, clean.file(clean.stations.assign(station=["007", "NA", "1e3"]).to_csv()))
    assert log.stations.ids == ("007", "NA", "1e3")
    with pytest.raises(jaxloc.InputError, match="unknown stations: '7'"):
        jaxloc.evaluate(log, clean.file("station,ambulances\n7,1"))


def test_a_comma_that_may_be_either_is_asked_about(clean):
    stations = clean.stations.assign(capacity=["1,000", "2", "3"])
    clean.refused("--decimal", None, stations)
    assert clean.load(None, stations, decimal=",").stations.capacity[0] == 1
    assert clean.load(None, stations, decimal=".").stations.capacity[0] == 1000


def test_ids_that_look_the_same_are_the_same(clean):
    log = clean.load(None, clean.stations.assign(station=["Mill Road", "Süd", "7"]))
    plan = clean.file('station,ambulances\nMill\u00a0Road,1\nSu\u0308d,2\n"=""7""",3')
    assert jaxloc.evaluate(log, plan).plan == {"Mill Road": 1, "Süd": 2, "7": 3}
