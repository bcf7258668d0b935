"""Parsing the values of tags that hold a speed, a length or a weight."""

import re
from collections.abc import Mapping

_MILE = 1.609344  # km
_FOOT = 0.3048  # metres
_NUMBER = r"([0-9]{1,6}(?:[.,][0-9]{1,6})?)"
_KMH_IN = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": _MILE, "knots": 1.852}
_METRES_IN = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": _FOOT, "feet": _FOOT}
_TONNES_IN = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.907, "lbs": 0.000454}
_SLOWEST_LIMIT = 1  # km/h; anything outside these is a typo
_FASTEST_LIMIT = 200

# Limits that a country's law implies, in km/h, as in `RO:rural`: the usual one, and the exceptions.
_USUAL_LIMITS = {
    "walk": 7, "living_street": 20, "bicycle_road": 30, "urban": 50, "rural": 90, "trunk": 110,
    "expressway": 110, "motorway": 130,
    "nsl_restricted": 30 * _MILE, "nsl_single": 60 * _MILE, "nsl_dual": 70 * _MILE,
}  # fmt: skip
_OTHER_LIMITS: dict[str, dict[str, float]] = {
    "living_street": {"at": 7, "de": 7, "nl": 15},
    "urban": {
        "be-bru": 30, "ar": 40, "ph": 40, "by": 60, "kz": 60, "ru": 60, "za": 60,
        "gb": 30 * _MILE, "uk": 30 * _MILE,
    },
    "rural": {
        "be-bru": 70, "be-vlg": 70, "se": 70, "ca-on": 80, "ch": 80, "dk": 80, "fi": 80, "fr": 80,
        "nl": 80, "no": 80, "ph": 80, "rs": 80, "at": 100, "de": 100, "uz": 100, "za": 100,
        "ar": 110, "gb": 60 * _MILE, "uk": 60 * _MILE,
    },
    "trunk": {"es": 90, "at": 100, "ch": 100, "nl": 100, "pt": 100, "ro": 100, "pl": 120},
    "expressway": {"pl": 120},
    "motorway": {
        "ph": 100, "by": 110, "no": 110, "ru": 110, "se": 110, "uz": 110, "be": 120, "ch": 120,
        "es": 120, "fi": 120, "pt": 120, "za": 120, "bg": 140, "pl": 140,
        "gb": 70 * _MILE, "uk": 70 * _MILE,
    },
}  # fmt: skip


def parse_speed_limit(text: str) -> float | None:
    """Return km/h, or None if the text is not understood. Of several limits, the first is used."""
    text = re.split(r"[;|]", text.lower())[0].strip()
    limit = _parse_amount(text, _KMH_IN) or _find_implied_limit(text)
    return limit if limit and _SLOWEST_LIMIT <= limit <= _FASTEST_LIMIT else None


def parse_metres(text: str) -> float | None:
    if found := re.fullmatch(r"([0-9]{1,2}) ?['′] ?(?:([0-9]{1,2}) ?(?:\"|''|″)?)?", text.strip()):
        feet, inches = found.groups("0")
        return (int(feet) + int(inches) / 12) * _FOOT
    return _parse_amount(text, _METRES_IN)


def parse_tonnes(text: str) -> float | None:
    return _parse_amount(text, _TONNES_IN)


def _parse_amount(text: str, units: Mapping[str, float]) -> float | None:
    found = re.fullmatch(rf"{_NUMBER} *([a-z/]*)", text.strip().lower())
    if not found or found[2] not in units:
        return None
    return float(found[1].replace(",", ".")) * units[found[2]]


def _find_implied_limit(text: str) -> float | None:
    region, _, kind = text.partition(":") if ":" in text else ("", "", text)
    country = region.partition("-")[0]
    if zone := re.fullmatch(r"(?:zone:?)?([0-9]{1,3})", kind):
        return int(zone[1]) * (_MILE if country in ("gb", "uk", "us") else 1)
    others = _OTHER_LIMITS.get(kind, {})
    return others.get(region) or others.get(country) or _USUAL_LIMITS.get(kind)
