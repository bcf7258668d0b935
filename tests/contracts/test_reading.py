"""The contract's table, the zones' polygons and an aim's curve, as people save them."""

import contextlib
import datetime
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxloc
from tests.contracts.conftest import STATIONS, box, contract, town, write_zones
from tests.towns import call, position, table_of

CALLS = town(days=6)
LOG = jaxloc.load(CALLS, STATIONS)


def understood(source, log=LOG):
    rows = jaxloc.check(log, contract=source).document["contract"]
    return [(r["zone"], r["priority"], round(60 * r["minutes"]), r["target"]) for r in rows]


def test_each_makes_a_row_for_every_zone_and_a_named_row_replaces_its_own(tmp_path):
    path = tmp_path / "contract.csv"
    path.write_text(
        "zone,priority,minutes,target\n"
        "each,1,8:59,90%       # every zone by itself\n"
        "# A remark\n"
        "hills,1,14:59,90%     # replaces the row that `each` made\n"
        ",,20,99%\n"
        ",1,7,mean\n"
    )
    assert understood(path) == [
        ("Town", "1", 539, 0.9),
        ("Hills", "1", 899, 0.9),
        (None, None, 1200, 0.99),
        (None, "1", 420, "mean"),
    ]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            ["each,,8,90%", "each,,15,99%", "Hills,,12,90%"],
            ["Town 480", "Hills 900", "Town 900", "Hills 720"],
        ),
        (["each,,8,90%", "Hills,,12,mean"], ["Hills 480", "Town 480", "Hills 720"]),
        (["each,,8,90%", "Hills,1,12,90%"], ["Hills 480", "Town 480", "Hills 720"]),
        (["each,,8,90%", "H*,,12,80%"], ["Town 480", "H* 720"]),
        (["each,each,8,90%", "Hills,each,12,80%"], ["Town 480"] * 2 + ["Hills 720"] * 2),
        (["each,,8,90%", "all,,9,95%"], ["Hills 480", "Town 480", "None 540"]),
    ],
)
def test_only_a_row_of_the_same_kind_and_calls_is_replaced(rows, expected):
    assert [f"{zone} {seconds}" for zone, _, seconds, _ in understood(contract(*rows))] == expected


@pytest.mark.parametrize(
    "target", ["90%", "90", "0.9", '"0,9"', "90 %", "90.0", "p90", "90th percentile"]
)
@pytest.mark.parametrize(
    "minutes", ["8:59", "08:59:00", "00:08:59", "8:59:00 AM", "539 s", "8 min 59 s"]
)
def test_the_usual_spellings(minutes, target):
    assert understood(contract(f",,{minutes},{target}")) == [(None, None, 539, 0.9)]


def test_a_workbook_in_which_excel_has_made_times_and_fractions(tmp_path):
    table = pd.DataFrame(
        {
            "Priority": [1, 2],
            "Response time": [datetime.time(8, 59), datetime.time(20)],
            "Target": [0.9, 1],
        }
    )
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (list(table), *table.to_numpy().tolist()):
        book.active.append(row)
    book.save(tmp_path / "contract.xlsx")
    assert understood(tmp_path / "contract.xlsx") == [(None, "1", 539, 0.9), (None, "2", 1200, 1)]


def test_a_table_of_numbers_with_gaps():
    table = pd.DataFrame({"priority": [1, None], "seconds": [539, 900], "target": [0.9, 0.95]})
    assert understood(table) == [(None, "1", 539, 0.9), (None, None, 900, 0.95)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["Hils,,8,90%"], "column 'zone': 'Hils' matches no call. Did you mean 'Hills'"),
        ([",3*,8,90%"], "column 'priority'.*matches no call"),
        ([",,8,90%", ",,8,95%"], "rows 0 and 1 contradict"),
        ([",,8,90%", ",,9,90%"], "contradict"),
        ([",,8,90%", ",,12,80%"], "contradict"),
        ([",,8,mean", ",,9,average"], "contradict"),
        ([",,8,"], "is not a target"),
        ([",,8,120%"], "is not a target"),
        ([",,8,0.9%"], "under 10%"),
        ([",,,90%"], "is not a time"),
        ([",,539,90%"], "head the column `seconds`"),
        ([",,0.374,90%"], "under a minute"),
        ([",,1:00:00,90%"], "may be hours or minutes"),
    ],
)
def test_what_is_refused(rows, message):
    with pytest.raises(jaxloc.InputError, match=message):
        understood(contract(*rows))


def test_rows_that_the_log_cannot_answer():
    calls = CALLS[(CALLS.zone == "Town") | (CALLS.priority == "2")]
    log = jaxloc.load(calls, STATIONS)
    assert understood(contract("each,1,8,90%"), log) == [("Town", "1", 480, 0.9)]
    with pytest.raises(jaxloc.InputError, match="matches no call"):
        understood(contract("Hills,1,8,90%"), log)
    with pytest.raises(jaxloc.InputError, match=r"needs a zone for each call.*--zones"):
        understood(contract("each,,8,90%"), jaxloc.load(calls.drop(columns="zone"), STATIONS))


def test_a_repeated_row_counts_once_and_an_unread_column_is_named():
    table = contract(",,8,90%", ",,8:00,0.9").assign(hours="07:00-19:00")
    with pytest.warns(jaxloc.JaxlocWarning) as caught:
        assert len(understood(table)) == 1
    assert [
        "'hours' is not read" in str(caught[0].message),
        "the same" in str(caught[1].message),
    ] == [True] * 2


def zones_of(kms, path, **options):
    calls = table_of([call(0, hour + 1, km) for hour, km in enumerate(kms)])
    return list(jaxloc.load(calls, STATIONS, zones=path, **options).calls.zone)


def test_calls_in_no_polygon_or_in_two_are_counted_and_named(tmp_path):
    features = [
        box("South", 0, 10, holes=[(2, 4, -1, 1)]),
        box("North", 8, 20),
        box("South", 22, 24),
    ]
    with pytest.warns(jaxloc.JaxlocWarning) as caught:
        zones = zones_of([1, 3, 9, 15, 21, 23], write_zones(tmp_path, *features))
    assert zones == ["South", "(none)", "South", "North", "(none)", "South"]
    outside, twice = (str(each.message) for each in caught)
    assert "2 of the calls lie in no polygon (rows 1, 4)" in outside
    assert "1 of the calls lie in two polygons or more (rows 2)" in twice
    assert "1 in 'South' and 'North'" in twice


def test_a_call_on_a_border_is_in_exactly_one_zone(tmp_path):
    quarters = [box(f"{s}{w}", s, s + 5, w, w + 5) for s in (-5, 0) for w in (-5, 0)]
    assert len(set(zones_of([0, 2, -2], write_zones(tmp_path, *quarters)))) == 2


def test_calls_outside_the_polygons_get_no_row_of_their_own(tmp_path):
    with pytest.warns(jaxloc.JaxlocWarning, match="no polygon"):
        log = jaxloc.load(CALLS, STATIONS, zones=write_zones(tmp_path, box("Core", -2, 5)))
    assert understood(contract("each,,8,90%"), log) == [("Core", None, 480, 0.9)]


@pytest.mark.parametrize(
    ("ending", "crs"), [("gpkg", "EPSG:2272"), ("shp", "EPSG:2272"), ("kml", "EPSG:4326")]
)
def test_the_gis_formats(tmp_path, ending, crs):
    pyogrio, pyproj = (pytest.importorskip(name) for name in ("pyogrio", "pyproj"))
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    features = [box("South", 0, 10), box("North", 10, 20)]
    for feature in features:
        (ring,) = feature["geometry"]["coordinates"]
        ring[:] = [project(*corner) for corner in ring]
    about, _, shapes, values = pyogrio.raw.read(write_zones(tmp_path, *features))
    path = tmp_path / f"zones.{ending}"
    pyogrio.raw.write(
        path,
        shapes,
        values,
        about["fields"],
        geometry_type="Polygon",
        crs=crs,
        driver={"kml": "KML"}.get(ending),
    )
    assert zones_of([9.9, 10.1], path) == ["South", "North"]


def test_the_property_that_names_a_zone(tmp_path):
    feature = box("South", 0, 10) | {"properties": {"A": "x", "B": "y"}}
    path = write_zones(tmp_path, feature)
    assert zones_of([1], path, zone_column="B") == ["y"]
    with pytest.raises(jaxloc.InputError, match="--zone-column"):
        zones_of([1], path)


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (
            {"type": "Point", "coordinates": list(position(1).values())},
            "feature 1, is not a polygon",
        ),
        ({"type": "Polygon", "coordinates": [[[1, "x"]]]}, "is not a polygon"),
        (None, "is not a polygon"),
        (box("Far", 100, 110)["geometry"], "no call lies in any"),
    ],
)
def test_polygons_that_are_refused(tmp_path, geometry, message):
    with pytest.raises(jaxloc.InputError, match=message):
        zones_of([1], write_zones(tmp_path, box("South", 0, 10) | {"geometry": geometry}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("minutes,value\n0,0\n10,1", "row 3.*Higher must be better"),
        ("minutes,value\n0,1\n10,-1", "0 or more"),
        ("minutes,value\n5,1\n5,0", "comes twice"),
        ("minutes,value\n5,1", "the same value"),
        ("minutes,a,b\n5,1,1", "Head them minutes and value"),
    ],
)
def test_curves_that_are_refused(tmp_path, text, message):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(jaxloc.InputError, match=message):
        LOG.instance(aim=tmp_path / "curve.csv")


def test_a_misspelt_aim():
    with pytest.raises(jaxloc.InputError, match="Did you mean 'mean'"):
        jaxloc.recommend(LOG, 2, aim="maen")


@settings(max_examples=60)
@given(
    st.integers(0, 3), st.text(max_size=6) | st.from_regex(r"[0-9:.,%p*\[ -]{1,9}", fullmatch=True)
)
def test_any_cell_is_read_or_refused(column, cell):
    table = contract("each,1,8:59,90%", "Hills,,20,mean")
    table.iloc[1, column] = cell
    with warnings.catch_warnings(), contextlib.suppress(jaxloc.InputError):
        warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
        for target in LOG.with_contract(table).contract:
            assert 1 <= target.minutes <= 360
            assert target.is_mean or 0.1 <= target.share <= 1
