"""Reducing a small shape, such as a building's outline, to a point."""

import numpy as np

from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError

_MAX_SITE_DEGREES = 0.02
_MAX_SITE_PROJECTED = 5000  # metres or feet


def find_centres(low: Floats, high: Floats, name: str, first: int = 1) -> list[str]:
    """Return each box's centre as WKT, from its corners [shape, (x, y)], or "" for NaN."""
    in_degrees = not (np.abs([low, high]) > 360).any()
    largest = _MAX_SITE_DEGREES if in_degrees else _MAX_SITE_PROJECTED
    too_large = (high - low > largest).any(1)
    if too_large.any():
        raise InputError(
            f"{name} holds areas or lines, and not sites (feature {too_large.argmax() + first}). "
            "Export points, or choose a layer of them with --sheet."
        )
    middles = ((low + high) / 2).tolist()
    return ["" if np.isnan(x) else f"POINT ({x!r} {y!r})" for x, y in middles]
