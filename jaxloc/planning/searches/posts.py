"""Ranks the posts for move-ups (the compliance table): by expected coverage, then by replays."""

from collections import Counter
from dataclasses import replace

import numpy as np

from jaxloc.parallel import cluster
from jaxloc.parallel.threads import run_in_parallel
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.replay.period import Period
from jaxloc.simulation.trace import RepeatedReplay

_CELLS_TO_RANK_ON = 2**21  # calls × staffed stations
_BUSY_FRACTION = 0.15
_OTHER_BUSY_FRACTIONS = (0.05, 0.1, 0.25, 0.4)

_CALLS_IN_A_SAMPLE = 20_000
_MOST_CELLS_IN_A_SAMPLE = 2**22
_SAMPLES = 6
_ROUNDS = 2
_PAIRS_IN_A_ROUND = 12
_REACH = 0.12  # of the list: how far a trial shifts a post
_STEPS = (1.0, 2.0)  # times that reach, in the direction that the trials found


def rank_posts(plan: Plan, instance: Instance, busy: float = _BUSY_FRACTION) -> Plan:
    """Rank the posts from the bottom, by dropping the one that costs least expected coverage."""
    staffed = plan.staffed
    calls = np.arange(0, instance.n_calls, instance.n_calls * len(staffed) // _CELLS_TO_RANK_ON + 1)
    response, _ = instance.travel.times(instance.place[calls], staffed)
    covers = instance.in_time(response, calls)
    worth = instance.call_weights()[calls]
    left = plan.by_station[staffed]
    within_reach = covers @ left
    weights = covers.T.astype(float)
    all_others_busy = busy ** (np.arange(left.sum() + 1) - 1).clip(0)  # by the number in reach
    posts = []
    while left.any():
        loss = weights @ (worth * all_others_busy[within_reach])
        station = np.where(left > 0, loss.round(6), np.inf).argmin()
        left[station] -= 1
        within_reach -= covers[:, station]
        posts.append(staffed[station])
    return replace(plan, posts=np.array(posts[::-1]))


def carry_over_posts(before: Plan, after: Plan, instance: Instance) -> Plan:
    """Carry a list of posts over to a plan that differs by one ambulance.

    The new plan may have other stations.

    A station gives up its lowest post, and one that gains takes that rank. An added post goes
    where `rank_posts` would put it.
    """
    posts = before.post_names
    assert posts is not None
    wanted = Counter(after.named())
    gone = next(iter(Counter(posts) - wanted), None)
    new = next(iter(wanted - Counter(posts)), None)
    rank = None
    if gone is not None:
        rank = max(at for at, station in enumerate(posts) if station == gone)
        del posts[rank]
    stations = after.slots.stations
    if new is not None:
        if rank is None:
            rank = np.flatnonzero(rank_posts(after, instance).posts == stations.index(new))[-1]
        posts.insert(rank, new)
    return replace(after, posts=np.array([stations.index(station) for station in posts]))


def improve_posts(plan: Plan, days: Period, seed: int, deadline: Deadline) -> Plan:
    """Return the plan with the best list of posts that replays of these days can find.

    Moving one post changes too few calls to stand out from the noise. So each trial shifts all the
    posts at random, trials come in opposite pairs, and the list moves in the direction of the
    better ones.
    """
    assert plan.posts is not None
    scorer = _ListScorer(plan, days)
    lists = [
        plan.posts,
        *(rank_posts(plan, days.instance, busy).posts for busy in _OTHER_BUSY_FRACTIONS),
    ]
    best = plan.posts
    rng = np.random.default_rng([seed, 4])
    for rounds_left in range(_ROUNDS, -1, -1):
        if cluster.agree(deadline.seconds_left <= 0):
            break
        best = scorer.pick_best(lists)  # type: ignore[arg-type]
        if rounds_left:
            direction = _estimate_direction(best, scorer, rng)
            lists = [best, *(_shift_posts(best, step * direction) for step in _STEPS)]
    return replace(plan, posts=best)


def _estimate_direction(posts: Ints, scorer: "_ListScorer", rng: np.random.Generator) -> Floats:
    """Estimate a shift [post] that improves the list, scaled to about one `_REACH`."""
    shifts = rng.normal(size=(_PAIRS_IN_A_ROUND, len(posts)))
    trials = [
        (_shift_posts(posts, sign * shift), pair % len(scorer.samples))
        for pair, shift in enumerate(shifts)
        for sign in (1, -1)
    ]
    one_way, other_way = scorer.covered(trials).reshape(-1, 2).T
    direction = (one_way - other_way) @ shifts
    return direction / (direction.std() or 1)


def _shift_posts(posts: Ints, shift: Floats) -> Ints:
    places = np.arange(len(posts)) + shift * max(1.0, _REACH * len(posts))
    return posts[np.argsort(places, kind="stable")]


class _ListScorer:
    """Scores lists of posts by replaying a few samples of consecutive days."""

    def __init__(self, plan: Plan, period: Period) -> None:
        days = period.instance
        length = min(_CALLS_IN_A_SAMPLE, _MOST_CELLS_IN_A_SAMPLE // len(plan.staffed))
        self.samples: list[RepeatedReplay] = []
        for first in range(0, min(days.n_calls, _SAMPLES * length), length):
            calls = np.arange(first, min(first + length, days.n_calls))
            run = days.in_one_scenario(calls, days.arrival[calls])
            self.samples.append(RepeatedReplay(run, plan, period.log.policy, period.locations))
        self._known: dict[bytes, float] = {}

    def covered(self, trials: list[tuple[Ints, int]]) -> Floats:
        """Return the covered calls of each trial, which is a list of posts and a sample's index."""
        covered = np.zeros(len(trials))

        def replay(number: int) -> None:
            posts, sample = trials[number]
            covered[number] = self.samples[sample].covered(posts)

        run_in_parallel(replay, range(len(trials)))
        return covered

    def pick_best(self, lists: list[Ints]) -> Ints:
        """Return the list that does best on all the samples. A tie goes to the first."""
        new = [posts for posts in lists if posts.tobytes() not in self._known]
        trials = [(posts, sample) for posts in new for sample in range(len(self.samples))]
        totals = self.covered(trials).reshape(-1, len(self.samples)).sum(1)
        self._known |= {posts.tobytes(): total for posts, total in zip(new, totals, strict=True)}
        return max(lists, key=lambda posts: self._known[posts.tobytes()])
