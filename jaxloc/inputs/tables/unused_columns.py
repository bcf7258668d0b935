"""Reporting unused columns, so that no reader silently ignores one that looks important."""

import re
from collections.abc import Collection
from typing import NamedTuple

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.errors import listing

_MAX_COLUMNS = 300
_SAMPLE_ROWS = 200


class _Kind(NamedTuple):
    """A column is of a kind if its heading fits, or its cells do."""

    heading: str  # searched for in its words, in lower case
    cells: str = ""  # matched from the start of a cell, in lower case
    share: float = 0.5  # More than this share of the cells must fit.


_CLOCK = r"(.{0,24}[ t])?[0-9]{1,2}:[0-5][0-9]"
_KINDS = {
    "times": _Kind(r"time|stamp|\b(dttm|duration|minutes|mins?|seconds|secs?)\b", _CLOCK),
    "positions": _Kind(r"\b(lat|latitude|lon|lng|longitude|easting|northing)\b"),
    "shifts": _Kind(
        r"\b(shifts?|tours?|watch|duty|start|end|from|until|hours|days?|nights?|evenings?"
        r"|peak|week(day|end)s?|mon(day)?|sat(urday)?|sun(day)?)\b",
        r"(day|night|evening|week(day|end))s?$|(mon|tue|wed|thu|fri|sat|sun)([a-z]{0,3}day)?\b"
        r"|m-f$|mwf$|[0-9]{1,2}:[0-5][0-9]|[0-9]{2}[03]0 ?- ?[0-9]{2}[03]0$",
    ),
    "counts": _Kind(
        r"\b(count|quantity|qty|weight|ambulances|units|vehicles|crews|bays|capacity|limit"
        r"|min|max|minimum|maximum)\b|^(n |num |(number|no) of )?(calls|incidents)$"
    ),
    "priorities": _Kind(r"priorit|acuity|severity|triage|urgency|determinant"),
    "other kinds of unit": _Kind(
        "(?!)",
        r"(fire )?(engine|truck|ladder|pump(er)?|quint|tanker|supervisor|chief|battalion)\b",
        share=0,
    ),
    "a site's role": _Kind("(?!)", "(required|competitor|chosen|mandatory|fixed)$", share=0),
    "a status": _Kind(
        r"^(is )?(active|inactive|open|closed|operational|enabled|available|in service|cancell?ed"
        r"|duplicate|test|deleted|excluded?|included?)$",
        r"(closed|inactive|decommissioned|planned|proposed|out of service|cancell?ed|duplicate"
        r"|test call|void)( ?[-(:].*)?$",
        share=0,
    ),
}
_STATUS = r"^(?!.*(val|geo|owner|profit|teaching|trauma)).*\bstatus\b"
_IN_USE = r"open|active|operational|in service|y|yes|true|1"

_STAGES = "--dispatched-column, --en-route-column, --scene-column and --cleared-column"
_KEEP_THOSE_IN_USE = "Every row counts. Delete those that should not."
# The kinds that could change an answer, by table, and what to do about each.
_FIXES = {
    "calls": {
        "times": f"Name the stamps with {_STAGES}, or a duration with --service-column or "
        "--response-column.",
        "counts": "Each row is one call. If a row stands for several, repeat it.",
        "positions": "If they are the call's, give --latitude-column and --longitude-column.",
        "priorities": "Name the call's with --priority-column.",
        "a status": "Every row counts as a call. Drop those that are none with --where.",
    },
    "stations": {
        "shifts": "Every station is open at all hours. Hours of duty go in --shifts.",
        "counts": "Head a limit `minimum` or `capacity`, and give today's plan with --current.",
        "a site's role": "Every site is only a candidate. Give one that is required a `minimum` "
        "of 1, and delete a competitor's.",
        "a status": _KEEP_THOSE_IN_USE,
    },
    "hospitals": {
        "shifts": "Every hospital takes patients at all hours.",
        "a status": "Every row counts. Choose among them with --hospital-where.",
    },
    "shifts": {
        "times": "A shift has only a `start`, `hours` or an `end`, and `days`.",
        "shifts": "A shift has only a `start`, `hours` or an `end`, and `days`. With no column "
        "headed `days`, it runs every day.",
        "counts": "How many work each shift goes in a roster: --plan or --current.",
        "a status": _KEEP_THOSE_IN_USE,
    },
    "plan": {
        "shifts": "An ambulance works all day, unless a column headed `shift` names one of "
        "--shifts. Its hours and days go in that table.",
        "counts": "Name the count with --ambulances-column.",
        "other kinds of unit": "Every row counts as ambulances. Delete those that are not.",
        "a status": _KEEP_THOSE_IN_USE,
    },
    "contract": {
        "times": "A row has one time limit. For another, add a row.",
        "shifts": "Every row holds at all hours, on all days.",
        "counts": "Every row counts alike.",
        "priorities": "Head the row's priority `priority`.",
        "a status": _KEEP_THOSE_IN_USE,
    },
    "matrix": {
        "times": "There is one time for each station and place. Choose it with --matrix-columns.",
        "shifts": "There is one time for each station and place, at all hours.",
        "counts": "The demand comes from the calls alone.",
        "a status": _KEEP_THOSE_IN_USE,
    },
}


def report_unused(
    table: Table,
    role: str,
    used: Collection[str | None],
    notes: Notes,
    settled: Collection[str] = (),
) -> None:
    """Note the other columns for `check`, and warn of those that could change the answer.

    A kind in `settled` gets no warning, since other columns already supply it.
    """
    sample = table.sample(_SAMPLE_ROWS)
    others = [c for c in table.columns if c and c not in used][:_MAX_COLUMNS]
    others = [c for c in others if table.columns.count(c) == 1 and not sample.blank(c).all()]
    if others:
        notes.formats[f"not read in the {role}"] = listing(others, _MAX_COLUMNS)
    for kind, fix in _FIXES[role].items():
        fitting = [column for column in others if _is_of_kind(kind, sample, column, role)]
        others = [column for column in others if column not in fitting]
        if fitting and kind not in settled:
            verb = "is" if len(fitting) == 1 else "are"
            notes.warn(
                f"{table.name}: {listing(fitting, 20)} {verb} not read, and may hold {kind}. {fix}"
            )


def may_hold_other_units(table: Table, column: str) -> bool:
    """Whether a plan's column seems to list fire engines or the like among its ambulances."""
    return _is_of_kind("other kinds of unit", table, column, "plan")


def _is_of_kind(kind: str, sample: Table, column: str, role: str) -> bool:
    heading, pattern, share = _KINDS[kind]
    cells = sample.text(column)[~sample.blank(column)].str[:80].str.lower()
    words = _split_words(column)
    if kind in ("times", "counts") and not cells.str.contains("[0-9]").any():
        return False
    if kind == "a status":
        if role == "calls":  # Every call is closed in the end.
            cells = cells[~cells.str.startswith("closed")]
        elif re.search(_STATUS, words):
            return not cells.str.fullmatch(_IN_USE).all()
        if re.search(heading, words):
            return sample.text(column).nunique() > 1 and not cells.str.match(_CLOCK).any()
    if re.search(heading, words):
        return True
    if kind == "other kinds of unit" and cells.str.match(pattern).all():
        return False  # These name fire stations, or the whole fleet is of engines.
    return bool(pattern) and cells.str.match(pattern).sum() > share * len(cells)


def _split_words(heading: str) -> str:
    """Split a heading into words: `UnitStatus` and `UNIT_STATUS` both become two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    return " ".join(columns.normalise(word) for word in re.split(r"[\W_]+", spaced) if word)
