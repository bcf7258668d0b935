"""The one reader that every table goes through, from a file or a DataFrame."""

import hashlib
import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # what messages call it
    frame: pd.DataFrame  # indexed by the row number that a user would look for
    sha256: str

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def text(self, column: str) -> pd.Series:
        """The cells without surrounding spaces; "" where there is nothing."""
        cells = self.frame[column]
        return cells.astype(str).where(cells.notna(), "").str.strip()

    def numbers(self, column: str) -> Floats:
        """The cells as numbers; NaN where there is nothing, or no number."""
        return pd.to_numeric(self.text(column), errors="coerce").to_numpy(float, na_value=np.nan)

    def counts(self, column: str, blank: int | None = None) -> Ints:
        """The cells as whole numbers of ambulances. Empty cells are `blank`, if that is given."""
        values = self.numbers(column)
        if blank is not None:
            values = np.where(self.text(column) == "", blank, values)
        whole = (values >= 0) & (values <= 10**6) & (values == np.floor(values))
        self.refuse(column, ~whole, "is not a number of ambulances. Write a whole number from 0.")
        return values.astype(np.int64)

    def refuse(self, column: str, wrong: Bools | pd.Series, problem: str) -> None:
        """Raise an error that names the first wrong cell, if there is one."""
        rows = np.flatnonzero(wrong)
        if len(rows):
            others = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
            cell = self.text(column).iloc[rows[0]][:80]
            raise InputError(
                f"{self.name}, row {self.frame.index[rows[0]]}{others}, column {column!r}: "
                f"{cell!r} {problem}"
            )


def read_table(source: Source, role: str) -> Table:
    """Read the table of `role`, such as "calls"."""
    if isinstance(source, pd.DataFrame):
        frame = source.rename(columns=str).reset_index(drop=True)
        digest = hashlib.sha256(frame.to_csv(index=False).encode()).hexdigest()
        table = Table(f"the {role} DataFrame", frame, digest)
    else:
        table = _read_csv(Path(source), role)
    if table.frame.empty:
        raise InputError(f"{table.name} has no rows. It should list the {role}.")
    return table


def read_bytes(path: Path, role: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the {role} from {path}: {error.strerror}. Check the path."
        ) from None


def _read_csv(path: Path, role: str) -> Table:
    content = read_bytes(path, role)
    try:
        cells = pd.read_csv(
            io.BytesIO(content), header=None, dtype=str, na_filter=False, skip_blank_lines=False
        )
    except ValueError as error:
        raise InputError(f"{path} is not a CSV file in UTF-8: {error}".strip()) from None
    cells.index += 1
    frame = cells.iloc[1:].set_axis([name.strip() for name in cells.iloc[0]], axis=1)
    return Table(str(path), frame[(frame != "").any(axis=1)], hashlib.sha256(content).hexdigest())
