"""Splitting a plan's table into one for each kind of unit."""

import re
from dataclasses import replace

from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.unused_columns import may_hold_other_units
from jaxloc.problem.errors import InputError, listing
from jaxloc.problem.kinds import MAX_KINDS, find_kind

_KIND = "(unit|vehicle|ambulance)?kind(ofunit)?"
# These may mean other things, so they count only if the command is about kinds.
_ALSO = "(unit|vehicle|ambulance|apparatus|service|care)?(type|tier|level|class)|levelofcare"


def split_by_kind(table: Table, expected: tuple[str, ...]) -> dict[str, Table]:
    """Return the rows or the column of each kind. If it has no kinds, the one key is empty."""
    across = [column for column in table.columns if find_kind(column.strip(), expected) is not None]
    if across:
        rest = [
            c for c in table.columns if c not in across + columns.list_matches(table, "ambulances")
        ]
        return {
            column.strip(): replace(
                table, frame=table.frame[rest].assign(ambulances=table.counts(column, blank=0))
            )
            for column in across
        }
    column = _find_column(table, expected)
    if column is None:
        return {"": table}
    kinds = table.ids(column).mask(table.blank(column), "")
    rest_of_it = replace(table, frame=table.frame.drop(columns=column))
    return {kind: rest_of_it.select_rows((kinds == kind).to_numpy(bool)) for kind in kinds.unique()}


def _find_column(table: Table, expected: tuple[str, ...]) -> str | None:
    def list_headed(pattern: str) -> list[str]:
        return [c for c in table.columns if re.fullmatch(pattern, columns.normalise(c))]

    found = list_headed(_KIND)
    if not expected:  # Then the table must read as it would with no kinds, if it can.
        is_plain = len(found) == 1 and table.ids(found[0]).nunique() <= MAX_KINDS
        return found[0] if is_plain and not may_hold_other_units(table, found[0]) else None
    found = found or [
        column
        for column in list_headed(_ALSO)
        if any(find_kind(cell, expected) is not None for cell in table.ids(column).unique())
    ]
    if len(found) > 1:
        raise InputError(f"{table.name} has several kind columns: {listing(found)}. Keep one.")
    return found[0] if found else None
