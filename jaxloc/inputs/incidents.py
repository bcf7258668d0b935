"""`--id-column`: one call for each incident, from the rows of its several units."""

import re

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times.durations import STAMPS
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import listing

_ONE_INCIDENT_SECONDS = 6 * 3600  # Rows further apart have an id that was used again.
_ONE_PLACE_DEGREES = 0.03
_UNIT = "^(unit|apparatus|vehicle|resource|callsign)(type|class|kind|id|name|no|number|code)?$"
_AMBULANCE = r"medic|amb|^(als|bls|ems|private|a|m|ra)\b"


def number_incidents(table: Table, column: str, values: pd.DataFrame, notes: Notes) -> Ints:
    """Each row's incident. A row with no id is one of its own."""
    rounded = table.text(column).str.fullmatch(r"[0-9][.,][0-9]+[Ee]\+[0-9]+")
    table.refuse(column, rounded, "is an id that a spreadsheet has rounded. Export it again.")
    code = pd.factorize(table.ids(column).mask(table.blank(column)))[0]
    order = np.lexsort((values["instant"], code))
    instant = pd.Series(values["instant"].to_numpy()[order])

    same_id = np.append(False, np.diff(code[order]) == 0) & (code[order] >= 0)
    reused = same_id & (instant.diff() > _ONE_INCIDENT_SECONDS).to_numpy()
    # Nor may a chain of rows, each soon after the last, go on for longer than that.
    since = instant - instant.groupby(np.cumsum(~same_id | reused)).transform("min")
    reused |= same_id & ((since // _ONE_INCIDENT_SECONDS).diff() > 0).to_numpy()
    if reused.any():
        notes.warn(
            f"{table.name}: {reused.sum():,} ids come again over 6 hours later, and were taken as "
            "new incidents.",
            table.cell(column, order[reused][0]),
        )
    incident = np.empty(len(order), np.int64)
    incident[order] = np.cumsum(~same_id | reused)
    return incident


def merged(
    table: Table, column: str, values: pd.DataFrame, incident: Ints, notes: Notes
) -> pd.DataFrame:
    """For each row, its incident's earliest time and place, and its first ambulance on scene."""
    ranked = values.assign(incident=incident, arrival=values["instant"] + values["response"])
    calls = ranked.sort_values("instant", kind="stable").groupby("incident").first()
    by_arrival = ranked.sort_values("arrival", kind="stable").groupby("incident")
    if "transported" in values:
        calls["transported"] = by_arrival["transported"].max()
    if "service" in values:
        calls["service"] = by_arrival["service"].first()
    # These describe one unit's trip, so a gap in them is not filled from another's.
    first = by_arrival.head(1).set_index("incident")
    for name in {"responder", *STAMPS} & set(values):
        calls[name] = first[name]
    calls["response"] = (first["arrival"] - calls["instant"]).fillna(calls["response"])
    calls = calls.loc[incident, list(values)].set_axis(values.index)

    axes = [axis for axis in ("latitude", "longitude") if axis in values]
    apart = ((values[axes] - calls[axes]).abs() > _ONE_PLACE_DEGREES).any(axis=1).to_numpy()
    if apart.any():
        notes.warn(
            f"{table.name}: {apart.sum():,} merged rows lie kilometres from their incident. "
            "Check --id-column.",
            table.cell(column, apart.argmax()),
        )
    return calls


def warn_of_mixed_units(table: Table, values: pd.DataFrame, incident: Ints, notes: Notes) -> None:
    """A fire engine is often first on scene and soon gone, which says nothing of an ambulance."""
    shared = pd.Series(incident).duplicated(keep=False).to_numpy()
    names = [c for c in dict.fromkeys(table.columns) if re.search(_UNIT, columns.plain(c))]
    for column in sorted(names, key=lambda c: not re.search("type|class|kind", columns.plain(c))):
        cells = table.ids(column).iloc[values.index]
        # Call signs such as E12 and M5 begin with their kind.
        signs = cells.str.contains("[0-9]").mean() > 0.5
        kind = (
            cells.str.extract(r"^([^\W\d_]+)")[0] + "*" if signs else cells.mask(cells == "")
        ).to_numpy()
        mixed = pd.Series(kind[shared]).groupby(incident[shared]).nunique() > 1
        if mixed.sum() < max(1, 0.02 * incident.max()) or pd.Series(kind).nunique() > 50:
            continue
        service = values.get("service", pd.Series(0.0, values.index)).groupby(kind).median()
        wanted = [each for each in service.index if re.search(_AMBULANCE, each, re.I)]
        if len(wanted) < len(service):
            tests = " ".join(
                f'--where "{column}={each}"' for each in wanted or [service.fillna(0).idxmax()]
            )
            notes.warn(
                f"{table.name}: {mixed.sum():,} merged incidents have units of different kinds "
                f"({listing(service.index)}), and the first on scene gives the service time. "
                f"To keep only the ambulances, give {tests}."
            )
        return
