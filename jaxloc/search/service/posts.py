"""A plan's list of posts for move-ups (its compliance table): making one, and keeping it valid."""

from collections import Counter
from dataclasses import replace

import numpy as np

from jaxloc.problem.arrays import Ints, count_earlier
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import NONE
from jaxloc.problem.plans import Plan, Slots

_CELLS_TO_RANK_ON = 2**21  # calls × staffed stations
_BUSY_FRACTION = 0.15


def rank_posts(plan: Plan, instance: Instance, busy: float = _BUSY_FRACTION) -> Plan:
    """Rank the posts from the bottom, by dropping the one that costs least expected coverage."""
    staffed = plan.staffed
    calls = np.arange(0, instance.n_calls, instance.n_calls * len(staffed) // _CELLS_TO_RANK_ON + 1)
    response, _ = instance.travel.times(instance.place[calls], staffed)
    covers = instance.covers(response, calls, staffed)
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
    """Carry a list of posts over to a similar plan, which may have other stations.

    A station gives up its lowest post, and one that gains takes that rank. An added post goes
    where `rank_posts` would put it.
    """
    posts = before.post_names
    assert posts is not None
    wanted = Counter(after.named())
    stations = after.slots.stations
    gone = list((Counter(posts) - wanted).elements())
    for new in (wanted - Counter(posts)).elements():
        if gone:
            posts[_find_lowest(posts, gone.pop())] = new
        else:
            posts.insert(_find_lowest(rank_posts(after, instance).post_names or [], new), new)
    for station in gone:
        del posts[_find_lowest(posts, station)]
    return replace(after, posts=np.array([stations.index(station) for station in posts]))


def _find_lowest(posts: list[str], station: str) -> int:
    return max(rank for rank, post in enumerate(posts) if post == station)


def fit_posts(plan: Plan, posts: Ints) -> Plan:
    """Give a plan this list, less the lowest posts that it has no use for, plus any it lacks."""
    needed = plan.by_station
    kept = posts[count_earlier(posts) < needed[posts]]
    lacking = needed - np.bincount(kept, minlength=len(needed))
    return replace(plan, posts=np.append(kept, np.repeat(np.arange(len(needed)), lacking)))


def pack_plan(plan: Plan) -> Ints:
    """Write a plan as the one row that a descent holds: its counts, and then any posts."""
    if plan.posts is None:
        return plan.counts.astype(np.int64)
    # A roster has fewer posts than ambulances, and a move can change how many.
    padding = np.full(plan.ambulances - len(plan.posts), NONE)
    return np.concatenate([plan.counts, plan.posts, padding]).astype(np.int64)


def unpack_plan(row: Ints, slots: Slots) -> Plan:
    posts = row[len(slots) :]
    return Plan(slots, row[: len(slots)], posts[posts != NONE] if len(posts) else None)
