"""Move-ups on synthetic towns: by hand, and against the two rules in plain Python."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import jaxloc
from tests.plain_service import HOUR, Call, ServiceWithMoveUps, km
from tests.towns import BY_THE_MINUTE, MONDAY, call, position, stations_at, table_of

SHIFTS = {"early": (5, 10), "late": (13, 10), "night": (22, 7)}
STAY = 30 * 60


def drive(start, end):
    return round(60 * km(start, end))


def on_duty(shift, hour):
    start, hours = SHIFTS.get(shift, (0, 24))
    return (hour - start) % 24 < hours


@pytest.mark.parametrize("seed", range(6))
def test_the_trace_equals_the_rules_in_plain_python(seed, monkeypatch):
    if seed >= 4:
        monkeypatch.setattr("jaxloc.simulation.travel_table.MAX_CELLS", 100)
    rng = np.random.default_rng(seed)
    sites = {name: position(*rng.uniform(-10, 10, 2)) for name in "ABCDE"}
    shifts = list(SHIFTS) if seed % 2 else ["all day"]
    slots = [(str(at), shift) for shift in shifts for at in rng.choice(list(sites), 5)]
    slots.sort(key=lambda slot: (slot[0], shifts.index(slot[1])))
    plain = ServiceWithMoveUps(sites, slots, [], 9 * 60, drive, on_duty, queue=True)
    for station in sites:
        own = [crew for crew in plain.crews if crew.station == station]
        plain.posts += [station] * max(sum(on_duty(c.shift, h) for c in own) for h in range(24))
    plain.posts = [str(post) for post in rng.permutation(plain.posts)]
    arrivals = np.sort(rng.integers(36 * HOUR, size=150)).tolist()
    scenes = [position(*rng.normal(0, 5, 2)) for _ in arrivals]
    coming = [Call(at, scene, scene, STAY) for at, scene in zip(arrivals, scenes, strict=True)]
    expected = [each.response for each in plain.replay(coming)]

    rows, turn = [], Counter()
    for station, shift in slots:
        ranks = [rank for rank, post in enumerate(plain.posts, 1) if post == station]
        rows.append({"rank": ranks[turn[station] % len(ranks)], "station": station, "shift": shift})
        turn[station] += 1
    posts, files = pd.DataFrame(rows), {}
    if len(shifts) > 1:
        hours = [(name, *SHIFTS[name]) for name in shifts]
        files["shifts"] = pd.DataFrame(hours, columns=["shift", "start", "hours"])
    else:
        posts = posts.drop(columns="shift")
    calls = pd.DataFrame(scenes).assign(time=MONDAY + pd.to_timedelta(arrivals, "s"))
    stations = pd.DataFrame([{"station": name} | place for name, place in sites.items()])
    log = jaxloc.load(calls, stations, travel=BY_THE_MINUTE, **files)
    answer = jaxloc.evaluate(log, posts, queue=True, move_ups=9)

    assert plain.moves > 0
    assert answer.trace.response_seconds.tolist() == pytest.approx(expected, abs=2)
    assert answer.document["posts"] == plain.posts
    cases = {case.get("longest_minutes"): case for case in answer.document["move_ups"]["cases"]}
    days = sum(SHIFTS.get(shift, (0, 24))[1] for _, shift in slots) / 24 * 2
    assert cases[9]["moves_a_day"] == pytest.approx(plain.moves / days)


def town():
    """Two calls at Centre, 12 minutes apart. Suburb is 10 minutes from it."""
    calls = table_of([call(0, 8, 0), call(0, 8, 0, minute=12)])
    return jaxloc.load(calls, stations_at(Centre=0, Suburb=10), travel=BY_THE_MINUTE)


def ranking(*stations):
    return pd.DataFrame({"rank": range(1, len(stations) + 1), "station": stations})


@pytest.mark.parametrize(
    ("posts", "longest", "minutes", "moves"),
    [
        (("Centre", "Suburb"), 10, 1, 1),
        (("Centre", "Suburb"), 9.9, 11, 0),
        (("Suburb", "Centre"), 10, 11, 0),
    ],
)
def test_one_moves_up_to_a_higher_post_if_it_is_near_enough(posts, longest, minutes, moves):
    answer = jaxloc.evaluate(town(), ranking(*posts), move_ups=longest)
    assert answer.trace.response_seconds.tolist() == [60, 60 * minutes]
    cases = {case.get("longest_minutes"): case for case in answer.document["move_ups"]["cases"]}
    assert (cases[longest]["moves_a_day"], cases[None]["moves_a_day"]) == (moves / 2, 0)


def test_a_drive_that_a_call_cuts_short_counts_as_far_as_it_went():
    calls = table_of([call(0, 8, 0), call(0, 8, 6, minute=4)])
    log = jaxloc.load(calls, stations_at(Centre=0, Suburb=10), travel=BY_THE_MINUTE)
    answer = jaxloc.evaluate(log, ranking("Centre", "Suburb"), move_ups=15)
    (case,) = (c for c in answer.document["move_ups"]["cases"] if c.get("longest_minutes") == 15)
    assert answer.trace.response_seconds.tolist() == [60, 60]
    # Four minutes towards Centre, and four back to Suburb after the call; for two ambulances.
    assert (case["driving_minutes_a_day"], case["share_taken_on_the_road"]) == (4, 0.5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"rank": [1, 1], "station": ["Centre", "Suburb"]}, "another station's too"),
        ({"rank": [1, 1], "station": ["Centre", "Centre"]}, "one rank for each"),
        ({"rank": [1, 2]}, "no station column among 'rank'"),
        ({"rank": [1, None], "station": ["Centre", "Suburb"]}, "rank"),
        ({"rank": [1, 2], "station": ["Centre", "Subrub"]}, "Did you mean 'Suburb'"),
    ],
)
def test_an_unusable_list_is_refused(table, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.evaluate(town(), pd.DataFrame(table), move_ups=15)


def test_ranks_and_the_option_are_never_without_each_other_in_silence():
    with pytest.warns(jaxloc.JaxlocWarning, match="no --move-ups"):
        assert "posts" not in jaxloc.evaluate(town(), ranking("Centre", "Suburb")).document
    with pytest.warns(jaxloc.JaxlocWarning, match="has no ranks"):
        answer = jaxloc.evaluate(town(), {"Suburb": 1, "Centre": 1}, move_ups=15, standard=5)
    assert answer.document["posts"] == ["Centre", "Suburb"]
    with pytest.raises(jaxloc.InputError, match="Leave out --free-at"):
        jaxloc.evaluate(town(), ranking("Centre"), move_ups=15, free_at="home")


def test_todays_plan_has_move_ups_only_with_a_list_of_its_own():
    posts = ranking("Centre", "Suburb")
    gains = [
        jaxloc.evaluate(town(), posts, current=today, move_ups=15).document["current"]["gain"]
        for today in ({"Centre": 1, "Suburb": 1}, posts)
    ]
    assert [gain["calls"] for gain in gains] == [1, 0]


@pytest.mark.parametrize(
    ("weight", "first"), [(None, "Centre"), ({"1": 3}, "Far"), ({"1": 1.5}, "Centre")]
)
def test_the_first_post_is_the_one_whose_calls_are_worth_most(weight, first):
    calls = [call(0, 8, 0, priority=2), call(0, 12, 0, priority=2), call(0, 16, 30, priority=1)]
    log = jaxloc.load(table_of(calls), stations_at(Centre=0, Far=30), travel=BY_THE_MINUTE)
    with pytest.warns(jaxloc.JaxlocWarning, match="has no ranks"):
        answer = jaxloc.evaluate(log, {"Centre": 1, "Far": 1}, move_ups=15, weight=weight)
    assert answer.document["posts"][0] == first
