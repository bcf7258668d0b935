"""Warnings for inputs that are readable, but unlikely or inconsistent with each other."""

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.option_fields import format_flag
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import listing
from jaxloc.problem.travel import chord_km, unit_vectors

_MIN_PAIRS = 12


def warn_of_odd_options(
    reading: ReadOptions, travel: TravelModel, tables: dict[str, Table], notes: Notes
) -> None:
    for option, value, most, unit, other in (
        ("max_distance", reading.max_distance or 0, 500, "km", "metres"),
        ("delay", travel.delay, 30, "minutes", "seconds"),
        ("service", travel.service, 600, "minutes", "seconds"),
    ):
        if value >= most:
            notes.warn(f"{format_flag(option)} {value:g} is in {unit}. Did you mean {other}?")
    if "hospitals" not in tables and reading.transport_share is not None:
        notes.warn("With no --hospitals, which calls are transported has no effect.")
    elif "hospitals" not in tables and reading.transported_column:
        notes.warn(
            "With no --hospitals, which calls are transported has no effect, except on "
            "--what-if hospital."
        )
    if "hospitals" not in tables and reading.hospital_where:
        notes.warn("With no --hospitals, --hospital-where has no effect.")
    if reading.sheet and all(table.separator for table in tables.values()):
        notes.warn("With no workbook or GIS file, --sheet has no effect.")
    if "matrix" not in tables:
        options = ("place_column", "matrix_columns", "matrix_offset")
        if given := [format_flag(name) for name in options if getattr(reading, name) is not None]:
            notes.warn(f"With no --matrix, these have no effect: {', '.join(given)}.")


def warn_of_contradiction(
    km: Floats, seconds: Floats, stations: tuple[str, ...], name: str, notes: Notes
) -> None:
    """Warn if a matrix's times do not grow with distance. Both arrays are [place, station]."""
    apart = (km > 2) & (seconds > 0)
    if apart.any() and not 4 < (speed := np.median(km[apart] / seconds[apart]) * 3600) < 250:
        notes.warn(
            f"{name}: its times mean {speed:,.0f} km/h as the crow flies. "
            "Check --matrix-unit, and that it holds times and not distances."
        )
    fix = "Check the ids of its rows and columns, and the order of latitude and longitude."
    if _correlate_ranks(km.ravel(), seconds.ravel()) < 0.5:
        notes.warn(f"{name}: its times contradict the coordinates: near is not quicker. {fix}")
    elif odd := [
        s
        for s, *pair in zip(stations, km.T, seconds.T, strict=True)
        if _correlate_ranks(*pair) < 0.3
    ]:
        notes.warn(f"{name}: the times of {listing(odd)} contradict the coordinates. {fix}")
    elif swapped := _find_swapped_pair(km, seconds):
        pair = listing(stations[each] for each in swapped)
        notes.warn(f"{name}: the times of {pair} fit each other's coordinates far better. {fix}")


def warn_of_zeros(
    places: Floats, stations: Floats, seconds: Floats, name: str, notes: Notes
) -> None:
    """Warn of zero times between distant points, which some exports write for no route."""
    place, station = np.nonzero(seconds == 0)
    chord = np.linalg.norm(unit_vectors(places)[place] - unit_vectors(stations)[station], axis=1)
    if far := (chord_km(chord) > 2).sum():
        notes.warn(
            f"{name}: {far:,} of its times are 0, between points over 2 km apart. "
            "If that means no route, leave those entries empty."
        )


def _find_swapped_pair(km: Floats, seconds: Floats) -> tuple[int, ...]:
    """Find two stations whose times fit each other's positions far better than their own."""
    both = [pd.DataFrame(each) for each in (km, seconds)]
    scores = [((each - each.mean()) / each.std()).fillna(0).to_numpy() for each in both]
    unexplained = 1 - scores[0].T @ scores[1] / max(1, len(km) - 1)  # [position, times]
    own = np.add.outer(*[unexplained.diagonal()] * 2)
    gain = own / (unexplained + unexplained.T + 0.01)
    if len(km) < _MIN_PAIRS or gain.max() < 5:
        return ()
    return tuple(map(int, np.unravel_index(gain.argmax(), gain.shape)))


def _correlate_ranks(km: Floats, seconds: Floats) -> float:
    """Return the rank correlation, or 1 if there is too little data to judge."""
    pairs = pd.DataFrame({"km": km, "seconds": seconds}).dropna()
    if len(pairs) < _MIN_PAIRS or pairs["seconds"].nunique() < 2 or np.ptp(pairs["km"]) < 2:
        return 1.0
    return float(pairs.corr("spearman").iloc[0, 1])
