"""Roads, water and place names on a map, and the plan's reach."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from jaxloc.outputs.style import GREY, printable
from jaxloc.results.coverage import Streets

_WATER = "#7FC4C9"
_WIDTHS = {"river": 0.8, "motorway": 1.3, "trunk": 1.1, "primary": 0.8, "secondary": 0.5}
_REACH = ("#5AAE61", "#A6DBA0", "#E7D4E8", "#AF8DC3")
_MOST_NAMES = 14


def draw_streets(axes: Axes, streets: Streets) -> None:
    for layer, lines in streets.lines.items():
        points = (np.array(line.split(), float).reshape(-1, 2) for line in lines)
        paths = [Path(streets.corner_km + streets.step_km * line) for line in points]
        colour = _WATER if layer in ("water", "river") else "#59636E"
        look: dict[str, Any] = (
            {"fc": colour, "lw": 0}
            if layer == "water"
            else {"fill": False, "ec": colour, "lw": _WIDTHS.get(layer, 0.25)}
        )
        if paths:
            patch = PathPatch(Path.make_compound_path(*paths), alpha=0.75, **look)
            axes.add_artist(patch).set_zorder(1.5 if layer == "water" else 2)
    credit: dict[str, Any] = {"ha": "right", "va": "bottom", "size": 7, "color": GREY, "zorder": 8}
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
    credit |= {"transform": axes.transAxes, "bbox": backing, "parse_math": False}
    axes.text(0.995, 0.005, printable(streets.credit), **credit)


def draw_place_names(axes: Axes, streets: Streets) -> None:
    """Call it last: a name is left out if it would cover a marker or another name."""
    taken = [each.get_window_extent() for each in (*axes.texts, *axes.lines)]
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.6, "linewidth": 0}
    drawn, frame = 0, axes.get_window_extent()
    for place in streets.names:
        x, y = streets.corner_km + streets.step_km * np.array([place.column, place.row])
        text = axes.text(
            x, y, printable(place.name[:24]), size=8, style="italic", color="#3E4C59", ha="center",
            va="center", bbox=backing, zorder=2.5, parse_math=False,
        )  # fmt: skip
        box = text.get_window_extent()
        inside = frame.contains(*box.min) and frame.contains(*box.max)
        if drawn == _MOST_NAMES or not inside or box.count_overlaps(taken):
            text.remove()
        else:
            drawn, taken = drawn + 1, [*taken, box.padded(4)]


def draw_reach(axes: Axes, streets: Streets, standard: float) -> list[Patch]:
    minutes = np.array([row.split() for row in streets.minutes], float)
    x, y = (at + streets.square_km * (np.arange(len(minutes)) + 0.5) for at in streets.corner_km)
    levels = [0, 0.6 * standard, standard, 1.5 * standard]
    if np.isfinite(minutes).any():
        axes.contourf(x, y, minutes, [*levels, 1e9], colors=_REACH, alpha=0.7, zorder=1)
    names = [f"up to {level:.3g}" for level in levels[1:]] + ["more"]
    return [
        Patch(color=colour, alpha=0.7, label=name)
        for colour, name in zip(_REACH, names, strict=True)
    ]
