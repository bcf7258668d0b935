"""Reading a table of ambulances: by station, or as a roster in any of its usual layouts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.shift_files import read_days, read_hours, split_time_ranges
from jaxloc.inputs.stations import read_ids
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.unused_columns import report_unused
from jaxloc.problem.errors import listing
from jaxloc.problem.shifts import ALL_DAY, Shifts

Counts: TypeAlias = dict[tuple[str, str], int]  # by station and shift

_SHIFT_FILLER_WORDS = r"shift|tour|ambulances|units|crews"


def read_counts(
    table: Table,
    stations: Sequence[str],
    shifts: Shifts | None,
    notes: Notes,
    add_repeats: bool = False,
) -> Counts:
    """Read the counts. With `add_repeats`, a station may have several rows, as in a ranked list."""
    station = find_station_column(table, stations)
    shift = find_shift_column(table, station, shifts)
    if shifts and not shift and (across := _find_wide_columns(table, station, shifts)):
        return _read_wide(table, station, across, notes)

    count = columns.require(table, "ambulances")
    used = [station, count]
    if shifts and not shift:
        table = split_time_ranges(table)
    if shift:
        worked = [match_shift_name(name, shifts) for name in table.ids(shift)]
        used.append(shift)
    elif shifts and columns.find(table, "start"):
        worked, timing = _match_shifts_by_hours(table, shifts, notes)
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
    used += [*columns.list_matches(table, "minimum"), *columns.list_matches(table, "capacity")]
    # Hours next to a shift's name only repeat it, but days may select some of the shift's days.
    settled = ["shifts"] if shift and not columns.list_matches(table, "days") else []
    if table.reading.ambulances_column or columns.normalise(count) == "ambulances":
        settled.append("counts")
    report_unused(table, "plan", used, notes, settled)
    counts: Counter[tuple[str, str]] = Counter()
    for slot, ambulances in zip(slots, table.counts(count).tolist(), strict=True):
        counts[slot] += ambulances
    return dict(counts)


def find_station_column(table: Table, stations: Sequence[str]) -> str:
    if table.reading.station_column not in table.columns:
        # The option was meant for the stations' table.
        table = replace(table, reading=replace(table.reading, station_column=None))
    return columns.find_station_ids(table, stations)


def match_shift_name(name: str, shifts: Shifts | None) -> str:
    """Return the matching shift's own spelling: `DAY`, `Days` and `Day shift` all match `day`."""
    if shifts is None or name in shifts.names:
        return name
    fitting = [each for each in shifts.names if _stem(each) == _stem(name) != ""]
    return fitting[0] if len(fitting) == 1 else name


def _stem(name: str) -> str:
    stem = re.sub(_SHIFT_FILLER_WORDS, "", columns.normalise(name))
    return stem.removesuffix("s") if len(stem) > 3 else stem


def find_shift_column(table: Table, station: str, shifts: Shifts | None) -> str | None:
    timing = [c for role in ("start", "end", "hours") for c in columns.list_matches(table, role)]
    others = [c for c in dict.fromkeys(table.columns) if c != station and c not in timing]
    headed = next((c for c in others if columns.normalise(c).startswith("shift")), None)
    if shifts is None:
        return headed if headed and _is_roster(table, station, headed) else None
    if headed and match_shift_name(headed, shifts) not in shifts.names:
        return headed
    # Under another heading, it is known by its cells.
    counts = [columns.find_stated(table, "ambulances"), *columns.list_matches(table, "ambulances")]
    for column in others:
        if column in counts or match_shift_name(column, shifts) in shifts.names:
            continue
        cells = table.ids(column).unique()
        known = [cell for cell in cells if match_shift_name(cell, shifts) in shifts.names]
        # One misspelt name must not hide the column. But a number may fit by chance.
        if len(known) == len(cells) or any(not cell.isdigit() for cell in known):
            return column
    return None


def _is_roster(table: Table, station: str, shift: str) -> bool:
    several = columns.normalise(shift) == "shift" and table.ids(shift).nunique() > 1
    return shift == "shift" or several or bool(table.ids(station).duplicated().any())


def _find_wide_columns(table: Table, station: str, shifts: Shifts) -> dict[str, str]:
    """Map each column that is headed by a shift to that shift's name."""
    if columns.find_stated(table, "ambulances") or columns.list_matches(table, "start"):
        return {}
    named = {
        column: match_shift_name(column, shifts) for column in table.columns if column != station
    }
    return {column: name for column, name in named.items() if name in shifts.names}


def _read_wide(table: Table, station: str, across: dict[str, str], notes: Notes) -> Counts:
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
    report_unused(table, "plan", [station, total, *across], notes)
    counts: Counts = {}
    for column, shift in across.items():
        for site, count in zip(ids, by_column[column].tolist(), strict=True):
            counts[site, shift] = counts.get((site, shift), 0) + count
    return counts


def _match_shifts_by_hours(
    table: Table, shifts: Shifts, notes: Notes
) -> tuple[list[str], list[str]]:
    """Return each row's shift, found from its hours, and the columns that give those hours."""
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
