"""The map: demand or missed calls by cell, the stations, and the moves.

An artist's label is what the report shows on hover.
"""

import itertools
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from jaxloc.outputs import words
from jaxloc.outputs.style import GREY, INK, VERMILION, hover, printable
from jaxloc.outputs.words import Document
from jaxloc.problem.arrays import Floats
from jaxloc.problem.travel import flat_km

_WIDTH = 5.5  # inches; any wider, and the lettering is too small on a phone
_MOST_NAMES = 30
# A box, not an outline, which would turn the letters to shapes and lose other alphabets.
_BACKING = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1))


def demand(document: Document) -> Figure:
    return _map(document, "calls", "Blues", "Calls", with_moves=True)


def missed(document: Document) -> Figure:
    return _map(document, "missed", "Oranges", "Missed calls", with_moves=False)


def _map(document: Document, key: str, colours: str, what: str, with_moves: bool) -> Figure:
    grid, today = document["map"], document.get("current", {}) if with_moves else {}
    km = flat_km(np.array(list(document["positions"].values())), np.array(grid["origin"]))
    spots = dict(zip(document["positions"], km, strict=True))
    low, high = _extent(document, spots)
    height = np.clip((high - low)[1] / (high - low)[0], 0.5, 1.15) * _WIDTH
    figure = Figure(figsize=(_WIDTH, height + 1.15))
    axes = figure.add_axes((0.002, 1.15 / (height + 1.15), 0.996, height / (height + 1.15) - 0.002))
    half = max((high - low)[0] / _WIDTH, (high - low)[1] / height) * np.array([_WIDTH, height]) / 2
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
    axes.spines[:].set_color("#C9D0D6")

    shades = _draw_cells(axes, grid, key, colours)
    keys = _draw_stations(axes, document, spots, today)
    _draw_scale(axes, low, high)
    look: dict[str, Any] = {
        "frameon": False,
        "fontsize": 10,
        "handletextpad": 0.5,
        "columnspacing": 1.2,
    }
    figure.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 0), ncols=2, **look)
    if shades:
        title = f"{what} in each square of {grid['cell_km']:g} km"
        where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (0, 1.15 / (height + 1.15))}
        figure.legend(handles=shades, title=title, alignment="left", ncols=5, **where, **look)
    return figure


def _extent(document: Document, spots: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Around the stations in use and nearly all of the demand."""
    grid, today = document["map"], document.get("current", {}).get("plan", {})
    corners = [spots[s] for s, count in document["plan"].items() if count or today.get(s)]
    if cells := grid["cells"]:
        at = (
            np.array([[cell["column"] + 0.5, cell["row"] + 0.5] for cell in cells])
            * grid["cell_km"]
        )
        weights = np.array([cell["calls"] for cell in cells])
        corners += list(
            np.quantile(at, [0.001, 0.999], axis=0, weights=weights, method="inverted_cdf")
        )
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    margin = grid["cell_km"] / 2 + 0.05 * (high - low).max()
    return low - margin, high + margin


def _draw_cells(axes: Axes, grid: Document, key: str, colours: str) -> list[Patch]:
    if not grid["cells"]:
        return []
    size, values = grid["cell_km"], np.array([cell[key] for cell in grid["cells"]])
    some = values[values > 0] if values.any() else np.ones(1)
    # Classes that grow by a factor, since a few squares have most of the calls.
    steps = np.geomspace(some.min(), max(np.quantile(some, 0.97), some.min()), 5)[1:]
    rounded = {int(float(f"{step:.1g}" if step < 100 else f"{step:.2g}")) for step in steps}
    edges = [int(some.min()), *sorted(edge for edge in rounded if some.min() < edge <= some.max())]
    shades = colormaps[colours](np.linspace(0.16, 0.78, len(edges)))
    for cell, value in zip(grid["cells"], values, strict=True):
        shade = shades[np.searchsorted(edges, value, "right") - 1] if value else "#F1F3F5"
        corner = (cell["column"] * size, cell["row"] * size)
        square = Rectangle(corner, size, size, facecolor=shade, edgecolor="white", linewidth=0.4)
        hover(axes.add_artist(square), f"{cell['calls']:,} calls, {cell['missed']:,} missed")
    names = [f"{a:,}" if b == a + 1 else f"{a:,}–{b - 1:,}" for a, b in itertools.pairwise(edges)]
    names.append(f"{edges[-1]:,}+")
    return [Patch(color=shade, label=name) for shade, name in zip(shades, names, strict=True)]


def _draw_stations(
    axes: Axes, document: Document, spots: dict[str, Floats], today: Document
) -> list:
    plan = document["plan"]
    before = today["plan"] if today else plan
    work = {row["station"]: row for row in document["served"]["by_station"]}
    size = 14 if len(work) <= 40 else 10.5
    looks: dict[str, dict] = {
        "Station, with its ambulances": {"marker": "o", "ms": size, "mfc": INK, "mec": "white"},
        "Gains ambulances": {"marker": "s", "ms": size, "mfc": VERMILION, "mec": "white"},
        "Left empty": {"marker": "X", "ms": size - 4, "mfc": "white", "mec": INK},
        "Unused site": {"marker": "o", "ms": 3.5, "mfc": "white", "mec": GREY},
    }
    kept, gains, emptied, unused = looks
    used = set()
    for station, count in plan.items():
        kind = (
            gains
            if count > before[station]
            else kept
            if count
            else emptied
            if before[station]
            else unused
        )
        used.add(kind)
        text = f"{station}: {words.several(count, 'ambulance')}"
        text += f" ({before[station]} today)" * (count != before[station])
        if count:
            text += ", sent to {calls:,} calls, out {utilisation:.0%} of the time".format(
                **work[station]
            )
            label: dict[str, Any] = {
                "color": "white",
                "fontsize": size * 0.66,
                "weight": "bold",
                "zorder": 6,
            }
            hover(
                axes.text(
                    spots[station][0],
                    spots[station][1],
                    str(count),
                    ha="center",
                    va="center_baseline",
                    **label,
                ),
                text,
            )
        hover(
            axes.plot(*spots[station], ls="", zorder=3 if kind == unused else 5, **looks[kind])[0],
            text,
        )

    for look in looks.values():
        look["ms"] = min(look["ms"], 11)
    keys = [Line2D([], [], ls="", label=kind, **looks[kind]) for kind in looks if kind in used]
    relocations = [
        step for step in today.get("moves", []) if None not in (step["from"], step["to"])
    ]
    for step in relocations:
        ends = tuple(spots[step["from"]]), tuple(spots[step["to"]])
        shape: dict[str, Any] = {
            "arrowstyle": "-|>",
            "mutation_scale": 13,
            "shrinkA": 5,
            "shrinkB": size / 2,
        }
        arrow = FancyArrowPatch(
            *ends, connectionstyle="arc3,rad=0.15", color=VERMILION, lw=1.5, zorder=4, **shape
        )
        hover(axes.add_artist(arrow), words.move(step))
    if relocations:
        keys = [key for key in keys if key.get_label() != unused or len(keys) < 4]
        keys.append(
            Line2D([], [], ls="", marker=r"$\rightarrow$", ms=15, color=VERMILION, label="Move")
        )

    changed = [station for station in plan if plan[station] != before[station]]
    shown = [station for station in plan if plan[station] or before[station]]
    named = (
        [*changed, *(s for s in shown if s not in changed)]
        if len(shown) <= _MOST_NAMES
        else changed
    )
    _draw_names(
        axes,
        {station: spots[station] for station in named[:_MOST_NAMES]},
        [spots[s] for s in shown],
        size,
    )
    return keys


def _draw_names(axes: Axes, named: dict[str, Floats], markers: list[Floats], size: float) -> None:
    """Each name goes on the first side of its marker where it covers nothing, or is left out."""
    in_points = lambda spot: axes.transData.transform(spot) * 72 / axes.figure.dpi  # noqa: E731
    taken = [(in_points(spot), np.full(2, size / 2 - 1)) for spot in markers]
    low, high = (in_points(corner) for corner in zip(axes.get_xlim(), axes.get_ylim(), strict=True))
    for station, spot in named.items():
        name = printable(station if len(station) <= 22 else station[:21] + "…")
        half = np.array([2.7 * len(name) + 2.2 * sum(ord(c) > 0x2E7F for c in name), 5.5])
        for side in _SIDES:
            # At a corner the name only shifts sideways, and stays next to its marker.
            offset = np.array(side) * (half + size / 2 * np.array([-1 if all(side) else 1.1, 1.1]))
            centre = in_points(spot) + offset
            inside = (centre - half > low).all() and (centre + half < high).all()
            if inside and all((np.abs(centre - at) >= half + reach).any() for at, reach in taken):
                taken.append((centre, half))
                look: dict[str, Any] = {
                    "fontsize": 8.5,
                    "color": INK,
                    "bbox": _BACKING,
                    "parse_math": False,
                    "zorder": 7,
                }
                axes.annotate(
                    name,
                    (spot[0], spot[1]),
                    tuple(offset),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    **look,
                )
                break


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
