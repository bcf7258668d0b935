"""Draws the maps of demand, missed calls and drive times, with the stations on top."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from jaxloc.outputs.map_markers import draw_stations
from jaxloc.outputs.map_streets import draw_place_names, draw_reach, draw_streets
from jaxloc.outputs.sections.moves import are_listed
from jaxloc.outputs.shading import choose_colours, describe_square
from jaxloc.outputs.style import INK, set_tooltip
from jaxloc.problem.arrays import Floats
from jaxloc.problem.travel import flat_km
from jaxloc.results.coverage import Grid, Square
from jaxloc.results.findings import Findings, Today

FRAME = "#C9D0D6"

_WIDTH = 5.5  # inches; any wider, and the lettering is too small on a phone
_ZONE_STYLE: dict[str, Any] = {
    "fontsize": 7.5,
    "weight": "bold",
    "color": "white",
    "ha": "center",
    "va": "center",
    "textcoords": "offset points",
    "zorder": 7.5,
    "bbox": {"boxstyle": "square,pad=0.2", "facecolor": "#A63603", "edgecolor": "white", "lw": 0.5},
}
_LEGEND: dict[str, Any] = {"frameon": False, "loc": "upper left", "columnspacing": 1.2}


def draw_squares(
    found: Findings,
    value: Callable[[Square], int],
    colours: str | None,
    what: str,
    today: Today | None,
    zones: Mapping[str, list[float]] | None = None,
) -> Figure:
    """Shade the squares by `value`, and draw the moves from `today`.

    Without `colours`, positive and negative values get different colours. `zones` maps letters to
    positions, which are marked in place of the moves' numbers.
    """
    grid = found.map
    assert grid
    title = f"{what} in each square of {grid.cell_km:g} km"
    return _draw_map(
        found, lambda axes: _draw_cells(axes, grid, value, colours), title, today, zones
    )


def draw_drive_times(found: Findings, standard: float) -> Figure:
    assert found.map and found.map.streets
    shade = functools.partial(draw_reach, streets=found.map.streets, standard=standard)
    start = found.calibrated.clock if found.calibrated else "call"
    title = f"Minutes from the {start}, if the nearest station has one free"
    return _draw_map(found, shade, title, None)


def _draw_map(
    found: Findings,
    shade: Callable[[Axes], list[Patch]],
    title: str,
    today: Today | None,
    zones: Mapping[str, list[float]] | None = None,
) -> Figure:
    grid = found.map
    assert grid and found.positions
    km = flat_km(np.array(list(found.positions.values())), np.array(grid.origin))
    positions = dict(zip(found.positions, km, strict=True))
    low, high = _find_extent(found, grid, positions)
    km_across, km_up = high - low
    height = np.clip(km_up / km_across, 0.5, 1.15) * _WIDTH
    footer = 1.4 if today or found.new_sites else 0.95  # inches, for the legends
    total = height + footer
    figure = Figure(figsize=(_WIDTH, total))
    axes = figure.add_axes((0.002, footer / total, 0.996, height / total - 0.002))

    # Both axes have the same scale, so one of them shows more than the extent.
    km_in_an_inch = max(km_across / _WIDTH, km_up / height)
    half = km_in_an_inch * np.array([_WIDTH, height]) / 2
    centre = (low + high) / 2
    low = centre - half
    high = centre + half
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
    axes.spines[:].set_color(FRAME)

    shades = shade(axes)
    if grid.streets:
        draw_streets(axes, grid.streets)
    keys = draw_stations(axes, found, positions, today, zones is None and are_listed(found))
    for letter, point in (zones or {}).items():
        spot = flat_km(np.array([point]), np.array(grid.origin))[0].clip(low, high)
        axes.annotate(letter, tuple(spot), (-9, -9), **_ZONE_STYLE)
    _draw_scale(axes, low, high)
    if grid.streets:
        draw_place_names(axes, grid.streets)
    figure.legend(handles=keys, bbox_to_anchor=(0, (footer - 0.55) / total), ncols=2, **_LEGEND)
    if shades:
        where = (0, footer / total)
        figure.legend(
            handles=shades,
            title=title,
            alignment="left",
            bbox_to_anchor=where,
            ncols=5,
            handlelength=1.4,
            **_LEGEND,
        )
    return figure


def _find_extent(
    found: Findings, grid: Grid, positions: dict[str, Floats]
) -> tuple[Floats, Floats]:
    """Return the corners of a box around the stations in use and nearly all of the calls."""
    today = found.current.plan if found.current else {}
    corners = [positions[s] for s, count in found.plan.items() if count or today.get(s)]
    if cells := grid.cells:
        at = np.array([[cell.column + 0.5, cell.row + 0.5] for cell in cells]) * grid.cell_km
        weights = np.array([cell.calls for cell in cells])
        corners += list(
            np.quantile(at, [0.001, 0.999], axis=0, weights=weights, method="inverted_cdf")
        )
    low = np.min(corners, axis=0)
    high = np.max(corners, axis=0)
    margin = grid.cell_km / 2 + 0.05 * (high - low).max()
    return low - margin, high + margin


def _draw_cells(
    axes: Axes, grid: Grid, value_of: Callable[[Square], int], colours: str | None
) -> list[Patch]:
    if not grid.cells:
        return []
    values = np.array([value_of(cell) for cell in grid.cells])
    shades, keys = choose_colours(values, colours)
    size = grid.cell_km
    for cell, shade in zip(grid.cells, shades, strict=True):
        corner = (cell.column * size, cell.row * size)
        square = Rectangle(corner, size, size, facecolor=shade, edgecolor="white", linewidth=0.4)
        set_tooltip(axes.add_artist(square), describe_square(cell, with_change=not colours))
    return [Patch(color=colour, label=name) for colour, name in keys]


def _draw_scale(axes: Axes, low: Floats, high: Floats) -> None:
    length = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, (high - low)[0])[1]
    x, y = low + 0.03 * (high - low)
    axes.plot([x, x + length], [y, y], color=INK, lw=2.5, solid_capstyle="butt", zorder=8)
    look: dict[str, Any] = {
        "textcoords": "offset points",
        "ha": "center",
        "color": INK,
        "zorder": 8,
    }
    axes.annotate(f"{length:g} km", (x + length / 2, y), (0, 4), **look)
    axes.annotate("↑ N", (0.96, 0.95), (0, 0), xycoords="axes fraction", **look)
