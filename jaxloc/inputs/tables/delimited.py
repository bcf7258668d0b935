"""Reading CSV, TSV and similar files as a grid of text."""

import contextlib
import csv
import io
import itertools
import re
import warnings
from collections import Counter

import pandas as pd

from jaxloc.inputs.tables.limits import check_size
from jaxloc.problem.errors import InputError

_SEPARATORS = "\t;|,"
_RARE_SEPARATORS = "¬¦~^§"
_PLACEHOLDER = "\x1f"  # for a separator of several bytes, which pandas would read slowly
_SAMPLE_BYTES = 2**22
_SAMPLE_ROWS = 200


def read_delimited(utf8: bytes, name: str) -> tuple[pd.DataFrame, str]:
    """Return the cells, indexed by row number from 1, and the separator."""
    utf8 = utf8.rstrip(b"\x00\x1a")
    if b"\x00\x00" in utf8:
        raise InputError(
            f"{name} is not a text table, or is damaged. Save it as CSV, xlsx, Parquet or GeoJSON."
        )
    utf8 = utf8.replace(b"\x00", b"")  # Some databases export an empty text as one of these.
    if b"\r" in utf8:
        utf8 = (
            re.sub(rb"\r+\n?", b"\n", utf8) if b"\r\r\n" in utf8 else utf8.replace(b"\r\n", b"\n")
        )
        utf8 = utf8.replace(b"\r", b"\n")
    if b"~|~" in utf8[:999].partition(b"\n")[0]:  # NEMSIS's public files have this separator.
        utf8 = utf8.replace(b"~|~", b"|")
    if b"c(" in utf8:  # R writes a point as c(x, y), and does not quote it.
        utf8 = re.sub(rb"(?m)(^|,)(c\([-+0-9.eE]+, ?[-+0-9.eE, ]+\))(?=,|$)", rb'\1"\2"', utf8)
    lines = utf8.count(b"\n")
    if not utf8.endswith(b"\n"):
        lines += 1
    check_size(name, rows=lines)
    separator, width = _detect_dialect(utf8[:_SAMPLE_BYTES].decode(errors="ignore"))
    check_size(name, columns=width, cells=lines * width)
    single_byte = separator if separator.isascii() else _PLACEHOLDER
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            cells = pd.read_csv(
                io.BytesIO(utf8.replace(separator.encode(), single_byte.encode())),
                sep=single_byte,
                # One more, so that a stray separator at the end of a row does no harm.
                names=range(width + 1),
                index_col=False,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (ValueError, pd.errors.ParserWarning) as error:
        raise InputError(_explain_error(str(error), name, separator)) from None
    cells.index += 1
    if single_byte != separator:  # A quoted cell may hold it.
        cells = cells.replace(_PLACEHOLDER, separator, regex=True)
    if len(cells) < lines:
        _refuse_swallowed_rows(cells, name, separator, width)
    return cells, separator


def _detect_dialect(sample: str) -> tuple[str, int]:
    """Return the separator that gives the most rows of equal width, and the greatest width."""
    stated = re.match(r'"?sep=(.)"?\n', sample)
    best: tuple[tuple[int, bool], str, int] = ((0, False), ",", 1)
    candidates = "".join(sign for sign in _SEPARATORS + _RARE_SEPARATORS if sign in sample)
    for separator in stated[1] if stated and stated[1] in candidates + ": " else candidates:
        reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        widths: list[int] = []
        with contextlib.suppress(csv.Error):  # An overlong cell. The rows before it must do.
            widths.extend(map(len, itertools.islice(reader, _SAMPLE_ROWS)))
        common = Counter(width for width in widths if width > 1).most_common(1)
        # Decimal commas make commas as regular as the true separator, so they lose a tie.
        score = (common[0][1] if common else 0, separator not in "," + _RARE_SEPARATORS)
        if common and score > best[0]:
            best = (score, separator, max(widths))
    return best[1:]


def _explain_error(error: str, name: str, separator: str) -> str:
    if found := re.search(r"fields in line (\d+)", error):
        return describe_extra_cells(name, int(found[1]), separator)
    if found := re.search(r"EOF inside string starting at row (\d+)", error):
        return _describe_unclosed_quote(name, int(found[1]) + 1)
    return f"{name} cannot be read as a table: {error.strip()}. Save it again as CSV."


def describe_extra_cells(name: str, row: int, separator: str) -> str:
    return (
        f"{name}, row {row}, has more cells than the header. "
        f"Put quotes around any cell that holds a {separator!r}."
    )


def _describe_unclosed_quote(name: str, row: int) -> str:
    return f"{name}, row {row}, opens a quote that it does not close. Close it, or remove it."


def _refuse_swallowed_rows(cells: pd.DataFrame, name: str, separator: str, width: int) -> None:
    """Refuse a pair of stray quotes, which turns all the rows between them into one cell."""
    for _, column in cells.items():
        broken = column[column.str.contains("\n", regex=False)]
        breaks = broken.str.count("\n")
        separators = broken.str.count(re.escape(separator))
        swallowed = broken[(separators == breaks * (width - 1)) & (width > 2)]
        if len(swallowed):
            raise InputError(_describe_unclosed_quote(name, swallowed.index[0]))
