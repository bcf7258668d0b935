"""A service's rules in plain Python, on straight lines, as docs/background/model.md states them.

A place is a mapping with `lat` and `lon`. Times are whole seconds since a Monday began.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from tests.towns import EARTH_RADIUS_KM

DELAY, HOUR = 60, 3600


def km(a, b):
    lat_a, lat_b, east = map(math.radians, (a["lat"], b["lat"], a["lon"] - b["lon"]))
    haversine = math.sin((lat_a - lat_b) / 2) ** 2
    haversine += math.cos(lat_a) * math.cos(lat_b) * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(haversine))


def part_of_the_way(start, end, fraction):
    """Along the great circle: so far on the first bearing."""
    lat, end_lat, east = map(math.radians, (start["lat"], end["lat"], end["lon"] - start["lon"]))
    bearing = math.atan2(
        math.sin(east) * math.cos(end_lat),
        math.cos(lat) * math.sin(end_lat) - math.sin(lat) * math.cos(end_lat) * math.cos(east),
    )
    arc = fraction * km(start, end) / EARTH_RADIUS_KM
    sine = math.sin(lat) * math.cos(arc) + math.cos(lat) * math.sin(arc) * math.cos(bearing)
    turn = math.atan2(
        math.sin(bearing) * math.sin(arc) * math.cos(lat), math.cos(arc) - math.sin(lat) * sine
    )
    return {"lat": math.degrees(math.asin(sine)), "lon": start["lon"] + math.degrees(turn)}


@dataclass(eq=False)
class Call:
    arrival: int
    scene: dict
    clears_at: dict  # the scene, or a hospital
    stay: int  # from reaching the scene to clearing
    urgency: tuple = ()  # the least goes first
    farther: Callable = lambda ambulance: (0, 0)  # seconds and turn; None if it may not go

    # What became of it
    ambulance: "Ambulance | None" = None
    wait: int = 0
    response: int | None = None  # with the wait
    from_the_road: bool = False


@dataclass(eq=False)
class Ambulance:
    station: str
    shift: str
    home: dict
    kind: str = ""

    cleared_at: dict | None = None
    cleared: float = -math.inf
    back: float = -math.inf

    def place(self, now):
        if now >= self.back:
            return self.home
        fraction = (now - self.cleared) / (self.back - self.cleared)
        return part_of_the_way(self.cleared_at, self.home, fraction)


@dataclass
class Service:
    ambulances: list  # Of equals, the first is sent.
    drive: Callable  # from one place to another
    on_duty: Callable  # of a shift and an hour; shifts change on the hour
    queue: bool
    free_at: str

    def replay(self, calls):
        """Fill in what becomes of each call. They are in order of arrival."""
        coming, waiting, now = list(calls), [], -math.inf
        while coming or waiting:
            moments = [coming[0].arrival] if coming else []
            if waiting:
                moments.append((now // HOUR + 1) * HOUR)
                moments += [self.free_from(a) for a in self.ambulances if self.free_from(a) > now]
            now = min(moments)
            waiting.sort(key=lambda call: call.urgency)
            waiting = [call for call in waiting if not self.send(call, now)]
            if coming and coming[0].arrival == now:
                call = coming.pop(0)
                if not self.send(call, now) and self.queue:
                    waiting.append(call)
        return calls

    def free_from(self, ambulance):
        return ambulance.back if self.free_at == "home" else ambulance.cleared

    def send(self, call, now):
        free = [
            ambulance
            for ambulance in self.ambulances
            if self.free_from(ambulance) <= now and self.on_duty(ambulance.shift, now // HOUR)
        ]
        free = [ambulance for ambulance in free if call.farther(ambulance)]
        if not free:
            return False
        stations = [ambulance.station for ambulance in free]

        def rank(ambulance):
            seconds, turn = call.farther(ambulance)
            drive = self.drive(ambulance.place(now), call.scene)
            return drive + seconds, stations.index(ambulance.station), turn

        sent = call.ambulance = min(free, key=rank)
        call.wait = now - call.arrival
        call.response = call.wait + DELAY + self.drive(sent.place(now), call.scene)
        call.from_the_road = now < sent.back
        sent.cleared_at = call.clears_at
        sent.cleared = sent.back = call.arrival + call.response + call.stay
        if self.free_at != "clearing":
            sent.back += self.drive(call.clears_at, sent.home)
        return True


@dataclass(eq=False)
class Crew:
    """An ambulance under move-ups."""

    station: str
    shift: str
    goal: str | None  # None while it holds no post
    origin: dict | None = None
    since: float = -math.inf  # when it set out, or will clear
    until: float = -math.inf


class ServiceWithMoveUps:
    """The two rules of docs/guides/move-ups.md. The other arguments are as for `Service`."""

    def __init__(self, sites, slots, posts, longest, drive, on_duty, queue):
        self.sites, self.posts, self.longest = sites, posts, longest
        self.drive, self.on_duty, self.queue = drive, on_duty, queue
        self.crews = [Crew(station, shift, station) for station, shift in slots]
        self.moves = 0

    def replay(self, calls):
        coming, waiting = list(calls), []
        now = first = calls[0].arrival
        while coming or waiting:
            for crew in self.free(now):
                comes_on_duty = not self.on_duty(crew.shift, (now - 1) // HOUR)
                if now > first and crew.since < now and comes_on_duty:
                    crew.goal, crew.origin = None, self.sites[crew.station]
            waiting.sort(key=lambda call: call.urgency)
            while waiting and self.free(now):
                self.send(waiting.pop(0), now)
            for crew in self.free(now):
                if crew.goal is None:
                    self.head_for(crew, self.posts[self.held(now).index(False)], now)
            while coming and coming[0].arrival == now:
                call = coming.pop(0)
                if self.free(now):
                    self.send(call, now)
                    self.move_up(now)
                elif self.queue:
                    waiting.append(call)
            clearings = [crew.since for crew in self.crews if crew.since > now]
            now = min([(now // HOUR + 1) * HOUR, *clearings, *(c.arrival for c in coming[:1])])
        return calls

    def free(self, now):
        return [c for c in self.crews if c.since <= now and self.on_duty(c.shift, now // HOUR)]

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
        crew.until = now + self.drive(crew.origin, self.sites[post])

    def send(self, call, now):
        crew = min(self.free(now), key=lambda crew: self.drive(self.place(crew, now), call.scene))
        call.ambulance = crew
        call.wait = now - call.arrival
        call.response = call.wait + DELAY + self.drive(self.place(crew, now), call.scene)
        crew.goal, crew.origin = None, call.clears_at
        crew.since = call.arrival + call.response + call.stay

    def move_up(self, now):
        held = self.held(now)
        vacant = held.index(False)
        goal = self.sites[self.posts[vacant]]
        for rank in range(len(self.posts) - 1, vacant, -1):
            there = [crew for crew in self.free(now) if crew.goal == self.posts[rank]]
            seconds = [self.drive(self.place(crew, now), goal) for crew in there]
            if held[rank] and min(seconds) <= self.longest:
                self.head_for(there[seconds.index(min(seconds))], self.posts[vacant], now)
                self.moves += 1
                return
