"""The table of anchors, on tiny invented maps and on the sample city's synthetic roads."""

import itertools
import logging
from pathlib import Path

import numpy as np
import pytest

import jaxloc
from jaxloc.inputs.sample_roads import sample_hospitals
from jaxloc.problem.anchors import AT_THE_STATION
from jaxloc.roads import anchor_table
from jaxloc.roads.routing import open_roads

ROADS = Path(__file__).parents[2] / "data/roads.osm"
CALLS, STATIONS = jaxloc.sample_city()
KM = 180 / np.pi / 6371.0088  # degrees, at the equator
RING = [(0, 0), (0, 1), (0, 2), (1, 2), (1, 1), (1, 0), (0, 0)]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def on_street(tmp_path):
    """The anchors of one street, driven at a km a minute. Points are km (north, east)."""

    def build(corners, places, stations, oneway="no"):
        ids = {at: n for n, at in enumerate(dict.fromkeys(corners), 1)}
        nodes = [
            f'<node id="{n}" lat="{north * KM:.7f}" lon="{20 + east * KM:.7f}"/>'
            for (north, east), n in ids.items()
        ]
        tags = {"highway": "primary", "maxspeed": "75", "oneway": oneway}
        way = [f'<nd ref="{ids[at]}"/>' for at in corners]
        way += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        path = tmp_path / "map.osm"
        path.write_text(
            f'<osm version="0.6">{"".join(nodes)}<way id="1">{"".join(way)}</way></osm>'
        )
        places, stations = (np.array(km) * KM + [0, 20] for km in (places, stations))
        roads = open_roads(path, np.concatenate([places, stations]))
        return anchor_table.build_anchors(roads, places, stations, None).anchors

    return build


def way_home(anchors, station, anchor):
    way = [anchor]
    while (anchor := anchors.towards[station, anchor]) != AT_THE_STATION:
        assert anchor not in way
        way.append(anchor)
    return way


def to_places(anchors, origins):
    return (anchors.between[origins][:, anchors.of_place] + anchors.last_leg).clip(0)


def test_the_way_home_keeps_to_a_one_way_street(on_street):
    anchors = on_street(RING, [(0, 1)], [(0, 0)], oneway="yes")
    way = way_home(anchors, 0, anchors.of_place[0])
    assert anchors.to_station[0, way] == pytest.approx([300, 240, 180, 120, 60, 0], abs=0.1)
    assert to_places(anchors, way)[:, 0] == pytest.approx([0, 300, 240, 180, 120, 60], abs=0.1)
    assert anchors.of_hospital.shape == (0,)


def test_a_place_is_not_given_to_the_anchor_across_a_river(on_street):
    banks = [(0, 0), (0, 1), (0, 3), (0.2, 3), (0.2, 1), (0.2, 0.4)]
    anchors = on_street(banks, [(0.2, 0.7)], [(0, 0.7)])
    assert anchors.of_place[0] != anchors.of_station[0]
    # The last leg is an average, and the nearest nodes are 18 seconds from the place.
    assert to_places(anchors, anchors.of_station)[0, 0] == pytest.approx(4.8 * 60, abs=18)


def test_places_with_no_route_are_never_reached(on_street):
    street = [(0, 0), (0, 1), (0, 2), (0, 3)]
    anchors = on_street(street, [(0, 0), (0, 3), (20, 1)], [(0, 1)], oneway="yes")
    seconds = to_places(anchors, anchors.of_station)[0]
    assert seconds == pytest.approx([np.inf, 120, np.inf], abs=0.1)
    dead_end = anchors.of_place[1]
    assert anchors.to_station[0, dead_end] == np.inf
    assert way_home(anchors, 0, dead_end) == [dead_end]


def test_a_station_off_the_road_is_no_drive_from_itself(on_street):
    anchors = on_street(RING, [(0, 2)], [(-0.6, 0), (-20, 0)])
    assert (anchors.to_station[[0, 1], anchors.of_station] == 0).all()
    seconds = to_places(anchors, anchors.of_station)[:, 0]
    assert seconds == pytest.approx([180, np.inf], abs=0.1)


def test_the_cache_spares_the_routing_and_heals(on_street, cache, caplog):
    caplog.set_level(logging.INFO, "jaxloc")

    def is_routed():
        caplog.clear()
        anchors = on_street(RING, [(0, 2)], [(0, 0)])
        assert anchors.to_station[0, anchors.of_place[0]] == pytest.approx(120, abs=0.1)
        return "Routing between" in caplog.text

    assert is_routed()
    assert not is_routed()
    (kept,) = cache.glob("anchors-*")
    with np.load(kept) as arrays:
        assert list(arrays) == ["between"]
    kept.write_bytes(kept.read_bytes()[:-40])
    assert is_routed()
    assert not is_routed()
    kept.unlink()
    kept.mkdir()  # Now it cannot be written.
    assert is_routed()
    assert is_routed()


def test_other_roads_do_not_get_the_kept_times(on_street):
    for oneway, seconds in (("yes", 150), ("no", 120)):
        anchors = on_street([(0, 0), (0, 2), (0.75, 1), (0, 0)], [(0, 2)], [(0, 0)], oneway)
        assert anchors.to_station[0, anchors.of_place[0]] == pytest.approx(seconds, abs=0.1)


@pytest.fixture
def log(monkeypatch):
    monkeypatch.setattr(anchor_table, "_MAX_ANCHORS", 300)
    return jaxloc.load(CALLS[:900], STATIONS, roads=ROADS, hospitals=sample_hospitals())


def test_a_log_works_them_out_once_and_only_when_asked(log, cache):
    assert not list(cache.glob("anchors-*"))
    assert log.streets.anchors is log.streets.anchors
    assert len(log.streets.anchors.between) == 300


def test_the_table_agrees_with_the_logs_own_times(log):
    anchors = log.streets.anchors
    error = to_places(anchors, anchors.of_station).T - log.travel.seconds
    assert abs(error.mean()) < 2
    assert np.abs(error).mean() < 25  # with only 300 anchors
    home = anchors.to_station[:, anchors.of_hospital].T
    assert home == pytest.approx(log.travel.hospitals.home, abs=0.1)
    assert {array.dtype.name for array in anchors} == {"int32", "float32"}


def test_every_way_home_ends_at_the_station_with_little_detour(log):
    anchors = log.streets.anchors
    detours = []
    steps = []
    for station, start in itertools.product(range(len(STATIONS)), anchors.of_place[:30]):
        way = way_home(anchors, station, start)
        assert way[-1] == anchors.of_station[station]
        assert (np.diff(anchors.to_station[station, way]) < 0).all()
        legs = anchors.between[way[:-1], way[1:]]
        detours.append(legs.sum() - anchors.to_station[station, start])
        steps.extend(legs)
    assert np.mean(detours) < 15
    assert np.mean(steps) < 150
