"""Parsing days of the week, in the forms that people type."""

import re

from jaxloc.problem.shifts import WEEKDAYS

_EVERY_DAY = r"every ?day|each day|all (?:week|days)|7 days(?: a week)?|24 ?[/x] ?7|7/7"
_SPANS = {"daily": "mon-sun", "all": "mon-sun", "weekday": "mon-fri", "weekend": "sat-sun"}
# In a run of initials, such as MWF or TTh, the days come in order. R is Thursday, and U Sunday.
_INITIALS = re.compile(
    r"(mo?)?(tu|t(?!h))?(we?)?(th|r|(?<=[wt])t)?(fr?)?(sa|s(?!u))?(su|u|(?<=s)s)?"
)
_MAX_TEXT_LENGTH = 200


def parse_weekdays(text: str) -> list[bool]:
    """Return a flag for each day from Monday. All are false if any part cannot be read."""
    chosen = [False] * 7
    if len(text) > _MAX_TEXT_LENGTH:
        return chosen
    text = re.sub(_EVERY_DAY, "daily", text.lower())
    text = re.sub(r"\s*(?:[-–—]|\b(?:to|thru|through)\b|\.\.)\s*", "-", text)
    for part in filter(None, re.split(r"[\s,;/&+.]+|\band\b", text)):
        days = _parse_span(_SPANS.get(part.removesuffix("s"), part)) or _parse_initials(part)
        if not days:
            return [False] * 7
        for day in days:
            chosen[day] = True
    return chosen


def _parse_span(part: str) -> list[int]:
    """Parse one day, or a range of days."""
    ends = []
    for word in part.split("-"):
        stem = word if len(word) < 4 else word.removesuffix("s")
        fitting = [at for at, day in enumerate(WEEKDAYS) if day.lower().startswith(stem)]
        if len(fitting) != 1:
            return []
        ends += fitting
    if len(ends) > 2:
        return []
    length = (ends[-1] - ends[0]) % 7 + 1
    return [(ends[0] + step) % 7 for step in range(length)]


def _parse_initials(part: str) -> list[int]:
    found = _INITIALS.fullmatch(part)
    if not found:
        return []
    days = [day for day, initial in enumerate(found.groups()) if initial]
    # With no neighbour to tell, T may be Thursday, and S Sunday.
    unclear = (found[2] == "t" and not (found[3] or found[4])) or (found[6] == "s" and not found[7])
    follows_friday = found[5] and found[6] == "s" and found[2] != "t"
    a_full_run = len(days) > 2 and days == list(range(days[0], days[-1] + 1))
    return [] if unclear and not (follows_friday or a_full_run) else days
