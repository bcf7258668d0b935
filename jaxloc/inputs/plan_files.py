"""Reading a plan: a result file, a table, or a mapping from station to ambulances."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.plan_kinds import split_by_kind
from jaxloc.inputs.plan_sites import add_plan_sites, read_site_positions
from jaxloc.inputs.plan_tables import read_counts
from jaxloc.inputs.post_lists import (
    attach_posts,
    drop_ranks,
    find_rank_column,
    has_counts,
    read_post_list,
    read_ranks_with_counts,
)
from jaxloc.inputs.sending import add_kinds
from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.inputs.tables.sources import parse_table, read_table
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.totals import drop_totals
from jaxloc.inputs.vehicle_rows import count_vehicle_rows
from jaxloc.problem.errors import InputError, listing, suggestion, whole_number
from jaxloc.problem.kinds import find_kind
from jaxloc.problem.plans import MAX_FLEET, Plan, PlanSource, SlotName
from jaxloc.problem.shifts import ALL_DAY
from jaxloc.results.documents import from_document, is_result, parse_result
from jaxloc.results.plans import PlanDict, PlanRecord


class PlanFile(NamedTuple):
    """A plan that the user gave, and where it came from."""

    plan: Plan
    source: dict[str, str]  # its name and its hash
    trained_on: list[str]  # the periods that it has seen, if it comes from a result
    seed: int = 0  # the result's seed, if it comes from one


class _Contents(NamedTuple):
    """A plan as it was read, before it is checked against the log's stations and shifts."""

    name: str
    sha256: str
    counts: Mapping[SlotName, int]
    posts: list[str] | None = None
    positions: Mapping[str, tuple[float, float]] = {}  # of its stations, if it gives any
    result: Mapping[str, Any] = {}
    needs_posts: bool = True  # False if its counts stand by themselves, whatever its ranks say

    @classmethod
    def of(cls, name: str, sha256: str, record: PlanRecord) -> "_Contents":
        return cls(name, sha256, record.counts, record.posts, record.sites)


def read_plans(
    log: CallLog, *sources: PlanSource | None, sent: Sequence[str] = (), adopt_kinds: bool = False
) -> tuple[CallLog, list[PlanFile | None]]:
    """Return the log with any new sites and kinds of these plans added, and the plans on it.

    With shifts, each plan is a roster. One that names no shift works all day. If the log has kinds,
    or some are `sent` by a rule, every unit needs one. If not, the plans' kinds are either adopted
    or counted together.
    """
    expected = (*log.kinds, *sent)
    contents = [None if source is None else _read(source, log, expected) for source in sources]
    given = [each for each in contents if each]
    for each in given:
        log = add_plan_sites(each.name, each.positions, log)
    lacking = [e.name for e in given if any(n and not kind for (*_, kind), n in e.counts.items())]
    if expected and lacking:
        raise InputError(
            f"{lacking[0]} does not give the kind of all its ambulances. Add a column `kind`, with "
            f"{listing(dict.fromkeys(expected))}."
        )
    if expected or (adopt_kinds and not lacking):
        log = add_kinds(log, (kind for each in given for *_, kind in each.counts if kind))
    return log, [_check(each, log) if each else None for each in contents]


def _check(contents: _Contents, log: CallLog) -> PlanFile:
    slots = log.slots
    name = contents.name
    counts: Counter[SlotName] = Counter()
    for (station, shift, kind), count in contents.counts.items():
        if whole_number(f"{name}: the number of ambulances at {station!r}", count, 0, MAX_FLEET):
            at = find_kind(kind, slots.kinds)
            counts[station, shift, "" if at is None else slots.kinds[at]] += count
    if not slots.kinds and len({kind for *_, kind in contents.counts} - {""}) > 1:
        log.notes.warn(f"{name} has kinds of unit, and here they all count alike.")
    if not log.shifts and any(shift != ALL_DAY for _, shift, _ in counts):
        raise InputError(
            f"{name} is a roster. Give its table of shifts with --shifts. If it is a project "
            "file's `current`, you can leave it out instead: --without shifts,current."
        )
    or_new = "" if log.distance == "matrix" else " A new site needs its latitude and longitude."
    _refuse_unknown(name, "stations", [station for station, *_ in counts], slots.stations, or_new)
    _refuse_unknown(name, "shifts", [shift for _, shift, _ in counts], slots.shifts.names)
    plan = Plan(slots, np.array([counts.get(slot, 0) for slot in slots.names], np.int64))
    whole_number(f"{name}: the number of ambulances in all", plan.ambulances, 1, MAX_FLEET)
    if contents.posts is not None:
        with nullcontext() if contents.needs_posts else _ignoring_bad_ranks(log):
            plan = attach_posts(plan, contents.posts, name)
    source = {"name": name, "sha256": contents.sha256}
    return PlanFile(plan, source, _read_periods_seen(contents.result), _read_seed(contents.result))


@contextmanager
def _ignoring_bad_ranks(log: CallLog) -> Iterator[None]:
    """Turn errors into warnings, since ranks next to counts may not be ranks of posts."""
    try:
        yield
    except InputError as error:
        log.notes.warn(f"{error} Until then, its ranks are not taken as a list of posts.")


def _read_seed(result: Mapping[str, Any]) -> int:
    settings = result.get("settings")
    seed = settings.get("seed", 0) if isinstance(settings, dict) else 0
    return whole_number("The result's seed", seed)


def _refuse_unknown(
    name: str, what: str, given: list[str], known: Sequence[str], hint: str = ""
) -> None:
    unknown = [each for each in dict.fromkeys(given) if each not in known]
    if unknown:
        raise InputError(
            f"{name} puts ambulances at unknown {what}: {listing(unknown)}."
            f"{suggestion(unknown[0], known)} Use the {what}' ids: {listing(known)}.{hint}"
        )


def _read(source: PlanSource, log: CallLog, kinds: tuple[str, ...]) -> _Contents:
    if isinstance(source, Mapping):
        return _read_mapping(source, log, kinds)
    if not isinstance(source, str | os.PathLike):
        return _read_table(read_table(source, "plan", log.reading, Notes()), log, kinds)
    name, content = os.fspath(source), read_bytes(Path(source), "plan")
    if is_result(content):
        return _read_result(content, name)
    return _read_table(parse_table(content, name, "plan", log.reading, Notes()), log, kinds)


def _read_mapping(source: Mapping[Any, int], log: CallLog, kinds: tuple[str, ...]) -> _Contents:
    contents = _Contents("the plan", "", _key_by_slot(source, kinds))
    if isinstance(source, PlanDict):
        record = source.record
        contents = contents._replace(positions=record.sites)
        if not source.is_edited and (log.shifts or not record.roster):
            contents = _Contents.of("the plan", "", record)
            if record.roster or record.units:
                source = {tuple(filter(None, slot)): n for slot, n in record.counts.items()}
        elif record.roster:
            log.notes.warn(
                "The plan holds a roster's most on duty at each station, and here all of them work "
                'all day. For the roster, load the shifts and give `answer.table("roster")`.'
            )
    named = {str(station): count for station, count in source.items()}
    text = json.dumps(named, sort_keys=True, default=str) + "".join(contents.posts or ())
    return contents._replace(sha256=hashlib.sha256(text.encode()).hexdigest())


def _read_result(content: bytes, name: str) -> _Contents:
    result = parse_result(content, name)
    plan, stations = result.get("plan"), result.get("stations")
    if isinstance(plan, list) and isinstance(stations, list) and len(plan) == len(stations):
        plan = dict(zip(map(str, stations), plan, strict=True))  # as `Result.save` writes it
    if not isinstance(plan, dict):
        raise InputError(f'{name} holds no "plan". Give a result of `jaxloc solve`.')
    digest = hashlib.sha256(content).hexdigest()
    if not result.keys() & {
        "roster",
        "units",
        "posts",
        "new_sites",
    }:  # A script may write only the counts.
        return _Contents(name, digest, _key_by_slot(plan, ()), result=result)
    return _Contents.of(name, digest, from_document(result, name))._replace(result=result)


def _read_table(table: Table, log: CallLog, kinds: tuple[str, ...]) -> _Contents:
    # What is noted of one plan's columns is not the log's.
    notes = replace(log.notes, formats={})
    stations = log.stations.ids
    table = drop_totals(table, stations, notes)
    by_vehicle = count_vehicle_rows(table, notes)
    table = by_vehicle or table
    rank = find_rank_column(table)
    is_a_list = rank is not None and not has_counts(table, rank)
    posts = None
    if rank is None:
        by_kind = {
            kind: read_counts(own, stations, log.shifts, notes, add_repeats=bool(by_vehicle))
            for kind, own in split_by_kind(table, kinds).items()
        }
    elif is_a_list:
        listed, posts = read_post_list(table, rank, stations, log.shifts, notes)
        by_kind = {"": listed}
    else:
        unranked = drop_ranks(table, rank)
        by_kind = {"": read_counts(unranked, stations, log.shifts, notes, add_repeats=True)}
        with _ignoring_bad_ranks(log):
            posts = read_ranks_with_counts(table, rank, stations)
    counts = {(*slot, kind): n for kind, own in by_kind.items() for slot, n in own.items()}
    staffed = {station for (station, *_), count in counts.items() if count}
    positions = read_site_positions(table, staffed, log)
    return _Contents(table.name, table.sha256, counts, posts, positions, needs_posts=is_a_list)


def _key_by_slot(counts: Mapping[Any, int], kinds: tuple[str, ...]) -> dict[SlotName, int]:
    """A key is a station, or a station with a shift, a kind, or both in that order."""
    by_slot = {}
    for key, count in counts.items():
        station, *rest = map(str, key if isinstance(key, tuple) and 1 < len(key) < 4 else [key])
        ends_in_a_kind = len(rest) == 2 or (rest and find_kind(rest[0], kinds) is not None)
        kind = rest.pop() if ends_in_a_kind else ""
        by_slot[station, rest[0] if rest else ALL_DAY, kind] = count
    return by_slot


def _read_periods_seen(result: Mapping[str, Any]) -> list[str]:
    seen = result.get("made_from")
    if isinstance(seen, list):
        return [str(period) for period in seen]
    # An older evaluation says only that it had seen some of its test days.
    period = result.get("train") or (result.get("test") if result.get("overlap") else None)
    return [period["period"]] if isinstance(period, dict) and "period" in period else []
