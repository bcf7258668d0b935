"""Splitting a column of time stamps into date, time of day and UTC offset."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxloc.inputs.times.dates import convert_excel_days
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.scenarios.dates import DAY

_STAMP = re.compile(
    r"(?P<date>.*?)(?P<early>오전|오후)?\s*(?<![0-9:])"
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,:][0-9]+)?)?(?![0-9.:])"
    r"\s*(?P<half>[ap]\.?\s?m\b\.?|[ap]\b|오전|오후)?"
    r"\s*(?P<zone>(?:utc|gmt)?\s*[+-][0-9]{1,2}(?::?[0-9]{2})?(?![0-9/.-])|z\b|utc|gmt|[a-z]{1,3}[sd]?t\b)?"
    r"(?P<rest>.*)",
    re.I | re.S,
)
_ISO = (
    r"[0-9]{4}(?:-[0-9]{2}){2}[T ][0-9]{2}(?::[0-5][0-9]){2}"
    r"(?:\.[0-9]+)?(?:Z|[+-][0-9]{2}:[0-9]{2})?"
)
# Forms that need a colon or a space put in before `_STAMP` can take them apart.
_SAS = re.compile(r"^([0-9]{1,2}[A-Za-z]{3}[0-9]{2,4}):")
_COMPACT = re.compile(r"^((?:19|20)[0-9]{6})[T _-]?([0-9]{2})([0-9]{2})([0-9]{2})?(?![0-9])")
_DOTTED = re.compile(
    r"(?<=[ T])([0-9]{1,2})[.h]([0-9]{2})(?:\.([0-9]{2})(?:\.[0-9]+)?)?(?= ?[AaPp][Mm]$|$)"
)
_YEAR_LAST = "([0-3]?[0-9])([0-3][0-9])(20[0-9]{2})(?:([0-2][0-9])([0-5][0-9])([0-5][0-9])?)?"
_HOUR_ONLY = re.compile(r"(?<![0-9:])([0-9]{1,2})(?=\s*[ap]m$)", re.I)
_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]*)?")

NAMED_ZONE = np.inf
"""The offset given to a stamp with an abbreviation like CST, which can mean several zones."""


class Stamps(NamedTuple):
    date: Ints  # [row], a position in `dates`
    dates: list[str]  # the different dates, as written
    clock: Floats  # [row], seconds since midnight; NaN if none is written
    offset: Floats  # [row], seconds ahead of UTC; NaN if none is written


def split_stamps(text: pd.Series) -> Stamps:
    # pandas reads ISO 8601 far faster. With any other form it would guess, row by row.
    return _split_iso(text) or _split_any(text)


def _split_iso(text: pd.Series) -> Stamps | None:
    written = (text != "").to_numpy(bool)
    if not written.any() or not text[written].str.fullmatch(_ISO).all():
        return None
    clock = pd.to_datetime(text.str[:19], format="ISO8601", errors="coerce").to_numpy("M8[s]")
    if np.isnat(clock[written]).any():
        return None
    date, dates = pd.factorize(text.str[:10])
    zone, zones = pd.factorize(text.str[19:].str.lstrip(".0123456789"))
    offset = np.array([_parse_offset(each) if each else np.nan for each in zones])[zone]
    seconds = np.where(written, clock.astype(np.int64) % DAY, np.nan)
    return Stamps(date, dates.tolist(), seconds, offset)


def _split_any(text: pd.Series) -> Stamps:
    codes, distinct = pd.factorize(text)
    dates: dict[str, int] = {}
    parts = np.empty((len(distinct), 3))
    for index, stamp in enumerate(distinct.tolist()):
        date, clock, offset = _split(stamp)
        parts[index] = dates.setdefault(date, len(dates)), clock, offset
    date, clock, offset = parts[codes].T
    return Stamps(date.astype(np.int64), list(dates), clock, offset)


def expand_compact_stamps(text: pd.Series) -> pd.Series:
    """Add separators to stamps such as 2206131000 or 2022061310, unless they are Unix times.

    A column of Unix times hardly ever fits one of these forms throughout.
    """
    if not text[text != ""][:50].str.fullmatch("[0-9]{10}").mean() > 0.5:
        return text
    written = text[text.str.fullmatch("[0-9]{10}")]
    two = "([0-9]{2})"
    day = "(0[1-9]|[12][0-9]|3[01])"
    hour = "([01][0-9]|2[0-3])"
    far_off = (written >= "2000000000").mean() > 0.9  # As an epoch, that is in 2033.
    for form, spelled in (
        (f"(20[0-9]{{2}})(0[1-9]|1[0-2]){day}{hour}", r"\1-\2-\3 \4:00"),
        (f"{two}{day}{two}{hour}([0-5][0-9])", r"\1-\2-\3 \4:\5"),
    ):
        fits = written.str.fullmatch(form)
        # Epochs on the full hour end in 00, and would pass for minutes.
        if fits.mean() > 0.9 and (far_off or written.str[-2:].nunique() > 10):
            return text.mask(text.isin(written[~fits]), "?").str.replace(
                f"^{form}$", spelled, regex=True
            )
    return text


def expand_year_last_stamps(text: pd.Series) -> pd.Series:
    """Add separators to NFIRS's 013120250118 and 01312025, which may have lost the first zero."""
    if not text[text != ""][:50].str.fullmatch(_YEAR_LAST).mean() > 0.9:
        return text

    def spell(found: re.Match[str]) -> str:
        first, second, year, hour, minute, seconds = found.groups()
        return f"{first}/{second}/{year}" + (f" {hour}:{minute}:{seconds or '00'}" if hour else "")

    return text.str.replace(re.compile(f"^{_YEAR_LAST}$"), spell, regex=True)


def parse_times_of_day(text: pd.Series) -> Floats:
    """Parse times of day as seconds since midnight, including 930, 093015 and Excel's 0.396."""
    digits = text.str.fullmatch("[0-9]{1,6}")
    dotted = text.str.fullmatch(r"[0-9]{1,2}\.[0-5][0-9](?:\.[0-5][0-9])?")
    numeric = text.str.fullmatch(r"[0-9]*[.,][0-9]+(?:[eE]-[0-9]+)?")
    if (dotted & ~text.str.startswith("0.")).any() and not (numeric & ~dotted).any():
        text = text.mask(dotted, text.str.replace(".", ":"))
    elif numeric.sum() * 2 >= max(1, (text != "").sum()):
        fraction = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(float)
        return np.where((fraction >= 0) & (fraction < 1), np.rint(fraction * DAY), np.nan)
    # One or two digits throughout could be hours or minutes, and stay unread.
    if digits.any() and (length := text.str.len())[digits].max() > 2:
        width = 6 if length[digits].median() > 4 else 4
        filled = text.str.zfill(width) + "00"
        clocks = filled.str[:2] + ":" + filled.str[2:4] + ":" + filled.str[4:6]
        text = text.mask(digits & (length <= width), clocks)
    parts = split_stamps(text)
    # Beside the clock may stand a dummy date, but no word that might have changed its meaning.
    plain = np.array([not date or bool(re.search("[0-9]{2}", date)) for date in parts.dates], bool)
    return np.where(plain[parts.date], parts.clock, np.nan)


def _split(stamp: str) -> tuple[str, float, float]:
    if len(stamp) > 80:
        return "?", np.nan, np.nan
    if not stamp.isascii():
        stamp = unicodedata.normalize("NFKC", stamp).replace("−", "-")
    found = _STAMP.fullmatch(_SAS.sub(r"\1 ", stamp)) if ":" in stamp else None
    if found is None:
        respelled = _COMPACT.sub(lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", stamp)
        if _NUMBER.fullmatch(respelled):
            return _split_number(stamp)
        respelled = _DOTTED.sub(lambda m: f"{m[1]}:{m[2]}:{m[3] or '00'}", respelled)
        found = _STAMP.fullmatch(_HOUR_ONLY.sub(r"\1:00", respelled))
    if found is None:
        return "?" if ":" in stamp else stamp, np.nan, np.nan
    date, early, hours, minutes, seconds, half, zone, rest = found.groups()
    hour = int(hours)
    minute = int(minutes)
    second = int(seconds or 0)
    if half := half or early:
        if hour > 12 and half[0] in "aA":
            return "?", np.nan, np.nan
        hour %= 12
        if half[0] in "pP" or half == "오후":
            hour += 12
    clock = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or clock > DAY:
        return "?", np.nan, np.nan
    return f"{date} {rest}".strip(), clock, _parse_offset(zone) if zone else np.nan


def _parse_offset(zone: str) -> float:
    found = re.search(r"([+-])([0-9]{1,2}?)(?::?([0-9]{2}))?$", zone)
    if found is None:
        return 0 if zone.lower() in ("z", "utc", "gmt") else NAMED_ZONE
    sign, hours, minutes = found.groups()
    seconds = int(hours) * 3600 + int(minutes or 0) * 60
    return -seconds if sign == "-" else seconds


def _split_number(text: str) -> tuple[str, float, float]:
    whole, _, fraction = text.replace(",", ".").partition(".")
    if len(whole) == 5 and fraction.strip("0"):
        seconds = float(convert_excel_days(np.array(float(f"{whole}.{fraction}")))) * DAY
        offset = np.nan
        if np.isnan(seconds):
            return "?", np.nan, np.nan
    elif len(whole) in (9, 10, 13, 16, 19):
        # Seconds since 1970, or thousandths, millionths or billionths of them.
        seconds = int(whole) // 1000 ** ((len(whole) - 9) // 3)
        offset = 0
    else:
        return text, np.nan, np.nan
    day, clock = divmod(round(seconds), DAY)
    return str(np.datetime64(day, "D")), clock, offset
