"""What a result keeps of the roads, for its maps: a background, and the plan's reach."""

from dataclasses import replace

import numpy as np

from jaxloc.analysis.replays import Replay
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import Routed, flat_km, from_flat_km
from jaxloc.results.coverage import Grid, PlaceName, Streets
from jaxloc.roads.extract import LAYERS, Extract
from jaxloc.roads.routing import Roads

_STEPS_ACROSS = 900  # Lines are drawn on a lattice so fine.
_MOST_POINTS = 16_000
_MOST_NAMES = 40
_SQUARES_ACROSS = 90


def streets_of(replay: Replay, roads: Roads, grid: Grid) -> Streets:
    assert replay.log.stations.points is not None
    origin, cells = np.array(grid.origin), [(cell.column, cell.row) for cell in grid.cells]
    sites = replay.log.stations.points[replay.instance.at_stations(replay.plan) > 0]
    shown = np.vstack([flat_km(sites, origin), np.reshape(cells, (-1, 2)) * grid.cell_km])
    span = 1.3 * (np.ptp(shown, axis=0).max() + 2 * grid.cell_km)
    corner, step = (
        ((shown.min(0) + shown.max(0) - span) / 2).round(3),
        round(span / _STEPS_ACROSS, 5),
    )

    def on_lattice(points: Floats) -> Ints:
        return np.rint((flat_km(points, origin) - corner) / step).astype(np.int64)

    places = on_lattice(roads.extract.places[:, :2])
    inside = np.flatnonzero(((places > 0) & (places < _STEPS_ACROSS)).all(1))
    chosen = inside[np.argsort(roads.extract.places[inside, 2], kind="stable")][:_MOST_NAMES]
    square = step * _STEPS_ACROSS / _SQUARES_ACROSS
    centres = corner + square * (np.indices((_SQUARES_ACROSS,) * 2)[::-1].reshape(2, -1).T + 0.5)
    return Streets(
        credit="Synthetic roads" if roads.extract.synthetic else "© OpenStreetMap contributors",
        corner_km=corner.tolist(),
        step_km=step,
        lines=_lines(roads.extract, on_lattice(roads.extract.point)),
        names=[PlaceName(str(roads.extract.names[at]), *places[at].tolist()) for at in chosen],
        square_km=square,
        minutes=_reach(replay, roads, sites, from_flat_km(centres, origin), square),
    )


def _lines(extract: Extract, lattice: Ints) -> dict[str, list[str]]:
    """Layer by layer from the most important, for as long as there is room."""
    lines, room, firsts = dict[str, list[str]](), _MOST_POINTS, np.append(0, extract.ends)
    for layer, name in enumerate(LAYERS):
        own = [
            lattice[firsts[at] : firsts[at + 1]]
            for at in np.flatnonzero(extract.layer == layer)[:60_000]
        ]
        own = [
            line
            for line in own
            if (line.max(0) >= 0).all() and (line.min(0) <= _STEPS_ACROSS).all()
        ]
        own = [
            line
            for line in map(_thinned, own if name == "water" else _joined(own))
            if len(line) > 1 + 2 * (name == "water")
        ]
        if name in ("water", "river"):  # Ponds and brooks give way to the roads.
            own.sort(key=lambda line: -np.ptp(line, axis=0).sum())
            own = own[
                : max(1, int(np.searchsorted(np.cumsum(list(map(len, own))), _MOST_POINTS / 5)))
            ]
        if (room := room - sum(map(len, own))) < 0:
            break
        lines[name] = [" ".join(map(str, line.ravel())) for line in own]
    return lines


def _joined(lines: list[Ints]) -> list[Ints]:
    """A street is many short ways, end to end."""
    by_start: dict[bytes, list[Ints]] = {}
    for line in lines:
        by_start.setdefault(line[0].tobytes(), []).append(line)
    joined = []
    for waiting in by_start.values():
        while waiting:
            chain = [waiting.pop()]
            while following := by_start.get(chain[-1][-1].tobytes()):
                chain.append(following.pop())
            joined.append(np.concatenate(chain))
    return joined


def _thinned(line: Ints) -> Ints:
    """Without the points that lie within a step of the line through the rest (Douglas–Peucker)."""
    kept, spans = {0, len(line) - 1}, [(0, len(line) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            way, towards = line[last] - line[first], line[first + 1 : last] - line[first]
            along = (towards @ way / max(1, way @ way)).clip(0, 1)
            off = np.linalg.norm(towards - along[:, None] * way, axis=1)
            if off.max() > 1:
                kept.add(middle := first + 1 + int(off.argmax()))
                spans += [(first, middle), (middle, last)]
    return line[sorted(kept)] if np.ptp(line, axis=0).any() else line[:1]


def _reach(replay: Replay, roads: Roads, sites: Floats, points: Floats, square: float) -> list[str]:
    """Rows from the south, of each square's expected response in minutes; nan far from roads."""
    network, travel = roads.network, replay.log.travel
    spots = network.snap(points)
    drive = network.from_nearest(network.snap(sites), spots)
    drive[spots.km_off > max(1.0, square)] = np.nan
    assert isinstance(travel, Routed)
    alone = replace(travel, seconds=drive[:, None], back=None, hospitals=None)
    minutes = np.where(np.isnan(drive), np.nan, alone.times(np.arange(len(drive)))[0][:, 0] / 60)
    return [" ".join(f"{each:.1f}" for each in row) for row in minutes.reshape(_SQUARES_ACROSS, -1)]
