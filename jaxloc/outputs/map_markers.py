"""The stations on the map, with their names and the moves between them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from jaxloc.outputs import words
from jaxloc.outputs.style import GREY, INK, VERMILION, hover, printable
from jaxloc.problem.arrays import Floats
from jaxloc.results.findings import Findings, Today

Spots = dict[str, Floats]

_KEPT, _GAINS, _EMPTIED, _UNUSED = (
    "Station, with its ambulances",
    "Gains ambulances",
    "Left empty",
    "Unused site",
)
# Each differs in shape as well as in colour.
_LOOKS: dict[str, tuple[float, dict[str, Any]]] = {
    _KEPT: (1, {"marker": "o", "mfc": INK, "mec": "white"}),
    _GAINS: (1, {"marker": "s", "mfc": VERMILION, "mec": "white"}),
    _EMPTIED: (0.7, {"marker": "X", "mfc": "white", "mec": INK}),
    _UNUSED: (0.25, {"marker": "o", "mfc": "white", "mec": GREY}),
}
_COUNT: dict[str, Any] = {
    "color": "white",
    "weight": "bold",
    "ha": "center",
    "va": "center_baseline",
}
_ARROW: dict[str, Any] = {
    "arrowstyle": "-|>",
    "connectionstyle": "arc3,rad=0.15",
    "color": VERMILION,
}
_NAME: dict[str, Any] = {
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
_MOST_NAMES = 30


def draw_stations(axes: Axes, found: Findings, spots: Spots, today: Today | None) -> list[Line2D]:
    """Returns the entries for the legend."""
    plan = found.plan
    before = today.plan if today else plan
    work = {row.station: row for row in found.served.by_station} if found.served else {}
    size = 14 if len(work) <= 40 else 10.5
    kinds = {station: _kind(count, before[station]) for station, count in plan.items()}
    for station, count in plan.items():
        (x, y), (scale, look) = spots[station], _LOOKS[kinds[station]]
        text = f"{station}: {words.several(count, 'ambulance')}"
        text += f" ({before[station]} today)" * (count != before[station])
        if count:
            text += f", sent to {work[station].calls:,} calls, busy {work[station].utilisation:.0%}"
            hover(axes.text(x, y, str(count), fontsize=size * 0.66, zorder=6, **_COUNT), text)
        hover(axes.plot(x, y, ms=size * scale, zorder=3 + 2 * scale, **look)[0], text)
    keys = [
        Line2D([], [], ls="", ms=12 * scale, label=kind, **look)
        for kind, (scale, look) in _LOOKS.items()
        if kind in kinds.values()
    ]

    away: Spots = {}  # for each end of an arrow, the way that leads from it
    for step in today.moves if today else []:
        if step.source is not None and step.target not in (None, step.source) and step.target:
            start, end = spots[step.source], spots[step.target]
            away |= {step.source: start - end, step.target: end - start}
            sizes: dict[str, Any] = {
                "mutation_scale": size,
                "lw": size / 10,
                "shrinkA": 4,
                "shrinkB": size / 2,
            }
            arrow = FancyArrowPatch(tuple(start), tuple(end), zorder=4, **_ARROW, **sizes)
            hover(axes.add_artist(arrow), words.move(step))
    if away:
        keys.append(
            Line2D([], [], ls="", marker=r"$\rightarrow$", ms=15, c=VERMILION, label="Move")
        )

    shown = [station for station, kind in kinds.items() if kind != _UNUSED]
    changed = [station for station in shown if plan[station] != before[station]]
    # Some names without the others would mislead, so a crowded map has none.
    named = next(
        each for each in ([*changed, *shown], changed, []) if len(set(each)) <= _MOST_NAMES
    )
    _draw_names(axes, list(dict.fromkeys(named)), {s: spots[s] for s in shown}, away, size)
    return keys


def _kind(count: int, before: int) -> str:
    if count:
        return _GAINS if count > before else _KEPT
    return _EMPTIED if before else _UNUSED


def _draw_names(axes: Axes, named: list[str], markers: Spots, away: Spots, size: float) -> None:
    """Each name goes on the best side of its marker where it covers nothing, or is left out."""

    def in_points(spot: Any) -> Floats:
        return axes.transData.transform(spot) * 72 / axes.figure.dpi

    taken = [(in_points(spot), np.full(2, size / 2 - 1)) for spot in markers.values()]
    low, high = map(in_points, zip(axes.get_xlim(), axes.get_ylim(), strict=True))
    for station in named:
        name = printable(station if len(station) <= 22 else station[:21] + "…")
        half = np.array([2.7 * len(name) + 2.2 * sum(ord(c) > 0x2E7F for c in name), 5.5])
        toward_arrow = _SIDES @ away.get(station, np.zeros(2)) < 0
        for side in _SIDES[np.argsort(toward_arrow, kind="stable")]:
            # At a corner the name only shifts sideways, and stays next to its marker.
            offset = side * (half + size / 2 * np.array([-1 if side.all() else 1.1, 1.1]))
            centre = in_points(markers[station]) + offset
            inside = (centre - half > low).all() and (centre + half < high).all()
            if inside and all((np.abs(centre - at) >= half + reach).any() for at, reach in taken):
                taken.append((centre, half))
                axes.annotate(name, tuple(markers[station]), tuple(offset), zorder=7, **_NAME)
                break
