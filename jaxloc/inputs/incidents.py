"""`--id-column`: merging the rows of an incident's several units into one call."""

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times.durations import STAMPS
from jaxloc.problem.arrays import Ints

_MAX_INCIDENT_SECONDS = 6 * 3600  # Rows further apart have an id that was used again.
_SAME_PLACE_DEGREES = 0.03


def number_incidents(table: Table, column: str, values: pd.DataFrame, notes: Notes) -> Ints:
    """Return each row's incident number. A row with no id is an incident of its own."""
    rounded = table.text(column).str.fullmatch(r"[0-9][.,][0-9]+[Ee]\+[0-9]+")
    table.refuse(column, rounded, "is an id that a spreadsheet has rounded. Export it again.")
    code = pd.factorize(table.ids(column).mask(table.blank(column)))[0]
    order = np.lexsort((values["instant"], code))
    instant = pd.Series(values["instant"].to_numpy()[order])

    same_id = np.append(False, np.diff(code[order]) == 0) & (code[order] >= 0)
    reused = same_id & (instant.diff() > _MAX_INCIDENT_SECONDS).to_numpy()
    # Nor may a chain of rows, each soon after the last, go on for longer than that.
    since = instant - instant.groupby(np.cumsum(~same_id | reused)).transform("min")
    reused |= same_id & ((since // _MAX_INCIDENT_SECONDS).diff() > 0).to_numpy()
    if reused.any():
        notes.warn(
            f"{table.name}: {reused.sum():,} ids come again over 6 hours later, and were taken as "
            "new incidents.",
            table.describe_cell(column, order[reused][0]),
        )
    incident = np.empty(len(order), np.int64)
    incident[order] = np.cumsum(~same_id | reused)
    return incident


def merge_rows(
    table: Table, column: str, values: pd.DataFrame, incident: Ints, notes: Notes
) -> pd.DataFrame:
    """Give each row its incident's earliest time and place, and its first ambulance on scene."""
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
    apart = ((values[axes] - calls[axes]).abs() > _SAME_PLACE_DEGREES).any(axis=1).to_numpy()
    if apart.any():
        notes.warn(
            f"{table.name}: {apart.sum():,} merged rows lie kilometres from their incident. "
            "Check --id-column.",
            table.describe_cell(column, apart.argmax()),
        )
    return calls
