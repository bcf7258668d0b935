"""Reading an Excel workbook as a grid of text."""

import datetime
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from jaxloc.inputs.tables.limits import check_size
from jaxloc.inputs.tables.sheets import find_sheet, suggest_sheet
from jaxloc.problem.errors import InputError, import_optional, listing

Row = list[str]


def read_workbook(
    content: bytes, name: str, role: str, sheet: str | None, is_header: Callable[[Row], bool]
) -> tuple[pd.DataFrame, int]:
    """Return the cells, indexed by row number from 1, and the offset of its dates in days."""
    openpyxl = import_optional("openpyxl", "xlsx", f"{name} is an Excel workbook")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {each.title: each for each in book.worksheets}
            rows = []
            width = 0
            for row in _read_rows(sheets[_choose_sheet(sheets, name, role, sheet, is_header)]):
                rows.append(row)
                width = max(width, len(row))
                check_size(name, rows=len(rows), cells=len(rows) * width)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything.
        raise InputError(f"{name} is a damaged workbook: {error}. Save it again.") from None
    padded = [row + [""] * (width - len(row)) for row in rows]
    date_shift = (book.epoch - datetime.datetime(1899, 12, 30)).days
    return pd.DataFrame(padded, index=range(1, len(rows) + 1), dtype=str), date_shift


def _choose_sheet(
    sheets: dict[str, Any], name: str, role: str, wanted: str | None, is_header: Callable
) -> str:
    if (title := find_sheet(sheets, wanted, role)) is not None:
        return title
    tops = {title: list(itertools.islice(_read_rows(sheet), 50)) for title, sheet in sheets.items()}
    for fitting in (
        [title for title in sheets if any(tops[title])],
        [title for title in sheets if any(map(is_header, tops[title])) and wanted is None],
    ):
        if len(fitting) == 1:
            return fitting[0]
    if not any(map(any, tops.values())):
        raise InputError(f"{name} is empty. It should list the {role}.")
    raise InputError(f"{name} has the sheets {listing(sheets)}. {suggest_sheet(wanted)}")


def _read_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut rows off.
    for cells in sheet.iter_rows():
        row = [_format_cell(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        yield row


def _format_cell(cell: Any) -> str:
    value = cell.value
    half = datetime.timedelta(seconds=0.5)  # Excel's times are fractions, and a hair off.
    if isinstance(value, datetime.datetime):
        return (value + half).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(int((value + half).total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        # An id that is shown as 007 is 007.
        if re.fullmatch("0+", cell.number_format):
            return str(int(value)).zfill(len(cell.number_format))
        return str(int(value))
    return "" if value is None else str(value)
