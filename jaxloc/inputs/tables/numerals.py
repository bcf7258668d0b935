"""Parsing numbers with any usual decimal and thousands separators."""

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Floats

_GROUPED_BY_COMMAS = r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"
_GROUPED_BY_DOTS = r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"


class AmbiguousNumber(Exception):
    """Raised for a cell such as 1,234 in a column that does not show its decimal separator."""

    def __init__(self, cells: pd.Series) -> None:
        self.cells = cells


def parse_numbers(text: pd.Series, decimal: str | None, small: bool, continental: bool) -> Floats:
    """Parse numbers, with NaN for other cells. The whole column decides the decimal separator.

    `small` numbers have no thousands. A `continental` file is one with semicolons.
    """
    values = _to_floats(text)
    if decimal is None and not small:
        _refuse_thousands_points(text, values)
    odd = np.isnan(values) & (text != "").to_numpy(bool)
    if not odd.any() and decimal != ",":
        return values
    text = text.str.normalize("NFKC").str.replace("[−–]", "-", regex=True)
    text = text.str.replace(r"(?<=[0-9])[ '’](?=[0-9]{3})|^'", "", regex=True)
    commas = text.str.fullmatch(r"[-+]?[0-9.]*,[0-9.,]*(?:[eE][-+]?[0-9]+)?")
    grouped = text.str.fullmatch(_GROUPED_BY_COMMAS)
    if decimal is None and commas.any():
        numeric = commas.to_numpy(bool) | ~np.isnan(values)
        if (commas & ~grouped).any():
            decimal = ","
        elif (text[commas].str.count("[,.]") > 1).any():
            decimal = "."
        elif small or continental or commas[numeric].all():
            decimal = ","
        elif text[numeric].str.contains(".", regex=False).any():
            decimal = "."
        else:
            raise AmbiguousNumber(commas)
    if decimal == ",":
        dotted = text.str.fullmatch(_GROUPED_BY_DOTS) & (not small)
        text = text.mask(dotted, text.str.replace(".", "", regex=False))
        return _to_floats(text.str.replace(",", ".", regex=False))
    return _to_floats(text.mask(grouped, text.str.replace(",", "", regex=False)))


def _refuse_thousands_points(text: pd.Series, values: Floats) -> None:
    """Refuse a cell like 1.219 next to one like 982, unless other cells show it is a decimal."""
    if (values >= 1000).any() or not ((values >= 100) & (values == np.floor(values))).any():
        return
    distinct = text.drop_duplicates()  # A matrix has millions of cells, and few values under 1,000.
    signed = distinct[distinct.str.contains("[0-9][.,][0-9]")]
    if len(signed) and signed.str.fullmatch(r"[1-9][0-9]?\.[0-9]{3}").all():
        raise AmbiguousNumber(text.isin(signed))


def _to_floats(text: pd.Series) -> Floats:
    return np.array(pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan))
