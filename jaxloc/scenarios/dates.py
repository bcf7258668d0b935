"""Parsing and formatting periods: a month, a day, or FIRST..LAST inclusive."""

import re

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError

DAY = 86_400


def parse_period(period: str) -> tuple[int, int]:
    """Return the period's first and last day, counted from 1970."""
    first, separator, last = str(period).partition("..")
    try:
        days = _parse_month_or_day(first)[0], _parse_month_or_day(last if separator else first)[1]
    except ValueError:
        raise InputError(
            f"{period!r} is not a period. Write a month (2016-01), a day (2016-01-31), "
            "or FIRST..LAST (2016-02..2016-04)."
        ) from None
    if days[0] > days[1]:
        raise InputError(f"The period {period} ends before it begins. Write it as FIRST..LAST.")
    return days


def format_period(days: Ints) -> str:
    """Write the range from the first of these days to the last as FIRST..LAST."""
    return f"{format_date(days.min())}..{format_date(days.max())}"


def format_date(day: int | np.integer) -> str:
    return str(np.datetime64(int(day), "D"))


def _parse_month_or_day(text: str) -> tuple[int, int]:
    if not re.fullmatch(r"[0-9]{4}-[0-9]{2}(-[0-9]{2})?", text.strip()):
        raise ValueError(text)
    span = pd.Period(text.strip())
    return span.asfreq("D", "start").ordinal, span.asfreq("D", "end").ordinal
