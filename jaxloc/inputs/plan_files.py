"""Reading a plan: a result file, a table, or a mapping from station to ambulances."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.plan_sites import positions_in, with_sites_of
from jaxloc.inputs.plan_tables import Counts, counts_in
from jaxloc.inputs.post_lists import posts_in, rank_column, with_posts
from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.inputs.tables.sources import Source, parse_table, read_table
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.errors import InputError, listing, suggestion, whole_number
from jaxloc.problem.plans import MAX_FLEET, NamedPlan, Plan
from jaxloc.problem.shifts import ALL_DAY
from jaxloc.results.documents import from_document, is_result, parse_result
from jaxloc.results.sites import positions_of

PlanSource: TypeAlias = Source | Mapping[str, int] | Mapping[tuple[str, str], int]


class PlanFile(NamedTuple):
    plan: Plan
    source: dict[str, str]  # its name and its hash
    trained_on: list[str]  # the periods that it has seen, if it comes from a result
    seed: int = 0  # likewise


class _Contents(NamedTuple):
    name: str
    sha256: str
    counts: Counts
    posts: list[str] | None = None
    result: Mapping[str, Any] = {}
    positions: Mapping[str, tuple[float, float]] = {}  # of its stations, if it gives any


def read_plans(log: CallLog, *sources: PlanSource | None) -> tuple[CallLog, list[PlanFile | None]]:
    """The log with any new sites of these plans, and the plans among its stations.

    With shifts each is a roster, and a plan that names none works all day.
    """
    contents = [None if source is None else _contents_of(source, log) for source in sources]
    for each in filter(None, contents):
        log = with_sites_of(each.name, each.positions, log)
    return log, [_plan_file(each, log) if each else None for each in contents]


def _plan_file(contents: _Contents, log: CallLog) -> PlanFile:
    slots = log.slots
    name, sha256, counts, posts, result, _ = contents
    for (station, _), count in counts.items():
        whole_number(f"{name}: the number of ambulances at {station!r}", count, 0, MAX_FLEET)
    counts = {slot: count for slot, count in counts.items() if count}
    if not log.shifts and any(shift != ALL_DAY for _, shift in counts):
        raise InputError(
            f"{name} is a roster. Give its table of shifts with --shifts. If it is a project "
            "file's `current`, you can leave it out instead: --without shifts,current."
        )
    or_new = "" if log.distance == "matrix" else " A new site needs its latitude and longitude."
    _refuse_unknown(name, "stations", [station for station, _ in counts], slots.stations, or_new)
    _refuse_unknown(name, "shifts", [shift for _, shift in counts], slots.shifts.names)
    plan = Plan(slots, np.array([counts.get(slot, 0) for slot in slots.names], np.int64))
    whole_number(f"{name}: the number of ambulances in all", plan.ambulances, 1, MAX_FLEET)
    if posts is not None:
        plan = with_posts(plan, posts, name)
    return PlanFile(plan, {"name": name, "sha256": sha256}, _periods_seen(result), _seed_of(result))


def _roster_behind(most: NamedPlan, log: CallLog) -> Mapping[Any, int]:
    if log.shifts and not most.is_edited:
        return most.roster
    log.notes.warn(
        "The plan holds a roster's most on duty at each station, and here all of them work all "
        'day. For the roster, load the shifts and give `answer.table("roster")`.'
    )
    return most


def _seed_of(result: Mapping[str, Any]) -> int:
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


def _contents_of(source: PlanSource, log: CallLog) -> _Contents:
    if isinstance(source, Mapping):
        return _in_mapping(source, log)
    if not isinstance(source, str | os.PathLike):
        return _in_table(read_table(source, "plan", log.reading, Notes()), log)
    name, content = os.fspath(source), read_bytes(Path(source), "plan")
    if is_result(content):
        return _in_result(content, name)
    return _in_table(parse_table(content, name, "plan", log.reading, Notes()), log)


def _in_mapping(source: Mapping[Any, int], log: CallLog) -> _Contents:
    sites = source.sites if isinstance(source, NamedPlan) else {}
    if isinstance(source, NamedPlan) and source.roster:
        source = _roster_behind(source, log)
    named = {str(station): count for station, count in source.items()}
    digest = hashlib.sha256(json.dumps(named, sort_keys=True, default=str).encode()).hexdigest()
    return _Contents("the plan", digest, _by_slot(source), positions=sites)


def _in_result(content: bytes, name: str) -> _Contents:
    result = parse_result(content, name)
    plan = result.get("plan")
    if not isinstance(plan, dict):
        raise InputError(f'{name} holds no "plan". Give a result of `jaxloc solve`.')
    digest = hashlib.sha256(content).hexdigest()
    if not result.keys() & {"roster", "posts", "new_sites"}:
        return _Contents(name, digest, _by_slot(plan), result=result)
    found = from_document(result, name)
    if "roster" in result:
        plan = {(row.station, row.shift): row.ambulances for row in found.roster or []}
    sites = positions_of(found.new_sites)
    return _Contents(name, digest, _by_slot(plan), found.posts, result, sites)


def _in_table(table: Table, log: CallLog) -> _Contents:
    # What is noted of one plan's columns is not the log's.
    notes = replace(log.notes, formats={})
    posts = None
    if rank := rank_column(table):
        counts, posts = posts_in(table, rank, log.stations.ids, log.shifts, notes)
    else:
        counts = counts_in(table, log.stations.ids, log.shifts, notes)
    staffed = {station for (station, _), count in counts.items() if count}
    positions = positions_in(table, staffed, log)
    return _Contents(table.name, table.sha256, counts, posts, positions=positions)


def _by_slot(counts: Mapping[Any, int]) -> Counts:
    by_slot: Counts = {}
    for key, count in counts.items():
        names_a_shift = isinstance(key, tuple) and len(key) == 2
        station, shift = key if names_a_shift else (key, ALL_DAY)
        by_slot[str(station), str(shift)] = count
    return by_slot


def _periods_seen(result: Mapping[str, Any]) -> list[str]:
    seen = result.get("made_from")
    if isinstance(seen, list):
        return [str(period) for period in seen]
    # An older evaluation says only that it had seen some of its test days.
    period = result.get("train") or (result.get("test") if result.get("overlap") else None)
    return [period["period"]] if isinstance(period, dict) and "period" in period else []
