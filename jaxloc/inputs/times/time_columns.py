"""Which of a log's many time columns says when the call came in."""

import logging
import re
from dataclasses import replace
from typing import Literal

import numpy as np

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times import dates, stamps
from jaxloc.inputs.times.instants import stamp_text
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError, listing
from jaxloc.scenarios.periods import DAY

Kind = Literal["stamp", "date", "clock"]
Choice = tuple[str, str | None]

# From the most telling to the least; a name with none of them comes after.
_OF_THE_CALL = (
    "receiv|pickup|접수|신고",
    "call",
    "creat",
    "incident|event",
    "alarm",
    "report|open",
)
_OF_SOMETHING_LATER = (
    "scene|clear|clos|dispatch|assign|route|hosp|transport|avail|depart|activat|patient|complet"
    "|cancel|ended|^end|end(time|date)|service|travel|durat|elaps|zone|birth|updat|modif|edit"
    "|export|loaded|asof|^record|출동|도착|귀소"
)
_ONLY_IF_ALONE = "arriv|respon|entry|enter"
_TIME_WORDS = (
    "time|date|stamp|dttm|epoch|일시|일자|년월일|시각|시간|날짜|zeit|datum|fecha|hora|heure"
)


def with_parts_joined(table: Table) -> Table:
    """With one more column, if the date or the time stands only in parts: Day, Month, Year."""
    named = {
        re.sub("^(call|incident)|of(call|month)$", "", columns.plain(c)): c for c in table.columns
    }
    sample, frame = table.sample(200), table.frame
    if not {"year", "month", "day"} <= set(named):
        return table
    kinds = {_kind(sample, c) for c in table.columns if _sounds_like_time(c) and not _is_later(c)}
    if not kinds & {"date", "stamp"}:
        year, month, day = (table.text(named[part]) for part in ("year", "month", "day"))
        frame = frame.assign(**{"Date (day, month, year)": year + "-" + month + "-" + day})
        if "clock" not in kinds and {"hour", "minute"} <= set(named):
            hour, minute = (table.text(named[part]).str.zfill(2) for part in ("hour", "minute"))
            frame = frame.assign(**{"Time (hour, minute)": hour + ":" + minute})
    return replace(table, frame=frame)


def choose(table: Table, notes: Notes) -> Choice:
    """The column of the call's time, and that of its date if it stands apart.

    The names choose, and the data must agree: a call comes before its other stamps.
    """
    chosen, sample = _by_name(table), table.sample(200)
    stages = [c for c in dict.fromkeys(table.columns) if _sounds_like_time(c) and _is_stage(c)]
    earliest = chosen
    for other in filter(
        None, (_with_its_date(sample, c, chosen) for c in stages if c not in chosen)
    ):
        earliest = other if _is_earlier(sample, other, earliest) else earliest
    if earliest != chosen:
        found = f"{table.name}: {earliest[0]!r} nearly always comes before {chosen[0]!r}"
        if table.reading.time_column or not re.search(_ONLY_IF_ALONE, columns.plain(chosen[0])):
            notes.warn(f"{found}, which was taken as the time of the call. Check --time-column.")
        else:
            notes.warn(
                f"{found}, so it was taken as the time of the call. To choose, give --time-column."
            )
            return earliest
    if not table.reading.time_column and sum(map(_sounds_like_time, table.columns)) > 1 + bool(
        chosen[1]
    ):
        taken = listing(filter(None, chosen[::-1]))
        logging.getLogger("jaxloc").info(
            "%s: taking %s as the time of the call.", table.name, taken
        )
    return chosen


def _is_later(column: str) -> bool:
    return bool(re.search(_OF_SOMETHING_LATER, columns.plain(column)))


def _is_stage(column: str) -> bool:
    return bool(
        re.search("dispatch|assign|route|scene|arriv|clear|출동|도착", columns.plain(column))
    )


def _with_its_date(sample: Table, column: str, call: Choice) -> Choice | None:
    """A time of day goes with the date of the same name, or else with the call's."""
    kind = _kind(sample, column)
    if kind != "clock":
        return (column, None) if kind == "stamp" else None
    wanted = columns.plain(column).replace("time", "date")
    date = next((c for c in sample.columns if c != column and columns.plain(c) == wanted), call[1])
    return (column, date) if date else None


def _by_name(table: Table) -> Choice:
    time, date = columns.stated(table, "time"), columns.stated(table, "date")
    if time and date:
        return time, date
    sample = table.sample(200)
    named = [c for c in dict.fromkeys(table.columns) if c and _sounds_like_time(c)]
    usable = [c for c in named if not _is_later(c)]
    kinds = {column: _kind(sample, column) for column in (*usable, *filter(None, [time]))}

    def best(wanted: Kind) -> str | None:
        fitting = [c for c in usable if kinds[c] == wanted and c not in (time, date)]
        first = [c for c in fitting if _rank(c) == min(map(_rank, fitting))]
        if first and wanted == "stamp":
            first += [
                c
                for c in fitting
                if c not in first and _is_earlier(sample, (c, None), (first[0], None))
            ]
        if len(first) > 1:
            raise InputError(
                f"{table.name} has several columns that may hold the call's time: {listing(first)}."
                f" Name it with {'--date-column' if wanted == 'date' else '--time-column'}."
            )
        return first[0] if first else None

    if time:
        return time, best("date") if kinds[time] == "clock" else None
    if date:
        time = best("clock") or best("stamp")
    else:
        rank = {
            k: min((_rank(c) for c in usable if kinds[c] == k), default=99)
            for k in ("stamp", "clock")
        }
        if rank["clock"] <= min(rank["stamp"], 98) and (date := best("date")):
            time = best("clock")
        # If nothing fits, reading the likeliest column says what is wrong with it.
        time = (
            time
            or best("stamp")
            or best("clock")
            or best("date")
            or min(usable, key=_rank, default=None)
        )
    if time is None:
        raise columns.missing(table, "time")
    return time, date


def _sounds_like_time(column: str) -> bool:
    name = columns.plain(column)
    return bool(
        re.search(_TIME_WORDS, name)
        or re.search(r"(^|[\W_])(at|dt|ts|on)$", column, re.I)
        or re.fullmatch("(call|incident)?(received|created|reported|opened)(at|on)?|when", name)
    )


def _rank(column: str) -> int:
    name = columns.plain(column)
    of_the_call = [rank for rank, words in enumerate(_OF_THE_CALL) if re.search(words, name)]
    return 2 * min(of_the_call, default=len(_OF_THE_CALL)) + bool(re.search(_ONLY_IF_ALONE, name))


def _kind(sample: Table, column: str) -> Kind | None:
    """What most of the cells are."""
    sample = sample.only(~sample.blank(column))
    if sample.frame.empty:
        return None
    days, clock = _readings(sample, column)
    if np.isfinite(np.fmax.reduce(days)).mean() < 0.5:
        clock = stamps.clocks_alone(stamp_text(sample, column))
        return "clock" if np.isfinite(clock).mean() >= 0.5 else None
    # Some systems write a date as noon, or as local midnight in UTC, which has two values.
    clocks = np.unique(clock[clock > 0])
    fixed = len(clocks) <= 2 and not (clocks % 1800).any()
    only_a_date = re.search("date(?!.*time)", columns.plain(column))
    return "date" if not len(clocks) or (fixed and only_a_date) else "stamp"


def _is_earlier(sample: Table, one: Choice, other: Choice) -> bool:
    """Whether it is nearly always the earlier. Nothing is logged before the call comes in."""
    first, second = (_moments(sample, *choice) for choice in (one, other))
    lead = (second - first)[np.isfinite(second - first)]
    return len(lead) > 0 and bool((lead > 0).mean() >= 0.9)


def _moments(sample: Table, time: str, date: str | None) -> Floats:
    days, clock = _readings(sample, date or time)
    return days * DAY + (stamps.clocks_alone(stamp_text(sample, time)) if date else clock)


def _readings(sample: Table, column: str) -> tuple[Floats, Floats]:
    """The days [order, row] in each order of day, month and year, and the times of day."""
    parts = stamps.split_stamps(stamp_text(sample, column))
    days = np.array([dates.parse_dates(parts.dates, order)[0] for order in dates.ORDERS])
    return days[:, parts.date], parts.clock
