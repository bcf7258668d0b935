"""Chooses the colours of a map's squares, for both the report and the page."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from jaxloc.problem.arrays import Ints
from jaxloc.results.coverage import Square

NOTHING = "#F1F3F5"

_DARKEST = 0.78


class Shading(NamedTuple):
    colours: list[str]  # [square]
    keys: list[tuple[str, str]]  # for the legend: a colour, and what it stands for


def choose_colours(values: Ints, colours: str | None) -> Shading:
    """Colour the values in classes from the Matplotlib colour map named `colours`.

    Without `colours`, positive values are blue and negative ones orange.
    """
    by_sign = not colours
    if by_sign:
        edges = _choose_class_edges(np.abs(values), steps=3, most=2)
        lightest = 0.3
    else:
        edges = _choose_class_edges(np.abs(values), steps=5, most=5)
        lightest = 0.16
    above_zero = _sample_colour_map(colours or "Blues", lightest, len(edges))
    below_zero = _sample_colour_map("Oranges", lightest, len(edges))
    depth = np.searchsorted(edges, np.abs(values), "right") - 1
    shades = np.select([values > 0, values < 0], [above_zero[depth], below_zero[depth]], NOTHING)

    keys = []
    for name, above, below in zip(_name_classes(edges), above_zero, below_zero, strict=True):
        keys.append((str(above), name))
        if by_sign:
            keys.insert(0, (str(below), f"{name} lost"))
    return Shading(shades.tolist(), keys)


def describe_square(square: Square, with_change: bool) -> str:
    text = f"{square.calls:,} calls, {square.missed:,} missed"
    return f"{text}, {square.gained or 0:+,} against today" if with_change else text


@functools.cache
def _sample_colour_map(colours: str, lightest: float, count: int) -> np.ndarray:
    depths = np.linspace(lightest, _DARKEST, count)
    return np.array([to_hex(each) for each in colormaps[colours](depths)])


def _choose_class_edges(sizes: Ints, steps: int, most: int) -> list[int]:
    """Return the lower edges of at most `most` classes, from the first of `steps` steps.

    The steps are geometric, since a few squares have most of the calls.
    """
    some = sizes[sizes > 0] if sizes.any() else np.ones(1)
    least = some.min()
    high = max(np.quantile(some, 0.97), least)
    rounded = {_round_number(step) for step in np.geomspace(least, high, steps)[1:most]}
    return [int(least), *sorted(edge for edge in rounded if least < edge <= some.max())]


def _round_number(value: float) -> int:
    digits = 1 if value < 100 else 2
    return int(float(f"{value:.{digits}g}"))


def _name_classes(edges: list[int]) -> list[str]:
    names = []
    for first, following in itertools.pairwise(edges):
        last = following - 1
        names.append(f"{first:,}" if first == last else f"{first:,}–{last:,}")
    return [*names, f"{edges[-1]:,}+"]
