"""Demand and missed calls on a grid, for the map. No single call can be identified from it."""

import numpy as np

from jaxloc.inputs.stations import Stations
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import flat_km
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import SMALLEST_GROUP, Grid, Square

_CELL_KM = (0.5, 1, 1.5, 2, 3, 5, 10, 20, 50, 100, 200, 500)
_MAX_CELLS_ACROSS = 45
_CALLS_PER_CELL = 8  # on average, over the area that has most of them


def build_grid(replay: Replay, today: Replay | None) -> Grid | None:
    """Count the calls in each grid cell. Return None if the log has no positions."""
    log = replay.log
    if log.calls.point is None or log.stations.points is None:
        return None
    points = log.calls.point[replay.instance.row]
    located = ~np.isnan(points[:, 0])
    origin = find_grid_origin(log.stations)
    km = flat_km(points[located], origin)
    size = _choose_cell_km(km)

    cells, which = _find_unique_cells(np.floor(km / size).astype(np.int64))
    calls = np.bincount(which)
    missed = np.bincount(which, 1 - replay.covered[located])
    gained = np.bincount(which, (replay.covered - (today or replay).covered)[located])
    # Copies of one patient's call would not hide it.
    shown = np.flatnonzero(np.bincount(which, replay.period.is_logged[located]) >= SMALLEST_GROUP)
    table = np.rint(np.column_stack([cells, calls, missed, gained])[shown]).astype(np.int64)
    squares = [
        Square(column, row, count, lost, more if today else None)
        for column, row, count, lost, more in table.tolist()
    ]
    return Grid(
        origin=origin.tolist(),
        cell_km=size,
        smallest_group=SMALLEST_GROUP,
        calls_not_shown=int(replay.instance.n_calls - calls[shown].sum()),
        cells=squares,
    )


def find_grid_origin(stations: Stations) -> Floats:
    """Return the origin that all grids share. New sites do not move it."""
    assert stations.points is not None
    listed = stations.points[: stations.n_listed]
    return np.sort(listed, axis=0)[len(listed) // 2].round(2)


def _choose_cell_km(km: Floats) -> float:
    """Choose the smallest size that gives neither too many cells nor too few calls in each."""
    if not len(km):
        return _CELL_KM[0]
    extent = np.ptp(np.quantile(km, [0.01, 0.99], axis=0), axis=0)
    for_few_cells = extent.max() / _MAX_CELLS_ACROSS
    for_enough_calls = np.sqrt(extent.prod() * _CALLS_PER_CELL / len(km))
    wanted = max(for_few_cells, for_enough_calls)
    return next((size for size in _CELL_KM if size >= wanted), _CELL_KM[-1])


def _find_unique_cells(cells: Ints) -> tuple[Ints, Ints]:
    """Return the distinct (column, row) pairs in order, and each input's index among them.

    The cells are numbered first, since `np.unique` along an axis is slow.
    """
    corner = cells.min(0, initial=0)
    shape = cells.max(0, initial=0) - corner + 1
    numbers = np.ravel_multi_index(tuple((cells - corner).T), shape)
    different, which = np.unique(numbers, return_inverse=True)
    return corner + np.column_stack(np.unravel_index(different, shape)), which
