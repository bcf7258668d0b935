"""Service and response times, from a column of durations or from time stamps."""

import contextlib
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times.instants import Times, read_later_times
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError, listing, one_of
from jaxloc.scenarios.dates import DAY

_MAX_STAMP_GAP = 12 * 3600  # A longer gap means that someone forgot to close the call.


STAMPS = ("dispatched", "en_route", "scene", "transporting", "cleared")


class Durations(NamedTuple):
    """Seconds for each row, with NaN where they are missing or implausible."""

    service: Floats | None  # None if the log has no such times at all
    response: Floats
    stamps: dict[str, Floats]  # the instants of those STAMPS that the log has, plausible or not


def read_durations(table: Table, calls: Times, notes: Notes) -> Durations:
    reading = table.reading
    taken = {notes.columns["time"], notes.columns.get("date")}
    scenes = _find_stamp_columns(table, "scene", taken)
    clears = _find_stamp_columns(table, "cleared", taken)
    if scenes and clears and len(scenes + clears) > 2 and not columns.find(table, "service"):
        raise InputError(
            f"{table.name} has several columns for the time on scene or the time cleared: "
            f"{listing(scenes + clears)}. Name them with --scene-column and --cleared-column."
        )
    found = {
        role: each[0] for role, each in (("scene", scenes), ("cleared", clears)) if len(each) == 1
    }
    for role, find in (("service", columns.find), ("response", columns.find_if_clear)):
        if (column := find(table, role)) and column not in taken:
            found[role] = column
    if reading.cleared_column and "scene" not in found:
        raise columns.missing_error(table, "scene")
    service = None
    response = np.full(len(table.rows), np.nan)
    stamps = _read_stage_stamps(table, calls, taken, notes)
    if "scene" in found:
        scene = stamps["scene"] = read_later_times(table, found["scene"], calls, notes)
        response = _keep_plausible(scene - calls.instant, 1, _MAX_STAMP_GAP)
        notes.columns["scene"] = found["scene"]
        _warn_of_an_earlier_arrival(table, calls, found["scene"], response, notes)
    if "service" in found and (reading.service_column or not reading.cleared_column):
        service = _read_duration(
            table, found["service"], _find_unit(found["service"]) or 60, 150, notes
        )
        # A column named "service" may well say EMS or Fire.
        if np.isnan(service).all() and columns.normalise(found["service"]) == "service":
            service = None
        else:
            _refuse_if_mostly_implausible(table, found["service"], service)
            service = _keep_plausible(service, 1, DAY)
            notes.columns["service"] = found["service"]
    if service is None and "scene" in found and "cleared" in found:
        cleared = stamps["cleared"] = read_later_times(table, found["cleared"], calls, notes)
        service = _keep_plausible(cleared - scene, 1, _MAX_STAMP_GAP)
        service[scene < calls.instant] = np.nan
        notes.columns["cleared"] = found["cleared"]
    if "response" in found and (reading.response_column or "scene" not in found):
        response = _keep_plausible(
            _read_responses(table, found["response"], notes), 1, _MAX_STAMP_GAP
        )
        notes.columns["response"] = found["response"]
    return Durations(service, response, stamps)


def _warn_of_an_earlier_arrival(
    table: Table, calls: Times, taken: str, response: Floats, notes: Notes
) -> None:
    """Warn if another column comes first, since `arrival` may mean arrival at the hospital."""
    for other in (
        () if table.reading.scene_column else columns.list_matches(table, "scene", every=True)
    ):
        with contextlib.suppress(InputError):
            if other != taken:
                own = read_later_times(table, other, calls, Notes()) - calls.instant
                if ((own > 0) & (own < response)).sum() > 0.8 * np.isfinite(response).sum():
                    notes.warn(
                        f"{table.name}: {other!r} nearly always comes before {taken!r}, which was "
                        "taken as the time on scene. To choose, give --scene-column."
                    )


def _read_stage_stamps(
    table: Table, calls: Times, taken: set[str | None], notes: Notes
) -> dict[str, Floats]:
    """Read the stamps that change no count. An unreadable one is skipped, unless it was named."""
    stamps = {}
    for role in ("dispatched", "en_route", "transporting"):
        if len(found := _find_stamp_columns(table, role, taken)) == 1:
            try:
                instants = read_later_times(table, found[0], calls, notes)
                if np.isnan(instants).all():
                    table.refuse(
                        found[0], ~table.blank(found[0]), "is no time. Name another column."
                    )
                    continue
            except InputError:
                if columns.find_stated(table, role):
                    raise
                continue
            stamps[role] = instants
            notes.columns[role] = found[0]
    return stamps


def _find_stamp_columns(table: Table, role: str, taken: set[str | None]) -> list[str]:
    """Find a role's columns, preferring times of day, which need no date column."""
    if column := columns.find_stated(table, role):
        return [column]
    found = [column for column in columns.list_matches(table, role) if column not in taken]
    return [column for column in found if not columns.normalise(column).endswith("date")] or found


def _find_unit(column: str) -> int | None:
    for unit, words in ((1, r"sec|[\W_]s\W*$"), (3600, r"hour|hrs?\W*$|[\W_]h\W*$"), (60, "min")):
        if re.search(words, column, re.I):
            return unit
    return None


def _read_responses(table: Table, column: str, notes: Notes) -> Floats:
    if stated := table.reading.response_unit:
        one_of("--response-unit", stated, ("seconds", "minutes"))
        return _read_duration(table, column, 1 if stated == "seconds" else 60, 30, notes)
    unit = _find_unit(column)
    if unit is None and _positive_median(table.numbers(column)) > 60:
        unit = 1
        notes.warn(
            f"{table.name}: {column!r} names no unit, and is too large for minutes, so it was read "
            "as seconds. To choose, give --response-unit."
        )
    return _read_duration(table, column, unit or 60, 30, notes)


def _positive_median(values: Floats) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else np.nan


def _read_duration(table: Table, column: str, unit: int, least: float, notes: Notes) -> Floats:
    """Read seconds from numbers in a `unit` of that many seconds, or from cells like 0:45:00.

    A median under `least` seconds is unrealistic, and suggests Excel's fractions of a day.
    """
    values = table.numbers(column)
    if (
        _positive_median(values) * unit
        < least
        <= _positive_median(values) * DAY
        <= _MAX_STAMP_GAP / 2
    ):
        unit = DAY
        notes.warn(
            f"{table.name}: {column!r} was read as fractions of a day, as Excel keeps times."
        )
    seconds = np.rint(values * unit) if unit == DAY else values * unit
    unread = np.flatnonzero(np.isnan(seconds))
    text = table.select_rows(unread).text(column)
    clock = text.where(text.str.fullmatch(r"(0 days )?[0-9]{1,2}(:[0-5][0-9]){2}(\.[0-9]+)?"))
    seconds[unread] = np.floor(pd.to_timedelta(clock).dt.total_seconds())
    return seconds


def _keep_plausible(seconds: Floats, least: float, most: float) -> Floats:
    return np.where((seconds >= least) & (seconds <= most), seconds, np.nan)


def _refuse_if_mostly_implausible(table: Table, column: str, service: Floats) -> None:
    written = ~table.blank(column) & (service != 0)
    # With no unit in the name, the values must be plausible as minutes.
    least, most = (1, _MAX_STAMP_GAP) if _find_unit(column) else (300, 5 * 3600)
    wrong = written & np.isnan(_keep_plausible(service, least, most))
    if wrong.sum() * 2 > written.sum():
        raise InputError(
            f"{table.name}, {table.describe_cell(column, wrong.argmax())} is no plausible service "
            "time, and most are like it. Write 45 or 0:45:00, and put the unit in the name: "
            "service_seconds."
        )
