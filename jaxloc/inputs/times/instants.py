"""Converting columns of dates and times to instants and local clock times."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times import dates, timestamps
from jaxloc.inputs.times.timestamps import Stamps
from jaxloc.inputs.times.timezones import to_instants
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError, one_of
from jaxloc.scenarios.dates import DAY


class Times(NamedTuple):
    """Whole seconds since 1970, with NaN where a row has no usable time."""

    instant: Floats  # orders the calls, and measures the time between them
    local: Floats  # the clock on the wall, which decides the day and the hour
    order: str | None  # of day, month and year, if that had to be decided
    zoned: bool  # whether the stamps have UTC offsets


def read_call_times(table: Table, column: str, date_column: str | None, notes: Notes) -> Times:
    if date_column is None:
        parts = _split(table, column)
        dated = np.array([len(date) > 4 for date in parts.dates])[parts.date]
        written = ~table.blank(column)
        if dated[written].sum() * 2 < written.sum():
            raise InputError(
                f"{table.name}, {table.describe_cell(column, (written & ~dated).argmax())} has no "
                "date that jaxloc can read. Name the date's column with --date-column, or give "
                "--time-format. If it looks like 34:00.0, a spreadsheet has cut the date and the "
                "hour off: export the file again."
            )
    else:
        parts = _split(table, date_column)
    day, order = _read_days(table, date_column or column, parts, table.reading.date_order)
    if date_column is None:
        parts = parts._replace(clock=_fill_midnights(table, column, day, parts.clock, notes))
    else:
        day = _localise_dates(table, date_column, day, parts, notes)
        clock = timestamps.parse_times_of_day(read_stamp_text(table, column))
        offset = _split(table, column).offset
        parts = parts._replace(clock=clock, offset=offset)
    clocks = parts.clock[~np.isnan(day + parts.clock)]
    if len(clocks) > 50 and (clocks.min() >= 3600 and clocks.max() < 13 * 3600):
        notes.warn(
            f"{table.name}: all times in {column!r} lie between 1:00 and 12:59. Is PM missing?"
        )
    if order:
        notes.formats["date order"] = order
    if (
        (parts.offset[~np.isnan(day)] == 0).all()
        and not np.isnan(day).all()
        and not table.reading.timezone
    ):
        notes.warn(
            f"{table.name}: the times are in UTC, so days and hours are UTC's. "
            "Give --timezone to have the service's own."
        )
    return Times(
        *to_instants(table, column, day * DAY + parts.clock, parts.offset, notes),
        order,
        bool(np.isfinite(parts.offset).any()),
    )


def read_later_times(table: Table, column: str, calls: Times, notes: Notes) -> Floats:
    """Read stamps that follow the calls. A bare time of day means the next such time."""
    parts = _split(table, column)
    day, _ = _read_days(table, column, parts, calls.order)
    local = day * DAY + np.nan_to_num(parts.clock)
    if np.isnan(day).all():
        parts = parts._replace(clock=timestamps.parse_times_of_day(read_stamp_text(table, column)))
    bare = np.isnan(day).all() | np.array([date == "" for date in parts.dates])[parts.date]
    local = np.where(bare, calls.local + (parts.clock - calls.local) % DAY, local)
    offset = parts.offset
    if not table.reading.timezone:
        if not calls.zoned:
            problem = "has a UTC offset, and the call's time has none. Give --timezone."
            table.refuse(column, np.isfinite(offset + local), problem)
        offset = np.where(np.isfinite(offset), offset, calls.local - calls.instant)
    return to_instants(table, column, local, offset, notes, after=calls.instant)[0]


def read_stamp_text(table: Table, column: str) -> pd.Series:
    """Return the cells, rewritten where --time-format fits, and joined to any AM/PM column."""
    text = table.text(column)
    pattern = table.reading.time_format
    following = table.columns[table.columns.index(column) + 1 :][:1]
    if following and columns.normalise(following[0]) in ("ampm", "meridiem"):
        text = text + " " + table.text(following[0])
    if table.date_shift:
        text = text.str.replace(
            r"^[0-9]{5}(?=$|[.,])", lambda day: str(int(day[0]) + table.date_shift), regex=True
        )
    if pattern is None:
        return timestamps.expand_compact_stamps(timestamps.expand_year_last_stamps(text))
    # Where numbers run together, strptime would read 1012025 as 10-1-2025. So each run must have
    # its full width, but for the leading zeros that a spreadsheet drops.
    runs = re.findall("(?:%[YymdHMS])+", pattern)

    def rewrite(stamp: str) -> str:
        parts = re.split("([0-9]+)", stamp)
        for at, run in zip(range(1, len(parts), 2), runs, strict=False):
            width = len(run) + 2 * run.count("Y")
            if len(run) > 2:
                if len(parts[at]) < width - 1 and not run.startswith("%H"):
                    return stamp
                parts[at] = parts[at].zfill(width)
        whole = "".join(parts)
        try:
            return str(datetime.datetime.strptime(whole, pattern)).removeprefix("1900-01-01 ")
        except (ValueError, re.error):
            return stamp

    return text.map({stamp: rewrite(stamp) for stamp in text.unique()}).astype(str)


def _split(table: Table, column: str) -> Stamps:
    parts = timestamps.split_stamps(read_stamp_text(table, column))
    if re.search("(utc|gmt)$", columns.normalise(column)):
        return parts._replace(offset=np.where(np.isnan(parts.offset), 0, parts.offset))
    return parts


def _localise_dates(table: Table, column: str, day: Floats, parts: Stamps, notes: Notes) -> Floats:
    """Correct dates that are written as local midnight in UTC, which may be the day before."""
    in_utc = (parts.offset == 0) & (parts.clock > 0) & ~np.isnan(day)
    if not in_utc.any():
        return day
    if table.reading.timezone is None:
        table.refuse(column, in_utc, "is a date written in UTC. Give the service's --timezone.")
    moments = np.where(in_utc, day * DAY + parts.clock, np.nan)
    return np.where(in_utc, to_instants(table, column, moments, parts.offset, notes)[1] // DAY, day)


def _read_days(
    table: Table, column: str, parts: Stamps, order: str | None
) -> tuple[Floats, str | None]:
    if order is not None:
        one_of("--date-order", order, dates.ORDERS)
    try:
        days, order = dates.parse_dates(parts.dates, order)
    except dates.UnclearOrder as unclear:
        cells = [
            table.describe_cell(column, (parts.date == at).argmax()) for at in unclear.positions
        ]
        if len(cells) == 2:
            raise InputError(
                f"{table.name} mixes two ways of writing dates. The day is first in {cells[0]}, "
                f"and the month in {cells[1]}. Write them all alike, best as 2016-01-31."
            ) from None
        raise InputError(
            f"{table.name}, {cells[0]} may have the day or the month first, and no other row "
            "tells. Give --date-order dmy, mdy or ymd."
        ) from None
    return days[parts.date], order


def _fill_midnights(table: Table, column: str, day: Floats, clock: Floats, notes: Notes) -> Floats:
    """Read a bare date as midnight, as spreadsheets write it, but refuse a column of them."""
    dated = ~np.isnan(day)
    bare = dated & np.isnan(clock)
    at_midnight = (bare | (clock == 0))[dated]
    if bare.sum() * 2 > dated.sum() or (len(at_midnight) > 20 and at_midnight.all()):
        raise InputError(
            f"{table.name}, {table.describe_cell(column, (bare | (clock == 0)).argmax())} has no "
            "time of day. Name the column that has it with --time-column, and this with "
            "--date-column."
        )
    if dated.sum() > 20 and len(np.unique(clock[dated])) <= 2:
        notes.warn(f"{table.name}: {column!r} has the same time of day throughout. Is it a date?")
    if bare.any():
        notes.warn(
            f"{table.name}: {bare.sum():,} of the times are bare dates, and were read as midnight.",
            table.describe_cell(column, bare.argmax()),
        )
    return np.where(bare, 0, clock)
