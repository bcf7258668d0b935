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
from jaxloc.scenarios.dates import DAY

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
_OF_THE_RECORD = "updat|modif|edit|export|loaded|asof"
_OF_A_DURATION = (
    "durat|elaps|turnaround|(min(ute)?s?|sec(ond)?s?)$|(service|respon|scene|travel|task|job).*time"
    "|time.*(scene|task)"
)
_LAST_RANK = (len(_OF_THE_CALL) + 1, True)  # after any that `_rank` gives
_ONLY_IF_ALONE = "arriv|respon|entry|enter"
_TIME_WORDS = (
    "time|date|stamp|dttm|epoch|일시|일자|년월일|시각|시간|날짜|zeit|datum|fecha|hora|heure"
)
_PLAINLY_THE_CALLS = f"({'|'.join(_OF_THE_CALL)})(ed|ion)?|{_TIME_WORDS}|and|of|at|on|local|utc"
_PARTS = {
    "year": "year|yr",
    "month": "month|mon?",
    "day": "day(ofmonth)?|dy",
    "hour": "hour|hr",
    "minute": "minute|min",
}
_JOINED_DATE = "Date (day, month, year)"
_JOINED_TIME = "Time (hour, minute)"
_ONE_CALLS_STAMPS = 3 * 3600  # as a rule lie within so many seconds


def with_parts_joined(table: Table, notes: Notes) -> Table:
    """With one more column, if the date or the time stands only in parts: Day, Month, Year."""
    named = _parts(table)
    sample = table.sample(200)
    frame = table.frame
    if not {"year", "month", "day"} <= set(named):
        return table
    kinds = {_kind(sample, c) for c in table.columns if _sounds_like_time(c) and not _is_later(c)}
    if not kinds & {"date", "stamp"}:
        year = table.text(named["year"])
        month = table.text(named["month"])
        day = table.text(named["day"])
        frame = frame.assign(**{_JOINED_DATE: year + "-" + month + "-" + day})
        if "clock" not in kinds and "hour" in named:
            minute = table.text(named["minute"]).str.zfill(2) if "minute" in named else "00"
            clock = table.text(named["hour"]).str.zfill(2) + ":" + minute
            frame = frame.assign(**{_JOINED_TIME: clock})
            if "minute" not in named and not table.reading.time_column:
                notes.warn(
                    f"{table.name} has no minutes, so each hour's calls come at once, which "
                    "changes who is free. Export the times to the minute."
                )
    return replace(table, frame=frame)


def _parts(table: Table) -> dict[str, str]:
    return {
        part: column
        for column in table.columns
        for part, words in _PARTS.items()
        if re.fullmatch(f"(call|incident|alarm|event)?({words})(ofcall)?", columns.plain(column))
    }


def parts_taken(table: Table) -> list[str]:
    """The columns that went into another, which stands for them in the notes."""
    joined = ["year", "month", "day"] if _JOINED_DATE in table.columns else []
    if _JOINED_TIME in table.columns:
        joined += ["hour", "minute"]
    halves = [column for column in table.columns if columns.plain(column) in ("ampm", "meridiem")]
    return [column for part, column in _parts(table).items() if part in joined] + halves


def choose(table: Table, notes: Notes) -> Choice:
    """The column of the call's time, and that of its date if it stands apart.

    The names choose, and the data must agree: a call comes before its other stamps.
    """
    chosen = _by_name(table)
    sample = table.sample(200)
    name = columns.plain(chosen[0])
    earliest = chosen
    # Against a name that may well be an arrival's, any column of times has a say.
    doubtful = re.search(_ONLY_IF_ALONE, name)
    for column in dict.fromkeys(table.columns[:300]):
        rival = doubtful or _sounds_like_time(column)
        if column not in chosen and (_is_stage(column) or (rival and not _is_later(column))):
            other = _with_its_date(sample, column, chosen)
            if other and (
                _is_just_before(sample, other, earliest)
                or (_is_stage(column) and _is_earlier(sample, other, earliest))
            ):
                earliest = other
    if earliest != chosen:
        found = f"{table.name}: {earliest[0]!r} nearly always comes before {chosen[0]!r}"
        settled = table.reading.time_column or not re.sub(_PLAINLY_THE_CALLS, "", name)
        if settled or not _is_just_before(sample, earliest, chosen):
            notes.warn(f"{found}, which was taken as the time of the call. Check --time-column.")
        else:
            notes.warn(
                f"{found}, so it was taken as the time of the call. To choose, give --time-column."
            )
            return earliest
    elif _is_later(chosen[0]) and not table.reading.time_column:
        notes.warn(f"{table.name} has no time of the call, so {chosen[0]!r} was taken for it.")
    needed = 2 if chosen[1] else 1  # with the date's column
    if not table.reading.time_column and sum(map(_sounds_like_time, table.columns)) > needed:
        taken = listing(filter(None, chosen[::-1]))
        logging.getLogger("jaxloc").info(
            "%s: taking %s as the time of the call.", table.name, taken
        )
    return chosen


def any_after_the_call(table: Table, among: list[str], notes: Notes) -> bool:
    """Whether any of these columns may hold a later stamp of the call, or a duration."""
    sample = table.sample(200)
    call = (notes.columns["time"], notes.columns.get("date"))
    for column in [c for c in among if c and table.columns.count(c) == 1][:300]:
        name = columns.plain(column)
        if re.search(_OF_THE_RECORD, name):
            continue
        if re.search(_OF_A_DURATION, name) and not re.fullmatch(_PARTS["minute"], name):
            return True
        if _sounds_like_time(column) or sample.text(column).str.contains("[0-9]:[0-9]").any():
            other = _with_its_date(sample, column, call)
            if other and _is_just_before(sample, call, other):
                return True
    return False


def _is_later(column: str) -> bool:
    return bool(re.search(_OF_SOMETHING_LATER, columns.plain(column)))


def _is_stage(column: str) -> bool:
    return bool(
        re.search("dispatch|assign|route|scene|arriv|clear|출동|도착", columns.plain(column))
    )


def _with_its_date(sample: Table, column: str, call: Choice) -> Choice | None:
    """A time of day goes with the date of the same name, or else with the call's."""
    kind = _kind(sample, column)
    if kind != "clock" or _is_duration(sample, column):
        return (column, None) if kind == "stamp" else None
    wanted = columns.plain(column).replace("time", "date")
    date = next((c for c in sample.columns if c != column and columns.plain(c) == wanted), call[1])
    return (column, date) if date else None


def _by_name(table: Table) -> Choice:
    time = columns.stated(table, "time")
    date = columns.stated(table, "date")
    if time and date:
        return time, date
    sample = table.sample(200)
    named = [c for c in dict.fromkeys(table.columns) if c and _sounds_like_time(c)]
    usable = [c for c in named if not _is_later(c)]
    kinds = {column: _kind(sample, column) for column in (*usable, *filter(None, [time]))}
    if not {"stamp", "clock"} & set(kinds.values()):
        sent = {c: _kind(sample, c) for c in columns.matching(table, "dispatched")}
        if {"stamp", "clock"} & set(sent.values()):
            usable = [*usable, *sent]
            kinds = kinds | sent
    durations = [c for c in usable if kinds[c] == "clock" and _is_duration(sample, c)]
    if any(kinds[c] in ("stamp", "clock") for c in usable if c not in durations):
        usable = [c for c in usable if c not in durations]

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
            k: min((_rank(c) for c in usable if kinds[c] == k), default=_LAST_RANK)
            for k in ("stamp", "clock")
        }
        clock_is_best = rank["clock"] != _LAST_RANK and rank["clock"] <= rank["stamp"]
        if clock_is_best and (date := best("date")):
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


def _rank(column: str) -> tuple[int, bool]:
    """The lowest is the likeliest to be the time of the call."""
    name = columns.plain(column)
    of_the_call = [rank for rank, words in enumerate(_OF_THE_CALL) if re.search(words, name)]
    doubtful = bool(re.search(_ONLY_IF_ALONE, name))
    return min(of_the_call, default=len(_OF_THE_CALL)), doubtful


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


def _is_duration(sample: Table, column: str) -> bool:
    """Such as 00:01:30. Calls do not all come in the small hours."""
    clocks = stamps.clocks_alone(stamp_text(sample, column))
    clocks = clocks[np.isfinite(clocks)]
    return len(clocks) >= 10 and bool((clocks < _ONE_CALLS_STAMPS).mean() > 0.9)


def _is_earlier(sample: Table, one: Choice, other: Choice) -> bool:
    """Whether it is nearly always the earlier. Nothing is logged before the call comes in."""
    lead = _lead(sample, one, other)
    return len(lead) > 0 and bool((lead > 0).mean() >= 0.9)


def _is_just_before(sample: Table, one: Choice, other: Choice) -> bool:
    """As two stamps of one call are. In whole minutes, many of them are equal."""
    lead = _lead(sample, one, other)
    return len(lead) > 0 and bool(
        (lead < 0).mean() <= 0.1 and 0 < np.median(lead) < _ONE_CALLS_STAMPS
    )


def _lead(sample: Table, one: Choice, other: Choice) -> Floats:
    first = _moments(sample, *one)
    lead = _moments(sample, *other) - first
    return lead[np.isfinite(lead)]


def _moments(sample: Table, time: str, date: str | None) -> Floats:
    days, clock = _readings(sample, date or time)
    return days * DAY + (stamps.clocks_alone(stamp_text(sample, time)) if date else clock)


def _readings(sample: Table, column: str) -> tuple[Floats, Floats]:
    """The days [order, row] in each order of day, month and year, and the times of day."""
    parts = stamps.split_stamps(stamp_text(sample, column))
    days = np.array([dates.parse_dates(parts.dates, order)[0] for order in dates.ORDERS])
    return days[:, parts.date], parts.clock
