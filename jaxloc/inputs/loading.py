"""`load`: from the user's tables to a `CallLog`."""

import numpy as np
from scipy.spatial import KDTree

from jaxloc.inputs import columns
from jaxloc.inputs.coordinates import read_points
from jaxloc.inputs.log import CallLog, Calls
from jaxloc.inputs.stations import read_stations
from jaxloc.inputs.tables import Source, Table, read_table
from jaxloc.inputs.times import read_times
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import warn
from jaxloc.problem.travel import StraightLines, chord_km, unit_vectors

FAR_KM = 50


def load(calls: Source, stations: Source, *, travel: TravelModel | None = None) -> CallLog:
    """Read a call log and its stations, each from a path or a DataFrame."""
    model = travel or TravelModel()
    tables = {"calls": read_table(calls, "calls"), "stations": read_table(stations, "stations")}
    table, sites = tables["calls"], read_stations(tables["stations"])
    times = read_times(table, columns.require(table, "time"))
    places, place = np.unique(read_points(table), axis=0, return_inverse=True)
    rows = table.frame.index.to_numpy()

    warnings = []
    km = chord_km(KDTree(unit_vectors(sites.points)).query(unit_vectors(places))[0])[place]
    if (km > FAR_KM).any():
        warnings.append(
            f"{table.name}: {(km > FAR_KM).sum():,} of the calls lie over {FAR_KM} km from every "
            f"station (row {rows[km.argmax()]}: {km.max():,.0f} km). They are kept."
        )
        warn(warnings[-1])

    return CallLog(
        calls=Calls(rows, times.instant, times.local, place, _service_seconds(table, model)),
        stations=sites,
        places=places,
        travel=StraightLines(
            places, sites.points, model.seconds_per_km, delay=round(model.delay * 60)
        ),
        model=model,
        sources={role: {"name": t.name, "sha256": t.sha256} for role, t in tables.items()},
        warnings=tuple(warnings),
    )


def _service_seconds(table: Table, model: TravelModel) -> Ints:
    minutes = np.full(len(table.frame), float(model.service))
    if column := columns.find(table, "service"):
        minutes = np.where(table.text(column) == "", minutes, table.numbers(column))
        wrong = ~((minutes >= 0) & (minutes < 10**6))
        table.refuse(column, wrong, "is not a service time. Write minutes, or leave it empty.")
    # At least a second, since no turnaround may be 0.
    return np.maximum(1, np.rint(minutes * 60)).astype(np.int32)
