"""Turns the ranked list of posts into tables. The first rank is 1."""

from itertools import cycle

import pandas as pd

from jaxloc.results.findings import Findings


def differ_from_today(found: Findings) -> bool:
    return found.current is not None and found.current.posts != found.posts


def tabulate_posts(posts: list[str]) -> pd.DataFrame:
    return pd.DataFrame(enumerate(posts, 1), columns=["rank", "station"])


def tabulate_ambulances(found: Findings) -> pd.DataFrame:
    """Return a row for each ambulance. On a roster, a station's crews take its ranks in turn."""
    if not found.roster:
        return tabulate_posts(found.posts or [])
    in_turn = {station: cycle(ranks) for station, ranks in found.ranks.items()}
    rows = [
        (next(in_turn[slot.station]), slot.station, slot.shift)
        for slot in found.roster
        for _ in range(slot.ambulances)
    ]
    table = pd.DataFrame(rows, columns=["rank", "station", "shift"])
    return table.sort_values("rank", kind="stable")
