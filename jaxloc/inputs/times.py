"""Reading times."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxloc.inputs.tables import Table
from jaxloc.problem.arrays import Ints


class Times(NamedTuple):
    """Whole seconds since 1970."""

    instant: Ints  # orders the calls, and measures the time between them
    local: Ints  # the clock on the wall, which decides the day and the hour


def read_times(table: Table, column: str) -> Times:
    text = table.text(column)
    offset = r"(?<=\d)\s*(?:Z|[+-]\d\d:?\d\d)$"
    clock = text.str.replace(offset, "", regex=True)
    parsed = [pd.to_datetime(t, format="ISO8601", errors="coerce", utc=True) for t in (text, clock)]
    table.refuse(column, parsed[0].isna(), "is not a time. Write it as 2016-01-31 23:59:00.")
    return Times(*(t.to_numpy("datetime64[s]").astype(np.int64) for t in parsed))
