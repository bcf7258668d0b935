"""Move-ups on synthetic towns: by hand, and against the two rules in plain Python."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import jaxloc
from tests.plain_service import DELAY, HOUR, km, part_of_the_way
from tests.towns import BY_THE_MINUTE, MONDAY, call, position, stations_at, table_of

SHIFTS = {"early": (5, 10), "late": (13, 10), "night": (22, 7)}
STAY = 30 * 60


def drive(start, end):
    return round(60 * km(start, end))


@dataclass(eq=False)
class Crew:
    base: str
    shift: str
    goal: str | None  # None while it holds no post
    origin: dict | None = None
    since: float = -math.inf  # when it set out, or will clear
    until: float = -math.inf


class PlainMoveUps:
    """Second by second, as far as anything happens in one. Calls wait, the oldest first."""

    def __init__(self, sites, posts, slots, longest):
        self.sites, self.posts, self.longest = sites, posts, longest
        self.crews = [Crew(station, shift, station) for station, shift in slots]
        self.moves = 0

    def is_on(self, crew, now):
        start, hours = SHIFTS.get(crew.shift, (0, 24))
        return (now // HOUR - start) % 24 < hours

    def free(self, now):
        return [crew for crew in self.crews if crew.since <= now and self.is_on(crew, now)]

    def place(self, crew, now):
        if crew.goal is None:
            return crew.origin
        if now >= crew.until:
            return self.sites[crew.goal]
        done = (now - crew.since) / (crew.until - crew.since)
        return part_of_the_way(crew.origin, self.sites[crew.goal], done)

    def held(self, now):
        """For each post, whether it is."""
        there = Counter(crew.goal for crew in self.free(now))
        return [self.posts[: n + 1].count(post) <= there[post] for n, post in enumerate(self.posts)]

    def head_for(self, crew, post, now):
        crew.origin = self.place(crew, now)
        crew.goal, crew.since = post, now
        crew.until = now + drive(crew.origin, self.sites[post])

    def send(self, scene, now):
        crew = min(self.free(now), key=lambda crew: drive(self.place(crew, now), scene))
        there = now + DELAY + drive(self.place(crew, now), scene)
        crew.goal, crew.origin, crew.since = None, scene, there + STAY
        return there

    def move_up(self, now):
        held = self.held(now)
        vacant = held.index(False)
        goal = self.sites[self.posts[vacant]]
        for rank in range(len(self.posts) - 1, vacant, -1):
            there = [crew for crew in self.free(now) if crew.goal == self.posts[rank]]
            seconds = [drive(self.place(crew, now), goal) for crew in there]
            if held[rank] and min(seconds) <= self.longest:
                self.head_for(there[seconds.index(min(seconds))], self.posts[vacant], now)
                self.moves += 1
                return

    def responses(self, arrivals, scenes):
        coming, waiting, reached = list(range(len(arrivals))), [], {}
        now = arrivals[0]
        while coming or waiting:
            for crew in self.free(now):
                if now > arrivals[0] and crew.since < now and not self.is_on(crew, now - 1):
                    crew.goal, crew.origin = None, self.sites[crew.base]
            while waiting and self.free(now):
                number = waiting.pop(0)
                reached[number] = self.send(scenes[number], now)
            for crew in self.free(now):
                if crew.goal is None:
                    self.head_for(crew, self.posts[self.held(now).index(False)], now)
            while coming and arrivals[coming[0]] == now:
                if self.free(now):
                    reached[coming[0]] = self.send(scenes[coming[0]], now)
                    self.move_up(now)
                else:
                    waiting.append(coming[0])
                coming.pop(0)
            moments = [crew.since for crew in self.crews if crew.since > now]
            now = min([(now // HOUR + 1) * HOUR, *moments, *(arrivals[n] for n in coming[:1])])
        return [reached[number] - arrival for number, arrival in enumerate(arrivals)]


@pytest.mark.parametrize("seed", range(6))
def test_the_trace_equals_the_rules_in_plain_python(seed, monkeypatch):
    if seed >= 4:
        monkeypatch.setattr("jaxloc.simulation.trace._CELLS_IN_A_BLOCK", 20)
    rng = np.random.default_rng(seed)
    sites = {name: position(*rng.uniform(-10, 10, 2)) for name in "ABCDE"}
    shifts = list(SHIFTS) if seed % 2 else ["all day"]
    slots = [(str(at), shift) for shift in shifts for at in rng.choice(list(sites), 5)]
    slots.sort(key=lambda slot: (slot[0], shifts.index(slot[1])))
    plain = PlainMoveUps(sites, [], slots, longest=9 * 60)
    for station in sites:
        own = [crew for crew in plain.crews if crew.base == station]
        plain.posts += [station] * max(
            sum(plain.is_on(c, h * HOUR) for c in own) for h in range(24)
        )
    plain.posts = [str(post) for post in rng.permutation(plain.posts)]
    arrivals = np.sort(rng.integers(36 * HOUR, size=150)).tolist()
    scenes = [position(*rng.normal(0, 5, 2)) for _ in arrivals]
    expected = plain.responses(arrivals, scenes)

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
