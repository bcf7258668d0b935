"""Which of a log's many time columns says when the call came in."""

import logging
import re
from typing import Literal

import numpy as np

from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times import dates, stamps
from jaxloc.inputs.times.instants import stamp_text
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError, listing
from jaxloc.scenarios.periods import DAY

Kind = Literal["stamp", "date", "clock"]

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


def choose(table: Table) -> tuple[str, str | None]:
    """The column of the call's time, and that of its date if it stands apart."""
    time, date = columns.stated(table, "time"), columns.stated(table, "date")
    if time and date:
        return time, date
    sample = table.sample(200)
    named = [c for c in dict.fromkeys(table.columns) if c and _sounds_like_time(c)]
    usable = [c for c in named if not re.search(_OF_SOMETHING_LATER, columns.plain(c))]
    kinds = {column: _kind(sample, column) for column in (*usable, *filter(None, [time]))}

    def best(wanted: Kind) -> str | None:
        fitting = [c for c in usable if kinds[c] == wanted and c not in (time, date)]
        first = [c for c in fitting if _rank(c) == min(map(_rank, fitting))]
        if first and wanted == "stamp":
            first += [c for c in fitting if c not in first and _is_earlier(sample, c, first[0])]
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
    if len(named) > 1 + bool(date):
        taken = listing(filter(None, (date, time)))
        logging.getLogger("jaxloc").info(
            "%s: taking %s as the time of the call.", table.name, taken
        )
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


def _is_earlier(sample: Table, column: str, other: str) -> bool:
    """Whether it is nearly always the earlier. Nothing is logged before the call comes in."""
    first, second = (
        days * DAY + clock for days, clock in (_readings(sample, c) for c in (column, other))
    )
    lead = (second - first)[np.isfinite(second - first)]
    return len(lead) > 0 and bool((lead > 0).mean() >= 0.9)


def _readings(sample: Table, column: str) -> tuple[Floats, Floats]:
    """The days [order, row] in each order of day, month and year, and the times of day."""
    parts = stamps.split_stamps(stamp_text(sample, column))
    days = np.array([dates.parse_dates(parts.dates, order)[0] for order in dates.ORDERS])
    return days[:, parts.date], parts.clock
