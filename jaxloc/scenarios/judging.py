"""The options that say how calls are judged: a standard and a weight for each priority."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jaxloc.options import option
from jaxloc.problem.errors import InputError, listing, number

DEFAULT_STANDARD = 10.0
OTHERS = "*"

ByPriority = float | str | Mapping[Any, float]
"""One number, or one for each priority: {"3": 8, "2": 20} or "3=8,2=20". "*" is any other."""


@dataclass(frozen=True, kw_only=True)
class Standards:
    standard: ByPriority = option(
        DEFAULT_STANDARD,
        "A call is covered if it is reached within this. By priority: 3=8,2=20.",
        "MINUTES",
        kind=str,
    )
    weight: ByPriority | None = option(
        None, "What a priority's covered call is worth, if not 1: 3=4.", "WEIGHTS", kind=str
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "standard", _parsed("standard", self.standard))
        for minutes in _numbers(self.standard):
            number("The standard in minutes", minutes, 0, 10**6, above=True)
        if self.weight is not None:
            object.__setattr__(self, "weight", _parsed("weight", self.weight))
            if not isinstance(self.weight, dict):
                raise InputError("A weight belongs to a priority. Write it as --weight 3=4.")
            for weight in self.weight.values():
                number("A priority's weight", weight, 0, 10**6)

    @property
    def by_priority(self) -> bool:
        return isinstance(self.standard, dict) or self.weight is not None

    def minutes(self, priorities: Sequence[str]) -> list[float]:
        return _for_each("standard", self.standard, priorities, None)

    def weights(self, priorities: Sequence[str]) -> list[float]:
        return _for_each("weight", self.weight or 1.0, priorities, 1.0)


def _parsed(name: str, given: Any) -> Any:
    if isinstance(given, Mapping):
        return {str(priority): value for priority, value in given.items()}
    if not isinstance(given, str):
        return given
    parsed: dict[str, float] = {}
    try:
        if "=" not in given:
            return float(given)
        for part in re.split("[,;]", given):
            priority, value = part.rsplit("=", 1)
            if parsed.setdefault(priority.strip(), float(value)) != float(value):
                raise InputError(f"--{name} {given} names {priority!r} twice. Keep one.")
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"--{name} {given!r} cannot be read. Write a number, or one by priority: 3=8,2=20."
        ) from None
    return parsed


def _numbers(given: Any) -> list[Any]:
    return list(given.values()) if isinstance(given, dict) else [given]


def _for_each(name: str, given: Any, priorities: Sequence[str], default: Any) -> list[float]:
    if not isinstance(given, dict):
        return [given] * len(priorities)
    values = [given.get(priority, given.get(OTHERS, default)) for priority in priorities]
    if None in values:
        lacking = [p for p, value in zip(priorities, values, strict=True) if value is None]
        raise InputError(
            f"--{name} has none for the priorities {listing(lacking)}. Add them, or {OTHERS}=20 "
            "for all the others, or leave their calls out with --where."
        )
    return values
