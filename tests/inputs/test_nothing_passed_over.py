"""What looks as if it matters is used, named or asked about. All data here is made up."""

import contextlib
import io
import json
import random
import sqlite3
import struct
import warnings

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest

import jaxloc
from jaxloc.cli.printing_checks import print_check
from jaxloc.inputs.loading import _respell_priorities
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.plan_files import read_plans
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.shift_files import read_shifts
from jaxloc.inputs.stations import read_stations
from jaxloc.inputs.tables.limits import LIMITS
from jaxloc.inputs.tables.sources import parse_table, read_table
from jaxloc.inputs.times.weekdays import parse_weekdays
from jaxloc.projects.parsing import read_values
from jaxloc.scenarios.standards import Standards

CALLS = pd.DataFrame({"time": ["2024-05-06 09:00", "2024-05-06 15:00"], "lat": 50.0, "lon": 8.01})
SITES = pd.DataFrame({"station": ["A", "B"], "lat": [50.0, 50.1], "lon": 8.0})
SHIFTS = pd.DataFrame({"shift": ["day", "night"], "start": ["06:00", "18:00"], "hours": 12})


def read_plan(source, log):
    return read_plans(log, source)[1][0]


def frame(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str)


def shifts_in(text):
    return read_shifts(read_table(frame(text), "shifts", ReadOptions(), Notes()), Notes())


def stations_in(path, **options):
    return read_stations(read_table(path, "stations", ReadOptions(**options), Notes()), Notes())


@pytest.fixture(scope="module")
def log():
    return jaxloc.load(CALLS.assign(priority=["Echo", "ECHO"]), SITES, shifts=SHIFTS)


@pytest.mark.parametrize(
    "roster",
    [
        "station,Watch,ambulances|A,DAY,2|B,Nights,1",
        "station,Day shift,Night shift,Ambulances|A,2,,2|B,0,1,1",
        "station,from,to,ambulances|A,6 am,6 pm,2|B,18:00,06:00,1",
        "station,start,hours,days,ambulances|A,6,12,daily,2|B,18,12,Mon-Sun,1",
        "station,hours,ambulances|A,0600-1800,2|B,1800-0600,1",
    ],
)
def test_a_roster_in_any_layout(log, roster):
    assert read_plan(frame(roster), log).plan.table.tolist() == [[2, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize(
    ("roster", "message"),
    [
        ("station,Watch,ambulances|A,day,2|B,nite,1", "unknown shifts: 'nite'"),
        ("station,day,late,ambulances|A,2,1,3", "disagree"),
        ("station,start,end,ambulances|A,06:00,14:00,2", "not the hours of just one"),
    ],
)
def test_a_roster_that_fits_no_shift_is_refused(log, roster, message):
    with pytest.raises(jaxloc.InputError, match=message):
        read_plan(frame(roster), log)


@pytest.mark.parametrize(
    ("typed", "start", "hours"),
    [
        ("shift,hours|a,1830-0630", 18.5, 12),
        ("shift,time|a,9am to 5pm", 9, 8),
        ("shift,hours|a,24/7", 0, 24),
        ("shift,start,end|a,8:00,5 am", 8, 21),
        ("shift,start,end|a,10:00,02:00", 10, 16),
        ("shift,start,end,hours,days|a,0800,0800,48,Mon", 8, 48),
        ("shift,start,hours|a,0.75,8", 18, 8),
    ],
)
def test_a_shifts_hours(typed, start, hours):
    shifts = shifts_in(typed)
    assert (shifts.start[0], shifts.length[0]) == (start * 3600, hours * 3600)


@pytest.mark.parametrize(
    ("typed", "question"),
    [
        ("shift,start,end|a,09:00,05:00", "afternoon"),
        ("shift,hours|a,10-2", "afternoon"),
        ("shift,start,end,hours,days|a,0600,1800,36,Tue Thu Sat", "a week's hours"),
        ("shift,start,hours|a,0.45,8", "fraction of a day"),
        ("shift,start,hours|a,0.50,8", "fraction of a day"),
    ],
)
def test_an_unclear_shift_gets_a_question(typed, question):
    with pytest.raises(jaxloc.InputError, match=question):
        shifts_in(typed)


def test_days_by_their_initials():
    days = {"MWF": "024", "TTh": "13", "MTWTF": "01234", "SaSu": "56", "FSS": "456", "TR": "13"}
    days |= {"Everyday": "0123456", "24/7": "0123456", "M-F": "01234", "S": "", "MT": "", "FM": ""}
    for typed, meant in days.items():
        assert "".join(map(str, np.flatnonzero(parse_weekdays(typed)))) == meant, typed


@pytest.mark.parametrize(
    ("role", "column", "cells"),
    [
        ("calls", "Crew_Got_There", ["2024-05-06 09:07", "2024-05-06 15:08"]),
        ("calls", "Acuity", ["high", "low"]),
        ("calls", "Outcome", ["Treated", "Duplicate"]),
        ("stations", "Status", ["Open", "Mothballed"]),
        ("stations", "Bays", [1, 2]),
        ("shifts", "Max units", [3, 2]),
    ],
)
def test_a_column_that_matters_is_named(role, column, cells):
    tables = {"calls": CALLS, "stations": SITES, "shifts": SHIFTS}
    tables[role] = tables[role].assign(**{column: cells})
    with pytest.warns(jaxloc.JaxlocWarning, match=f"'{column}' is not read"):
        jaxloc.load(**tables)


def test_a_plans_unknown_tours_are_named():
    with pytest.warns(jaxloc.JaxlocWarning, match="'Tour' is not read"):
        read_plan(frame("station,Tour,ambulances|A,early,1"), jaxloc.load(CALLS, SITES))


def test_a_rosters_own_days_are_named(log):
    with pytest.warns(jaxloc.JaxlocWarning, match="'days' is not read"):
        read_plan(frame("station,shift,days,ambulances|A,day,Sat,1"), log)


def test_other_columns_are_only_listed():
    sites = SITES.assign(Status="Open", Address=["1 Day Street", "2 Elm Road"])
    log = jaxloc.load(CALLS.assign(Status="Closed", Hour=[9, 15]), sites)
    assert log.notes.formats["not read in the stations"] == "'Status', 'Address'"


def test_responders_that_are_no_stations_are_shown():
    calls = CALLS.assign(crew="M7", response_minutes=6)
    with pytest.warns(jaxloc.JaxlocWarning, match="'M7', and the stations such as 'A'"):
        jaxloc.load(calls, SITES, responder_column="crew")


def test_standards_by_pattern_in_minutes_and_seconds():
    standards = Standards(standard="*=20,*d*=8:59,9D*=6,9d1=5")
    assert standards.minutes(["6D2", "9D2", "9D1", "6A1"]) == [8 + 59 / 60, 6, 5, 20]
    with pytest.raises(jaxloc.InputError, match="equally well"):
        Standards(standard="*D*=8,9*=6").minutes(["9D1"])
    with pytest.raises(jaxloc.InputError, match="twice"):
        Standards(standard="Echo=8,ECHO=6")


def test_check_shows_the_priorities_the_shifts_and_todays_plan(log, capsys):
    answer = jaxloc.check(log, standard="ech*=7:59", current={("B", "night"): 3})
    print_check(answer._findings, answer._findings.log)
    shown = " ".join(capsys.readouterr().out.split())
    for line in ("ECHO 2 7:59 1", "night every day 18:00 12", "B night 3", "36 unit-hours"):
        assert line in shown
    assert log.instance(standard="echo=7:59").standard == 479


def test_a_rare_separator_and_a_number_for_an_id(clean):
    path = clean.file('No¬lat¬lon\n"7¬b"¬50,5¬8\n')
    assert stations_in(path).ids == ("7¬b",)
    assert stations_in(path).points.tolist() == [[50.5, 8]]


def test_a_building_in_geojson(clean):
    ring = [[8, 50], [8.002, 50], [8.002, 50.004], [8, 50]]
    shape = {"type": "MultiPolygon", "coordinates": [[ring]]}
    path = clean.file(json.dumps({"type": "Feature", "id": "A", "geometry": shape}))
    np.testing.assert_allclose(stations_in(path).points, [[50.002, 8.001]], rtol=0, atol=1e-9)


def test_a_kml_folder_has_its_subfolders_and_no_others(clean):
    def folder(name, place):
        point = "<Point><coordinates>8,50</coordinates></Point>"
        inner = f"<Folder><name>East</name><Placemark><name>{place}</name>{point}</Placemark>"
        return f"<Folder><name>{name}</name>{inner}</Folder></Folder>"

    folders = folder("Clinics", "C") + folder("Stations", "A")
    path = clean.file(f"<!-- a > b --><kml><Document>{folders}</Document></kml>")
    assert stations_in(path, sheet="Stations").ids == ("A",)


def test_comments_before_xml_do_not_hang_the_reader():
    with pytest.raises(jaxloc.InputError, match="is XML"):
        parse_table(b"<!-- note -->\n" * 200 + b"<osm/>", "a.xml", "calls", ReadOptions(), Notes())


def geopackage(path, x, y, crs):
    point = np.array([struct.pack("<BIdd", 1, 1, x, y)], object)
    options = {"FID": "station_no", "SPATIAL_INDEX": "NO"}
    names = [np.array(["Mill"], object)]
    pyogrio.raw.write(
        path, point, names, ["name"], crs=crs, geometry_type="Point", layer_options=options
    )
    return path


def test_a_geopackages_key_edits_and_size(tmp_path, monkeypatch):
    path = geopackage(tmp_path / "s.gpkg", 8, 50, "EPSG:4326")
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode=WAL")
        editor.execute("INSERT INTO s SELECT 40, geom, 'Ford' FROM s")
        assert stations_in(path).ids == ("1", "40")
    monkeypatch.setitem(LIMITS, "cells", 3)
    with pytest.raises(jaxloc.InputError, match="3 cells"):
        stations_in(path)


def test_degrees_on_an_old_datum(tmp_path):
    """Around Tokyo, the old datum lies about 12 seconds south and 12 east of today's."""
    points = stations_in(geopackage(tmp_path / "s.gpkg", 139.7, 35.7, "EPSG:4301")).points
    np.testing.assert_allclose((points[0] - [35.7, 139.7]) * 3600, [12, -12], atol=1)


def test_a_zone_that_a_whole_country_uses():
    site = pd.DataFrame({"station": ["A"], "x": -31_000, "y": 6_573_000})  # Stavanger
    np.testing.assert_allclose(stations_in(site, crs="EPSG:25833").points, [[59, 5.7]], atol=0.1)


def test_a_huge_model_file_is_not_parsed(clean, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes of settings", 10)
    clean.refused("more than any model file", model=clean.file("[" * 11))


PIECES = [*"0179:.,;=-*[]\"'\n\\ {}", "24/7", "pm", "nan", "1e999", "٣", "\x00", "9" * 5000, "MWF"]


def mangled(text, luck):
    for _ in range(luck.randint(1, 3)):
        at = luck.randrange(len(text) + 1)
        text = text[:at] + luck.choice(PIECES) + text[at + luck.randint(0, 3) :]
    return text


def test_mangled_shifts_standards_and_projects_are_read_or_refused(tmp_path, rounds=25, seed=0):
    def shifts(text):
        table = parse_table(text.encode(), "s.csv", "shifts", ReadOptions(), Notes())
        read = read_shifts(table, Notes())
        assert ((read.start >= 0) & (read.start < 86_400) & (read.length > 0)).all(), text

    def standards(text):
        assert all(0 < each <= 10**6 for each in Standards(standard=text).minutes(["1", "9D"]))

    def project(text):
        (tmp_path / "p.toml").write_text(text, "utf-8")
        assert isinstance(read_values(tmp_path / "p.toml"), dict)

    luck = random.Random(seed)
    for _ in range(rounds):
        for parse, text in (
            (shifts, "shift,start,end,days\na,7:00,7 pm,Mon-Fri\nb,1900,0700,SaSu\n"),
            (shifts, "shift,hours\na,0700-1900\nb,24/7\n"),
            (standards, "1=8:59,*D*=12,*=20"),
            (project, 'calls = "c.csv"\nfleet = 8\ntest = "2024-05"\nstandard = { 1 = "8:59" }\n'),
        ):
            with warnings.catch_warnings(), contextlib.suppress(jaxloc.InputError):
                warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
                parse(mangled(text, luck))


def test_a_rosters_days_choose_between_shifts_of_the_same_hours():
    shifts = frame("shift,start,hours,days|week,8,12,Mon-Fri|end,8,12,Sat Sun")
    roster = frame("station,start,hours,days,ambulances|A,8,12,weekends,2")
    plan = read_plan(roster, jaxloc.load(CALLS, SITES, shifts=shifts)).plan
    assert plan.table[0].tolist() == [0, 2, 0]


def test_a_saved_plan_or_roster_reads_back_with_no_warning(log, tmp_path):
    for plan in ({"A": 2}, {("A", "day"): 2}):
        own = log if ("A", "day") in plan else jaxloc.load(CALLS, SITES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
            jaxloc.evaluate(own, plan, current={"B": 1}).save_csv(tmp_path / "plan.csv")
        assert read_plan(tmp_path / "plan.csv", own).plan.table[0, 0] == 2


def test_priorities_take_a_models_spelling(log):
    assert _respell_priorities({"echo", "alpha"}, log).priorities == ["echo"]
