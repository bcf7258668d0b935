"""Reading a ranked list of posts: a row for each ambulance, or ranks next to the counts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.plan_tables import (
    Counts,
    find_shift_column,
    find_station_column,
    match_shift_name,
)
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.unused_columns import report_unused
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.problem.shifts import ALL_DAY, Shifts

_NOT_A_RANK = "is not a rank. Number the posts from 1, the highest."
_SHARED_RANK = "has a rank that is another station's too. Give each post its own."


def find_rank_column(table: Table) -> str | None:
    """Find the column `rank` (one a row), or `ranks` (all of a station's, as in our GeoJSON)."""
    return next((c for c in table.columns if columns.normalise(c) in ("rank", "ranks")), None)


def has_counts(table: Table, rank: str) -> bool:
    """Tell whether the table has counts. Otherwise each row is one ambulance."""
    counted = columns.find_stated(table, "ambulances") or columns.list_matches(table, "ambulances")
    return bool(counted) or columns.normalise(rank) == "ranks"


def drop_ranks(table: Table, rank: str) -> Table:
    unranked = replace(table, frame=table.frame.drop(columns=rank))
    if not unranked.columns:
        raise columns.missing_error(table, "station")
    return unranked


def read_ranks_with_counts(table: Table, rank: str, stations: Sequence[str]) -> list[str]:
    """Return the stations by rank. A row with three ambulances and one rank holds three posts."""
    unranked = drop_ranks(table, rank)
    station = find_station_column(unranked, stations)
    ids = table.ids(station)
    if columns.normalise(rank) == "ranks":
        # A shapefile writes the list [1, 4] as (2:1,4).
        cells = table.text(rank).str.replace(r"^\([0-9]+:", "", regex=True)
        held = [[(float(n), 0) for n in re.findall(r"[0-9]+(?:\.[0-9]+)?", c)] for c in cells]
    else:
        counts = table.counts(columns.require(unranked, "ambulances"))
        ranks = table.numbers(rank)
        table.refuse(rank, (counts > 0) & ~np.isfinite(ranks), _NOT_A_RANK)
        held = [[(r, nth) for nth in range(n)] for r, n in zip(ranks, counts, strict=True)]

    holder: dict[tuple[float, int], str] = {}
    is_shared = [
        any(holder.setdefault(post, name) != name for post in posts)
        for name, posts in zip(ids, held, strict=True)
    ]
    table.refuse([rank, station], np.array(is_shared), _SHARED_RANK)
    return [holder[post] for post in sorted(holder)]


def read_post_list(
    table: Table, rank: str, stations: Sequence[str], shifts: Shifts | None, notes: Notes
) -> tuple[Counts, list[str]]:
    """Return the counts, and the stations by rank. Rows of different shifts may share a rank."""
    unranked = drop_ranks(table, rank)
    station = find_station_column(unranked, stations)
    ids = table.ids(station)
    ranks = table.numbers(rank)
    table.refuse(rank, ~np.isfinite(ranks), _NOT_A_RANK)
    first_with_the_rank = ids.groupby(ranks).transform("first")
    table.refuse([rank, station], ids != first_with_the_rank, _SHARED_RANK)

    shift = find_shift_column(unranked, station, shifts)
    worked = [ALL_DAY] * len(ids)
    if shift:
        worked = [match_shift_name(name, shifts) for name in table.ids(shift)]
    report_unused(table, "plan", [rank, station, shift], notes, ["shifts"] if shift else [])
    counts = Counter(zip(ids, worked, strict=True))
    return dict(counts), ids.groupby(ranks).first().tolist()


def attach_posts(plan: Plan, posts: list[str], name: str) -> Plan:
    listed = Counter(posts)
    on_duty = plan.named()
    for station in on_duty | listed:
        if listed[station] != on_duty.get(station, 0):
            raise InputError(
                f"{name} ranks {listed[station]} posts at {station!r}, where the most on duty at "
                f"once are {on_duty.get(station, 0)}. Give one rank for each of them."
            )
    numbers = {station: number for number, station in enumerate(plan.slots.stations)}
    return replace(plan, posts=np.array([numbers[station] for station in posts]))
