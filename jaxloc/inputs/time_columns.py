"""Which of a log's many time columns says when the call came in."""

import logging
import re
from typing import Literal

import numpy as np

from jaxloc.inputs import columns, dates, stamps
from jaxloc.inputs.tables import Table
from jaxloc.problem.errors import InputError, listing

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
    "scene|clear|clos|dispatch|assign|route|hosp|transport|avail|updat|modif|depart|activat|patient"
    "|service|travel|durat|elaps|zone|birth|export|loaded|asof|^end|end(time|date)|출동|도착|귀소"
)
_ONLY_IF_ALONE = "arriv|respon|entry|enter"


def choose(table: Table) -> tuple[str, str | None]:
    """The column of the call's time, and that of its date if it stands apart."""
    time, date = columns.stated(table, "time"), columns.stated(table, "date")
    if time and (date or table.reading.time_format):
        return time, date
    named = [c for c in dict.fromkeys(table.columns) if c and _sounds_like_time(c)]
    usable = [c for c in named if not re.search(_OF_SOMETHING_LATER, columns.plain(c))]
    kinds = {column: _kind(table, column) for column in (*usable, *filter(None, [time]))}

    def best(*wanted: Kind | None) -> str | None:
        fitting = [c for c in usable if kinds[c] in wanted and c not in (time, date)]
        first = [c for c in fitting if _rank(c) == min(map(_rank, fitting))]
        if len(first) > 1:
            option = "--date-column" if wanted == ("date",) else "--time-column"
            raise InputError(
                f"{table.name} has several columns that may hold the call's time: "
                f"{listing(first)}. Name it with {option}."
            )
        return first[0] if first else None

    if time:
        return time, best("date") if kinds[time] == "clock" else None
    if date:
        time = best("clock") or best("stamp")
    else:
        stamp = best("stamp")
        apart = [
            c for c in usable if kinds[c] == "clock" and (not stamp or _rank(c) < _rank(stamp))
        ]
        if apart and (date := best("date")):
            time = best("clock")
        # If nothing fits, reading the likeliest column says what is wrong with it.
        time = (
            time or stamp or best("clock") or best("date") or min(usable, key=_rank, default=None)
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
    words = "time|date|stamp|dttm|epoch|일시|일자|시각|시간|날짜|zeit|datum|fecha|hora|heure"
    return bool(
        re.search(words, name)
        or re.search(r"(^|[\W_])(at|dt|ts|on)$", column, re.I)
        or re.fullmatch("(call|incident)?(received|created|reported|opened)(at|on)?|when", name)
    )


def _rank(column: str) -> int:
    name = columns.plain(column)
    of_the_call = [rank for rank, words in enumerate(_OF_THE_CALL) if re.search(words, name)]
    doubtful = bool(re.search(_ONLY_IF_ALONE, name))
    return (
        2 * min(of_the_call, default=len(_OF_THE_CALL))
        + doubtful
        + bool(doubtful and not of_the_call)
    )


def _kind(table: Table, column: str) -> Kind | None:
    """What most of a sample of the cells are."""
    sample = table.only(np.unique(np.linspace(0, len(table.rows) - 1, 200).astype(int)))
    text = sample.text(column)[~sample.blank(column)]
    if text.empty:
        return None
    parts = stamps.split_stamps(text)
    readings = [dates.parse_dates(parts.dates, order)[0] for order in dates.ORDERS]
    if np.isfinite(np.fmax.reduce(readings))[parts.date].mean() >= 0.5:
        return "stamp" if (parts.clock > 0).any() else "date"
    return "clock" if (~np.isnan(stamps.clocks_alone(text))).mean() >= 0.5 else None
