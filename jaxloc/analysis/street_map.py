"""The street map that a result keeps: a background, and the plan's response times over it."""

from dataclasses import replace

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import Routed, flat_km, from_flat_km
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import Grid, PlaceName, Streets
from jaxloc.roads.extract import LAYERS, Extract
from jaxloc.roads.routing import Roads

_STEPS_ACROSS = 900  # Lines are rounded to a lattice with this many steps.
_MAX_POINTS = 16_000
_MAX_WATER_POINTS = _MAX_POINTS / 5  # Ponds and brooks give way to the roads.
_MAX_WAYS_PER_LAYER = 60_000
_MAP_MARGIN = 1.3  # times the extent of the stations and calls, to fill a map of any shape
_MAX_NAMES = 40
_SQUARES_ACROSS = 90


def build_street_map(
    replay: Replay,
    roads: Roads,
    grid: Grid,
    across: int = _STEPS_ACROSS,
    most_points: int = _MAX_POINTS,
) -> Streets:
    assert replay.log.stations.points is not None
    origin = np.array(grid.origin)
    cells = [(cell.column, cell.row) for cell in grid.cells]
    sites = replay.log.stations.points[replay.plan.staffed]
    shown = np.vstack([flat_km(sites, origin), np.reshape(cells, (-1, 2)) * grid.cell_km])
    span = _MAP_MARGIN * (np.ptp(shown, axis=0).max() + 2 * grid.cell_km)
    corner = ((shown.min(0) + shown.max(0) - span) / 2).round(3)
    step = round(span / across, 5)

    def to_lattice(points: Floats) -> Ints:
        return np.rint((flat_km(points, origin) - corner) / step).astype(np.int64)

    square = step * across / _SQUARES_ACROSS
    row, column = np.divmod(np.arange(_SQUARES_ACROSS**2), _SQUARES_ACROSS)
    centres = corner + square * (np.column_stack([column, row]) + 0.5)
    return Streets(
        credit="Synthetic roads"
        if roads.extract.synthetic
        else "© OpenStreetMap contributors (ODbL)",
        corner_km=corner.tolist(),
        step_km=step,
        lines=_draw_layers(roads.extract, to_lattice(roads.extract.point), across, most_points),
        names=_label_places(roads.extract, to_lattice(roads.extract.places[:, :2]), across),
        square_km=square,
        minutes=_map_response_times(replay, roads, sites, from_flat_km(centres, origin), square),
    )


def _label_places(extract: Extract, lattice: Ints, across: int) -> list[PlaceName]:
    """Return the names of the largest places on the map."""
    inside = np.flatnonzero(((lattice > 0) & (lattice < across)).all(1))
    largest_first = inside[np.argsort(extract.places[inside, 2], kind="stable")]
    return [
        PlaceName(str(extract.names[at]), *lattice[at].tolist())
        for at in largest_first[:_MAX_NAMES]
    ]


def _draw_layers(
    extract: Extract, lattice: Ints, across: int, most_points: int
) -> dict[str, list[str]]:
    """Encode the layers in order of importance, until the budget of points runs out."""
    layers = {}
    room = most_points
    firsts = np.append(0, extract.ends)
    for layer, name in enumerate(LAYERS):
        own = np.flatnonzero(extract.layer == layer)[:_MAX_WAYS_PER_LAYER]
        ways = [lattice[firsts[at] : firsts[at + 1]] for at in own]
        lines = _simplify_layer([way for way in ways if _is_on_the_map(way, across)], name)
        room -= sum(map(len, lines))
        if room < 0:
            break
        layers[name] = [" ".join(map(str, line.ravel())) for line in lines]
    return layers


def _is_on_the_map(line: Ints, across: int) -> bool:
    return bool((line.max(0) >= 0).all() and (line.min(0) <= across).all())


def _simplify_layer(ways: list[Ints], layer: str) -> list[Ints]:
    if layer == "water":
        fewest_points = 4  # An outline ends where it began.
    else:
        fewest_points = 2
        ways = _join_lines(ways)
    lines = [line for line in map(_simplify_line, ways) if len(line) >= fewest_points]
    return _keep_largest(lines) if layer in ("water", "river") else lines


def _keep_largest(waters: list[Ints]) -> list[Ints]:
    waters = sorted(waters, key=lambda line: -np.ptp(line, axis=0).sum())
    points_so_far = np.cumsum([len(line) for line in waters])
    fitting = int(np.searchsorted(points_so_far, _MAX_WATER_POINTS))
    return waters[: max(1, fitting)]


def _join_lines(lines: list[Ints]) -> list[Ints]:
    """Join lines end to end, since a street is mapped as many short ways."""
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


def _simplify_line(line: Ints) -> Ints:
    """Drop the points within one step of the line through the others (Douglas–Peucker)."""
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


def _map_response_times(
    replay: Replay, roads: Roads, sites: Floats, points: Floats, square: float
) -> list[str]:
    """Return each square's expected response in minutes, in rows from the south.

    A square that is far from any road has nan.
    """
    network = roads.network
    travel = replay.log.travel
    spots = network.snap(points)
    drive = network.route_from_nearest(network.snap(sites), spots)
    drive[spots.km_off > max(1.0, square)] = np.nan
    assert isinstance(travel, Routed)
    alone = replace(travel, seconds=drive[:, None], back=None, hospitals=None)
    response, _ = alone.times(np.arange(len(drive)))
    minutes = np.where(np.isnan(drive), np.nan, response[:, 0] / 60)
    return [" ".join(f"{each:.1f}" for each in row) for row in minutes.reshape(_SQUARES_ACROSS, -1)]
