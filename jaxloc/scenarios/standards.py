"""The response time standard and the weight of each priority."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from jaxloc.option_fields import UnsetNumber, option
from jaxloc.problem.errors import InputError, listing, number

DEFAULT_STANDARD = 10.0
UNSET_STANDARD = UnsetNumber(DEFAULT_STANDARD)
OTHERS = "*"

Value = TypeVar("Value")

ByPriority = float | str | Mapping[Any, float | str]
"""One number, or one for each priority: {"3": 8, "2": 20} or "3=8,2=20". "*" is any other.

A priority may be a pattern, such as *D*, and a standard minutes and seconds, such as 8:59.
"""


@dataclass(frozen=True, kw_only=True)
class Standards:
    standard: ByPriority | None = option(
        UNSET_STANDARD,
        "A call is covered if it is reached within this. By priority: 3=8:59,*D*=12,*=20. "
        "A --contract gives its own.",
        "MINUTES",
        kind=str,
    )
    weight: ByPriority | None = option(
        None, "What a priority's covered call is worth, if not 1: 3=4.", "WEIGHTS", kind=str
    )

    def __post_init__(self) -> None:
        if isinstance(self.standard, UnsetNumber):
            object.__setattr__(self, "standard", None)
        if self.standard is not None:
            object.__setattr__(self, "standard", _parse_option("standard", self.standard))
            for minutes in _list_values(self.standard):
                number("The standard in minutes", minutes, 0, 10**6, above=True)
        if self.weight is not None:
            object.__setattr__(self, "weight", _parse_option("weight", self.weight))
            if not isinstance(self.weight, dict):
                raise InputError("A weight belongs to a priority. Write it as --weight 3=4.")
            for weight in self.weight.values():
                number("A priority's weight", weight, 0, 10**6)

    @property
    def by_priority(self) -> bool:
        return isinstance(self.standard, dict) or self.weight is not None

    def minutes(self, priorities: Sequence[str]) -> list[float]:
        return _resolve_by_priority("standard", self.standard or DEFAULT_STANDARD, priorities, None)

    def weights(self, priorities: Sequence[str]) -> list[float]:
        return _resolve_by_priority("weight", self.weight or 1.0, priorities, 1.0)


def find_unmatched(named: Sequence[str], priorities: Sequence[str]) -> list[str]:
    """Return the names and patterns that match none of the priorities."""
    fitting = {key for key in named if any(_match_score(key, priority) for priority in priorities)}
    return sorted(set(named) - fitting - {OTHERS})


def _parse_option(name: str, given: Any) -> Any:
    try:
        if isinstance(given, Mapping):
            pairs = [(str(priority), value) for priority, value in given.items()]
        elif isinstance(given, str) and "=" in given:
            parts = [part.rsplit("=", 1) for part in re.split("[,;]", given)]
            pairs = [(priority.strip(), value) for priority, value in parts]
        else:
            return _parse_number(name, given)
        parsed = [(priority, _parse_number(name, value)) for priority, value in pairs]
    except ValueError:
        raise InputError(
            f"--{name} {given!r} cannot be read. Write a number, or one by priority: 3=8,2=20."
        ) from None
    seen: dict[str, Any] = {}
    for priority, value in parsed:
        earlier = seen.setdefault(priority.casefold(), value)
        if earlier is not value and earlier != value:
            raise InputError(f"--{name} {given} names {priority!r} twice. Keep one.")
    return dict(parsed)


def _parse_number(name: str, given: Any) -> Any:
    if not isinstance(given, str):
        return given
    clock = re.fullmatch(r"([0-9]{1,6}):([0-5][0-9])", given.strip())
    if clock and name == "standard":
        return int(clock[1]) + int(clock[2]) / 60
    return float(given)


def _list_values(given: Any) -> list[Any]:
    return list(given.values()) if isinstance(given, dict) else [given]


def _match_score(key: str, priority: str) -> float:
    """Score how well a key matches a priority, or return 0 if it does not.

    An exact name scores highest, and then the pattern with the most literal characters.
    """
    if key.casefold() == priority.casefold():
        return math.inf
    if not fnmatchcase(priority.casefold(), key.casefold()):
        return 0
    return 1 + len(re.sub(r"\[[^][]*\]", "?", key).replace("*", ""))


def look_up(name: str, given: Mapping[str, Value], priority: str) -> Value | None:
    """Return the value of the best match. Order is ignored, as a saved result may not keep it."""
    fits = {key: _match_score(key, priority) for key in given}
    best = [key for key, fit in fits.items() if 0 < fit == max(fits.values())]
    if len({given[key] for key in best}) > 1:
        raise InputError(
            f"--{name}: the priority {priority!r} fits {listing(best)} equally well. "
            "Spell out more of one, or name that priority itself."
        )
    return given[best[0]] if best else None


def _resolve_by_priority(
    name: str, given: Any, priorities: Sequence[str], default: Any
) -> list[float]:
    if not isinstance(given, dict):
        return [given] * len(priorities)
    found = [look_up(name, given, priority) for priority in priorities]
    values = [default if value is None else value for value in found]
    if None in values:
        lacking = [p for p, value in zip(priorities, values, strict=True) if value is None]
        raise InputError(
            f"--{name} has none for the priorities {listing(lacking)}. Add them, or {OTHERS}=20 "
            "for all the others, or leave their calls out with --where."
        )
    return values
