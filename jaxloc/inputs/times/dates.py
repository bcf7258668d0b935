"""Parsing dates in their usual forms. A log has few distinct ones, so each is parsed singly."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
from dateutil import parser

from jaxloc.problem.arrays import Floats

ORDERS = ("dmy", "mdy", "ymd")

_NAMES = parser.parserinfo()
_EPOCH = datetime.date(1970, 1, 1)
_EXCEL_EPOCH = 25_569  # Excel's number for that day
_YEARS = range(1971, 2100)  # Outside them lie placeholders, such as 1900-01-01.
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?|\([월화수목금토일]\)", re.I)
_THREE_NUMBERS = re.compile(r"([0-9]{1,4})[-/. 년]+([0-9]{1,2})[-/. 월]+([0-9]{1,4})[.일]?")


class UnclearOrder(Exception):
    """Raised with the index of a date that fits two orders, or of two dates that conflict."""

    def __init__(self, *positions: int) -> None:
        self.positions = positions


def parse_dates(dates: Sequence[str], order: str | None) -> tuple[Floats, str | None]:
    """Return days since 1970 (NaN for no date), and the order if one had to be chosen."""
    read = np.array([[_parse(text, each) for each in ORDERS] for text in dates]).reshape(-1, 3)
    days = dict(zip(ORDERS, read.T, strict=True))
    if order is not None:
        return days[order], order
    if all(np.array_equal(days["dmy"], other, equal_nan=True) for other in days.values()):
        return days["dmy"], None

    valid = {each: ~np.isnan(values) for each, values in days.items()}
    if _is_year_first(days, valid, named=bool(re.search("[A-Za-z]{3}-", "".join(dates[:9])))):
        return days["ymd"], "ymd"
    only_day = valid["dmy"] & ~valid["mdy"]
    only_month = valid["mdy"] & ~valid["dmy"]
    if only_day.any() and only_month.any():
        raise UnclearOrder(int(only_day.argmax()), int(only_month.argmax()))
    if only_day.any() or only_month.any():
        order = "dmy" if only_day.any() else "mdy"
        return days[order], order
    differing = valid["dmy"] & (days["dmy"] != days["mdy"])
    if differing.any():
        raise UnclearOrder(int(differing.argmax()))
    return days["dmy"], None


def convert_excel_days(serial: Floats) -> Floats:
    days = serial - _EXCEL_EPOCH
    return np.where((days > 365) & (days < 47_000), days, np.nan)


def _is_year_first(days: dict[str, Floats], valid: dict[str, np.ndarray], named: bool) -> bool:
    """Tell if two-digit years come first. The wrong order spreads a month over thirty years."""
    rivals = [each for each in ("dmy", "mdy") if valid[each].sum() >= valid["ymd"].sum()]
    if not rivals:
        return True
    if not valid["ymd"].any() or any(valid[each].sum() > valid["ymd"].sum() for each in rivals):
        return False
    span = {each: float(np.nanmax(days[each]) - np.nanmin(days[each])) for each in (*rivals, "ymd")}
    shortest = min(span[each] for each in rivals)
    if shortest > max(360, 5 * span["ymd"]):
        return True
    # Around a month's name, the day nearly always comes first.
    if shortest > span["ymd"] or (shortest == span["ymd"] and not named and len(rivals) == 1):
        raise UnclearOrder(int(valid["ymd"].argmax()))
    return False


def _parse(text: str, order: str) -> float:
    text = _WEEKDAY.sub("", text).strip(" ,T_@-'")
    try:
        if found := _THREE_NUMBERS.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
            if len(found[1]) > 2:
                order = "ymd"
            part = dict(zip(order, found.groups(), strict=True))
            if len(part["y"]) not in (2, 4) or len(part["d"]) > 2:
                return np.nan
            date = datetime.date(_expand_year(part["y"]), int(part["m"]), int(part["d"]))
        elif re.fullmatch(r"[0-9]{5}(\.0*)?", text):
            return float(convert_excel_days(np.array(float(text))))
        else:
            date = _parse_with_month_name(text, order)
    except (ValueError, OverflowError):
        return np.nan
    return (date - _EPOCH).days if date.year in _YEARS else np.nan


def _parse_with_month_name(text: str, order: str) -> datetime.date:
    text = re.sub(r"(?<=[0-9])(st|nd|rd|th)\b|\b(of|at)\b", " ", text, flags=re.I)
    numbers = re.findall("[0-9]+", text)
    words = re.findall(r"[^\W\d_]+", text)
    # dateutil would take a missing part from today, and a two-digit year by this year.
    if len(words) != 1 or len(numbers) != 2 or not _NAMES.month(words[0]):
        raise ValueError(text)
    may_be_year_first = order == "ymd" and re.fullmatch(r"\d\d[-/]\w+[-/]\d\d", text)
    day, year = numbers[::-1] if len(numbers[0]) > 2 or may_be_year_first else numbers
    return datetime.date(_expand_year(year), _NAMES.month(words[0]), int(day))


def _expand_year(year: str) -> int:
    return int(year) if len(year) > 2 else int(year) + (1900 if int(year) >= 70 else 2000)
