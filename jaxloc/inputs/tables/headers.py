"""Finding the header in a grid of text, below any title rows."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from jaxloc.inputs.tables.delimited import describe_extra_cells
from jaxloc.problem.errors import InputError

_SEARCHED_ROWS = 50


def apply_header(
    cells: pd.DataFrame, name: str, separator: str | None, known: Callable[[list[str]], int]
) -> pd.DataFrame:
    """Return the rows below the header, named by it, without blank rows or repeated headers.

    `known` counts the column names that a row holds.
    """
    cells = cells[_mark_filled_rows(cells)]
    if cells.empty:
        return cells
    top = [[cell.strip() for cell in row] for row in cells.head(_SEARCHED_ROWS).to_numpy().tolist()]
    at = _find_header_row(top, known)
    header = top[at]
    body = cells.iloc[at + 1 :]
    width = max(index for index, cell in enumerate(header) if cell) + 1
    overflowing = _mark_filled_rows(body.iloc[:, width:])
    # In a text file that is an unquoted separator, which shifts every cell after it.
    if separator and overflowing.any():
        raise InputError(describe_extra_cells(name, body.index[overflowing][0], separator))
    body = body.iloc[:, :width].set_axis(header[:width], axis=1)
    suspects = body[body.iloc[:, -1] == header[width - 1]]
    return body.drop(
        suspects.index[(suspects.to_numpy() == np.array(header[:width], object)).all(1)]
    )


def _find_header_row(top: list[list[str]], known: Callable[[list[str]], int]) -> int:
    names = [known(row) for row in top]
    if max(names) >= 2:
        # A row of data can hold such words too, but it has decimals beside them.
        wordy = [not re.search(r"[0-9][.,][0-9]", " ".join(row)) for row in top]
        return max(range(len(top)), key=lambda at: (names[at] >= 2, wordy[at], names[at]))
    # A matrix's header is all ids, but for a corner that may be blank.
    filled = [sum(map(bool, row)) for row in top]
    above_data = range(filled.index(max(filled)) + 1)
    with_corner = [count if row[0] else count + 1 for row, count in zip(top, filled, strict=True)]
    wide = [row for row in above_data if with_corner[row] >= max(filled)]
    return next((row for row in above_data if names[row] and filled[row] > 1), wide[0])


def _mark_filled_rows(cells: pd.DataFrame) -> np.ndarray:
    filled = np.zeros(len(cells), bool)
    for _, column in cells.items():
        if filled.all():
            break
        filled[~filled] = (column[~filled].str.strip() != "").to_numpy(bool)
    return filled
