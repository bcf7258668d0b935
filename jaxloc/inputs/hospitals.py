"""The hospitals, and which calls take a patient there."""

import logging
from dataclasses import replace

import numpy as np

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.places.coordinates import on_the_globe, read_points
from jaxloc.inputs.places.geography import km_to_nearest
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError, listing
from jaxloc.problem.travel import Hospitals

_NO = (
    r"^(?:0(?:[.,]0*)?$|[nf]$|(?:no|not|non|none|false)\b|(?:treat|releas)(?!.*transport))"
    r"|\bno[nt]?[ _-]?(?:transp|convey|patient)|without transp|refus|cancel|declin|against medical"
    r"|unable|gone on|private vehicle|stand.?by|deceased|\b(?:ama|dead|doa|unknown|released)\b"
)
_MOST_WORDINGS = 40
_ELSEWHERE_KM = 500


def read_hospitals(table: Table, stations: Floats) -> Floats:
    """Their positions. The options that name the stations' columns are not for this table."""
    table = replace(
        table,
        reading=replace(table.reading, station_latitude_column=None, station_longitude_column=None),
    )
    if (points := read_points(table, Notes(), "station_")) is None:
        raise InputError(f"{table.name} has no positions. Give it the columns lat and lon.")
    table.refuse(table.columns[0], ~on_the_globe(points), "has no usable position. Give it one.")
    far = km_to_nearest(points, stations) > _ELSEWHERE_KM
    table.refuse(
        table.columns[0],
        far,
        f"lies over {_ELSEWHERE_KM} km from the stations. Check its position.",
    )
    return points


def transported(table: Table, notes: Notes) -> Floats | None:
    """[row]: 1 or 0. A yes, a hospital's name or a time count as a transport, but not a refusal."""
    if not (column := columns.find_if_clear(table, "transported")):
        return None
    notes.columns["transported"] = column
    text = table.text(column)
    taken = ~table.blank(column) & ~text.str.lower().str.contains(_NO).to_numpy(bool)
    if 1 < len(wordings := text[taken].value_counts()) <= _MOST_WORDINGS:
        logging.getLogger("jaxloc").info(
            "%s: taking these as transports: %s.",
            table.name,
            listing(wordings.index, _MOST_WORDINGS),
        )
    return taken * 1.0


def nearest_hospitals(there: Floats, home: Floats) -> Hospitals:
    """From the seconds [place, hospital] and [hospital, station]."""
    known = np.nan_to_num(there, nan=np.inf)
    nearest = np.where(np.isinf(known.min(1)), -1, known.argmin(1))
    return Hospitals(nearest, np.where(nearest < 0, 0, known.min(1)), home)
