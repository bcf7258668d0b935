"""`--free-at road`, on synthetic towns: by hand, and against the rules in plain Python."""

import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs.sample import to_degrees
from tests.plain_service import Ambulance, Call, Service, km
from tests.towns import (
    BY_THE_MINUTE,
    DAY_AND_NIGHT,
    MONDAY,
    call,
    position,
    roster_of,
    stations_at,
    table_of,
    write_model,
)

ROADS = Path(__file__).parents[2] / "data/roads.osm"
SHIFTS = {"early": (5, 9), "late": (13, 10), "night": (23, 4)}  # Nobody works from 3 to 5.
STANDARDS = {"hot": 8, "warm": 12, "cold": 20}


def random_service(seed, queue, free_at):
    """A log, a roster for it, and the calls as the plain replay leaves them."""
    rng = np.random.default_rng(seed)
    stations = {name: position(*rng.uniform(-12, 12, 2)) for name in "ABCD"}
    hospitals = [position(*rng.uniform(-12, 12, 2)) for _ in range(2 * (seed % 2))]
    shifts = list(SHIFTS) if seed % 4 >= 2 else ["all day"]
    slots = [(station, shift) for shift in shifts for station in rng.choice(list(stations), 3)]
    slots.sort(key=lambda slot: (slot[0], shifts.index(slot[1])))

    def drive(start, end):
        return round(60 * km(start, end))

    def on_duty(shift, hour):
        start, hours = SHIFTS.get(shift, (0, 24))
        return (hour - start) % 24 < hours

    rows, calls = [], []
    # On whole five minutes, so that calls often tie with each other and with a change of shift.
    for second in np.sort(300 * rng.integers(2 * 288, size=110)).tolist():
        scene = position(*rng.normal(0, 6, 2))
        priority, taken = rng.choice(list(STANDARDS)), rng.choice(["yes", "no"])
        time = MONDAY + pd.Timedelta(days=6, seconds=second)  # The week ends on the way.
        rows.append(scene | {"time": time, "priority": priority, "transported": taken})
        clears_at = scene
        if hospitals and taken == "yes":
            clears_at = min(hospitals, key=lambda hospital: km(scene, hospital))
        stay = 30 * 60 + drive(scene, clears_at)
        calls.append(Call(second, scene, clears_at, stay, (STANDARDS[priority],)))
    ambulances = [Ambulance(station, shift, stations[station]) for station, shift in slots]
    Service(ambulances, drive, on_duty, queue, free_at).replay(calls)

    files = {"hospitals": pd.DataFrame(hospitals)} if hospitals else {}
    roster = pd.DataFrame(slots, columns=["station", "shift"])
    roster = roster.value_counts().reset_index(name="ambulances")
    if len(shifts) > 1:
        hours = [(name, *SHIFTS[name]) for name in shifts]
        files["shifts"] = pd.DataFrame(hours, columns=["shift", "start", "hours"])
    else:
        roster = roster.drop(columns="shift")
    sites = pd.DataFrame([{"station": name} | place for name, place in stations.items()])
    return jaxloc.load(pd.DataFrame(rows), sites, travel=BY_THE_MINUTE, **files), roster, calls


@pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")
@pytest.mark.parametrize(
    ("queue", "free_at"), [(False, "road"), (True, "road"), (True, "home"), (True, "clearing")]
)
@pytest.mark.parametrize("seed", range(8))
def test_the_trace_equals_a_plain_replay(seed, queue, free_at, monkeypatch):
    if seed >= 4:
        monkeypatch.setattr("jaxloc.simulation.travel_table.MAX_CELLS", 100)
    log, roster, calls = random_service(seed, queue, free_at)
    trace = jaxloc.evaluate(log, roster, standard=STANDARDS, queue=queue, free_at=free_at).trace

    sent = [each for each in calls if each.ambulance]
    assert any(each.wait for each in sent) if queue else len(sent) < len(calls)
    assert any(each.from_the_road for each in sent) == (free_at == "road")
    assert (trace.outcome != "lost").tolist() == [each in sent for each in calls]
    served = trace[trace.outcome != "lost"]
    assert served.station.tolist() == [each.ambulance.station for each in sent]
    if "shift" in roster:
        assert served["shift"].tolist() == [each.ambulance.shift for each in sent]
    # A drive from the road may round to the next second.
    assert served.response_seconds.tolist() == pytest.approx([c.response for c in sent], abs=1)
    if queue:
        assert served.wait_seconds.tolist() == pytest.approx([c.wait for c in sent], abs=1)
    in_time = [each.response <= 60 * each.urgency[0] for each in sent]
    assert (served.outcome == "covered").tolist() == in_time


def responses(log, **rules):
    """Of one ambulance at Home, in minutes; None for a lost call."""
    seconds = jaxloc.evaluate(log, {"Home": 1}, **rules).trace.response_seconds
    return [None if pd.isna(each) else each / 60 for each in seconds]


def two_calls(minute, km_north, **files):
    """The first is 20 km north. It is reached at minute 21, and cleared at 51; Home is 71."""
    calls = [call(0, 8, 20, transported="yes"), call(0, 8, km_north, minute, transported="no")]
    return jaxloc.load(table_of(calls), stations_at(Home=0), travel=BY_THE_MINUTE, **files)


@pytest.mark.parametrize(
    ("minute", "rules", "response"),
    [
        (50, {"free_at": "road"}, None),
        (51, {"free_at": "road"}, 1 + 2),
        (56, {"free_at": "road"}, 1 + 3),  # It has got to km 15.
        (70, {"free_at": "road"}, 1 + 17),
        (99, {"free_at": "road"}, 1 + 18),
        (56, {"free_at": "clearing"}, 1 + 18),
        (56, {}, None),
        (40, {"free_at": "road", "queue": True}, 11 + 1 + 2),
        (40, {"free_at": "clearing", "queue": True}, 11 + 1 + 18),
        (40, {"queue": True}, 31 + 1 + 18),
    ],
)
def test_a_second_call_at_km_18(minute, rules, response):
    assert responses(two_calls(minute, 18), **rules) == [21, response]


def test_an_ambulance_clears_at_the_hospital():
    # It is at km -10 at minute 81, and four minutes later at km -6.
    log = two_calls(85, -8, hospitals=pd.DataFrame([position(-10), position(60)]))
    assert responses(log, free_at="road") == [21, 1 + 2]


def test_a_models_curve_holds_from_the_road(tmp_path):
    # 16 km take 16 + √16 minutes, so it clears at 66. At 71 it is at km 12, and 4 km take 4 + √4.
    calls = table_of([call(0, 8, 16), call(0, 8, 16, minute=71)])
    model = write_model(tmp_path, root=60, free_at="road")
    assert responses(jaxloc.load(calls, stations_at(Home=0), model=model)) == [21, 1 + 6]


def test_slower_drives_are_slower_from_the_road_too():
    # As logged it is at km 9 at minute 62, and needs 1 + 8 minutes. A fifth slower, it clears at
    # 55, has got to km 14.2, and needs 1 + 1.2 × 13.2.
    log = two_calls(62, 1)
    for standard, shares in ((16.5, [0.5, 0]), (17, [0.5, 0.5])):
        found = jaxloc.evaluate(log, {"Home": 1}, free_at="road", standard=standard).document
        assert [case["share"] for case in found["stress"]["cases"][:2]] == shares


def test_harder_conditions_are_also_replayed_without_the_services_queue():
    rules = {"queue": True, "free_at": "road", "standard": 30}
    usual = jaxloc.evaluate(two_calls(40, 18), {"Home": 1}, **rules).document["stress"]["cases"][0]
    assert (usual["share"], usual["share_queued"]) == (0.5, 1)


def test_a_call_reached_only_from_the_road_is_no_cause_of_a_miss():
    found = jaxloc.evaluate(two_calls(56, 18), {"Home": 1}, free_at="road").document
    causes = {"no_station_close_enough": 1, "close_ones_busy": 0, "no_ambulance_free": 0}
    assert found["served"]["missed"] == causes


def day_shift(*calls, free_at="road"):
    log = jaxloc.load(
        table_of(calls), stations_at(Home=0), travel=BY_THE_MINUTE, shifts=DAY_AND_NIGHT
    )
    return jaxloc.evaluate(log, roster_of(("Home", "day", 1)), free_at=free_at).document


def test_overtime_runs_until_the_ambulance_is_home():
    # It clears at 18:51, and is home at 19:11.
    first = call(0, 18, 20)
    assert day_shift(first)["duty"]["shifts"][0]["overtime_hours_a_day"] == pytest.approx(11 / 60)
    # Sent again from km 15 at 18:56, it clears there at 19:27, and is home at 19:42.
    found = day_shift(first, call(0, 18, 15, minute=56))
    assert found["duty"]["shifts"][0]["overtime_hours_a_day"] == pytest.approx(42 / 60)


def test_the_way_home_is_no_part_of_the_load():
    for free_at, minutes in (("road", 51), ("home", 71)):
        found = day_shift(call(0, 8, 20), free_at=free_at)
        assert sum(h["erlangs"] for h in found["duty"]["by_hour"]) == pytest.approx(minutes / 60)
        assert found["served"]["by_station"][0]["utilisation"] == pytest.approx(minutes / 720)


def test_across_the_river_the_way_home_is_by_the_bridge():
    # Home is 3 km north of a bridge on the west bank, and the first call is opposite. The east
    # bank is driven at 60 km/h, the bridge at 72 and the west bank at 48. Corners are 1.5 km apart.
    def place(north, east):
        return {name: value[0] for name, value in to_degrees(np.array([[north, east]])).items()}

    there = 180 + 75 + 225
    clears = 60 + there + 30 * 60
    home = pd.DataFrame([{"station": "Home"} | place(3, 3)])
    for on_its_way, goal, drive in [
        (90, place(3, 4.5), 90),  # It is on the east bank, and turns back.
        (180, place(0, 4.5), 0),  # It is at the bridge, 3 km from the straight line.
        (180 + 75, place(0, 6), 2 * 75),
        (there, place(0, 4.5), 225 + 75),
    ]:
        later = MONDAY + pd.Timedelta(seconds=clears + on_its_way)
        calls = pd.DataFrame([{"time": MONDAY} | place(3, 4.5), {"time": later} | goal])
        log = jaxloc.load(calls, home, roads=ROADS, travel=jaxloc.TravelModel(service=30))
        seconds = [60 * minutes for minutes in responses(log, free_at="road")]
        assert seconds == pytest.approx([60 + there, 60 + drive], abs=3)


def on_one_street(folder, calls, oneway="no", **files):
    """It runs from Home to 20 km north, with a corner at each km, and takes a minute a km."""
    corners = [position(north) for north in range(21)]
    nodes = [
        f'<node id="{n}" lat="{p["lat"]}" lon="{p["lon"]}"/>' for n, p in enumerate(corners, 1)
    ]
    way = [f'<nd ref="{n}"/>' for n in range(1, len(corners) + 1)]
    tags = {"highway": "primary", "maxspeed": "75", "oneway": oneway}
    way += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
    path = folder / "street.osm"
    path.write_text(f'<osm version="0.6">{"".join(nodes)}<way id="1">{"".join(way)}</way></osm>')
    travel = jaxloc.TravelModel(service=30)
    return jaxloc.load(table_of(calls), stations_at(Home=0), roads=path, travel=travel, **files)


def test_on_roads_it_sets_out_from_the_hospital_and_crosses_the_last_gap(tmp_path):
    # It clears at km 10 at minute 61. Two minutes later it is at km 8, and the call is 4 km along
    # the street and 600 m beside it. All but 100 m of that are crossed at 30 km/h.
    beside = call(0, 8, 12, minute=63, transported="no") | position(12, east=0.6)
    calls = [call(0, 8, 20, transported="yes"), beside]
    log = on_one_street(tmp_path, calls, hospitals=pd.DataFrame([position(10)]))
    assert responses(log, free_at="road") == pytest.approx([21, 1 + 4 + 1], abs=0.05)


def test_with_no_route_from_the_road_it_goes_home_first(tmp_path):
    # With no way back, that counts as long as the way there. So it is home at minute 71.
    log = on_one_street(tmp_path, [call(0, 8, 20), call(0, 8, 5, minute=56)], oneway="yes")
    assert responses(log, free_at="road") == pytest.approx([21, 15 + 1 + 5], abs=0.05)


def test_real_calls_get_the_share_of_the_yardstick(shared, montgomery):
    moving = runpy.run_path(shared / "yardstick/moving.py")
    stations = montgomery.stations
    homes = np.random.default_rng(3).choice(len(stations.ids), 20)
    plan = Counter(stations.ids[home] for home in homes)
    later = "2016-02..2016-04"
    calls = montgomery.within(later)
    calls = calls[np.argsort(montgomery.calls.instant[calls], kind="stable")]
    scenes = montgomery.travel.places[montgomery.calls.place[calls]]
    seconds, _ = moving["replay"](montgomery.calls.instant[calls], scenes, stations.points, homes)
    share = jaxloc.evaluate(montgomery, plan, test=later, queue=True, free_at="road").share
    assert share == pytest.approx((seconds <= 600).mean(), abs=0.002)
