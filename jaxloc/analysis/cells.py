"""Demand and missed calls on a grid, for the map. No single call can be told from it."""

import numpy as np

from jaxloc.analysis.replays import Replay
from jaxloc.problem.travel import flat_km
from jaxloc.results.coverage import (
    SMALLEST_GROUP,
    Grid,
    Square,
)

_CELL_KM = (0.5, 1, 1.5, 2, 3, 5, 10, 20, 50, 100, 200, 500)
_MOST_CELLS_ACROSS = 45
_CALLS_IN_A_CELL = 8  # on average, over the area that has most of them


def map_of(replay: Replay, today: Replay | None) -> Grid | None:
    """None with no positions."""
    log, sites = replay.log, replay.log.stations.points
    if log.calls.point is None or sites is None:
        return None
    points = log.calls.point[replay.instance.row]
    located = ~np.isnan(points[:, 0])
    origin = np.sort(sites, axis=0)[len(sites) // 2].round(2)
    km = flat_km(points[located], origin)
    extent = np.ptp(np.quantile(km, [0.01, 0.99], axis=0), axis=0) if len(km) else np.zeros(2)
    wanted = max(
        extent.max() / _MOST_CELLS_ACROSS,
        np.sqrt(extent.prod() * _CALLS_IN_A_CELL / max(len(km), 1)),
    )
    size = next((size for size in _CELL_KM if size >= wanted), _CELL_KM[-1])

    cells, which = np.unique(np.floor(km / size) @ [1, 1j], return_inverse=True)
    calls, missed = np.bincount(which), np.bincount(which, 1 - replay.covered[located])
    gained = np.bincount(which, (replay.covered - (today or replay).covered)[located])
    shown = calls >= SMALLEST_GROUP
    return Grid(
        origin=origin.tolist(),
        cell_km=size,
        smallest_group=SMALLEST_GROUP,
        calls_not_shown=int(replay.instance.n_calls - calls[shown].sum()),
        cells=[
            Square(int(cell.real), int(cell.imag), int(n), round(m), round(g) if today else None)
            for cell, n, m, g in zip(
                cells[shown], calls[shown], missed[shown], gained[shown], strict=True
            )
        ],
    )
