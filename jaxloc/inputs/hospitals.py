"""Choosing the hospitals in a list that take patients, and finding each place's nearest."""

import re
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.places.coordinates import is_on_globe, read_points
from jaxloc.inputs.places.geography import km_to_nearest
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.filters import match_rows
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.unused_columns import report_unused
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.errors import InputError, listing
from jaxloc.problem.travel import EARTH_RADIUS_KM, Hospitals, StraightLines, unit_vectors

_ELSEWHERE_KM = 500
# A hospital may be the nearest by road if it is within this factor and margin of the nearest.
_DETOUR_FACTOR = 2
_DETOUR_MARGIN_KM = 50

# Headings, as `columns.normalise` gives them.
_NAME = r".*name|hospital|facility"
_STATUS = r"(?!.*(val|geo|owner|profit|teaching|trauma)).*status.*|statut|estado|.*영업상태명?"
_KIND = r"(hospital|facility|service|sub)?(type|kind|category)|amenity|healthcare"
_EMERGENCY = r"(has)?(emergency(services?|department|room)?|ed|er|ae|aande)"

_NO = r"(no?|f|false|0)$"
_OPEN = r"(open|active|operat|in (use|service|operation)|licensed|current|existing|영업|정상|$)"
# For each kind of heading, how the cells of a closed hospital begin.
_CLOSED = {
    _STATUS: r".*(clos(ed|ure)|inactive|no[nt][ -]?(in )?(operat|activ|open)|defunct|demolish"
    r"|disused|abandon|decommission|suspend|planned|proposed|construction|geschlossen|ferm[eé]"
    r"|cerrad|폐업|휴업)",
    r"(is)?(closed|inactive)": r"(y|yes|t|true|1|x|closed)$|(19|20)[0-9]{2}",
    r"(is)?(open|active|operating|operational)": _NO,
    # A date that stands for never is in 2099 or 9999.
    r"clos(ed?|ing|ure)(date|year|on)|(date|year)(of)?clos(ed?|ure)": r"(?!.*[029]99).*[1-9]",
    _NAME: r".*[(\[-] ?closed\b",
}
_NOT_ACUTE = r".*(psych|mental|rehab|long.term|chronic|hospice|nursing|dental|veterinar)"


def read_hospitals(table: Table, lines: StraightLines, notes: Notes) -> Floats:
    """Return the positions of the usable hospitals, and note why the others are left out."""
    # The options that name the stations' columns are not for this table.
    table = replace(
        table,
        reading=replace(table.reading, station_latitude_column=None, station_longitude_column=None),
    )
    own = Notes()
    if (points := read_points(table, own, "station_")) is None:
        raise InputError(f"{table.name} has no positions. Give it the columns lat and lon.")
    tests = table.reading.hospital_where or []
    kept = np.ones(len(points), bool)
    left_out = []

    def leave_out(wrong: Bools, reason: str, fix: str | None = None) -> None:
        """Drop some hospitals. If there is a `fix` to suggest, also warn."""
        if not (wrong := wrong & kept).any():
            return
        kept[wrong] = False
        left_out.append(f"{wrong.sum():,} {reason} ({_format_names(table, wrong)})")
        if fix and not kept.any():
            raise InputError(f"{table.name} leaves no hospital: {'; '.join(left_out)}. {fix}")
        if fix:
            notes.warn(f"{table.name}: hospitals left out: {left_out[-1]}. {fix}")

    if tests:
        leave_out(~match_rows(table, tests, notes, "--hospital-where"), "by --hospital-where")
    leave_out(~is_on_globe(points), "with no usable position", "Give each one.")
    leave_out(
        km_to_nearest(points, lines.stations) > _ELSEWHERE_KM,
        f"over {_ELSEWHERE_KM} km from the stations",
        "If any should be near, check its position.",
    )
    # Columns that the user filters on are not checked again.
    chosen_by = {columns.normalise(re.split("!?=", test)[0]) for test in tests}
    others = [column for column in table.columns if columns.normalise(column) not in chosen_by]
    for heading, closed in _CLOSED.items():
        for column in _match_headings(others, heading):
            fix = f"The column {column!r} says so; to choose by it, give --hospital-where."
            leave_out(_match_cells(table, column, closed), "closed", fix)
    leave_out(~_may_be_nearest(points, kept, lines.places), "too far to be any call's nearest")

    _warn_of_non_emergency(table.select_rows(kept), others, notes)
    judged = _match_headings(others, "|".join([*_CLOSED, _KIND, _EMERGENCY]))
    chosen = [column for column in table.columns if column not in others]
    report_unused(
        table.select_rows(kept), "hospitals", [*own.columns.values(), *judged, *chosen], notes
    )
    used = f"{kept.sum():,} of {len(kept):,} ({_format_names(table, kept)})"
    notes.formats["hospitals"] = used
    if left_out:
        notes.formats["hospitals_left_out"] = "; ".join(left_out)
    return points[kept]


def _match_headings(names: list[str], pattern: str) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, columns.normalise(name))]


def _match_cells(table: Table, column: str, pattern: str) -> Bools:
    return np.array([bool(re.match(pattern, cell.lower())) for cell in table.text(column)], bool)


def _format_names(table: Table, which: Bools) -> str:
    if named := _match_headings(table.columns, _NAME):
        return listing(table.text(named[0])[which], 3)
    return f"{'row' if which.sum() == 1 else 'rows'} {listing(table.rows[which], 3)}"


def _may_be_nearest(hospitals: Floats, among: Bools, places: Floats) -> Bools:
    """Mark the hospitals that may be some place's nearest, so that others need no routing."""
    at = unit_vectors(np.unique(places.round(1), axis=0))
    tree = KDTree(unit_vectors(hospitals[among]))
    nearest, _ = tree.query(at)
    within = tree.query_ball_point(
        at, _DETOUR_FACTOR * nearest + _DETOUR_MARGIN_KM / EARTH_RADIUS_KM
    )
    near = np.zeros(len(hospitals), bool)
    near[np.flatnonzero(among)[np.concatenate(within)]] = True
    return near


def _warn_of_non_emergency(table: Table, names: list[str], notes: Notes) -> None:
    """Warn of cells which suggest that a hospital takes no emergencies."""
    suspects = {
        column: ~_match_cells(table, column, _OPEN) for column in _match_headings(names, _STATUS)
    }
    for column in _match_headings(names, _EMERGENCY):
        suspects[column] = _match_cells(table, column, _NO)
    for column in _match_headings(names, _KIND):
        is_mixed = table.text(column).nunique() > 1
        suspects[column] = _match_cells(table, column, _NOT_ACUTE) | is_mixed
    for column, doubtful in suspects.items():
        if doubtful.any():
            values = table.text(column)[doubtful].value_counts().index
            notes.warn(
                f"{table.name}: patients are taken to hospitals whose {column!r} is "
                f"{listing(values)}. To leave some out, give --hospital-where '{column}!=VALUE'."
            )


def find_nearest_hospitals(there: Floats, home: Floats) -> Hospitals:
    """Choose each place's hospital, from seconds [place, hospital] and [hospital, station]."""
    known = np.nan_to_num(there, nan=np.inf)
    nearest = np.where(np.isinf(known.min(1)), -1, known.argmin(1))
    return Hospitals(nearest, np.where(nearest < 0, 0, known.min(1)), home)
