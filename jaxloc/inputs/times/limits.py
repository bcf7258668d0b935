"""Reading a column of time limits, such as 8:59, as people and spreadsheets write them."""

import re

import numpy as np

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.arrays import Floats

MAX_MINUTES = 360

_NUMBER = r"([0-9]*\.?[0-9]+) ?(m|mins?\.?|minutes?|'|s|secs?\.?|seconds?)?"
_CLOCK = r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))? ?(am|pm|mins?)?"
_WORDS = r"([0-9]{1,3}) ?(?:m|mins?|minutes?) ?([0-5]?[0-9]) ?(?:s|secs?|seconds?)?"
_MAX_LIKELY_HOURS = 3


def read_minutes(table: Table, column: str, notes: Notes, role: str, least: float = 1) -> Floats:
    """Read minutes from `least` up. The cells are seconds if they or the heading say so."""
    in_seconds = bool(re.search("seconds|secs?$", columns.normalise(column)))
    text = table.text(column).str.lower().str.replace(",", ".")
    text = text.str.replace(r"^(<=?|≤|within)", "", regex=True).str.strip()
    clocks = text.str.extract(f"^{_CLOCK}$")
    hours = clocks[0].astype(float).to_numpy()
    # A spreadsheet takes 8:59 for a time of day, and saves it as 08:59:00.
    is_padded = (
        (hours > 0) & (clocks[2] == "00").to_numpy(bool) if clocks[2].notna().any() else hours < 0
    )
    may_be_hours = (
        is_padded & (hours <= _MAX_LIKELY_HOURS) & clocks[1].isin(["00", "30"]).to_numpy()
    )
    table.refuse(column, may_be_hours, "may be hours or minutes. Write it as a number of minutes.")
    if is_padded.any():
        notes.formats[f"times in the {role}"] = (
            "as a spreadsheet saves them: 08:59:00 is 8 min 59 s"
        )
    minutes = np.array([_parse_minutes(cell, in_seconds) for cell in text])
    table.refuse(column, np.isnan(minutes), "is not a time. Write minutes, as 8.5 or 8:59.")
    table.refuse(
        column,
        minutes > MAX_MINUTES,
        f"is over {MAX_MINUTES} minutes. If these are seconds, head the column `seconds`.",
    )
    table.refuse(column, minutes < least, "is under a minute. Write minutes, as 8.5 or 8:59.")
    return minutes


def _parse_minutes(text: str, in_seconds: bool) -> float:
    if found := re.fullmatch(_NUMBER, text):
        is_seconds = found[2].startswith("s") if found[2] else in_seconds
        return float(found[1]) / (60 if is_seconds else 1)
    if found := re.fullmatch(_WORDS, text):
        return int(found[1]) + int(found[2]) / 60
    if not (found := re.fullmatch(_CLOCK, text)):
        return np.nan
    first, second, third = int(found[1]), int(found[2]), int(found[3] or 0)
    if found[4] in ("am", "pm"):
        first = first % 12 + 12 * (found[4] == "pm")
    if found[3] is None or (first and not third):
        return first + second / 60
    return 60 * first + second + third / 60
