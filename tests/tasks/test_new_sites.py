"""`--new-sites`, in a synthetic town with two villages that no listed station reaches."""

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs import sample
from jaxloc.methods import VNS
from jaxloc.planning.constraints import build_fleet_constraints
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.planning.sites.candidates import CandidateGrid
from jaxloc.planning.sites.search import SiteSearch
from jaxloc.problem.plans import Plan
from jaxloc.problem.travel import great_circle_km
from jaxloc.replay.replay import Replay
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import SearchOptions, ServiceOptions
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, position, stations_at, table_of

# km north, and the hours of its calls. An ambulance gets 9 km in time, and is back within the hour.
TOWN, NORTH, SOUTH = (0, range(0, 24, 2)), (30, range(1, 17, 2)), (-30, range(17, 24, 2))
CALLS = table_of(
    [
        call(day, hour, km, zone=str(km))
        for day in range(14)
        for km, hours in (TOWN, NORTH, SOUTH)
        for hour in hours
    ]
)
TODAY = {"A": 2, "B": 1}
QUICK = {"resample": 0, "alternatives": 0, "method": VNS(patience=4)}


def town(stations=None, **options):
    stations = stations_at(A=0, B=3) if stations is None else stations
    return jaxloc.load(CALLS, stations, travel=BY_THE_MINUTE, **options)


def km_from(north, points):
    return great_circle_km(np.array([[*position(north).values()]]), np.array(points))[0]


def where(answer):
    return answer.table("new_sites").set_index("station")


@pytest.fixture(scope="module")
def two():
    """With the search's own settings, and tested on the second week."""
    periods = {"train": "2025-01-06..2025-01-12", "test": "2025-01-13..2025-01-19"}
    return jaxloc.recommend(town(), current=TODAY, new_sites=2, **periods)


def test_the_larger_village_gets_the_first_site_and_each_adds_its_own_calls(two):
    siting = two.document["siting"]
    first, second = siting["sites"]
    assert (siting["share_without"], first["share"], second["share"]) == (12 / 24, 20 / 24, 1)
    assert (first["gain"], second["gain"]) == pytest.approx((8 / 24, 4 / 24))
    assert km_from(30, where(two).loc[[first["station"]]]) <= 9
    assert km_from(-30, where(two).loc[[second["station"]]]) <= 9
    assert (first["plan"][first["station"]], first["plan"][second["station"]]) == (1, 0)
    assert (two.share, sum(two.plan.values())) == (1, 3)
    assert list(two.document["new_sites"][0]) == ["station", "latitude", "longitude"]


def test_a_site_is_named_by_its_way_from_the_nearest_station(two):
    north, south = (site["station"] for site in two.document["siting"]["sites"])
    assert north == f"{km_from(3, where(two).loc[[north]])[0]:.1f} km N of B"
    assert south == f"{km_from(0, where(two).loc[[south]])[0]:.1f} km S of A"


def test_one_site_is_one_site():
    answer = jaxloc.recommend(town(), current=TODAY, new_sites=1, **QUICK)
    assert (len(where(answer)), answer.share) == (1, 20 / 24)


def test_no_site_is_proposed_that_gains_nothing():
    log = town(stations_at(A=0, B=30, C=-30))
    answer = jaxloc.recommend(log, current={"A": 3}, new_sites=2, **QUICK)
    assert (answer.document["new_sites"], answer.document["siting"]["sites"]) == ([], [])
    assert answer.plan == {"A": 1, "B": 1, "C": 1}


def test_the_shaded_area_is_where_the_village_is_still_in_reach():
    """The village is a line of 14 km, so that a site has about 2 km to spare either way."""
    calls = [call(day, 2 * at, km) for day in range(7) for at, km in enumerate([0, 23, 30, 37])]
    log = jaxloc.load(table_of(calls), stations_at(A=0), travel=BY_THE_MINUTE)
    answer = jaxloc.recommend(log, 2, new_sites=1, **QUICK)
    (site,) = answer.document["siting"]["sites"]
    centres = site["area"]["centres"]
    farthest = np.maximum(km_from(23, centres), km_from(37, centres))
    assert answer.share == 1
    assert 8.5 < farthest.max() <= 9.01
    # The lens between two circles of 9 km, 14 km apart, has 30.9 km².
    assert 18 < len(centres) * site["area"]["square_km"] ** 2 < 34


def test_no_candidate_is_where_a_call_was_or_near_a_lone_one():
    log = town()
    points = list(CandidateGrid(log, log.instance()).cover_demand().sites.values())
    on_them = pd.DataFrame(points, columns=["lat", "lon"]).assign(time="2025-01-07 05:30", zone="0")
    calls = pd.concat([CALLS, on_them, pd.DataFrame([call(2, 4, 15, zone="0")])])
    log = jaxloc.load(
        calls.astype({"time": "datetime64[s]"}), stations_at(A=0, B=3), travel=BY_THE_MINUTE
    )
    candidates = np.array([*CandidateGrid(log, log.instance()).cover_demand().sites.values()])
    assert len(candidates) >= len(points) > 20
    assert great_circle_km(candidates, log.calls.point).min() > 0.015
    assert km_from(15, candidates).min() > 4


def test_a_larger_fleet_adds_there_and_moves_nothing():
    answer = jaxloc.recommend(town(), 4, current=TODAY, max_moves=0, new_sites=2, **QUICK)
    (site,) = where(answer).index
    assert (answer.plan, answer.share) == (TODAY | {site: 1}, 20 / 24)


def test_ambulances_that_no_listed_station_has_room_for_go_to_new_ones():
    log = town(stations_at(A=0, B=3).assign(capacity=1))
    answer = jaxloc.recommend(log, 4, current={"A": 1, "B": 1}, new_sites=2, **QUICK)
    assert (answer.share, sum(answer.plan.values()), answer.document["settings"]["fleet"]) == (
        1,
        4,
        4,
    )
    assert "The listed stations cannot hold this many" in answer._repr_html_()


def test_the_limit_on_losses_holds_at_new_sites():
    """Today's one ambulance serves the small village, and would do more in the large one."""
    log = jaxloc.load(CALLS[CALLS.zone != "0"], stations_at(A=-30, B=0), travel=BY_THE_MINUTE)
    free = jaxloc.recommend(log, current={"A": 1}, new_sites=1, **QUICK)
    limited = jaxloc.recommend(log, current={"A": 1}, new_sites=1, max_loss=5, **QUICK)
    assert (free.share, limited.share) == (8 / 12, 4 / 12)


def test_a_roster_staffs_each_site_when_it_has_calls():
    log = town(shifts=DAY_AND_NIGHT)
    answer = jaxloc.recommend(log, unit_hours=72, new_sites=2, min_on_duty=1, **QUICK)
    assert (answer.share, len(where(answer))) == (1, 2)
    assert jaxloc.evaluate(log, answer.plan).share == 1


def test_with_move_ups_a_site_has_its_post(tmp_path):
    answer = jaxloc.recommend(town(), current=TODAY, new_sites=2, move_ups=5, **QUICK)
    assert set(where(answer).index) < set(answer.document["posts"])
    answer.save_csv(tmp_path / "posts.csv")
    again = jaxloc.evaluate(town(), tmp_path / "posts.csv", move_ups=5)
    assert (again.document["posts"], again.share) == (answer.document["posts"], answer.share)
    with pytest.warns(jaxloc.JaxlocWarning, match="only the stations in use"):
        town(tmp_path / "posts.csv")


def test_with_no_time_the_plan_is_whole_and_says_so():
    with pytest.warns(jaxloc.JaxlocWarning) as warned:
        answer = jaxloc.recommend(town(), current=TODAY, new_sites=2, time_limit=0, **QUICK)
    assert any("search for new sites short" in str(each.message) for each in warned)
    assert sum(answer.plan.values()) == 3
    assert "cut short before it had a site" in answer._repr_html_()
    full = town(stations_at(A=0).assign(capacity=1))
    with pytest.raises(jaxloc.InputError, match="Raise --time-limit"), pytest.warns():
        jaxloc.recommend(full, 2, new_sites=1, time_limit=0, **QUICK)


def test_ctrl_c_keeps_the_sites_found_so_far():
    def interrupt(progress):
        if progress.stage.startswith("Placing") and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    pressed = []
    with pytest.warns(jaxloc.JaxlocWarning, match="interrupted"):
        answer = jaxloc.recommend(town(), current=TODAY, new_sites=2, progress=interrupt, **QUICK)
    assert (answer.share, len(where(answer))) == (1, 2)
    assert answer.figure("new_sites")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"method": "mclp"}, "Use vns"),
        ({"lp_bound": True}, "chosen sites alone"),
        ({"checkpoint": "never.json"}, "keeps one search"),
        ({"start": stations_at(X=30).assign(ambulances=3)}, "would take to be built"),
        ({"new_sites": 21}, "at most 20"),
    ],
)
def test_what_cannot_work_with_it_is_refused(options, said):
    with pytest.raises(jaxloc.InputError, match=said):
        jaxloc.recommend(town(), 3, **{"new_sites": 1} | options)


def test_a_matrix_refuses_it(two):
    matrix = pd.DataFrame({"zone": ["0", "30", "-30"], "A": [1, 30, 30], "B": [3, 27, 33]})
    log = jaxloc.load(CALLS[["time", "zone"]], matrix=matrix, matrix_unit="minutes")
    with pytest.raises(jaxloc.InputError, match="A matrix has no times from a new site"):
        jaxloc.recommend(log, 3, new_sites=1)
    with pytest.raises(jaxloc.InputError, match="A matrix has no times from a new site"):
        jaxloc.evaluate(log, two.plan)


@pytest.mark.parametrize("kind", ["json", "csv", "geojson"])
@pytest.mark.filterwarnings("ignore:.*may hold counts", "ignore:The test period overlaps")
def test_each_file_reads_back_as_a_plan_and_as_the_stations_with_their_limits(kind, tmp_path):
    log = town(stations_at(A=0, B=3).assign(minimum=[1, 0], capacity=[2, None]))
    answer = jaxloc.recommend(log, current=TODAY, new_sites=2, **QUICK)
    path = tmp_path / f"plan.{kind}"
    {"json": answer.save, "csv": answer.save_csv, "geojson": answer.save_geojson}[kind](path)

    again = jaxloc.evaluate(log, path, current=TODAY)
    assert (again.plan, again.share) == (answer.plan, 1)
    assert again.document["new_sites"] == answer.document["new_sites"]
    assert again.document["current"]["gain"]["share"] == 12 / 24

    listed = town(path)
    assert listed.stations.ids == ("A", "B", *where(answer).index)
    assert listed.stations.minimum.tolist() == [1, 0, 0, 0]
    assert (listed.stations.capacity == 2).tolist() == [True, False, False, False]
    assert jaxloc.evaluate(listed, path).share == 1


def test_a_plan_with_a_site_can_be_todays(two):
    answer = jaxloc.recommend(town(), 4, current=two.plan, max_moves=0, **QUICK)
    assert answer.document["current"]["train"]["share"] == 1
    assert answer.document["new_sites"] == two.document["new_sites"]
    assert jaxloc.check(town(), current=two.plan).document["log"]["today"]["fleet"] == 3


def plan_at(**km_north):
    return stations_at(**km_north).assign(ambulances=1)


def test_one_id_cannot_stand_for_two_places():
    with pytest.raises(jaxloc.InputError, match="'X' at another position than the other plan"):
        jaxloc.evaluate(town(), plan_at(X=30), current=plan_at(X=-30))
    with pytest.warns(jaxloc.JaxlocWarning, match="'A' at another position than the list"):
        assert jaxloc.evaluate(town(), plan_at(A=30).assign(ambulances=3)).share == 12 / 24
    roster = pd.concat([plan_at(X=30).assign(shift="day"), plan_at(X=20).assign(shift="night")])
    with pytest.raises(jaxloc.InputError, match=r"row .* is not where an earlier row has it"):
        jaxloc.evaluate(town(shifts=DAY_AND_NIGHT), roster)


def test_a_site_needs_a_position_in_the_area():
    with pytest.raises(jaxloc.InputError, match="'X' lies 297 km from the nearest station"):
        jaxloc.evaluate(town(), plan_at(X=300))
    with pytest.raises(jaxloc.InputError, match="unknown stations: 'X'"):
        jaxloc.evaluate(town(), plan_at(A=0, X=30).assign(lat=[40, None]))


def test_a_result_with_no_new_sites_is_no_list_of_stations(tmp_path):
    jaxloc.evaluate(town(), TODAY).save(tmp_path / "plain.json")
    with pytest.raises(jaxloc.InputError, match=r"plain\.json is a result with no new sites"):
        town(tmp_path / "plain.json")


def test_a_misspelt_station_is_no_new_site():
    with pytest.raises(jaxloc.InputError, match="site 'b' is where the station 'B' is"):
        jaxloc.evaluate(town(), plan_at(b=3.01))


def test_a_plan_that_is_edited_in_python_keeps_its_sites(two):
    for plan in (two.plan.copy(), two.plan | {"B": 1}, two.table()):
        assert jaxloc.evaluate(town(), plan).share == 1


def test_each_area_may_lose_a_quarter_of_its_own_sites_gain():
    """Each village has an outlier 8 km north: a fifth of one's calls, a third of the other's."""
    places = [0] * 6 + [30] * 4 + [38] + [-30] * 2 + [-22]
    calls = [call(day, 1.7 * at, km) for day in range(7) for at, km in enumerate(places)]
    log = jaxloc.load(table_of(calls), stations_at(A=0), travel=BY_THE_MINUTE)
    north, south = jaxloc.recommend(log, 3, new_sites=2, **QUICK).document["siting"]["sites"]
    assert south["share"] == 1
    assert (
        km_from(30, north["area"]["centres"]).max()
        <= 9
        < km_from(38, north["area"]["centres"]).max()
    )
    assert max(km_from(km, south["area"]["centres"]).max() for km in (-30, -22)) <= 9


def test_a_rosters_limits_stay_with_their_stations():
    log = town(stations_at(A=0, B=3).assign(capacity=[1, 0]), shifts=DAY_AND_NIGHT)
    answer = jaxloc.recommend(log, unit_hours=72, new_sites=2, min_on_duty=1, **QUICK)
    assert (answer.share, answer.document["siting"]["short_of_room"]) == (1, True)


def test_no_row_is_worse_than_the_one_before_on_the_days_searched(city):
    """A tight limit on losses is where a search from one side sticks."""
    asked = {"current": sample.TODAY, "train": "2025-01-01..2025-01-12", "max_loss": 0}
    answer = jaxloc.recommend(city, new_sites=3, **asked, **QUICK)
    gains = answer.table("site_gains").gain
    assert (len(gains), gains.min() >= 0) == (3, True)


def test_on_montgomery_three_sites_gain_more_than_a_point_on_later_months(montgomery):
    periods = {"train": "2016-01", "test": "2016-02..2016-04", "alternatives": 0}
    siting = jaxloc.recommend(montgomery, 25, new_sites=3, **periods).document["siting"]
    assert siting["sites"][-1]["share"] - siting["share_without"] >= 0.013


def test_a_site_whose_calls_do_not_come_again_is_no_clear_gain(two):
    calls = CALLS[(CALLS.zone == "0") | (CALLS.time < "2025-01-13")]
    log = jaxloc.load(calls, stations_at(A=0), travel=BY_THE_MINUTE)
    periods = {"train": "2025-01-06..2025-01-12", "test": "2025-01-13..2025-01-19"}
    answer = jaxloc.recommend(log, 2, new_sites=1, **periods, **QUICK)
    assert "do not show that building helps" in answer._repr_html_()
    assert "do not show that building helps" not in two._repr_html_()


def test_trying_the_other_sites_in_turn_finds_what_a_descent_misses(city):
    options = SearchOptions(resample=0)
    days = Scenarios(city, "2025-01-01..2025-01-15", None, Standards(), options, ServiceOptions())
    searcher = Searcher.begin("solve", days, None)
    plan = Plan(city.slots, jaxloc.solve(days.train.instance, 6, VNS(patience=2)).plan)

    def covered(patience):
        search = SiteSearch(searcher, build_fleet_constraints(city, 6), VNS(patience=patience), 3)
        found = search.search_from(plan)
        return Replay(days.train.with_sites(found.sites), found).share

    assert covered(patience=40) > covered(patience=0)
