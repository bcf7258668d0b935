"""Which figures a result has."""

from collections.abc import Callable

from matplotlib.figure import Figure

from jaxloc.outputs import charts, maps
from jaxloc.outputs.words import Document

# Each with the key that the document must have.
_FIGURES = {
    "map": ("map", maps.demand),
    "missed": ("map", maps.missed),
    "by_hour": ("served", charts.by_hour),
    "by_weekday": ("served", charts.by_weekday),
    "by_moves": ("by_moves", charts.gain_by_moves),
    "curve": ("sizing", charts.fleet_curve),
    "comparison": ("runs", charts.comparison),
}


def available(document: Document) -> dict[str, Callable[[Document], Figure]]:
    return {name: draw for name, (key, draw) in _FIGURES.items() if document.get(key)}
