"""Maps as programs write them, islands, and limits. Roads are driven at a km a minute."""

import bz2
import gzip
import random
import re

import numpy as np
import osmium
import pytest

import jaxloc
from jaxloc.roads import cache, formats
from jaxloc.roads.routing import open_roads
from tests.roads.maps import point, table

DETOUR = ([(0, 0), (1, 0), (1, 2), (0, 2)], {})
DIRECT = ([(0, 0), (0, 1), (0, 2)], {})
NO_ROAD = {"highway": None}


def seconds(path, start=(0, 0), end=(0, 2)):
    return jaxloc.road_times(path, [point(*start)], [point(*end)]).item()


def saved(path, text, form):
    path.write_text(text)
    if form == "pbf":
        with osmium.SimpleWriter(path.with_suffix(".pbf")) as writer:
            for item in osmium.FileProcessor(path):
                writer.add(item)
        return path.with_suffix(".pbf")
    if form != "osm":
        path.write_bytes({"gz": gzip, "bz2": bz2}[form].compress(text.encode()))
    return path


@pytest.mark.parametrize(
    ("old", "new", "form", "minutes"),
    [
        ('"5"', '"-5"', "gz", 2),
        ('"5"', '"-5"', "pbf", 2),
        ('<way id="2"', "<way action='delete' visible='true' id='2'", "bz2", 4),
        ('<way id="2"', '<way id="2" visible="false"', "osm", 4),
        ('<way id="1"', '<way id="9"', "pbf", 2),
        ('<way id="2"', '<way id="1"', "osm", 2),
        ("(<node.*?)(<way.*</way>)", r"\2\1", "gz", 2),
        ('(<node id="1".*?>)(.*?)<way', r"\2\1<way", "osm", 2),
    ],
)
def test_drawn_deleted_and_unsorted_roads(osm, old, new, form, minutes):
    path = osm(DETOUR, DIRECT)
    path = saved(path, re.sub(old, new, path.read_text()), form)
    assert seconds(path) == pytest.approx(60 * minutes, abs=0.1)


def test_ways_that_hold_their_own_positions(osm):
    path = osm(DIRECT)
    text = path.read_text()
    for node, position in re.findall('<node id="(.)"(.*?)/>', text):
        text = text.replace(f'<nd ref="{node}"', f'<nd ref="{node}"{position}')
    path.write_text(re.sub("<node.*?>", "", text))
    assert seconds(path) == pytest.approx(120, abs=0.1)


@pytest.mark.parametrize("easts", [(-50, 0, 2, 40, 50, 60, 70), (-50, 70)])
def test_a_long_way_that_only_passes_through(osm, easts):
    assert seconds(osm(([(0, east) for east in easts], {}))) == pytest.approx(120, abs=0.1)


@pytest.mark.parametrize("first_id", [1, 9])
def test_a_lake_of_several_ways_is_drawn_and_never_stops_the_roads(osm, first_id):
    path = osm(DIRECT, ([(1, 0), (2, 0), (2, 1)], NO_ROAD), ([(2, 1), (1, 0)], NO_ROAD))
    members = "".join(f'<member type="way" ref="{way}" role="outer"/>' for way in (2, 3))
    tags = '<tag k="type" v="multipolygon"/><tag k="natural" v="water"/>'
    text = path.read_text().replace("</osm>", f'<relation id="1">{members}{tags}</relation></osm>')
    path.write_text(text.replace('<way id="1"', f'<way id="{first_id}"'))
    assert seconds(path) == pytest.approx(120, abs=0.1)
    if first_id == 1:
        assert open_roads(path, np.array([point(0, 0)])).extract.shores().shape == (2, 3, 2)


@pytest.mark.parametrize(
    ("old", "new", "form", "said"),
    [
        ("</osm>", "<remark> runtime error: Query timed out. </remark></osm>", "gz", "cut short"),
        (".+", '{"version": 0.6, "elements": []}', "osm", r"Overpass's JSON.*\[out:xml\]"),
        ("(</?osm)", r"\1Change", "osm", "list of changes"),
        ("</osm>", " " * 5000 + "</osm>", "gz", "over 2 GiB"),
    ],
    ids=["timeout", "json", "changes", "expands"],
)
def test_files_that_will_not_do(osm, monkeypatch, old, new, form, said):
    monkeypatch.setattr(formats, "MAX_BYTES", 4000)
    path = osm(DETOUR)
    with pytest.raises(jaxloc.InputError, match=said):
        seconds(saved(path, re.sub(old, new, path.read_text()), form))


def test_ways_to_a_misplaced_node_are_cut(osm):
    path = osm(DETOUR, ([(0, 0), (0, -2224), (0, 2)], {}))
    with pytest.warns(jaxloc.JaxlocWarning, match="the ways '2' have nodes over 200 km apart"):
        assert seconds(path) == pytest.approx(240, abs=0.1)
    assert len(open_roads(path, np.array([point(0, 0)])).extract.point) == 4


def test_too_many_pairs():
    with pytest.raises(jaxloc.InputError, match="Ask for them in parts"):
        jaxloc.road_times("unread.osm", np.ones((20_000, 2)), np.ones((20_000, 2)))


MAINLAND = ([(0, -9), (0, 0), (0, 2)], {})
COAST = ([(0.1, -9), (0.1, 9)], NO_ROAD | {"natural": "coastline"})
FAR_COAST = ([(0.5, -9), (0.5, 9)], NO_ROAD | {"natural": "coastline"})
FERRY = ([(0, 0), (0.2, 0)], NO_ROAD | {"route": "ferry"})


@pytest.mark.parametrize(
    ("north", "tags", "others", "is_island"),
    [
        (0.8, {}, [], True),
        (0.8, {"oneway": "yes"}, [], True),
        (0.2, {}, [COAST], True),
        (0.2, {}, [FERRY], True),
        (0.2, {}, [FAR_COAST], False),
        (0.8, {"highway": "service"}, [], False),
    ],
)
def test_an_island_or_a_gap_in_the_map(osm, north, tags, others, is_island):
    path = osm(MAINLAND, ([(north, 0), (north, 2)], tags), *others)
    times = jaxloc.road_times(path, [point(0, 0), point(north, 0.5)], [point(north, 1)])
    off_road = 120 * (north - 0.1)
    expected = [np.nan, 30] if is_island else [60 + off_road, 30 + 2 * off_road]
    assert times[:, 0] == pytest.approx(expected, abs=0.1, nan_ok=True)


def test_an_islands_car_park_is_no_island(osm):
    path = osm(MAINLAND, ([(4, 0), (4, 2)], {}), ([(4.05, 0.9), (4.05, 1.1)], {}))
    assert seconds(path, (4, 0), (4.05, 1)) == pytest.approx(60, abs=0.1)


def test_calls_on_an_island_are_lost_without_a_station_there(osm):
    with pytest.warns(jaxloc.JaxlocWarning, match="no route leads to 1 places"):
        log = jaxloc.load(
            table((0, 1), (0.8, 1), time=["2024-01-01 10:00", "2024-01-01 14:00"]),
            table((0.05, 0), station="A"),
            roads=osm(MAINLAND, ([(0.8, 0), (0.8, 2)], {"maxspeed": "brisk"})),
        )
    said = log.notes.formats
    assert said["roads"] == "a route leads to 1 of the 2 places of calls"
    assert said["stations_to_a_road"].startswith("a median of 50 m")
    assert "'brisk'" in said["speed_limits_not_read"]


def test_a_damaged_cache_is_never_believed(tmp_path):
    kept = tmp_path / "kept.npz"
    cache.write_cache(kept, {"times": np.arange(9000.0)})
    whole = kept.read_bytes()
    rng = random.Random(0)
    for at in [*range(200), *range(-100, 0)]:
        damaged = bytearray(whole)
        damaged[at] ^= 1 << rng.randrange(8)
        kept.write_bytes(damaged)
        found = cache.read_cache(kept, ["times"])
        assert found is None or np.array_equal(found[0], np.arange(9000.0))


def test_with_no_home_folder_nothing_is_kept(osm, tmp_path, monkeypatch):
    def homeless(_):
        raise RuntimeError("no home")

    monkeypatch.chdir(tmp_path)
    for folder in (homeless, lambda _: "~/.cache/jaxloc"):
        monkeypatch.setattr("platformdirs.user_cache_dir", folder)
        assert seconds(osm(DIRECT)) == pytest.approx(120, abs=0.1)
    assert [path.name for path in tmp_path.iterdir()] == ["map.osm"]
