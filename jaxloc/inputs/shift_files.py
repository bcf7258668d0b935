"""Reading the table of allowed shifts, in the forms that people type."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.unused_columns import report_unused
from jaxloc.inputs.times.timestamps import parse_times_of_day
from jaxloc.inputs.times.weekdays import parse_weekdays
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.errors import InputError
from jaxloc.problem.shifts import ALL_DAY, HOUR, MAX_SHIFTS, Shifts

_DAY = 24 * HOUR
_TIME = r"(?:[0-9][0-9:.h]{0,7} ?(?:[ap]\.?m?\.?|hrs?)?|noon|midnight)"
_RANGE = rf"^({_TIME}) ?(?:[-–—]|to|until) ?({_TIME})$"
_ROUND_THE_CLOCK = r"24 ?[/x] ?7"
_AM_OR_PM = "[ap]|noon|midnight"
_MAX_LIKELY_PART_DAY = 18 * HOUR


def read_shifts(table: Table, notes: Notes) -> Shifts:
    name = columns.require(table, "shift")
    names = table.ids(name)
    table.refuse(name, names == "", "is empty. Give every shift a name.")
    table.refuse(name, names.duplicated(), "is listed twice. Give each shift its own name.")
    # That name is taken, by the shift of a plan without shifts.
    table.refuse(name, names == ALL_DAY, "is the name of a plan with no shifts. Choose another.")
    if len(names) > MAX_SHIFTS:
        raise InputError(f"{table.name} has over {MAX_SHIFTS} shifts. Keep the likeliest.")
    table = split_time_ranges(table)
    starts, seconds, timing = read_hours(table, notes)
    days_column = columns.find(table, "days")
    days = read_days(table, days_column)
    _check_long_shifts(table, timing, seconds, days, notes)
    report_unused(table, "shifts", [name, *timing, days_column], notes)
    return Shifts.of(
        list(zip(names, starts.astype(int), seconds.astype(int), days.tolist(), strict=True))
    )


def split_time_ranges(table: Table) -> Table:
    """Replace a column of ranges such as 0700-1900, if there is one, with a start and an end."""
    if columns.find(table, "end"):
        return table
    start = columns.find(table, "start")
    ranges = {}
    for column in dict.fromkeys(table.columns[:50]):
        if column in columns.list_matches(table, "days"):
            continue
        text = table.text(column).str.lower()
        text = text.mask(text.str.fullmatch(_ROUND_THE_CLOCK), "00:00-24:00")
        ends = text.str.extract(_RANGE)
        if ends[0].notna().all() and start in (None, column):
            ranges[column] = ends
    if not ranges:
        return table
    # A shift may be named for its hours, and then keeps its name.
    names = columns.list_matches(table, "shift")
    column = next((each for each in ranges if each not in names), next(iter(ranges)))
    frame = table.frame if column in names else table.frame.drop(columns=column)
    return replace(table, frame=frame.assign(start=ranges[column][0], end=ranges[column][1]))


def read_hours(table: Table, notes: Notes) -> tuple[Floats, Floats, list[str]]:
    """Return each row's start and length in seconds, and the columns that gave them."""
    start = columns.require(table, "start")
    starts = _read_clocks(table, start)
    end = columns.find(table, "end")
    if end is None:
        length = columns.require(table, "hours")
        return starts, _read_lengths(table, length), [start, length]
    until = (_read_clocks(table, end) - starts - 1) % _DAY + 1
    if stated := columns.find(table, "hours"):
        seconds = _read_lengths(table, stated)
        table.refuse([start, stated, end], (seconds - until) % _DAY > 0, "disagree. Mend one.")
        return starts, seconds, [start, stated, end]
    _check_twelve_hour_clock(table, [start, end], starts, until, notes)
    return starts, until, [start, end]


def read_days(table: Table, column: str | None) -> Bools:
    """Return a mask [row, weekday]. An empty cell, or no column, means every day."""
    if column is None:
        return np.ones((len(table.rows), 7), bool)
    written = table.text(column).mask(table.blank(column), "daily")
    days = np.array([parse_weekdays(text) for text in written])
    table.refuse(column, ~days.any(1), "names no days. Write Fri Sat, or Mon-Fri.")
    return days


def _check_twelve_hour_clock(
    table: Table, both: list[str], starts: Floats, seconds: Floats, notes: Notes
) -> None:
    """Catch ends that may be p.m.: 8:00 to 5:00 reads as 21 hours, which is rarely meant."""
    ends = (starts + seconds) % _DAY
    written = table.text(both[1]).str.lower()
    could_be_pm = (ends >= HOUR) & (ends <= starts) & (starts < 13 * HOUR)
    could_be_pm &= ~written.str.contains(_AM_OR_PM).to_numpy(bool)
    shows_24_hours = (np.maximum(starts, ends) >= 13 * HOUR).any()
    shows_24_hours |= written.str.startswith("0").any()
    unlikely = (seconds > _MAX_LIKELY_PART_DAY) | (not shows_24_hours)
    fix = "Write the end as 17:00 or 5 am, or give the `hours`."
    problem = f"may end in the afternoon, or the next morning. {fix}"
    table.refuse(both, could_be_pm & unlikely & (seconds < _DAY), problem)
    if not shows_24_hours and could_be_pm.any():
        where = table.describe_cell(both, could_be_pm.argmax())
        notes.warn(f"{table.name}, {where} was read as 24 hours, and may be 12. {fix}")


def _check_long_shifts(
    table: Table, timing: list[str], seconds: Floats, days: Bools, notes: Notes
) -> None:
    length = timing[1]
    may_be_weekly = (seconds > _DAY) & (days.sum(1) > 1)
    if len(timing) == 3:
        by_the_clock = (seconds - 1) % _DAY + 1
        table.refuse(
            timing,
            may_be_weekly & (by_the_clock * days.sum(1) == seconds),
            "may give a week's hours. Write those of one shift; if they are, leave out the end.",
        )
    gaps = []
    for each in days:
        at = np.flatnonzero(each)
        gaps.append(np.diff(at, append=at[0] + 7).min() * _DAY)
    problem = "lasts beyond its own next start. Write one shift's hours, or give it fewer days."
    table.refuse(length, seconds > gaps, problem)
    if len(timing) == 2 and (odd := may_be_weekly & (seconds % _DAY > 0)).any():
        notes.warn(
            f"{table.name}, {table.describe_cell(length, odd.argmax())} was read as the hours "
            "of one shift. If they are a week's, divide them by its days."
        )


def _read_clocks(table: Table, column: str) -> Floats:
    text = table.text(column)
    clocks = np.array([_parse_clock(cell.lower()[:80]) for cell in text])
    table.refuse(column, np.isnan(clocks), "is no time of day. Write 07:00, 0700 or 7 pm.")
    # Excel keeps 06:00 as 0.25. But 0.30 would be 07:12, when no shift starts.
    short_fraction = text.str.fullmatch(r"0{0,2}[.,][0-9]{1,2}").to_numpy(bool)
    typed = (clocks % (HOUR / 2) > 0) | text.str.fullmatch(r"0*[.,][1-5]0").to_numpy(bool)
    problem = "may be hours and minutes, or a fraction of a day. Write it as 00:30."
    table.refuse(column, short_fraction & typed, problem)
    return clocks % _DAY


def _parse_clock(text: str) -> float:
    """Parse one time of day. Cells are parsed singly, since a typed table mixes its forms."""
    text = {"noon": "12:00", "midnight": "0:00"}.get(text, text)
    text = re.sub(r"(?<=[0-9]{2})\s*(?:h|hrs?|hours)$", "", text)
    text = re.sub(r"^([0-9]{1,2})(?:h|(?=[0-9]{2}\s*[ap]))([0-9]{2})", r"\1:\2", text)
    text = re.sub(r"^([0-9]{1,2})(?:[.,]0|h)?(?=\s*([ap]\.?m?\.?)?$)", r"\1:00", text)
    return float(
        parse_times_of_day(pd.Series([re.sub(r"^([0-9]{3,4})\.0$", r"\1", text)], dtype=str))[0]
    )


def _read_lengths(table: Table, column: str) -> Floats:
    text = table.text(column).str[:80].str.lower()
    text = text.mask(text.str.fullmatch(_ROUND_THE_CLOCK), "24")
    text = text.str.replace(r"\s*(h|hrs?|hours?)$", "", regex=True)
    clock = text.str.extract(r"^([0-9]+)[:h]([0-5][0-9])(?::00)?$").to_numpy(float) @ [1, 1 / 60]
    hours = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(float)
    hours = np.where(np.isnan(hours), clock, hours)
    unclear = text.str.fullmatch(r"[0-9]+[.,](15|30|45)")
    table.refuse(column, unclear, "may be hours and minutes, or a decimal. Write 7:30, or 7.5.")
    problem = "is not a length of 1 to 168 hours. Write 12, or 7:30."
    table.refuse(column, ~((hours >= 1) & (hours <= 168)), problem)
    return np.rint(hours * 60) * 60
