"""A ranked list of posts: a table with a row for each ambulance."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.plan_tables import Counts, shift_column, shift_named, station_column
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.unread import name_unread
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.problem.shifts import ALL_DAY, Shifts


def rank_column(table: Table) -> str | None:
    """A table that counts its ambulances is a plain plan, whatever else it ranks."""
    if columns.stated(table, "ambulances") or columns.matching(table, "ambulances"):
        return None
    return next((column for column in table.columns if columns.plain(column) == "rank"), None)


def posts_in(
    table: Table, rank: str, stations: Sequence[str], shifts: Shifts | None, notes: Notes
) -> tuple[Counts, list[str]]:
    """The ambulances, and the stations by rank. Those of different shifts may share a rank."""
    unranked = replace(table, frame=table.frame.drop(columns=rank))
    if not unranked.columns:
        raise columns.missing(table, "station")
    station = station_column(unranked, stations)
    ids = table.ids(station)
    ranks = table.numbers(rank)
    table.refuse(rank, ~np.isfinite(ranks), "is not a rank. Number the posts from 1, the highest.")
    first_with_the_rank = ids.groupby(ranks).transform("first")
    table.refuse(
        [rank, station],
        ids != first_with_the_rank,
        "has a rank that is another station's too. Give each post its own.",
    )

    shift = shift_column(unranked, station, shifts)
    worked = [ALL_DAY] * len(ids)
    if shift:
        worked = [shift_named(name, shifts) for name in table.ids(shift)]
    name_unread(table, "plan", [rank, station, shift], notes, ["shifts"] if shift else [])
    counts = Counter(zip(ids, worked, strict=True))
    return dict(counts), ids.groupby(ranks).first().tolist()


def with_posts(plan: Plan, posts: list[str], name: str) -> Plan:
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
