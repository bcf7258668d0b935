"""Service and response times, from a column of durations or from time stamps."""

import re
from typing import NamedTuple

import numpy as np

from jaxloc.inputs import columns
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.periods import DAY
from jaxloc.inputs.tables import Table
from jaxloc.inputs.times import Times, read_later_times
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError

_LONGEST_BETWEEN_STAMPS = 12 * 3600  # Longer, and someone forgot to close the call.


class Durations(NamedTuple):
    """Seconds for each row; NaN where missing or implausible."""

    service: Floats | None  # None if the log has no such times at all
    response: Floats


def read_durations(table: Table, calls: Times, notes: Notes) -> Durations:
    reading, taken = table.reading, {notes.columns["time"], notes.columns.get("date")}
    found = {
        role: column
        for role in ("service", "scene", "cleared", "response")
        if (column := (columns.find if role == "service" else columns.find_if_clear)(table, role))
        and column not in taken
    }
    if reading.cleared_column and "scene" not in found:
        raise columns.missing(table, "scene")
    service, response = None, np.full(len(table.rows), np.nan)
    if "scene" in found:
        scene = read_later_times(table, found["scene"], calls, notes)
        response = _plausible(scene - calls.instant, 1, _LONGEST_BETWEEN_STAMPS)
        notes.columns["scene"] = found["scene"]
    if "service" in found and (reading.service_column or not reading.cleared_column):
        service = _duration(table, found["service"])
        # A column named "service" may well say EMS or Fire.
        if np.isnan(service).all() and columns.plain(found["service"]) == "service":
            service = None
        else:
            service = _plausible(service, 0, DAY)
            _refuse_if_mostly_implausible(table, found["service"], service)
            notes.columns["service"] = found["service"]
    if service is None and "scene" in found and "cleared" in found:
        cleared = read_later_times(table, found["cleared"], calls, notes)
        service = _plausible(cleared - scene, 1, _LONGEST_BETWEEN_STAMPS)
        service[scene < calls.instant] = np.nan
        notes.columns["cleared"] = found["cleared"]
    if "response" in found and (reading.response_column or "scene" not in found):
        response = _plausible(_duration(table, found["response"]), 1, _LONGEST_BETWEEN_STAMPS)
        notes.columns["response"] = found["response"]
    return Durations(service, response)


def _duration(table: Table, column: str) -> Floats:
    """Minutes, unless the column's name says otherwise or the cells are like 0:45:00."""
    name = columns.plain(column)
    unit = 1 if re.search("sec|(time|duration|service|response)s$", name) else 60
    unit = 3600 if re.search("hour|hrs?$", name) else unit
    seconds = table.numbers(column) * unit
    unread = np.flatnonzero(np.isnan(seconds))
    clock = r"^(?:0 days )?([0-9]{1,2}):([0-5][0-9]):([0-5][0-9])(?:\.[0-9]+)?$"
    seconds[unread] = table.only(unread).text(column).str.extract(clock).to_numpy(float) @ [
        3600,
        60,
        1,
    ]
    return seconds


def _plausible(seconds: Floats, least: float, most: float) -> Floats:
    return np.where((seconds >= least) & (seconds <= most), seconds, np.nan)


def _refuse_if_mostly_implausible(table: Table, column: str, service: Floats) -> None:
    written = ~table.blank(column)
    wrong = written & ~(service < _LONGEST_BETWEEN_STAMPS)
    if wrong.sum() * 2 > written.sum():
        raise InputError(
            f"{table.name}, {table.cell(column, wrong.argmax())} is no plausible service time, and "
            "most are like it. Write minutes or 0:45:00, or name the column service_seconds."
        )
