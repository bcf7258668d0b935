"""A change to the demand or to the service's times, and how `--what-if` writes it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxloc.problem.errors import InputError, suggestion

FACTORS = ("calls", "drive")  # These are written in percent, and the others in minutes.
NAMES = (*FACTORS, "delay", "service", "hospital")

_MAX_PERCENT = 1000
_MAX_MINUTES = 1440
_EXAMPLES = "calls=+20%, calls@ZONE=+40%, drive=+10%, delay=-0.5, service=+5 or hospital=+20"
_BETWEEN_CHANGES = re.compile(rf"[,;]\s*(?=(?:{'|'.join(NAMES)})\s*[=@])", re.IGNORECASE)
_AMOUNT = re.compile(r"([+-]?)\s*([0-9]{1,9}\.?[0-9]*|\.[0-9]+)\s*(%|min(?:ute)?s?|)")


@dataclass(frozen=True)
class WhatIf:
    """Factors that multiply the calls and the drives, and minutes that are added to other times."""

    calls: float = 1.0
    drive: float = 1.0
    delay: float = 0.0
    service: float = 0.0
    hospital: float = 0.0  # only for calls whose patient is transported
    zones: tuple[tuple[str, float], ...] = ()  # a further factor for the calls of these zones

    def __bool__(self) -> bool:
        return self != WhatIf()

    @property
    def changes_demand(self) -> bool:
        return self.calls != 1 or bool(self.zones)


def split_changes(given: str | Sequence[str]) -> list[str]:
    """List the changes one by one. A text may hold several, with commas between them."""
    texts = [given] if isinstance(given, str) else given
    if not (isinstance(texts, Sequence) and all(isinstance(text, str) for text in texts)):
        raise InputError(f"--what-if takes text, or a list of texts, such as {_EXAMPLES}.")
    return [part.strip() for text in texts for part in _BETWEEN_CHANGES.split(text)]


def parse_what_if(changes: Sequence[str]) -> WhatIf:
    amounts: dict[str, Any] = {}
    zones: dict[str, float] = {}
    for text in changes:
        name, zone, amount = _parse_change(text)
        known, key = (amounts, name) if zone is None else (zones, zone)
        if key in known:
            raise InputError(f"--what-if {text}: {key!r} is changed twice. Keep one change.")
        known[key] = amount
    return WhatIf(**amounts, zones=tuple(each for each in zones.items() if each[1] != 1))


def _parse_change(text: str) -> tuple[str, str | None, float]:
    subject, equals, value = text.rpartition("=")
    name, at, zone = (part.strip() for part in subject.partition("@"))
    name = name.lower()
    if not equals:
        raise InputError(f"--what-if {text!r} is not a change. Write {_EXAMPLES}.")
    if name not in NAMES:
        raise InputError(
            f"--what-if {text}: there is no change {name!r}.{suggestion(name, NAMES)} "
            f"Write {_EXAMPLES}."
        )
    if at and not (name == "calls" and zone):
        raise InputError(f"--what-if {text}: only calls can differ by zone, as in calls@ZONE=+40%.")

    is_factor = name in FACTORS
    match = _AMOUNT.fullmatch(value.strip().lower().replace("−", "-"))
    size = match[2] if match else "20"
    more, less = (f"{subject.strip()}={sign}{size}{'%' * is_factor}" for sign in "+-")
    if not match or (match[3] == "%") != is_factor:
        unit = "in percent, and needs the % sign" if is_factor else "in minutes"
        raise InputError(f"--what-if {text}: this change is {unit}. Write {more} or {less}.")
    if not match[1] and float(size):
        raise InputError(
            f"--what-if {text} could be a change or a new value. Give the change, with its sign: "
            f"{more} or {less}."
        )
    amount = float(match[1] + size)
    if is_factor and amount <= -100:
        left = "no calls" if name == "calls" else "drives of zero or negative time"
        raise InputError(f"--what-if {text} would leave {left}. Give a fall of under 100%.")
    if abs(amount) > (most := _MAX_PERCENT if is_factor else _MAX_MINUTES):
        unit = "%" if is_factor else " minutes"
        raise InputError(f"--what-if {text} is too large. Give at most {most:,}{unit}.")
    return name, zone or None, (100 + amount) / 100 if is_factor else amount
