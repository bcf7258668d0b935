"""Numbers as people write them."""

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Floats

_GROUPED_BY_COMMAS = r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"
_GROUPED_BY_DOTS = r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"


class Ambiguous(Exception):
    """A cell such as 1,234 or 1.234, in a column that does not show what its sign is."""

    def __init__(self, cells: pd.Series) -> None:
        self.cells = cells


def parse_numbers(text: pd.Series, decimal: str | None, small: bool, continental: bool) -> Floats:
    """NaN where there is no number. The decimal sign is decided from the whole column.

    `small` numbers have no thousands. A `continental` file is one with semicolons.
    """
    values = _plain(text)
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
            raise Ambiguous(commas)
    if decimal == ",":
        dotted = text.str.fullmatch(_GROUPED_BY_DOTS) & (not small)
        text = text.mask(dotted, text.str.replace(".", "", regex=False))
        return _plain(text.str.replace(",", ".", regex=False))
    return _plain(text.mask(grouped, text.str.replace(",", "", regex=False)))


def _refuse_thousands_points(text: pd.Series, values: Floats) -> None:
    """Beside 982, and with no other kind of fraction, 1.219 may well be over a thousand."""
    if (values >= 1000).any() or not ((values >= 100) & (values == np.floor(values))).any():
        return
    distinct = text.drop_duplicates()  # A matrix has millions of cells, and few values under 1,000.
    signed = distinct[distinct.str.contains("[0-9][.,][0-9]")]
    if len(signed) and signed.str.fullmatch(r"[1-9][0-9]?\.[0-9]{3}").all():
        raise Ambiguous(text.isin(signed))


def _plain(text: pd.Series) -> Floats:
    return np.array(pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan))
