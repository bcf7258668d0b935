"""Reading a plan: a result file, a table, or a mapping from station to ambulances."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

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
    trained_on: str | None  # the period, if it is a result of a search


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


def _read_counts(source: PlanSource, log: CallLog) -> tuple[str, str, dict[str, int], str | None]:
    if isinstance(source, Mapping):
        counts = {str(station): count for station, count in source.items()}
        content = json.dumps(counts, sort_keys=True, default=str).encode()
        return "the plan", hashlib.sha256(content).hexdigest(), counts, None
    if isinstance(source, str | os.PathLike):
        name, content = os.fspath(source), read_bytes(Path(source), "plan")
        if _is_result(content):
            result = parse_result(content, name)
            plan, train = result.get("plan"), result.get("train")
            if not isinstance(plan, dict):
                raise InputError(f'{name} holds no "plan". Give a result of `jaxloc solve`.')
            trained_on = train.get("period") if isinstance(train, dict) else None
            return name, hashlib.sha256(content).hexdigest(), plan, trained_on
        table = parse_table(content, name, "plan", log.reading, Notes())
    else:
        table = read_table(source, "plan", log.reading, Notes())
    if log.reading.station_column not in table.columns:
        # The option was meant for the stations' table.
        table = replace(table, reading=replace(log.reading, station_column=None))
    ids = read_ids(table, columns.require(table, "station"))
    ambulances = table.counts(columns.require(table, "ambulances")).tolist()
    return table.name, table.sha256, dict(zip(ids, ambulances, strict=True)), None


def _is_result(content: bytes) -> bool:
    text = content.decode(json.detect_encoding(content), errors="replace").lstrip()
    return text.startswith("{") and not re.search(r'"type"\s*:\s*"Feature', text)
