"""An input table, with its cells as text, ids or numbers."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.tables.numerals import AmbiguousNumber, parse_numbers
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.errors import InputError

BLANK_WORDS = (
    "",
    "null",
    "na",
    "n/a",
    "nan",
    "nat",
    "none",
    "#n/a",
    "-",
    "--",
    "\\n",
    "(null)",
    "<null>",
    "<na>",
)
_SPACE = " \t\n\r\u00a0\u200b\u202f\u3000\ufeff"


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # what messages call it
    frame: pd.DataFrame  # indexed by the row number that a user would look for
    sha256: str
    reading: ReadOptions
    separator: str | None = None
    crs: str | None = None  # if the file names one
    date_shift: int = 0  # days to add to Excel's day numbers, which on old Macs count from 1904
    headings: tuple[str, ...] = ()  # of columns stacked into one, row by row, for messages

    @cached_property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def rows(self) -> Ints:
        return self.frame.index.to_numpy()

    def select_rows(self, rows: Bools | Ints) -> "Table":
        return replace(self, frame=self.frame.iloc[rows])

    def sample(self, most: int) -> "Table":
        """Return at most `most` rows, spread evenly over the table."""
        return self.select_rows(np.unique(np.linspace(0, len(self.rows) - 1, most).astype(int)))

    def text(self, column: str) -> pd.Series:
        """Return the cells without surrounding spaces, and "" where they are empty."""
        cells = self._get_cells(column)
        if cells.dtype.kind == "f":
            # A column of ids with a gap in it comes as floats, and 7.0 is 7.
            text = cells.astype(str).str.replace(r"\.0$", "", regex=True)
        else:
            text = (cells.map(str) if cells.dtype == object else cells).astype(str)
        return text.where(cells.notna(), "").str.strip(_SPACE)

    def blank(self, column: str) -> Bools:
        """Mark the cells that are empty, or hold a word for that, such as NULL."""
        return self.text(column).str.lower().isin(BLANK_WORDS).to_numpy(bool)

    def ids(self, column: str) -> pd.Series:
        return clean_ids(self.text(column))

    def numbers(self, column: str, small: bool = False) -> Floats:
        """Parse numbers, with NaN for other cells.

        `small` ones, like degrees, have no thousands.
        """
        cells = self._get_cells(column)
        if cells.dtype.kind in "iuf":
            return np.array(cells.to_numpy(float, na_value=np.nan))
        decimal = None if small else self.reading.decimal
        try:
            return parse_numbers(self.text(column), decimal, small, self.separator == ";")
        except AmbiguousNumber as unclear:
            problem = "may have decimals or thousands. Give --decimal , or --decimal ."
            self.refuse(column, unclear.cells, problem)
            raise

    def counts(self, column: str, blank: int | None = None) -> Ints:
        """Parse whole numbers of ambulances. Empty cells become `blank`, if that is given."""
        values = self.numbers(column)
        if blank is not None:
            values = np.where(self.blank(column), blank, values)
        whole = (values >= 0) & (values <= 10**6) & (values == np.floor(values))
        self.refuse(column, ~whole, "is not a number of ambulances. Write a whole number from 0.")
        return values.astype(np.int64)

    def describe_cell(self, columns: str | list[str], position: int | np.integer) -> str:
        """Describe where some cells of a row are and what they hold, for a message."""
        row = self.select_rows(np.array([position]))
        names = [columns] if isinstance(columns, str) else columns
        stacked = self.headings and self.headings[position % len(self.headings)]
        cells = (f"column {stacked or name!r}: {row.text(name).iloc[0][:80]!r}" for name in names)
        return f"row {self.rows[position]}, {', '.join(cells)}"

    def refuse(self, column: str | list[str], wrong: Bools | pd.Series, problem: str) -> None:
        """Raise an error that names the first wrong cell, if there is one."""
        at = np.flatnonzero(wrong)
        if len(at):
            others = f" ({len(at):,} rows are like this.)" if len(at) > 1 else ""
            raise InputError(f"{self.name}, {self.describe_cell(column, at[0])} {problem}{others}")

    def _get_cells(self, column: str) -> pd.Series:
        cells = self.frame[column]
        if isinstance(cells, pd.DataFrame):
            if not all(cells.iloc[:, 0].equals(twin) for _, twin in cells.items()):
                raise InputError(f"{self.name} has several columns named {column!r}. Rename them.")
            return cells.iloc[:, 0]
        return cells


def clean_ids(text: pd.Series) -> pd.Series:
    """Normalise ids as text, removing the escapes that protect them in a spreadsheet."""
    codes, distinct = pd.factorize(text)
    ids = pd.Series(distinct, dtype=str).str.normalize("NFC")
    # What cannot be seen cannot tell two ids apart, and must not reach a terminal.
    ids = ids.str.replace(re.compile(r"[\s\x00-\x1f\x7f-\x9f]+"), " ", regex=True).str.strip(_SPACE)
    ids = ids.str.replace(re.compile(r'^="(.*)"$'), r"\1", regex=True)
    ids = ids.str.replace(re.compile(r"""(?:^|(?<=;))'(?=['" ]*[=+\-@])"""), "", regex=True)
    return ids.take(codes).set_axis(text.index)
