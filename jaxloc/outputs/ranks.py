"""The ranked list of posts, as tables. The first rank is 1."""

from itertools import cycle

import pandas as pd

from jaxloc.results.findings import Findings


def differ_from_today(found: Findings) -> bool:
    return found.current is not None and found.current.posts != found.posts


def of_posts(posts: list[str]) -> pd.DataFrame:
    return pd.DataFrame(enumerate(posts, 1), columns=["rank", "station"])


def of_ambulances(found: Findings) -> pd.DataFrame:
    """A row for each. On a roster, a station's ambulances take its ranks in turn."""
    if not found.roster:
        return of_posts(found.posts or [])
    in_turn = {station: cycle(ranks) for station, ranks in found.ranks.items()}
    rows = [
        (next(in_turn[slot.station]), slot.station, slot.shift)
        for slot in found.roster
        for _ in range(slot.ambulances)
    ]
    table = pd.DataFrame(rows, columns=["rank", "station", "shift"])
    return table.sort_values("rank", kind="stable")
