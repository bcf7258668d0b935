"""Estimates the covering models' inputs from an instance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxloc.methods import MALP2, Covering
from jaxloc.problem.arrays import Floats, Ints, split_into_blocks
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.standards import in_time
from jaxloc.problem.travel import UNREACHABLE, Driving, StraightLines, flat_km
from jaxloc.programs.covering import Demand, ambulances_needed, merge_cells
from jaxloc.simulation.simulator import Simulator
from jaxloc.simulation.state import NOBODY
from jaxloc.simulation.trace import dispatch

_MOST_CELLS = 3000
_MOST_NEIGHBOURS = 20_000


class _DemandPoints(NamedTuple):
    """Demand, by place and standard."""

    place: Ints
    standard: Ints
    weight: Floats


def build_demand_cells(
    instance: Instance, weights: Floats, model: Covering, fleet: int
) -> tuple[Demand, float | None]:
    """Group the weighted calls into cells. Also return the grid's size in km, if one was used."""
    if isinstance(instance.travel, Driving) and (hospitals := instance.travel.hospitals):
        # Where a patient goes has no bearing on who covers the place.
        place = instance.place % len(hospitals.nearest)
        plain = replace(instance.travel, hospitals=None)
        instance = replace(instance, place=place, travel=plain)
    kinds, which = instance.find_distinct_calls()
    calls = np.bincount(which, weights).astype(float)
    standard = np.broadcast_to(instance.standard, instance.n_calls)[kinds]
    points = _DemandPoints(instance.place[kinds], standard, calls)
    travel, cell_km = instance.travel, model.cell_km
    if cell_km and not isinstance(travel, StraightLines):
        raise InputError("A grid of cells needs the straight-line travel model. Leave cell_km out.")
    while True:
        if cell_km and isinstance(travel, StraightLines):
            centres, squares = _snap_to_grid(travel.places, points, cell_km)
            gridded = replace(instance, travel=replace(travel, places=centres))
            demand = _build_cells(gridded, squares, model, fleet)
        else:
            demand = _build_cells(instance, points, model, fleet)
        if model.cell_km or len(demand.weight) <= _MOST_CELLS:
            return demand, cell_km
        if not isinstance(travel, StraightLines):
            return demand, None
        cell_km = _coarsen(cell_km)


def _coarsen(cell_km: float | None) -> float:
    if cell_km is None:
        return 0.5
    return cell_km + 0.25 if cell_km < 2 else 2 * cell_km


def share_nearby(nearest: Ints, covers: np.ndarray, weight: Floats) -> Floats:
    """Return the share of demand that each cell's nearest station covers.

    It stands in for the demand near a cell when there are no times between places.
    """
    return (weight @ covers)[nearest] / weight.sum()


def offered_load(instance: Instance, seconds_of_gaps: int = 0) -> float:
    """Return the load in erlangs: the mean number busy if the nearest were always free."""
    turnaround = least_turnarounds(instance)
    spans = instance.arrival[instance.starts[1:] - 1] - instance.arrival[instance.starts[:-1]]
    # The first and last calls of a scenario span one gap fewer than it has calls.
    gaps = instance.n_calls - instance.n_scenarios
    return float(turnaround.mean() * gaps / max(spans.sum() - seconds_of_gaps, 1))


def least_turnarounds(instance: Instance) -> Floats:
    """Return each call's turnaround from its first-choice station, or 0 if none can reach it."""
    turnaround = np.zeros(instance.n_calls)
    for block, response, trip in instance.times_in_blocks(instance.place):
        first = instance.dispatch_order.first_choice(instance.place[block], response)
        nearest = np.take_along_axis(trip, first[:, None], axis=1)[:, 0]
        turnaround[block] = np.where(
            response.min(1) < UNREACHABLE, nearest + instance.service[block], 0
        )
    return turnaround


def erlang_busy_fraction(load: float, fleet: int) -> float:
    """Return the textbook estimate: the load that Erlang's loss formula admits, per ambulance."""
    lost = 1.0
    for ambulances in range(1, fleet + 1):
        lost = load * lost / (ambulances + load * lost)
    return min(load * (1 - lost) / fleet, 0.99)


def busy_fraction(instance: Instance, plan: Plan) -> float:
    """Replay the plan, and return the mean share of the fleet that is busy when a call arrives."""
    done, clock = dispatch(Simulator(instance), plan), instance.clock()
    served = np.flatnonzero(done.station != NOBODY)
    calls_missed = np.searchsorted(clock, clock[served] + done.turnaround[served]) - served - 1
    return min(float(calls_missed.sum() / instance.n_calls / plan.ambulances), 0.99)


def _build_cells(instance: Instance, points: _DemandPoints, model: Covering, fleet: int) -> Demand:
    places, standard, weight = points
    covers = np.zeros((len(places), instance.n_stations), bool)
    nearest = np.zeros(len(places), np.int64)
    for block, response, _ in instance.times_in_blocks(places):
        covers[block], nearest[block] = in_time(response, standard[block]), response.argmin(1)
    needed: Ints = np.ones(len(places), np.int64)
    if isinstance(model, MALP2):
        assert model.load is not None
        if isinstance(instance.travel, StraightLines):
            share = _share_within_standard(instance.travel, points)
        else:
            share = share_nearby(nearest, covers, weight)
        needed = ambulances_needed(model.load * share, model.reliability, fleet)
    return merge_cells(Demand(covers, weight, needed))


def _share_within_standard(travel: StraightLines, points: _DemandPoints) -> Floats:
    places, standard, weight = points
    stride = -(-len(places) * len(places) // _MOST_NEIGHBOURS**2)
    between = replace(travel, stations=travel.places[places[::stride]])
    others = weight[::stride] / (weight[::stride].sum() or 1)
    parts = split_into_blocks(len(places), len(others))
    return np.concatenate(
        [in_time(between.times(places[p])[0], standard[p]) @ others for p in parts]
    )


def _snap_to_grid(
    places: Floats, points: _DemandPoints, cell_km: float
) -> tuple[Floats, _DemandPoints]:
    """Return the centre of demand and the calls of each occupied square, for each standard."""
    some = points.weight > 0
    place, standard, calls = points.place[some], points.standard[some], points.weight[some]
    km = flat_km(places[place], np.median(places[place], axis=0))
    keys = np.column_stack([np.floor(km / cell_km), standard])
    _, first, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    weight = np.bincount(cell, calls).astype(float)
    centres = np.stack([np.bincount(cell, calls * axis) / weight for axis in places[place].T], 1)
    return centres, _DemandPoints(np.arange(len(weight)), standard[first], weight)
