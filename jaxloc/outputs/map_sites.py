"""A small map for each new site: the squares in which it would do about as well."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from jaxloc.outputs.map_markers import shortened
from jaxloc.outputs.map_streets import draw_streets
from jaxloc.outputs.maps import FRAME
from jaxloc.outputs.style import GREEN, GREY, INK, VERMILION, hover
from jaxloc.problem.travel import flat_km
from jaxloc.results.findings import Findings
from jaxloc.results.sites import Area

_INCHES = 2.3  # of one map
_MOST_ACROSS = 3
_SITE: dict[str, Any] = {"marker": "D", "mfc": VERMILION, "mec": "white", "ms": 8, "zorder": 6}
_STATION: dict[str, Any] = {"marker": "o", "mfc": INK, "mec": "white", "ms": 6, "zorder": 5}
_NAME: dict[str, Any] = {"size": 8, "ha": "center", "textcoords": "offset points", "clip_on": True}


def draw_site_areas(found: Findings) -> Figure:
    assert found.siting
    sites = found.siting.sites
    across = min(len(sites), _MOST_ACROSS)
    down = math.ceil(len(sites) / across)
    size = (_INCHES * max(across, 2), (_INCHES + 0.4) * down)
    figure = Figure(figsize=size, layout="constrained")
    for number, site in enumerate(sites, 1):
        axes = figure.add_subplot(down, across, number, aspect="equal", xticks=[], yticks=[])
        axes.set_title(
            f"Site {number}: {shortened(site.station)}", loc="left", size=9, parse_math=False
        )
        axes.spines[:].set_color(FRAME)
        if site.area:
            _draw_area(axes, found, site.station, site.area)
        else:
            axes.text(0.5, 0.5, "Cut short", ha="center", transform=axes.transAxes)
    return figure


def _draw_area(axes: Axes, found: Findings, site: str, area: Area) -> None:
    """It shows just the squares that were tried."""
    grid = found.map
    assert grid and found.positions
    origin = np.array(grid.origin)
    km = flat_km(np.array(list(found.positions.values())), origin)
    spots = dict(zip(found.positions, km, strict=True))
    size = area.square_km
    centre = (np.floor(spots[site] / size) + 0.5) * size
    low = centre - area.width_km / 2
    high = centre + area.width_km / 2
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))

    for corner in flat_km(np.reshape(area.centres, (-1, 2)), origin) - size / 2:
        axes.add_artist(Rectangle(corner, size, size, fc=GREEN, alpha=0.45, ec="white", lw=0.4))
    if grid.streets:
        draw_streets(axes, grid.streets)
    for station, spot in spots.items():
        if station == site:
            hover(axes.plot(*spot, **_SITE)[0], station)
        elif ((spot > low) & (spot < high)).all():
            hover(axes.plot(*spot, **_STATION)[0], station)
            axes.annotate(shortened(station), tuple(spot), (0, 5), parse_math=False, **_NAME)
    axes.set_xlabel(f"{area.width_km:g} km across; north is up", size=8, color=GREY)
