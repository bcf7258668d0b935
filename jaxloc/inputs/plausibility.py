"""Warnings for inputs that can each be read, but are unlikely or contradict each other."""

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.reading import Reading
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.options import flag_of
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import listing

_LEAST_PAIRS = 12


def warn_of_odd_options(
    reading: Reading, travel: TravelModel, tables: dict[str, Table], notes: Notes
) -> None:
    for option, value, most, unit, other in (
        ("max_distance", reading.max_distance or 0, 500, "km", "metres"),
        ("delay", travel.delay, 30, "minutes", "seconds"),
        ("service", travel.service, 600, "minutes", "seconds"),
    ):
        if value >= most:
            notes.warn(f"{flag_of(option)} {value:g} is in {unit}. Did you mean {other}?")
    if "hospitals" not in tables and (
        reading.transport_share is not None or reading.transported_column
    ):
        notes.warn("With no --hospitals, which calls are transported has no effect.")
    if "matrix" not in tables:
        options = ("place_column", "matrix_columns", "matrix_offset")
        if given := [flag_of(name) for name in options if getattr(reading, name) is not None]:
            notes.warn(f"With no --matrix, these have no effect: {', '.join(given)}.")


def warn_of_contradiction(
    km: Floats, seconds: Floats, stations: tuple[str, ...], name: str, notes: Notes
) -> None:
    """Both are [place, station]. Roads wind, but farther still means longer."""
    apart = (km > 2) & (seconds > 0)
    if apart.any() and not 4 < (speed := np.median(km[apart] / seconds[apart]) * 3600) < 250:
        notes.warn(
            f"{name}: its times mean {speed:,.0f} km/h as the crow flies. "
            "Check --matrix-unit, and that it holds times and not distances."
        )
    mend = "Check the ids of its rows and columns, and the order of latitude and longitude."
    if _agreement(km.ravel(), seconds.ravel()) < 0.5:
        notes.warn(f"{name}: its times contradict the coordinates: near is not quicker. {mend}")
    elif odd := [
        s for s, *pair in zip(stations, km.T, seconds.T, strict=True) if _agreement(*pair) < 0.3
    ]:
        notes.warn(f"{name}: the times of {listing(odd)} contradict the coordinates. {mend}")


def _agreement(km: Floats, seconds: Floats) -> float:
    """The rank correlation; 1 where there is too little to judge by."""
    pairs = pd.DataFrame({"km": km, "seconds": seconds}).dropna()
    if len(pairs) < _LEAST_PAIRS or pairs["seconds"].nunique() < 2 or np.ptp(pairs["km"]) < 2:
        return 1.0
    return float(pairs.corr("spearman").iloc[0, 1])
