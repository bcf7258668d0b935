"""Leaving out the row of totals that a spreadsheet has below its stations."""

import re
from collections.abc import Collection

import numpy as np

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables.table import Table

_TOTAL = (
    r"(?i)((grand|sub) ?-?)?totals?( (of )?(all|fleet|ambulances|units|vehicles|stations))?:?"
    r"|sum:?|all stations|summe|gesamt(ergebnis)?|totaal|totale|total général|합계|총계|계"
)
_HAS_TOTAL = r"(?i)\b(?:totals?|sum|all)\b"  # in a row whose number is the sum of the others


def drop_totals(table: Table, stations: Collection[str], notes: Notes) -> Table:
    """Drop each row that begins with a word such as Total, unless a station has that name."""
    text = " ".join(map(str, table.frame.iloc[:, :5].to_numpy().ravel()))
    if not re.search(f"{_TOTAL}|{_HAS_TOTAL.removeprefix('(?i)')}", text):
        return table  # The usual case, and far quicker to tell.
    is_total = np.zeros(len(table.rows), bool)
    has_no_name_yet = ~is_total
    first_columns = [each for each in table.columns[:5] if table.columns.count(each) == 1]
    numbers = np.nan_to_num([table.numbers(each, small=True) for each in first_columns])
    adds_up = np.any([(each > 0) & (2 * each == each.sum()) for each in numbers], axis=0)
    for column in first_columns:
        cells = table.ids(column)
        says_total = cells.str.fullmatch(_TOTAL) | (cells.str.contains(_HAS_TOTAL) & adds_up)
        says_total = (says_total & ~cells.isin(list(stations))).to_numpy(bool)
        is_total |= has_no_name_yet & says_total
        has_no_name_yet &= table.blank(column) | ~np.isnan(table.numbers(column, small=True))
        has_no_name_yet &= ~cells.isin(list(stations)).to_numpy(bool)
    if not stations:  # In the list of stations itself, only the last row is taken for a total.
        is_total[:-1] = False
    if not is_total.any() or is_total.all():
        return table
    notes.warn(f"{table.name}: row {table.rows[is_total][0]} is a total, and was left out.")
    return table.select_rows(~is_total)
