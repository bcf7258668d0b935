"""Recognising a plan that has a row for each vehicle, and no counts."""

import re
from dataclasses import replace

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.errors import InputError

_MAY_BE_A_COUNT = "qty|quantity|amount|total|n|num|number|(no|num|number)of.*|.*count"
_MAY_BE_EITHER = "ambulance|vehicle|unit|medic|apparatus"
_MOST_DIFFERENT_COUNTS = 4  # More stations than this hardly ever all have different counts.


def count_vehicle_rows(table: Table, notes: Notes) -> Table | None:
    """If each row is one vehicle, return the table with a count of 1 on each. Else return None."""
    vehicle = next(iter(columns.list_matches(table, "vehicle")), None)
    counts = set(columns.list_matches(table, "ambulances"))
    counts |= {c for c in table.columns if re.fullmatch(_MAY_BE_A_COUNT, columns.normalise(c))}
    if vehicle is None or table.reading.ambulances_column or counts - {vehicle}:
        return None
    key = [vehicle, *(c for c in table.columns if columns.normalise(c).startswith("shift"))]
    is_repeated = table.frame[key].astype(str).duplicated().to_numpy()
    ids, is_blank = table.ids(vehicle), table.blank(vehicle)
    if ids.str.fullmatch("(?i)y|n|yes|no|true|false|x|").all():
        return None
    is_numbered = ids[~is_blank].str.fullmatch("[0-9]{1,2}").all()
    if is_numbered and re.fullmatch(_MAY_BE_EITHER, columns.normalise(vehicle)):
        if is_repeated.any() or is_blank.any() or (ids == "0").any() or len(ids) == 1:
            return None
        if not _numbers_the_vehicles(table, vehicle, notes):
            return None
    table.refuse(key, is_repeated & ~is_blank, "is listed twice. Give each vehicle one row.")
    several = ids.str.contains("[0-9] *(?:[,;&+/]|and) *[^ ]*[0-9]")
    table.refuse(vehicle, several, "names several vehicles. Give each one row.")
    frame = table.frame.rename(columns={vehicle: f"{vehicle} (vehicle)"})
    return replace(table, frame=frame.assign(ambulances=(~is_blank).astype(int)))


def _numbers_the_vehicles(table: Table, column: str, notes: Notes) -> bool:
    """Tell small numbers that all differ from counts. A table leads with what its rows are."""
    first = next(each for each in table.columns if columns.normalise(each) != "rank")
    shares_a_station = table.frame.drop(columns=column).duplicated().any()
    if shares_a_station or (column == first and len(table.rows) > 2):
        if column in columns.list_matches(table, "ambulances"):
            notes.warn(
                f"{table.name}: {column!r} was read as the vehicles' numbers, with one ambulance "
                "on each row. If it holds counts, head it `ambulances`."
            )
        return True
    if len(table.rows) > _MOST_DIFFERENT_COUNTS:
        raise InputError(
            f"{table.name}: {column!r} may hold counts, or the vehicles' numbers. Head it "
            "`ambulances` or `vehicle number`."
        )
    return False
