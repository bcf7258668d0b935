"""Tables for spreadsheets."""

import re

import pandas as pd

from jaxloc.files import PathLike, write_atomically

# What a spreadsheet would run as a formula, and what would be mistaken for one already guarded.
_FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")


def write_csv(path: PathLike, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    guarded = table.rename(columns=_as_text)
    for name, column in guarded.items():
        if column.dtype.kind not in "biufM":
            guarded[name] = column.map(_as_text, na_action="ignore")
    write_atomically(path, guarded.to_csv(index=False, lineterminator="\n"))


def _as_text(cell: object) -> object:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
