"""Choosing which of a log's time columns says when the call came in."""

import logging
import re
from dataclasses import replace
from typing import Literal

import numpy as np

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times import dates, timestamps
from jaxloc.inputs.times.instants import read_stamp_text
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError, listing
from jaxloc.scenarios.dates import DAY

Kind = Literal["stamp", "date", "clock"]
Choice = tuple[str, str | None]

# Words for the time of a call, strongest first. A name with none of them ranks last.
_CALL_WORDS = (
    "receiv|pickup|접수|신고|etimes01",
    "call",
    "creat",
    "incident|event",
    "alarm|^alm",
    "report|open",
)
_LATER_WORDS = (
    "scene|clear|clos|dispatch|assign|route|hosp|transport|avail|depart|activat|patient|complet"
    "|cancel|ended|^end|end(time|date)|service|travel|durat|elaps|zone|birth|updat|modif|edit"
    "|export|loaded|asof|^record|출동|도착|귀소|^clr|^arv|^firstunit|turnout|etimes(0[3-9]|1)"
)
_RECORD_WORDS = "updat|modif|edit|export|loaded|asof"
_DURATION_WORDS = (
    "durat|elaps|turnaround|(min(ute)?s?|sec(ond)?s?)$|(service|respon|scene|travel|task|job).*time"
    "|time.*(scene|task)"
)
_LAST_RANK = (len(_CALL_WORDS) + 1, True)  # after any that `_rank` gives
_AMBIGUOUS_WORDS = "arriv|respon|entry|enter"
_TIME_WORDS = (
    "time|date|stamp|dttm|epoch|일시|일자|년월일|시각|시간|날짜|zeit|datum|fecha|hora|heure"
)
_CLEAR_CALL_WORDS = f"({'|'.join(_CALL_WORDS)})(ed|ion)?|{_TIME_WORDS}|and|of|at|on|local|utc"
_PARTS = {
    "year": "year|yr",
    "month": "month|mon?",
    "day": "day(ofmonth)?|dy",
    "hour": "hour|hr",
    "minute": "minute|min",
}
_JOINED_DATE = "Date (day, month, year)"
_JOINED_TIME = "Time (hour, minute)"
_CALL_SPAN_SECONDS = 3 * 3600  # seconds within which one call's stamps usually lie


def join_date_parts(table: Table, notes: Notes) -> Table:
    """Add a column for a date or a time that is only given in parts, such as Day, Month, Year."""
    named = _find_parts(table)
    sample = table.sample(200)
    frame = table.frame
    if not {"year", "month", "day"} <= set(named):
        return table
    kinds = {
        _classify_column(sample, c)
        for c in table.columns
        if _sounds_like_time(c) and not _is_later(c)
    }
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


def _find_parts(table: Table) -> dict[str, str]:
    return {
        part: column
        for column in table.columns
        for part, words in _PARTS.items()
        if re.fullmatch(
            f"(call|incident|alarm|event)?({words})(ofcall)?", columns.normalise(column)
        )
    }


def list_joined_columns(table: Table) -> list[str]:
    """List the columns that were joined into another, which stands for them in the notes."""
    joined = ["year", "month", "day"] if _JOINED_DATE in table.columns else []
    if _JOINED_TIME in table.columns:
        joined += ["hour", "minute"]
    halves = [
        column for column in table.columns if columns.normalise(column) in ("ampm", "meridiem")
    ]
    return [column for part, column in _find_parts(table).items() if part in joined] + halves


def choose_columns(table: Table, notes: Notes) -> Choice:
    """Choose the column of the call's time, and that of its date if it is separate.

    The choice is made by name, and then checked: a call comes before its other stamps.
    """
    chosen = _choose_by_name(table)
    sample = table.sample(200)
    name = columns.normalise(chosen[0])
    earliest = chosen
    # If the name may mean an arrival, compare it with every column of times.
    doubtful = re.search(_AMBIGUOUS_WORDS, name)
    for column in dict.fromkeys(table.columns[:300]):
        rival = doubtful or _sounds_like_time(column)
        if column not in chosen and (_is_stage(column) or (rival and not _is_later(column))):
            other = _pair_with_date(sample, column, chosen)
            if other and (
                _is_just_before(sample, other, earliest)
                or (_is_stage(column) and _is_earlier(sample, other, earliest))
            ):
                earliest = other
    if earliest != chosen:
        found = f"{table.name}: {earliest[0]!r} nearly always comes before {chosen[0]!r}"
        settled = table.reading.time_column or not re.sub(_CLEAR_CALL_WORDS, "", name)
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


def has_later_times(table: Table, among: list[str], notes: Notes) -> bool:
    """Tell whether any of these columns may hold a later stamp of the call, or a duration."""
    sample = table.sample(200)
    call = (notes.columns["time"], notes.columns.get("date"))
    for column in [c for c in among if c and table.columns.count(c) == 1][:300]:
        name = columns.normalise(column)
        if re.search(_RECORD_WORDS, name):
            continue
        if re.search(_DURATION_WORDS, name) and not re.fullmatch(_PARTS["minute"], name):
            return True
        if _sounds_like_time(column) or sample.text(column).str.contains("[0-9]:[0-9]").any():
            other = _pair_with_date(sample, column, call)
            if other and _is_just_before(sample, call, other):
                return True
    return False


def _is_later(column: str) -> bool:
    return bool(re.search(_LATER_WORDS, columns.normalise(column)))


def _is_stage(column: str) -> bool:
    return bool(
        re.search("dispatch|assign|route|scene|arriv|clear|출동|도착", columns.normalise(column))
    )


def _pair_with_date(sample: Table, column: str, call: Choice) -> Choice | None:
    """Pair a time of day with the date of the same name, or else with the call's date."""
    kind = _classify_column(sample, column)
    if kind != "clock" or _is_duration(sample, column):
        return (column, None) if kind == "stamp" else None
    wanted = columns.normalise(column).replace("time", "date")
    date = next(
        (c for c in sample.columns if c != column and columns.normalise(c) == wanted), call[1]
    )
    return (column, date) if date else None


def _choose_by_name(table: Table) -> Choice:
    time = columns.find_stated(table, "time")
    date = columns.find_stated(table, "date")
    if time and date:
        return time, date
    by_name = {columns.normalise(column): column for column in table.columns}
    if not (time or date) and by_name.keys() >= {"callarrival", "callcreate"}:
        return by_name["callarrival"], None  # In NERIS, that is when the call reaches the centre.
    sample = table.sample(200)
    named = [c for c in dict.fromkeys(table.columns) if c and _sounds_like_time(c)]
    usable = [c for c in named if not _is_later(c)]
    kinds = {
        column: _classify_column(sample, column) for column in (*usable, *filter(None, [time]))
    }
    if not {"stamp", "clock"} & set(kinds.values()):
        sent = {c: _classify_column(sample, c) for c in columns.list_matches(table, "dispatched")}
        if {"stamp", "clock"} & set(sent.values()):
            usable = [*usable, *sent]
            kinds = kinds | sent
    durations = [c for c in usable if kinds[c] == "clock" and _is_duration(sample, c)]
    if any(kinds[c] in ("stamp", "clock") for c in usable if c not in durations):
        usable = [c for c in usable if c not in durations]

    def pick_best(wanted: Kind) -> str | None:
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
        return time, pick_best("date") if kinds[time] == "clock" else None
    if date:
        time = pick_best("clock") or pick_best("stamp")
    else:
        rank = {
            k: min((_rank(c) for c in usable if kinds[c] == k), default=_LAST_RANK)
            for k in ("stamp", "clock")
        }
        clock_is_best = rank["clock"] != _LAST_RANK and rank["clock"] <= rank["stamp"]
        if clock_is_best and (date := pick_best("date")):
            time = pick_best("clock")
        # If nothing fits, reading the likeliest column says what is wrong with it.
        time = (
            time
            or pick_best("stamp")
            or pick_best("clock")
            or pick_best("date")
            or min(usable, key=_rank, default=None)
        )
    if time is None:
        raise columns.missing_error(table, "time")
    return time, date


def _sounds_like_time(column: str) -> bool:
    name = columns.normalise(column)
    return bool(
        re.search(_TIME_WORDS, name)
        or re.search(r"(^|[\W_])(at|dt|ts|on)$", column, re.I)
        or re.fullmatch("(call|incident)?(received|created?|reported|opened)(at|on)?|when", name)
        or re.fullmatch("alarm|call(arrival|answered)|(incident|lu)clear", name)  # NFIRS and NERIS
    )


def _rank(column: str) -> tuple[int, bool]:
    """Rank a name. The lowest rank is the likeliest to be the time of the call."""
    name = columns.normalise(column)
    of_the_call = [rank for rank, words in enumerate(_CALL_WORDS) if re.search(words, name)]
    doubtful = bool(re.search(_AMBIGUOUS_WORDS, name))
    return min(of_the_call, default=len(_CALL_WORDS)), doubtful


def _classify_column(sample: Table, column: str) -> Kind | None:
    """Tell whether most of the cells are full timestamps, dates, or times of day."""
    sample = sample.select_rows(~sample.blank(column))
    if sample.frame.empty:
        return None
    days, clock = _parse_in_all_orders(sample, column)
    if np.isfinite(np.fmax.reduce(days)).mean() < 0.5:
        text = read_stamp_text(sample, column)
        # Of durations in seconds, such as 457 and 296, more than half would pass for times of day.
        least = 0.5
        if text.str.fullmatch("[0-9]+").all():
            least = 0.9 if (text.str.len() <= 3).mean() > 0.8 else 0.75
        return "clock" if np.isfinite(timestamps.parse_times_of_day(text)).mean() >= least else None
    # Some systems write a date as noon, or as local midnight in UTC, which has two values.
    clocks = np.unique(clock[clock > 0])
    fixed = len(clocks) <= 2 and not (clocks % 1800).any()
    only_a_date = re.search("date(?!.*time)", columns.normalise(column))
    return "date" if not len(clocks) or (fixed and only_a_date) else "stamp"


def _is_duration(sample: Table, column: str) -> bool:
    """Tell durations like 00:01:30 from times of day, which are not all just after midnight."""
    text = read_stamp_text(sample, column)
    if len(text) >= 10 and text.str.fullmatch("[0-9]{0,3}").all():
        return True
    clocks = timestamps.parse_times_of_day(text)
    clocks = clocks[np.isfinite(clocks)]
    return len(clocks) >= 10 and bool((clocks < _CALL_SPAN_SECONDS).mean() > 0.9)


def _is_earlier(sample: Table, one: Choice, other: Choice) -> bool:
    """Tell whether `one` nearly always comes before `other`, as the time of a call does."""
    lead = _measure_lead(sample, one, other)
    return len(lead) > 0 and bool((lead > 0).mean() >= 0.9)


def _is_just_before(sample: Table, one: Choice, other: Choice) -> bool:
    """Tell whether `one` comes shortly before `other`. In whole minutes, many may be equal."""
    lead = _measure_lead(sample, one, other)
    return len(lead) > 0 and bool(
        (lead < 0).mean() <= 0.1 and 0 < np.median(lead) < _CALL_SPAN_SECONDS
    )


def _measure_lead(sample: Table, one: Choice, other: Choice) -> Floats:
    first = _parse_moments(sample, *one)
    lead = _parse_moments(sample, *other) - first
    return lead[np.isfinite(lead)]


def _parse_moments(sample: Table, time: str, date: str | None) -> Floats:
    days, clock = _parse_in_all_orders(sample, date or time)
    return days * DAY + (
        timestamps.parse_times_of_day(read_stamp_text(sample, time)) if date else clock
    )


def _parse_in_all_orders(sample: Table, column: str) -> tuple[Floats, Floats]:
    """Return the days [order, row] for each order of day, month and year, and the times of day."""
    parts = timestamps.split_stamps(read_stamp_text(sample, column))
    days = np.array([dates.parse_dates(parts.dates, order)[0] for order in dates.ORDERS])
    return days[:, parts.date], parts.clock
