"""Reading a plan: a result file, a table, or a mapping from station to ambulances."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.stations import read_ids
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.inputs.tables.sources import Source, parse_table, read_table
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, listing, suggestion, whole_number
from jaxloc.problem.plans import MAX_FLEET
from jaxloc.results.documents import parse_result

PlanSource: TypeAlias = Source | Mapping[str, int]


class PlanFile(NamedTuple):
    plan: Ints
    source: dict[str, str]  # its name and its hash
    trained_on: list[str]  # the periods that it has seen, if it comes from a result


def read_plan(source: PlanSource, log: CallLog) -> PlanFile:
    stations = log.stations.ids
    name, sha256, counts, trained_on = _read_counts(source, log)
    for station, count in counts.items():
        whole_number(f"{name}: the number of ambulances at {station!r}", count, 0, MAX_FLEET)
    unknown = [station for station, count in counts.items() if count and station not in stations]
    if unknown:
        raise InputError(
            f"{name} puts ambulances at unknown stations: {listing(unknown)}."
            f"{suggestion(unknown[0], stations)} Use the stations' ids: {listing(stations)}."
        )
    plan = np.array([counts.get(station, 0) for station in stations], np.int64)
    whole_number(f"{name}: the number of ambulances in all", int(plan.sum()), 1, MAX_FLEET)
    return PlanFile(plan, {"name": name, "sha256": sha256}, trained_on)


def _read_counts(source: PlanSource, log: CallLog) -> tuple[str, str, dict[str, int], list[str]]:
    if isinstance(source, Mapping):
        counts = {str(station): count for station, count in source.items()}
        content = json.dumps(counts, sort_keys=True, default=str).encode()
        return "the plan", hashlib.sha256(content).hexdigest(), counts, []
    if isinstance(source, str | os.PathLike):
        name, content = os.fspath(source), read_bytes(Path(source), "plan")
        if _is_result(content):
            result = parse_result(content, name)
            plan = result.get("plan")
            if not isinstance(plan, dict):
                raise InputError(f'{name} holds no "plan". Give a result of `jaxloc solve`.')
            return name, hashlib.sha256(content).hexdigest(), plan, _periods_seen(result)
        table = parse_table(content, name, "plan", log.reading, Notes())
    else:
        table = read_table(source, "plan", log.reading, Notes())
    if log.reading.station_column not in table.columns:
        # The option was meant for the stations' table.
        table = replace(table, reading=replace(log.reading, station_column=None))
    ids = read_ids(table, columns.station_ids(table, log.stations.ids))
    ambulances = table.counts(columns.require(table, "ambulances")).tolist()
    return table.name, table.sha256, dict(zip(ids, ambulances, strict=True)), []


def _periods_seen(result: dict[str, Any]) -> list[str]:
    seen = result.get("made_from")
    if isinstance(seen, list):
        return [str(period) for period in seen]
    # An older evaluation says only that it had seen some of its test days.
    period = result.get("train") or (result.get("test") if result.get("overlap") else None)
    return [period["period"]] if isinstance(period, dict) and "period" in period else []


def _is_result(content: bytes) -> bool:
    text = content.decode(json.detect_encoding(content), errors="replace").lstrip()
    return text.startswith("{") and not re.search(r'"type"\s*:\s*"Feature', text)
