"""`--where`: keeping rows by a column's value or prefix."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.arrays import Bools
from jaxloc.problem.errors import InputError, listing


def match_rows(table: Table, tests: Sequence[str], notes: Notes, flag: str = "--where") -> Bools:
    """Mark the rows that pass one `=` test of each column and all `!=` tests, ignoring case."""
    keep = np.ones(len(table.rows), bool)
    allowed: dict[str, Bools] = defaultdict(lambda: np.zeros(len(table.rows), bool))
    for test in tests:
        found = re.fullmatch(r"(.*?[^<>\s])\s*(!=|==?)(.*)", test, re.S)
        if found is None:
            raise InputError(
                f"{flag} {test!r} is not a test. Write type=EMS, type=EMS* or type!=Fire."
            )
        column = columns.find_by_name(table, found[1].strip(), flag)
        pattern = ".*".join(map(re.escape, found[3].strip().lower().split("*")))
        pattern = pattern.replace(re.escape("[0-9]"), "[0-9]")
        if pattern.isdigit():
            pattern += r"(?:\.0)?"  # as pandas writes numbers with gaps among them
        hit = table.ids(column).str.lower().str.fullmatch(re.compile(pattern))
        if found[2] == "!=":
            keep &= ~hit.to_numpy(bool)
            if not hit.any():
                notes.warn(f"{table.name}: {flag} {test} drops no row. End a prefix with *.")
        elif hit.any():
            allowed[column] |= hit.to_numpy(bool)
        else:
            raise InputError(
                f"No row of {table.name} has {test}. The commonest values of {column!r} are "
                f"{listing(table.ids(column).value_counts().index)}. End a prefix with *."
            )
    keep = np.logical_and.reduce([keep, *allowed.values()])
    if not keep.any():
        raise InputError(f"No row of {table.name} passes all of {listing(tests)}. Loosen {flag}.")
    return keep
