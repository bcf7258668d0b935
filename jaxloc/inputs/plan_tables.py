"""A table of ambulances: by station, or a roster in any of its usual layouts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.shift_files import read_days, read_hours, with_ranges_split
from jaxloc.inputs.stations import read_ids
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.unread import name_unread
from jaxloc.problem.errors import listing
from jaxloc.problem.shifts import ALL_DAY, Shifts

Counts: TypeAlias = dict[tuple[str, str], int]  # by station and shift

_BESIDE_A_SHIFTS_NAME = r"shift|tour|ambulances|units|crews"


def counts_in(
    table: Table,
    stations: Sequence[str],
    shifts: Shifts | None,
    notes: Notes,
    add_repeats: bool = False,
) -> Counts:
    """With `add_repeats` a station may have several rows, as in a ranked list."""
    station = station_column(table, stations)
    shift = shift_column(table, station, shifts)
    if shifts and not shift and (across := _shifts_across(table, station, shifts)):
        return _wide(table, station, across, notes)

    count = columns.require(table, "ambulances")
    used = [station, count]
    if shifts and not shift:
        table = with_ranges_split(table)
    if shift:
        worked = [shift_named(name, shifts) for name in table.ids(shift)]
        used.append(shift)
    elif shifts and columns.find(table, "start"):
        worked, timing = _by_their_hours(table, shifts, notes)
        used += timing
    else:
        if not add_repeats:
            read_ids(table, station)
        worked = [ALL_DAY] * len(table.rows)
    slots = pd.Series(zip(table.ids(station), worked, strict=True))
    named = [column for column in used if column != count]
    if not add_repeats:
        table.refuse(named, slots.duplicated(), "is listed twice. Keep one row.")
    # A table of stations may serve as a plan, and a plan that was saved has figures beside it.
    used += [*columns.matching(table, "minimum"), *columns.matching(table, "capacity")]
    # Beside a shift's name its hours are a reminder, but days may mean only some of its own.
    settled = ["shifts"] if shift and not columns.matching(table, "days") else []
    if table.reading.ambulances_column or columns.plain(count) == "ambulances":
        settled.append("counts")
    name_unread(table, "plan", used, notes, settled)
    counts: Counter[tuple[str, str]] = Counter()
    for slot, ambulances in zip(slots, table.counts(count).tolist(), strict=True):
        counts[slot] += ambulances
    return dict(counts)


def station_column(table: Table, stations: Sequence[str]) -> str:
    if table.reading.station_column not in table.columns:
        # The option was meant for the stations' table.
        table = replace(table, reading=replace(table.reading, station_column=None))
    return columns.station_ids(table, stations)


def shift_named(name: str, shifts: Shifts | None) -> str:
    """As the table of shifts spells it, if one fits: `DAY`, `Days` and `Day shift` are `day`."""
    if shifts is None or name in shifts.names:
        return name
    fitting = [each for each in shifts.names if _stem(each) == _stem(name) != ""]
    return fitting[0] if len(fitting) == 1 else name


def _stem(name: str) -> str:
    stem = re.sub(_BESIDE_A_SHIFTS_NAME, "", columns.plain(name))
    return stem.removesuffix("s") if len(stem) > 3 else stem


def shift_column(table: Table, station: str, shifts: Shifts | None) -> str | None:
    timing = [c for role in ("start", "end", "hours") for c in columns.matching(table, role)]
    others = [c for c in dict.fromkeys(table.columns) if c != station and c not in timing]
    headed = next((c for c in others if columns.plain(c).startswith("shift")), None)
    if shifts is None:
        return headed if headed and _is_roster(table, station, headed) else None
    if headed and shift_named(headed, shifts) not in shifts.names:
        return headed
    # Under another heading, it is known by its cells.
    counts = [columns.stated(table, "ambulances"), *columns.matching(table, "ambulances")]
    for column in others:
        if column in counts or shift_named(column, shifts) in shifts.names:
            continue
        cells = table.ids(column).unique()
        known = [cell for cell in cells if shift_named(cell, shifts) in shifts.names]
        # One misspelt name must not hide the column. But a number may fit by chance.
        if len(known) == len(cells) or any(not cell.isdigit() for cell in known):
            return column
    return None


def _is_roster(table: Table, station: str, shift: str) -> bool:
    several = columns.plain(shift) == "shift" and table.ids(shift).nunique() > 1
    return shift == "shift" or several or bool(table.ids(station).duplicated().any())


def _shifts_across(table: Table, station: str, shifts: Shifts) -> dict[str, str]:
    """The columns that are headed by a shift, with its name."""
    if columns.stated(table, "ambulances") or columns.matching(table, "start"):
        return {}
    named = {column: shift_named(column, shifts) for column in table.columns if column != station}
    return {column: name for column, name in named.items() if name in shifts.names}


def _wide(table: Table, station: str, across: dict[str, str], notes: Notes) -> Counts:
    ids = read_ids(table, station)
    by_column = {column: table.counts(column, blank=0) for column in across}
    each = np.array(list(by_column.values()))
    if total := columns.find(table, "ambulances"):
        stated = table.counts(total, blank=0)
        # The same vehicles may work several shifts, so their number need not be the sum.
        table.refuse(
            [*across, total],
            (stated > each.sum(0)) | (stated < each.max(0)),
            "disagree. Give each shift a column with its name, or leave out the total.",
        )
    name_unread(table, "plan", [station, total, *across], notes)
    counts: Counts = {}
    for column, shift in across.items():
        for site, count in zip(ids, by_column[column].tolist(), strict=True):
            counts[site, shift] = counts.get((site, shift), 0) + count
    return counts


def _by_their_hours(table: Table, shifts: Shifts, notes: Notes) -> tuple[list[str], list[str]]:
    """Each row's shift, and the columns that tell it."""
    starts, seconds, timing = read_hours(table, notes)
    fits = (starts[:, None] == shifts.start) & (seconds[:, None] == shifts.length)
    if days := columns.find(table, "days"):
        fits &= (read_days(table, days)[:, None] == shifts.days).all(2)
        timing = [*timing, days]
    fits[fits[:, :-1].any(1), -1] = False  # All day is meant only if no named shift is.
    table.refuse(
        timing,
        fits.sum(1) != 1,
        f"are not the hours of just one of the shifts {listing(shifts.names[:-1])}. "
        "Add it to --shifts, or name it in a column headed `shift`.",
    )
    return [shifts.names[at] for at in fits.argmax(1)], timing
