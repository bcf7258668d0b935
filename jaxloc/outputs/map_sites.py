"""Draws a small map for each new site, with the squares where it would do about as well."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from jaxloc.outputs.map_markers import shorten_name
from jaxloc.outputs.map_streets import draw_streets
from jaxloc.outputs.maps import FRAME
from jaxloc.outputs.style import GREEN, GREY, INK, PURPLE, set_tooltip
from jaxloc.problem.travel import flat_km
from jaxloc.results.findings import Findings
from jaxloc.results.sites import Area

_MAP_INCHES = 2.3  # of one map
_MAX_COLUMNS = 3
_SITE_STYLE: dict[str, Any] = {
    "marker": "D",
    "mfc": PURPLE,
    "mec": "white",
    "ms": 8,
    "zorder": 6,
}
_STATION_STYLE: dict[str, Any] = {"marker": "o", "mfc": INK, "mec": "white", "ms": 6, "zorder": 5}
_NAME_STYLE: dict[str, Any] = {
    "size": 8,
    "ha": "center",
    "textcoords": "offset points",
    "clip_on": True,
}


def draw_site_areas(found: Findings) -> Figure:
    assert found.siting
    sites = found.siting.sites
    across = min(len(sites), _MAX_COLUMNS)
    down = math.ceil(len(sites) / across)
    size = (_MAP_INCHES * max(across, 2), (_MAP_INCHES + 0.4) * down)
    figure = Figure(figsize=size, layout="constrained")
    for number, site in enumerate(sites, 1):
        axes = figure.add_subplot(down, across, number, aspect="equal", xticks=[], yticks=[])
        axes.set_title(
            f"Site {number}: {shorten_name(site.station)}", loc="left", size=9, parse_math=False
        )
        axes.spines[:].set_color(FRAME)
        if site.area:
            _draw_area(axes, found, site.station, site.area)
        else:
            axes.text(0.5, 0.5, "Cut short", ha="center", transform=axes.transAxes)
    return figure


def _draw_area(axes: Axes, found: Findings, site: str, area: Area) -> None:
    """Draw one site's map, which covers only the squares that were tried."""
    grid = found.map
    assert grid and found.positions
    origin = np.array(grid.origin)
    km = flat_km(np.array(list(found.positions.values())), origin)
    positions = dict(zip(found.positions, km, strict=True))
    size = area.square_km
    centre = (np.floor(positions[site] / size) + 0.5) * size
    low = centre - area.width_km / 2
    high = centre + area.width_km / 2
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))

    for corner in flat_km(np.reshape(area.centres, (-1, 2)), origin) - size / 2:
        axes.add_artist(Rectangle(corner, size, size, fc=GREEN, alpha=0.45, ec="white", lw=0.4))
    if grid.streets:
        draw_streets(axes, grid.streets)
    for station, spot in positions.items():
        if station == site:
            set_tooltip(axes.plot(*spot, **_SITE_STYLE)[0], station)
        elif ((spot > low) & (spot < high)).all():
            set_tooltip(axes.plot(*spot, **_STATION_STYLE)[0], station)
            axes.annotate(
                shorten_name(station), tuple(spot), (0, 5), parse_math=False, **_NAME_STYLE
            )
    axes.set_xlabel(f"{area.width_km:g} km across; north is up", size=8, color=GREY)
