"""What a result keeps of the roads, for its maps: a background, and the plan's reach."""

from dataclasses import replace

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import Routed, flat_km, from_flat_km
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import Grid, PlaceName, Streets
from jaxloc.roads.extract import LAYERS, Extract
from jaxloc.roads.routing import Roads

_STEPS_ACROSS = 900  # Lines are drawn on a lattice so fine.
_MOST_POINTS = 16_000
_MOST_POINTS_OF_WATER = _MOST_POINTS / 5  # Ponds and brooks give way to the roads.
_MOST_WAYS_IN_A_LAYER = 60_000
_WIDER = 1.3  # than the stations and calls, for maps of any shape
_MOST_NAMES = 40
_SQUARES_ACROSS = 90


def streets_of(
    replay: Replay,
    roads: Roads,
    grid: Grid,
    across: int = _STEPS_ACROSS,
    most_points: int = _MOST_POINTS,
) -> Streets:
    assert replay.log.stations.points is not None
    origin = np.array(grid.origin)
    cells = [(cell.column, cell.row) for cell in grid.cells]
    sites = replay.log.stations.points[replay.plan.staffed]
    shown = np.vstack([flat_km(sites, origin), np.reshape(cells, (-1, 2)) * grid.cell_km])
    span = _WIDER * (np.ptp(shown, axis=0).max() + 2 * grid.cell_km)
    corner = ((shown.min(0) + shown.max(0) - span) / 2).round(3)
    step = round(span / across, 5)

    def on_lattice(points: Floats) -> Ints:
        return np.rint((flat_km(points, origin) - corner) / step).astype(np.int64)

    square = step * across / _SQUARES_ACROSS
    row, column = np.divmod(np.arange(_SQUARES_ACROSS**2), _SQUARES_ACROSS)
    centres = corner + square * (np.column_stack([column, row]) + 0.5)
    return Streets(
        credit="Synthetic roads" if roads.extract.synthetic else "© OpenStreetMap contributors",
        corner_km=corner.tolist(),
        step_km=step,
        lines=_lines(roads.extract, on_lattice(roads.extract.point), across, most_points),
        names=_names(roads.extract, on_lattice(roads.extract.places[:, :2]), across),
        square_km=square,
        minutes=_reach(replay, roads, sites, from_flat_km(centres, origin), square),
    )


def _names(extract: Extract, lattice: Ints, across: int) -> list[PlaceName]:
    """Of the largest places on the map."""
    inside = np.flatnonzero(((lattice > 0) & (lattice < across)).all(1))
    largest_first = inside[np.argsort(extract.places[inside, 2], kind="stable")]
    return [
        PlaceName(str(extract.names[at]), *lattice[at].tolist())
        for at in largest_first[:_MOST_NAMES]
    ]


def _lines(extract: Extract, lattice: Ints, across: int, most_points: int) -> dict[str, list[str]]:
    """Layer by layer from the most important, for as long as there is room."""
    layers = {}
    room = most_points
    firsts = np.append(0, extract.ends)
    for layer, name in enumerate(LAYERS):
        own = np.flatnonzero(extract.layer == layer)[:_MOST_WAYS_IN_A_LAYER]
        ways = [lattice[firsts[at] : firsts[at + 1]] for at in own]
        lines = _simplified([way for way in ways if _is_on_the_map(way, across)], name)
        room -= sum(map(len, lines))
        if room < 0:
            break
        layers[name] = [" ".join(map(str, line.ravel())) for line in lines]
    return layers


def _is_on_the_map(line: Ints, across: int) -> bool:
    return bool((line.max(0) >= 0).all() and (line.min(0) <= across).all())


def _simplified(ways: list[Ints], layer: str) -> list[Ints]:
    if layer == "water":
        fewest_points = 4  # An outline ends where it began.
    else:
        fewest_points = 2
        ways = _joined(ways)
    lines = [line for line in map(_thinned, ways) if len(line) >= fewest_points]
    return _largest(lines) if layer in ("water", "river") else lines


def _largest(waters: list[Ints]) -> list[Ints]:
    waters = sorted(waters, key=lambda line: -np.ptp(line, axis=0).sum())
    points_so_far = np.cumsum([len(line) for line in waters])
    fitting = int(np.searchsorted(points_so_far, _MOST_POINTS_OF_WATER))
    return waters[: max(1, fitting)]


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
    kept = {0, len(line) - 1}
    spans = [(0, len(line) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first <= 1:
            continue
        way = line[last] - line[first]
        towards = line[first + 1 : last] - line[first]
        along = (towards @ way / max(1, way @ way)).clip(0, 1)
        off = np.linalg.norm(towards - along[:, None] * way, axis=1)
        if off.max() > 1:
            farthest = first + 1 + int(off.argmax())
            kept.add(farthest)
            spans += [(first, farthest), (farthest, last)]
    return line[sorted(kept)] if np.ptp(line, axis=0).any() else line[:1]


def _reach(replay: Replay, roads: Roads, sites: Floats, points: Floats, square: float) -> list[str]:
    """Rows from the south, of each square's expected response in minutes; nan far from roads."""
    network = roads.network
    travel = replay.log.travel
    spots = network.snap(points)
    drive = network.from_nearest(network.snap(sites), spots)
    drive[spots.km_off > max(1.0, square)] = np.nan
    assert isinstance(travel, Routed)
    alone = replace(travel, seconds=drive[:, None], back=None, hospitals=None)
    response, _ = alone.times(np.arange(len(drive)))
    minutes = np.where(np.isnan(drive), np.nan, response[:, 0] / 60)
    return [" ".join(f"{each:.1f}" for each in row) for row in minutes.reshape(_SQUARES_ACROSS, -1)]
