"""Kinds of unit, and how `--fleet`, `--cost` and `--send` write them."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from jaxloc.problem.errors import InputError, number, whole_number

MAX_KINDS = 8
MAX_EXTRA_MINUTES = 1440

FleetSize: TypeAlias = int | str | Mapping[str, int]
"""A number of ambulances, or one for each kind: {"ALS": 14, "BLS": 6} or "ALS=14,BLS=6"."""

_NAME = r"[^\W_][\w ./-]{0,39}"
_CHOICE = re.compile(rf"({_NAME}?) *(?:\+ *([0-9]+\.?[0-9]*|\.[0-9]+) *(?:min(?:ute)?s?)?)?")
_EXAMPLE = '"1=ALS, *=BLS or ALS+10"'


class Choice(NamedTuple):
    """A kind that may be sent."""

    kind: str
    minutes: float  # It counts as so much farther away than it is.


Rule = tuple[Choice, ...]  # At one station, a tie goes to the first.


def parse_fleet(given: FleetSize | None) -> int | dict[str, int] | None:
    """A number is passed on as it is, to be checked where it is used."""
    if isinstance(given, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,18}\s*", given):
        return int(given)
    if not isinstance(given, str | Mapping):
        return given
    counts = _parse_by_kind("--fleet", given, "a number, or one for each kind: ALS=14,BLS=6")
    return {kind: whole_number(f"The fleet's number of {kind}", n) for kind, n in counts.items()}


def parse_costs(given: str | Mapping[str, float]) -> dict[str, float]:
    costs = _parse_by_kind("--cost", given, "a cost for each kind: ALS=1,BLS=0.7")
    return {kind: number(f"The cost of {kind}", cost, above=True) for kind, cost in costs.items()}


def format_by_kind(numbers: Mapping[str, float]) -> str:
    return ",".join(f"{kind}={each:g}" for kind, each in numbers.items())


def _parse_by_kind(flag: str, given: Any, form: str) -> dict[str, Any]:
    unreadable = InputError(f"{flag} {given!r} cannot be read. Write {form}.")
    if isinstance(given, Mapping):
        pairs = [(str(kind), value) for kind, value in given.items()]
    else:
        try:
            parts = [part.split("=") for part in re.split("[,;]", str(given))]
            pairs = [(kind.strip(), _parse_number(value)) for kind, value in parts]
        except ValueError:
            raise unreadable from None
    if not pairs or not all(re.fullmatch(_NAME, kind) for kind, _ in pairs):
        raise unreadable
    _refuse_repeats(f"{flag} {given}", [kind for kind, _ in pairs])
    return dict(pairs)


def _parse_number(text: str) -> float:
    return int(text) if text.strip().isdecimal() else float(text)


def format_send(given: str | Mapping[Any, str]) -> str:
    """Check the rules, and return them as one text."""
    if isinstance(given, Mapping):
        given = ", ".join(f"{priority}={rule}" for priority, rule in given.items())
    if not isinstance(given, str):
        raise InputError(f"--send takes text, such as {_EXAMPLE}.")
    parse_send(given)
    return given.strip()


def parse_send(text: str) -> dict[str, Rule]:
    """Return the rule of each priority or pattern. A single rule may leave out its `*=`."""
    parts = [part.strip() for part in re.split("[,;]", text)]
    if len(parts) == 1 and "=" not in text:
        parts = [f"*={parts[0]}"]
    pairs = [part.rpartition("=")[::2] for part in parts]
    _refuse_repeats(f"--send {text!r}", [priority.strip() for priority, _ in pairs if priority])
    rules = {}
    for part, (priority, rule) in zip(parts, pairs, strict=True):
        if re.search(r"(?i)\band\b|&|\+ *[^\W\d]", rule):
            raise InputError(
                f"--send: {part!r} asks for two units, and each call gets one. Write the choices "
                f"with `or`, as in {_EXAMPLE}."
            )
        choices = [_CHOICE.fullmatch(each.strip()) for each in re.split(r"(?i)\bor\b", rule)]
        if not priority.strip() or not all(choices):
            raise InputError(
                f"--send: {part!r} cannot be read. Write a priority, =, and its kinds with `or` "
                f"between them, as in {_EXAMPLE}."
            )
        own = tuple(Choice(each[1], float(each[2] or 0)) for each in choices if each)
        _refuse_repeats(f"--send {part!r}", [choice.kind for choice in own])
        for choice in own:
            number(f"--send {part!r}: the minutes", choice.minutes, 0, MAX_EXTRA_MINUTES)
        rules[priority.strip()] = own
    return rules


def list_kinds_sent(send: str | None) -> list[str]:
    rules = parse_send(send).values() if send else ()
    return list(dict.fromkeys(choice.kind for rule in rules for choice in rule))


def find_kind(name: str, kinds: tuple[str, ...]) -> int | None:
    """Return the position of a kind, whatever its case."""
    return next((at for at, kind in enumerate(kinds) if kind.casefold() == name.casefold()), None)


def _refuse_repeats(where: str, names: list[str]) -> None:
    folded = [name.casefold() for name in names]
    for at, name in enumerate(folded):
        if name in folded[:at]:
            raise InputError(f"{where} names {names[at]!r} twice. Keep one.")
