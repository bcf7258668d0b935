"""Road travel times: a long or wide table, matched to stations and calls by their ids."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.places import arcgis
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.limits import check_size
from jaxloc.inputs.tables.table import BLANK_WORDS, Table, clean_ids
from jaxloc.inputs.tables.unused_columns import report_unused
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import InputError, listing, one_of

UNITS = {"seconds": 1, "minutes": 60, "hours": 3600}
BACK = " (back)"  # after a station's id: the drives from the places to it

_MANY_ENTRIES = 20
_INDEX_NAME = re.compile(r"|Unnamed: 0|index")


class Matrix(NamedTuple):
    """Until it is oriented, `places` and `stations` are only the two axes."""

    places: pd.Index
    stations: pd.Index
    seconds: Floats  # [place, station]; NaN where the station cannot serve the place
    place_name: str = ""  # the heading of the places' ids
    certain: bool = False  # whether the headings say which axis is which
    back: Floats | None = None  # like `seconds`

    def transposed(self) -> "Matrix":
        return Matrix(self.stations, self.places, self.seconds.T, "", self.certain)


def read_matrix(table: Table, notes: Notes) -> Matrix:
    unit = table.reading.matrix_unit
    if unit is None:
        raise InputError(f"State the unit of {table.name} with --matrix-unit: {', '.join(UNITS)}.")
    one_of("--matrix-unit", unit, UNITS)
    table = arcgis.replace_ids_with_names(table)
    long = _find_long_columns(table)
    if (
        long
        and (named := re.search("sec|min|hour", columns.normalise(long[2])))
        and named[0] not in unit
    ):
        raise InputError(f"{table.name} has the column {long[2]!r}, but --matrix-unit says {unit}.")
    matrix = _read_long(table, notes, *long) if long else _read_wide(table, notes)
    notes.formats["matrix"] = f"{'long' if long else 'wide'}, in {unit}"
    seconds = np.rint(np.minimum(matrix.seconds, 1e9) * UNITS[unit])
    if table.reading.matrix_offset is None and _has_whole_minutes(seconds):
        notes.warn(
            f"{table.name} has whole minutes. If its router cuts the seconds off, as r5py does, "
            "that flatters every plan: give --matrix-offset 30. If it rounds, give 0."
        )
    return matrix._replace(seconds=seconds)


def _has_whole_minutes(seconds: Floats) -> bool:
    return bool(np.isfinite(seconds).sum() >= _MANY_ENTRIES and not (seconds % 60 > 0).any())


def split_return_trips(matrix: Matrix) -> Matrix:
    """Separate the columns of return trips, if an oriented matrix has one for each station."""
    back = matrix.stations.get_indexer(matrix.stations + BACK)
    out = np.flatnonzero(back >= 0)
    if not len(out) or 2 * len(out) != len(back):
        return matrix
    seconds = matrix.seconds
    return matrix._replace(
        stations=matrix.stations[out], seconds=seconds[:, out], back=seconds[:, back[out]]
    )


def select_stations(matrix: Matrix, stations: tuple[str, ...], name: str, notes: Notes) -> Matrix:
    """Return the matrix with only these stations' columns, in their order."""
    at = matrix.stations.get_indexer(list(stations))
    if (at < 0).any():
        raise InputError(
            f"{name} has no travel times for the stations {listing(np.array(stations)[at < 0])}. "
            f"Its stations are {listing(matrix.stations)}. Use the same ids in both files."
        )
    if unknown := list(matrix.stations[~matrix.stations.isin(stations)]):
        notes.warn(f"{name}: {len(unknown):,} unknown stations were passed over.", listing(unknown))
    back = None if matrix.back is None else matrix.back[:, at]
    return matrix._replace(stations=pd.Index(stations), seconds=matrix.seconds[:, at], back=back)


def check_plausible(matrix: Matrix, used: Ints, table: Table, notes: Notes) -> None:
    seconds = matrix.seconds[used]
    unit = table.reading.matrix_unit
    silent = np.isnan(seconds).all(0)
    if silent.all():
        raise InputError(f"{table.name} is empty for all of the calls. Route them again.")
    if silent.any():
        notes.warn(
            f"{table.name}: {silent.sum():,} of the stations serve no call.",
            listing(matrix.stations[silent]),
        )
    zero = ~(seconds > 0).any(0) & ((seconds == 0).sum(0) > 2)
    if zero.any():
        raise InputError(
            f"{table.name}: every travel time of {listing(matrix.stations[zero])} is 0. "
            "Route it again, or leave its entries empty."
        )
    stranded = np.isnan(seconds).all(1)
    if stranded.any():
        notes.warn(
            f"{table.name}: no station can serve {stranded.sum():,} of the places. "
            "Calls there count as lost.",
            listing(matrix.places[used][stranded]),
        )
    gaps = np.isnan(seconds[~stranded][:, ~silent])
    if gaps.sum() >= _MANY_ENTRIES / 4 and gaps.mean() > 0.02:
        notes.warn(
            f"{table.name}: {gaps.sum():,} of its {gaps.size:,} times are empty, so those stations "
            "are never sent there. If the router failed on them, route them again."
        )
    typical = np.nanmedian(seconds)
    nearest = np.median(np.nanmin(seconds[~stranded], axis=1))
    if typical < 45 or typical > 8 * 3600 or nearest > 90 * 60:
        raise InputError(
            f"{table.name}: in {unit}, a typical drive would take {typical / 60:,.1f} minutes, and "
            f"from the nearest station {nearest / 60:,.1f}. That is implausible. "
            "Check --matrix-unit."
        )


def _find_long_columns(table: Table) -> tuple[str, str, str, bool] | None:
    """Find the columns of station, place and time, and whether their order is certain."""
    if stated := table.reading.matrix_columns:
        names = [
            columns.find_by_name(table, n.strip(), "--matrix-columns") for n in stated.split(",")
        ]
        if len(set(names)) != 3 or len(names) != 3:
            raise InputError("--matrix-columns takes three names: STATION,PLACE,TIME.")
        return names[0], names[1], names[2], True
    station = columns.list_matches(table, "station")
    place = columns.list_matches(table, "place")
    time = columns.list_matches(table, "travel")
    origin = _prefer_names(columns.list_matches(table, "origin"))
    destination = _prefer_names(columns.list_matches(table, "destination"))
    ends = list(dict.fromkeys(origin + destination))
    sources = station if len(ends) < 2 and station else [c for c in ends if c not in place][:1]
    targets = [c for c in place + ends if c not in sources]
    if not time or (not (sources and targets) and len(time) > 1):
        return None
    if len(time) > 1 or not (sources and targets):
        raise InputError(
            f"{table.name} seems to have a row for each station and place, but which of "
            f"{listing(table.columns)} is which? Give --matrix-columns STATION,PLACE,TIME."
        )
    return sources[0], targets[0], time[0], len(ends) < 2


def _prefer_names(candidates: list[str]) -> list[str]:
    names = [column for column in candidates if columns.normalise(column).endswith("name")]
    return names or candidates


def _read_long(
    table: Table, notes: Notes, station: str, place: str, time: str, certain: bool
) -> Matrix:
    settled = ["times"] if table.reading.matrix_columns else []
    ends = [*columns.list_matches(table, "origin"), *columns.list_matches(table, "destination")]
    report_unused(table, "matrix", [station, place, time, *ends], notes, settled)
    codes = []
    for column in (place, station):
        ids = table.ids(column)
        table.refuse(column, ids == "", "is empty. Give every row both ids.")
        codes.append(pd.factorize(ids))
    (row, places), (col, stations) = codes
    check_size(table.name, travel_times=len(places) * len(stations))
    values = _read_entries(table, time)
    pair = pd.Series(row * len(stations) + col)
    differing = pair.duplicated() & ~pd.DataFrame({"pair": pair, "time": values}).duplicated()
    table.refuse(time, differing, "is a second time for the same station and place. Keep one.")
    seconds = np.full((len(places), len(stations)), np.nan, np.float64)
    seconds[row, col] = values
    if absent := seconds.size - pair.nunique():
        notes.warn(
            f"{table.name} has no row for {absent:,} of the {seconds.size:,} pairs of a station "
            "and a place. Those stations are never sent there."
        )
    return Matrix(pd.Index(places), pd.Index(stations), seconds, place, certain)


def _read_wide(table: Table, notes: Notes) -> Matrix:
    roles = ("place", "station", "origin", "destination")
    named = list(dict.fromkeys(c for role in roles for c in columns.list_matches(table, role)))
    key = named[0] if len(named) == 1 else table.columns[0]
    if len(table.columns) > 1 and _INDEX_NAME.fullmatch(key) and table.columns[1] in named:
        key = table.columns[1]
    top = table.frame.head(50).to_numpy(object).T
    at = [
        i for i, name in enumerate(table.columns) if name != key and _holds_times(i, name, top[i])
    ]
    others = [table.columns[i] for i in at]
    if not others:
        raise InputError(
            f"{table.name} has one column. It needs ids, and a column for each station."
        )
    report_unused(table, "matrix", [key, *others], notes)
    across = pd.Index(clean_ids(pd.Series(others, dtype=str)))
    if across.has_duplicates or "" in across:
        raise InputError(
            f"{table.name}: the header has empty or repeated ids: "
            f"{listing(across[across.duplicated() | (across == '')])}. Give each column its own."
        )
    ids = table.ids(key)
    table.refuse(key, ids == "", "is empty. Give every row an id.")
    table.refuse(
        key,
        ids.duplicated(),
        "is listed twice. Keep one row, or for a long table give --matrix-columns.",
    )
    # As one column, so that the decimal sign is decided from the whole matrix.
    cells = table.frame.iloc[:, at].to_numpy().ravel()
    stacked = pd.DataFrame({"": cells}, index=np.repeat(table.rows, len(others)))
    entries = _read_entries(replace(table, frame=stacked, headings=tuple(others)), "")
    seconds = entries.reshape(len(ids), -1)
    matrix = Matrix(
        pd.Index(ids), across, seconds, key, key in columns.list_matches(table, "place")
    )
    if re.match("station|origin|source|from", columns.normalise(key)):
        return matrix._replace(certain=columns.normalise(key).startswith("station")).transposed()
    return matrix


def _holds_times(position: int, name: str, cells: np.ndarray) -> bool:
    """Tell whether a column holds times, and not an index, coordinates or remarks."""
    if position == 0 and _INDEX_NAME.fullmatch(name):
        return False
    if re.fullmatch(
        "lat(itude)?|lon(gitude)?|lng|pop(ulation)?|weight|demand|calls", columns.normalise(name)
    ):
        return False
    words = {str(cell).strip().lower() for cell in cells} - {*BLANK_WORDS, "inf"}
    return not words or bool(re.search("[0-9]", "".join(words)))


def _read_entries(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    unread = np.flatnonzero(~(values >= 0))
    wrong = unread[~table.select_rows(unread).blank(column)]
    if len(wrong):
        raise InputError(
            f"{table.name}, {table.describe_cell(column, wrong[0])} is not a travel time. "
            "Write a number from 0, or nothing if the station cannot serve the place."
        )
    return np.where(np.isinf(values), np.nan, values)
