"""Draws the stations on a map, with their names and the moves between them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import Affine2D, Transform

from jaxloc.outputs import formatting
from jaxloc.outputs.style import GREY, INK, PURPLE, make_printable, set_tooltip
from jaxloc.problem.arrays import Floats
from jaxloc.results.findings import Findings, Move, Today

Positions = dict[str, Floats]

_KEPT = "Station, with its ambulances"
_RANKED = "Station, with its highest rank"
_GAINS = "Gains ambulances"
_NEW = "New site"
_EMPTIED = "Left empty"
_UNUSED = "Unused site"
# The markers differ in shape as well as colour, for readers who cannot tell the colours apart.
_MARKER_STYLES: dict[str, tuple[float, dict[str, Any]]] = {
    _KEPT: (1, {"marker": "o", "mfc": INK, "mec": "white"}),
    _GAINS: (1, {"marker": "s", "mfc": PURPLE, "mec": "white"}),
    _NEW: (1, {"marker": "D", "mfc": PURPLE, "mec": "white"}),
    _EMPTIED: (0.7, {"marker": "X", "mfc": "white", "mec": INK}),
    _UNUSED: (0.25, {"marker": "o", "mfc": "white", "mec": GREY}),
}
_COUNT_STYLE: dict[str, Any] = {
    "color": "white",
    "weight": "bold",
    "ha": "center",
    "va": "center_baseline",
}
_NUMBER_STYLE: dict[str, Any] = {
    "fontsize": 7,
    "weight": "bold",
    "color": PURPLE,
    "ha": "center",
    "va": "center",
    "textcoords": "offset points",
    "bbox": {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": PURPLE, "lw": 0.6},
}
_BEND = 0.15
_ARROW_STYLE: dict[str, Any] = {
    "arrowstyle": "-|>",
    "connectionstyle": f"arc3,rad={_BEND}",
    "color": PURPLE,
}
_NAME_STYLE: dict[str, Any] = {
    "fontsize": 8.5,
    "color": INK,
    "ha": "center",
    "va": "center",
    "textcoords": "offset points",
    "parse_math": False,
    # A box, not an outline, which would turn the letters to shapes and lose other alphabets.
    "bbox": {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.75, "linewidth": 0},
}
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)])
_MAX_NAMES = 30
_MAX_NAME_LENGTH = 22
_MAX_LARGE_MARKERS = 40
_FONT_BY_DIGITS = {1: 0.66, 2: 0.56}  # of the marker's size
_SMALLEST_FONT = 0.42
_POINTS_IN_AN_INCH = 72
_FIRST_WIDE_LETTER = 0x2E80  # Chinese, Japanese and Korean ones


def draw_stations(
    axes: Axes, found: Findings, positions: Positions, today: Today | None, number_moves: bool
) -> list[Line2D]:
    """Draw the markers, moves and names, and return the legend's entries."""
    plan = found.plan
    before = today.plan if today else plan
    in_use = len(found.served.by_station) if found.served else 0
    size = 14 if in_use <= _MAX_LARGE_MARKERS else 10.5
    keys = _draw_markers(axes, found, positions, before, size)
    away = _draw_moves(axes, today.moves if today else [], positions, size)
    if away:
        keys.append(Line2D([], [], ls="", marker=r"$\rightarrow$", ms=15, c=PURPLE, label="Move"))

    shown = [station for station in plan if plan[station] or before[station]]
    new = list(found.sites)
    changed = new + [s for s in shown if plan[s] != before[s] and s not in new]
    markers = {station: positions[station] for station in shown}
    labels = _build_labels(found, _choose_stations_to_name(shown, changed))
    _draw_names(axes, labels, markers, away, size)
    if today and number_moves:
        _number_moves(axes, today.moves, positions, size)
    return keys


def _draw_markers(
    axes: Axes, found: Findings, positions: Positions, before: dict[str, int], size: float
) -> list[Line2D]:
    """Draw a marker for each station, and return the legend's entries."""
    work = {row.station: row for row in found.served.by_station} if found.served else {}
    ranks_at = found.ranks
    new = found.sites
    kinds = set()
    for station, count in found.plan.items():
        kind = _NEW if station in new else _classify_station(count, before[station])
        kinds.add(kind)
        x, y = positions[station]
        scale, look = _MARKER_STYLES[kind]
        text = f"{station}: {formatting.pluralise(count, 'ambulance')}"
        if count != before[station]:
            text += f" ({before[station]} today)"
        if count:
            text += f", sent to {work[station].calls:,} calls, busy {work[station].utilisation:.0%}"
            number = str(count)
            if own := ranks_at.get(station):
                text += f"; ranked {formatting.join_names([str(rank) for rank in own])}"
                number = str(own[0])
            font_size = size * _FONT_BY_DIGITS.get(len(number), _SMALLEST_FONT)
            set_tooltip(axes.text(x, y, number, fontsize=font_size, zorder=6, **_COUNT_STYLE), text)
        set_tooltip(axes.plot(x, y, ms=size * scale, zorder=3 + 2 * scale, **look)[0], text)
    renamed = {_KEPT: _RANKED} if ranks_at else {}
    return [
        Line2D([], [], ls="", ms=12 * scale, label=renamed.get(kind, kind), **look)
        for kind, (scale, look) in _MARKER_STYLES.items()
        if kind in kinds
    ]


def _draw_moves(axes: Axes, moves: list[Move], positions: Positions, size: float) -> Positions:
    """Draw the arrows, and return the direction that points away from each arrow's ends."""
    sizes: dict[str, Any] = {
        "mutation_scale": size,
        "lw": size / 10,
        "shrinkA": 4,
        "shrinkB": size / 2,
    }
    away: Positions = {}
    for step in moves:
        if step.source is None or not step.target or step.source == step.target:
            continue
        start = positions[step.source]
        end = positions[step.target]
        away[step.source] = start - end
        away[step.target] = end - start
        arrow = FancyArrowPatch(tuple(start), tuple(end), zorder=4, **_ARROW_STYLE, **sizes)
        set_tooltip(axes.add_artist(arrow), formatting.describe_move(step))
    return away


def _number_moves(axes: Axes, moves: list[Move], positions: Positions, size: float) -> None:
    """Put each change's number in the list on its arrow, or else beside its station."""
    numbers: dict[tuple[str, ...], list[str]] = {}
    for number, step in enumerate(moves, 1):
        ends = tuple(dict.fromkeys(filter(None, (step.source, step.target))))
        numbers.setdefault(ends, []).append(str(number))
    to_points = _build_transform_to_points(axes)
    taken = [to_points.transform(positions[station]) for ends in numbers for station in ends]
    for ends, own in numbers.items():
        start, end = to_points.transform([positions[ends[0]], positions[ends[-1]]])
        along = np.array([[0.5], [0.35], [0.65], [0.2], [0.8]])
        bulge = 2 * along * (1 - along) * _BEND * np.array([1, -1]) * (end - start)[::-1]
        spots = np.vstack([start + along * (end - start) + bulge, end + 1.15 * size * _SIDES])
        room = np.linalg.norm(spots[:, None] - np.array(taken), axis=2).min(1).clip(max=1.1 * size)
        taken.append(spots[room.round(6).argmax()])  # the first that is clear of the others
        offset = tuple(taken[-1] - end)
        axes.annotate(
            ", ".join(own), tuple(positions[ends[-1]]), offset, zorder=7.5, **_NUMBER_STYLE
        )


def _build_transform_to_points(axes: Axes) -> Transform:
    return axes.transData + Affine2D().scale(_POINTS_IN_AN_INCH / axes.figure.dpi)


def _choose_stations_to_name(shown: list[str], changed: list[str]) -> list[str]:
    """Choose all stations, only the changed ones, or none. An arbitrary few would mislead."""
    if len(shown) <= _MAX_NAMES:
        return changed + [station for station in shown if station not in changed]
    return changed if len(changed) <= _MAX_NAMES else []


def _build_labels(found: Findings, named: list[str]) -> dict[str, str]:
    """Return each marker's label, with the name and any ranks that do not fit in the marker."""
    labels = {station: shorten_name(station) for station in named}
    for station, own in found.ranks.items():
        if others := ", ".join(map(str, own[1:])):
            labels[station] = f"{labels.get(station, '')} #{others}".lstrip()
    return labels


def _classify_station(count: int, before: int) -> str:
    if count:
        return _GAINS if count > before else _KEPT
    return _EMPTIED if before else _UNUSED


def shorten_name(name: str) -> str:
    if len(name) > _MAX_NAME_LENGTH:
        name = name[: _MAX_NAME_LENGTH - 1] + "…"
    return make_printable(name)


def _estimate_half_size(name: str) -> Floats:
    """Estimate half of a label's width and height, in points."""
    wide = sum(ord(letter) >= _FIRST_WIDE_LETTER for letter in name)
    return np.array([2.7 * len(name) + 2.2 * wide, 5.5])


def _draw_names(
    axes: Axes, labels: dict[str, str], markers: Positions, away: Positions, size: float
) -> None:
    """Put each name on a free side of its marker, or leave it out if no side is free."""
    to_points = _build_transform_to_points(axes).transform
    taken = [(to_points(spot), np.full(2, size / 2 - 1)) for spot in markers.values()]
    west, east = axes.get_xlim()
    south, north = axes.get_ylim()
    low = to_points((west, south))
    high = to_points((east, north))
    for station, name in labels.items():
        half = _estimate_half_size(name)
        toward_arrow = _SIDES @ away.get(station, np.zeros(2)) < 0
        for side in _SIDES[np.argsort(toward_arrow, kind="stable")]:
            # At a corner the name only shifts sideways, and stays next to its marker.
            offset = side * (half + size / 2 * np.array([-1 if side.all() else 1.1, 1.1]))
            centre = to_points(markers[station]) + offset
            inside = (centre - half > low).all() and (centre + half < high).all()
            if inside and all((np.abs(centre - at) >= half + reach).any() for at, reach in taken):
                taken.append((centre, half))
                axes.annotate(name, tuple(markers[station]), tuple(offset), zorder=7, **_NAME_STYLE)
                break
