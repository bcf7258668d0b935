"""Checking `--send` and `--districts` against a log, and putting the log under them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.station_zones import number_station_zones
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, listing, suggestion
from jaxloc.problem.kinds import MAX_KINDS, Choice, Rule, find_kind, parse_send
from jaxloc.problem.pools import Sending
from jaxloc.problem.travel import UNREACHABLE
from jaxloc.scenarios.standards import OTHERS, find_unmatched, look_up

HOW_TO_GIVE_KINDS = "Give --fleet ALS=14,BLS=6, or a plan with a column `kind`."


def add_kinds(log: CallLog, names: Iterable[str]) -> CallLog:
    """Add these kinds to the log. They are sorted, so every source gives the same slots."""
    spelled = {name.casefold(): name for name in reversed([*log.kinds, *names])}
    if len(spelled) > MAX_KINDS:
        raise InputError(
            f"There are {len(spelled)} kinds of unit ({listing(spelled.values())}), and at most "
            f"{MAX_KINDS} can be planned. Merge some."
        )
    kinds = tuple(spelled[key] for key in sorted(spelled))
    return log if kinds == log.kinds else replace(log, kinds=kinds)


def apply_sending(log: CallLog, send: str | None, districts: float | None) -> CallLog:
    """Return the log under these rules. It must have all its kinds by now."""
    if not (log.kinds or send or districts):
        return log
    rules = _list_rules(log, send)
    distinct = list(dict.fromkeys(rules))
    farther = np.full((len(distinct), len(log.kinds) or 1), UNREACHABLE, np.int32)
    turn = np.zeros_like(farther)
    for row, rule in enumerate(distinct):
        named = [_find_kind(choice.kind, log.kinds) if log.kinds else 0 for choice in rule]
        farther[row, named] = [round(60 * choice.minutes) for choice in rule]
        turn[row] = np.argsort([*named, *np.flatnonzero(farther[row] == UNREACHABLE)])
    if idle := [kind for at, kind in enumerate(log.kinds) if farther[:, at].min() == UNREACHABLE]:
        log.notes.warn(
            f"--send gives no call to the kind {listing(idle)}, so such units are never sent. "
            "Check its spelling, or name it in a rule."
        )
    zones = number_station_zones(log) if districts else np.zeros(len(log.stations.ids), np.int64)
    of_priority = np.array([distinct.index(rule) for rule in rules])
    return replace(
        log, sending=Sending(send, districts or None, log.kinds, of_priority, farther, turn, zones)
    )


def find_unserved(log: CallLog, by_kind: Ints) -> list[str]:
    """List the priorities that none of these units may serve."""
    if not log.sending:
        return []
    is_served = (log.sending.farther[log.sending.rule] < UNREACHABLE) @ (by_kind > 0)
    return [name for name, served in zip(log.priorities, is_served, strict=True) if not served]


def refuse_unserved(log: CallLog, by_kind: Ints, whose: str) -> None:
    if unserved := find_unserved(log, by_kind):
        calls = f"the priority {listing(unserved)}" if unserved[0] else "the calls"
        raise InputError(
            f"{whose} has no unit of a kind that may serve {calls}. Add one, or change --send."
        )


def _list_rules(log: CallLog, send: str | None) -> list[Rule]:
    """Return each priority's rule."""
    if not send:
        return [tuple(Choice(kind, 0) for kind in log.kinds or [""])] * len(log.priorities)
    if not log.kinds:
        raise InputError(
            f"--send is for kinds of unit, and the fleet has none. {HOW_TO_GIVE_KINDS}"
        )
    rules, file = parse_send(send), log.sources["calls"]["name"]
    for rule in rules.values():
        for choice in rule:
            _find_kind(choice.kind, log.kinds)
    if log.calls.priority is None and set(rules) != {OTHERS}:
        raise InputError(
            f"--send names priorities, and {file} has none. Name their column with "
            "--priority-column."
        )
    if unknown := find_unmatched(list(rules), log.priorities):
        log.notes.warn(
            f"--send: no call of {file} has the priority {listing(unknown)}. "
            f"Its priorities are {listing(log.priorities)}."
        )
    found = {priority: look_up("send", rules, priority) for priority in log.priorities}
    if left := [priority for priority, rule in found.items() if rule is None]:
        raise InputError(
            f"--send lets no kind serve the priority {listing(left)}. Give it a rule, or add one "
            f"for all others: *={' or '.join(log.kinds)}."
        )
    return [rule for rule in found.values() if rule]


def _find_kind(name: str, kinds: tuple[str, ...]) -> int:
    if (at := find_kind(name, kinds)) is None:
        raise InputError(
            f"--send names the kind {name!r}, which the fleet lacks: it has {listing(kinds)}."
            f"{suggestion(name, kinds)} Change the rule, or list that kind too, if need be with 0."
        )
    return at
