"""Linking calls to the places of a matrix."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxloc.inputs.calls import Rows
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.places.matrices import Matrix
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import InputError, listing

BY_POSITION = "(the position)"  # in place of a column of ids

_POSITION_ID = re.compile(r"P-?[0-9]+\.([0-9]+)_-?[0-9]+\.[0-9]+")


def find_unique_points(points: Floats) -> tuple[Floats, Ints]:
    """Return the distinct positions, and each point's index among them."""
    # Each axis is numbered by hashing, and then the pairs: `np.unique` along an axis is slow.
    row, latitudes = pd.factorize(points[:, 0], sort=True, use_na_sentinel=False)
    column, longitudes = pd.factorize(points[:, 1], sort=True, use_na_sentinel=False)
    which, pairs = pd.factorize(row * len(longitudes) + column, sort=True)
    row, column = np.divmod(pairs, len(longitudes))
    return np.column_stack([latitudes[row], longitudes[column]]), which


def make_position_ids(points: Floats, decimals: int) -> tuple[list[str], Floats, Ints]:
    """Make ids from the rounded positions, so that they hold for any export of the same calls."""
    places, which = find_unique_points(points.round(decimals) + 0.0)  # Adding turns -0.0 into 0.0.
    return [f"P{y:.{decimals}f}_{x:.{decimals}f}" for y, x in places.tolist()], places, which


def link_calls(
    rows: Rows, matrix: Matrix, stations: tuple[str, ...] | None, name: str, notes: Notes
) -> Matrix:
    """Find which axis holds the places, and which of the calls' columns has their ids.

    The ids go into `rows.values["place"]`.
    """
    orientations = [matrix] if matrix.certain else [matrix, matrix.transposed()]
    if stations is not None:
        known = [oriented.stations.isin(stations).sum() for oriented in orientations]
        orientations = [
            oriented
            for oriented, count in zip(orientations, known, strict=True)
            if count == max(known)
        ]
    fits = [
        (np.mean(oriented.places.get_indexer(ids) >= 0), oriented, column, ids)
        for oriented in orientations
        for column, ids in _list_candidate_ids(rows, oriented)
    ]
    if not fits or max(fit[0] for fit in fits) == 0:
        raise InputError(
            f"The ids of {name}, {listing(orientations[0].places)}, match none of the calls in "
            f"{rows.table.name}. Name the calls' column that holds them with --place-column. "
            "Ids are text: 007 is not 7."
        )
    best = [fit for fit in fits if fit[0] == max(fit[0] for fit in fits)]
    _, oriented, column, ids = best[0]
    if rivals := [
        other for _, same, other, more in best if same is oriented and (more != ids).any()
    ]:
        raise InputError(
            f"The ids of {name} fit the columns {listing([column, *rivals])} of {rows.table.name}. "
            "Name the right one with --place-column."
        )
    if any(other is not oriented for _, other, _, _ in best):
        notes.warn(
            f"{name}: both axes have the same ids, so it is a guess which are the stations. "
            "Head their column `station`, or that of the places `zone`, to settle it."
        )
    rows.values["place"] = ids
    notes.columns["place"] = column
    return oriented


def _list_candidate_ids(rows: Rows, matrix: Matrix) -> Iterator[tuple[str, np.ndarray]]:
    table = rows.table
    stated = columns.find_stated(table, "place")
    by_position = next(filter(None, map(_POSITION_ID.fullmatch, matrix.places)), None)
    if not stated and by_position and rows.points is not None:
        ids, _, which = make_position_ids(rows.points, min(len(by_position[1]), 9))
        yield BY_POSITION, np.array(ids, object)[which]
        return
    for column in [stated] if stated else _find_likely_columns(table, matrix):
        yield column, _read_ids(table, column, matrix).iloc[rows.values.index].to_numpy(object)


def _find_likely_columns(table: Table, matrix: Matrix) -> list[str]:
    """Prefer the column named as in the matrix or by an option, and then any with such ids.

    Serial numbers and numbered zones fit each other's matrices, so a usual name is not enough.
    """
    sample = table.sample(200)
    heading = columns.normalise(matrix.place_name)
    single = [column for column in table.columns[:500] if table.columns.count(column) == 1]
    fitting = [
        column for column in single if _read_ids(sample, column, matrix).isin(matrix.places).any()
    ]
    alike = [column for column in fitting if heading and columns.normalise(column) == heading]
    stated = [columns.find_stated(table, role) for role in ("id", "zone")]
    return alike or [column for column in fitting if column in stated] or fitting


def _read_ids(table: Table, column: str, matrix: Matrix) -> pd.Series:
    ids = table.ids(column)
    # pandas writes 7 as 7.0 in a column with a gap.
    return ids.where(ids.isin(matrix.places), ids.str.replace(r"^([0-9]+)\.0$", r"\1", regex=True))
