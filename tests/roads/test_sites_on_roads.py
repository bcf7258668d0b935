"""New sites on roads, by way of hospitals, and under a service's rules."""

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs.new_sites import add_sites
from jaxloc.inputs.site_names import name_site
from jaxloc.methods import VNS
from jaxloc.planning.sites.candidates import CandidateGrid
from tests.roads.maps import KM, point, table
from tests.towns import write_model

MAIN_STREET = ([(0, east) for east in range(31)], {"name": "&lt;b>Main&lt;/b> Street"})
BACK_LANE = ([(0, 25), (2, 25), (2, 30)], {"highway": "residential", "name": "Back Lane"})
MOTORWAY = ([(0, 0), (-2, 0), (-2, 30), (0, 30)], {"highway": "motorway", "ref": "M1"})


def calls_at(*places):
    """Every 25 minutes, so that some find an ambulance on its way home."""
    order = np.random.default_rng(0).integers(len(places), size=400)
    times = pd.date_range("2025-01-06", periods=len(order), freq="25min")
    return table(*(places[at] for at in order), time=times, service_minutes=20)


@pytest.fixture
def load(osm):
    roads = osm(MAIN_STREET, BACK_LANE, MOTORWAY)
    calls = calls_at((0, 1), (0, 6), (0, 14), (2, 27), (0, 28))

    def loaded(stations=None, **options):
        stations = table((0, 0), (0, 8), station=["A", "B"]) if stations is None else stations
        return jaxloc.load(calls, stations, **{"roads": roads} | options)

    return loaded


def test_candidates_lie_on_through_roads_and_a_site_has_its_streets_name(load):
    log = load()
    candidates = np.array([*CandidateGrid(log, log.instance()).cover_demand().sites.values()])
    assert len(candidates) > 8
    assert np.abs(candidates[:, 0]).max() < 0.002 * KM

    answer = jaxloc.recommend(log, 3, new_sites=1, resample=0, method=VNS(patience=2))
    (site,) = answer.document["new_sites"]
    assert site["station"].startswith("<b>Main</b> Street, ")
    assert (site["longitude"] - 20) / KM > 20
    assert "<b>Main" not in answer._repr_html_()


def test_a_site_is_named_by_its_place_too_and_never_as_another(load, osm):
    path = osm(MAIN_STREET)
    node = '<node id="999" lat="{}" lon="{}">'.format(*point(1, 20))
    node += '<tag k="place" v="village"/><tag k="name" v="Elm"/></node><way'
    path.write_text(path.read_text().replace("<way", node, 1))
    with pytest.warns(jaxloc.JaxlocWarning, match="from any road"):
        log = load(roads=path)
    name = "<b>Main</b> Street, Elm"
    assert name_site(log, point(0, 20)) == name
    assert name_site(log, point(0, 20), [name]) == f"{name} (2)"
    assert name_site(log, point(2, 20)) == "Elm site"


@pytest.mark.parametrize("travel", ["roads", "lines", "model"])
def test_a_site_has_the_times_of_a_listed_station_there(travel, load, tmp_path):
    """The motorway is one-way, so the way back differs."""
    options = {"hospitals": table((0, 3), (0, 29), hospital=["West", "East"])}
    if travel != "roads":
        options["roads"] = None
    if travel == "model":
        options["model"] = write_model(tmp_path, root=20)
    added = add_sites(add_sites(load(**options), {"C": point(-2, 22)}), {"D": point(2, 29)})
    listed = load(table((0, 0), (0, 8), (-2, 22), (2, 29), station=list("ABCD")), **options)
    places = np.arange(15)  # each of five, also as the start of either kind of transport
    for ours, theirs in zip(added.travel.legs(places), listed.travel.legs(places), strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("rules", [{"free_at": "road"}, {"move_ups": 30}])
def test_on_the_way_home_a_site_is_as_a_listed_station_and_changes_no_other_plan(rules, load):
    stations = table((0, 0), (0, 8), (0, 24.5), station=list("ABC"))
    plan = stations.assign(rank=[3, 2, 1]) if "move_ups" in rules else stations.assign(ambulances=1)
    today = {"A": 2, "B": 1}
    added = jaxloc.evaluate(load(), plan, current=today, **rules)
    listed = jaxloc.evaluate(load(stations), plan, **rules)
    home = jaxloc.evaluate(load(stations), stations.assign(ambulances=1))

    def seconds(answer):
        return answer.trace.response_seconds.astype(float).fillna(0)

    off = (seconds(added) - seconds(listed)).abs()
    assert off.quantile(0.9) <= 30 < (seconds(home) - seconds(listed)).abs().quantile(0.9)
    alone = jaxloc.evaluate(load(), today, free_at="road")
    assert added.document["current"]["test"] == alone.document["test"]


def test_a_site_far_from_the_roads_is_refused(load):
    with pytest.raises(jaxloc.InputError, match="'C' lies too far from every road"):
        jaxloc.evaluate(load(), table((25, 10), station="C", ambulances=1))
    with pytest.warns(jaxloc.JaxlocWarning, match="1 of the new sites lie over 1 km from any road"):
        assert jaxloc.evaluate(load(), table((4, 10), station="C", ambulances=1)).share < 0.5


def test_a_sites_anchor_has_the_ways_there_and_back_apart(load):
    """On the one-way motorway, the site is 2 + 10 km from A, and A is 20 + 2 + 30 km from it."""
    anchors = add_sites(load(), {"C": point(-2, 10)}).streets.anchors
    home, _, site = anchors.of_station
    assert anchors.between[home, site] == pytest.approx(12 * 60, abs=2)
    assert anchors.between[site, home] == pytest.approx(52 * 60, abs=2)


def test_no_candidate_is_on_a_bridge(load, osm):
    ends = [([(0, 0), (0, 10)], {}), ([(0, 10), (0, 20)], {"bridge": "yes"})]
    log = load(roads=osm(*ends, ([(0, 20), (0, 30), (2, 30), (2, 25)], {})))
    grid = CandidateGrid(log, log.instance())
    east = (np.array([*grid.around(point(0, 15), 20).sites.values()])[:, 1] - 20) / KM
    assert (east < 10).any() and (east > 20).any()
    assert not ((east > 10) & (east < 20)).any()
