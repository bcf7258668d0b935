"""Draws roads, water, place names and a plan's drive times on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from jaxloc.outputs.style import GREY, make_printable
from jaxloc.results.coverage import Streets

_WATER = "#7FC4C9"
_WIDTHS = {"river": 0.8, "motorway": 1.3, "trunk": 1.1, "primary": 0.8, "secondary": 0.5}
_DRIVE_TIME_COLOURS = ("#5AAE61", "#A6DBA0", "#E7D4E8", "#AF8DC3")
_ROAD = "#59636E"
_MINOR_WIDTH = 0.25
_MAX_NAMES = 14
_NAME_STYLE: dict[str, Any] = {
    "size": 8,
    "style": "italic",
    "color": "#3E4C59",
    "ha": "center",
    "va": "center",
    "bbox": {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.6, "linewidth": 0},
    "zorder": 2.5,
    "parse_math": False,
}
_CREDIT_STYLE: dict[str, Any] = {
    "size": 7,
    "color": GREY,
    "ha": "right",
    "va": "bottom",
    "bbox": {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5},
    "zorder": 8,
    "parse_math": False,
}


def draw_streets(axes: Axes, streets: Streets) -> None:
    for layer, lines in streets.lines.items():
        points = (np.array(line.split(), float).reshape(-1, 2) for line in lines)
        paths = [Path(streets.corner_km + streets.step_km * line) for line in points]
        if paths:
            axes.add_artist(
                PathPatch(Path.make_compound_path(*paths), alpha=0.75, **_get_layer_style(layer))
            )
    axes.text(
        0.995, 0.005, make_printable(streets.credit), transform=axes.transAxes, **_CREDIT_STYLE
    )


def _get_layer_style(layer: str) -> dict[str, Any]:
    if layer == "water":
        return {"fc": _WATER, "lw": 0, "zorder": 1.5}
    colour = _WATER if layer == "river" else _ROAD
    return {"fill": False, "ec": colour, "lw": _WIDTHS.get(layer, _MINOR_WIDTH), "zorder": 2}


def draw_place_names(axes: Axes, streets: Streets) -> None:
    """Draw the names that would cover no marker or other name. Call this last."""
    taken = [each.get_window_extent() for each in (*axes.texts, *axes.lines)]
    frame = axes.get_window_extent()
    drawn = 0
    for place in streets.names:
        x, y = streets.corner_km + streets.step_km * np.array([place.column, place.row])
        text = axes.text(x, y, make_printable(place.name[:24]), **_NAME_STYLE)
        box = text.get_window_extent()
        inside = frame.contains(*box.min) and frame.contains(*box.max)
        if drawn == _MAX_NAMES or not inside or box.count_overlaps(taken):
            text.remove()
        else:
            drawn += 1
            taken.append(box.padded(4))


def draw_reach(axes: Axes, streets: Streets, standard: float) -> list[Patch]:
    minutes = np.array([row.split() for row in streets.minutes], float)
    west, south = streets.corner_km
    centres = streets.square_km * (np.arange(len(minutes)) + 0.5)
    x = west + centres
    y = south + centres
    levels = [0, 0.6 * standard, standard, 1.5 * standard]
    if np.isfinite(minutes).any():
        axes.contourf(
            x, y, minutes, [*levels, 1e9], colors=_DRIVE_TIME_COLOURS, alpha=0.7, zorder=1
        )
    names = [f"up to {level:.3g}" for level in levels[1:]] + ["more"]
    return [
        Patch(color=colour, alpha=0.7, label=name)
        for colour, name in zip(_DRIVE_TIME_COLOURS, names, strict=True)
    ]
