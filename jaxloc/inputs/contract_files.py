"""Reading a contract: a table of zone, priority, minutes and target, as people type it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxloc.inputs.calls import NO_LABEL, Calls
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.unused_columns import report_unused
from jaxloc.inputs.times.limits import read_minutes
from jaxloc.problem.contract import Contract, Target
from jaxloc.problem.errors import InputError, listing, suggestion

MAX_TARGETS = 2000

_EACH = ("each", "every", "each zone", "every zone", "each priority", "every priority")
_ALL = ("", "*", "all", "any", "all zones", "all priorities", "all calls", "overall", "total", "-")
_MEAN = r"mean|average|avg\.?"
_PERCENTILE = r"p ?([0-9.]+)|([0-9.]+) ?(?:th|st|nd|rd)(?: percentile)?"
_SHARE = r"(?:>=?|≥|at least)? ?([0-9]*\.?[0-9]+) ?(%|percent|per cent)?"
_FIXES = {
    "zone": "Name the calls' with --zone-column, or give polygons with --zones.",
    "priority": "Name the calls' with --priority-column.",
}


class _Selection(NamedTuple):
    shown: str | None
    names: frozenset[str] | None
    is_from_each: bool = False


class _Row(NamedTuple):
    target: Target
    number: int  # in the file
    from_each: tuple[bool, bool]  # whether `each` gave its zone, and its priority


def read_contract(table: Table, calls: Calls, notes: Notes) -> Contract:
    table = _drop_comments(table)
    zone, priority = (_find_column(table, role) for role in ("zone", "priority"))
    limit, target = (_require_column(table, role) for role in ("limit", "target"))
    report_unused(table, "contract", [zone, priority, limit, target], notes)
    shares = _read_shares(table, target)
    minutes = read_minutes(table, limit, notes, "contract")
    zones = _select_labels(table, zone, "zone", calls.zone)
    priorities = _select_labels(table, priority, "priority", calls.priority)
    logged = _list_logged_combinations(calls)

    rows = []
    for at, number in enumerate(table.rows):
        made = [
            _Row(
                Target(float(minutes[at]), shares[at], z.shown, p.shown, z.names, p.names),
                int(number),
                (z.is_from_each, p.is_from_each),
            )
            for z, p in product(zones[at], priorities[at])
            if _has_calls(z, p, logged)
        ]
        if not made:
            cells = table.describe_cell([name for name in (zone, priority) if name], at)
            raise InputError(
                f"{table.name}, {cells} matches no call. Change the row, or delete it."
            )
        rows += made
    if len(rows) > MAX_TARGETS:
        raise InputError(
            f"{table.name} makes {len(rows):,} targets, and at most {MAX_TARGETS:,} can be kept. "
            "Use `each` for fewer columns, or give larger zones with --zones."
        )
    return _drop_repeats(_drop_replaced(rows), table.name, notes)


def _drop_comments(table: Table) -> Table:
    """Drop the rows that start with #, and any remark after a # at the end of a row."""
    first, last = table.columns[0], table.columns[-1]
    is_comment = table.text(first).str.startswith("#") & table.blank(last)
    table = table.select_rows(~is_comment.to_numpy(bool))
    if not len(table.rows):
        raise InputError(f"{table.name} has no rows below a header. It should list the contract.")
    cells = table.text(last).str.replace(r"\s+#(\s.*)?$", "", regex=True)
    return replace(table, frame=table.frame.assign(**{last: cells}))


def _find_column(table: Table, role: str) -> str | None:
    # The options that name columns are for the calls.
    found = columns.list_matches(table, f"contract_{role}")
    if len(found) > 1:
        raise InputError(f"{table.name} has several {role} columns: {listing(found)}. Keep one.")
    return found[0] if found else None


def _require_column(table: Table, role: str) -> str:
    if column := _find_column(table, role):
        return column
    name = "minutes" if role == "limit" else role
    raise InputError(
        f"{table.name} has no {name} column among {listing(table.columns, 20)}. "
        "Head its columns zone, priority, minutes and target."
    )


def _read_shares(table: Table, column: str) -> list[float | None]:
    """Read each target as a share, or as None for a mean."""
    text = table.text(column).str.lower().str.replace(",", ".").str.replace(r"\s+", " ", regex=True)
    shares = [None if re.fullmatch(_MEAN, cell) else _parse_share(cell) for cell in text]
    wrong = np.array([share is not None and not 0 < share <= 1 for share in shares])
    table.refuse(column, wrong, "is not a target. Write a share such as 90%, or the word mean.")
    doubtful = np.array([share is not None and share < 0.1 for share in shares])
    table.refuse(column, doubtful, "would be under 10% of the calls. Write 90% or 0.9, or mean.")
    return shares


def _parse_share(text: str) -> float:
    if text == "median":
        return 0.5
    if found := re.fullmatch(_PERCENTILE, text):
        text = f"{found[1] or found[2]}%"
    if not (found := re.fullmatch(_SHARE, text)):
        return np.nan
    number = float(found[1])
    # Nobody promises 1% or 0.9% of the calls, so a bare 1 or 0.9 is a fraction.
    return round(number / 100, 12) if found[2] or number > 1 else number


def _select_labels(
    table: Table, column: str | None, role: str, labels: pd.Categorical | None
) -> list[list[_Selection]]:
    """For each row, list the selections of zones, or of priorities, that its cell stands for."""
    if column is None:
        return [[_Selection(None, None)]] * len(table.rows)
    known = [] if labels is None else [str(name) for name in labels.categories]
    selections = []
    for at, cell in enumerate(table.ids(column)):
        if role == "priority":
            cell = re.sub(r"^([0-9]+)\.0$", r"\1", cell)
        if not (found := list(_select(cell, known))):
            where = f"{table.name}, {table.describe_cell(column, at)}"
            if labels is None:
                raise InputError(f"{where} needs a {role} for each call. {_FIXES[role]}")
            raise InputError(
                f"{where} matches no call.{suggestion(cell, known)} The log has "
                f"{listing(known, 12)}."
            )
        selections.append(found)
    return selections


def _select(cell: str, known: list[str]) -> Iterator[_Selection]:
    word = cell.casefold()
    if same := [name for name in known if name.casefold() == word]:
        yield _Selection(cell if cell in same else same[0], frozenset(same))
    elif word in _ALL:
        yield _Selection(None, None)
    elif word in _EACH:
        yield from (_Selection(name, frozenset([name]), True) for name in known if name != NO_LABEL)
    elif fitting := [name for name in known if fnmatchcase(name.casefold(), word)]:
        yield _Selection(cell, frozenset(fitting))


def _list_logged_combinations(calls: Calls) -> set[tuple[str, str]] | None:
    if calls.zone is None or calls.priority is None:
        return None
    both = pd.DataFrame({"zone": calls.zone, "priority": calls.priority}).drop_duplicates()
    return set(both.itertuples(index=False, name=None))


def _has_calls(zone: _Selection, priority: _Selection, logged: set[tuple[str, str]] | None) -> bool:
    if logged is None or zone.names is None or priority.names is None:
        return True
    return not logged.isdisjoint(product(zone.names, priority.names))


def _drop_replaced(rows: list[_Row]) -> list[_Row]:
    """Drop each row that `each` made for calls that have a row of their own.

    If `each` made several for them, and some have the same target, only those are replaced.
    """
    replaced: set[_Row] = set()
    for own in rows:
        if not all(own.from_each):
            general = [row for row in rows if any(row.from_each) and _is_overruled(row, own)]
            alike = [row for row in general if row.target.share == own.target.share]
            replaced.update(alike or general)
    return [row for row in rows if row not in replaced]


def _is_overruled(row: _Row, own: _Row) -> bool:
    if sum(own.from_each) >= sum(row.from_each) or row.target.is_mean != own.target.is_mean:
        return False
    pairs = ((row.target.zones, own.target.zones), (row.target.priorities, own.target.priorities))
    return all(
        bool(theirs and ours and theirs <= ours) if is_from_each else theirs == ours
        for (theirs, ours), is_from_each in zip(pairs, row.from_each, strict=True)
    )


def _drop_repeats(rows: list[_Row], name: str, notes: Notes) -> Contract:
    """Drop a row that repeats another, and refuse two that disagree about the same calls."""
    by_calls: dict[tuple, list[_Row]] = {}
    for row in rows:
        key = (row.target.zones, row.target.priorities, row.target.is_mean)
        by_calls.setdefault(key, []).append(row)
    repeats = set()
    for first, second in (pair for same in by_calls.values() for pair in combinations(same, 2)):
        one, other = first.target, second.target
        assert one.seconds is not None and other.seconds is not None
        both = f"{name}: rows {first.number} and {second.number}"
        if (one.seconds, one.share) == (other.seconds, other.share):
            notes.warn(f"{both} say the same, and count as one.")
            repeats.add(second)
        elif (one.seconds - other.seconds) * ((one.share or 0) - (other.share or 0)) <= 0:
            raise InputError(
                f"{both} contradict each other: they are for the same calls, and one asks for less "
                "than the other. Keep one, or give the longer time a greater share."
            )
    return tuple(row.target for row in rows if row not in repeats)
