"""What the covering models need to know, estimated from an instance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxloc.methods import MALP2, Covering
from jaxloc.problem.arrays import Floats, Ints, blocks
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.standards import in_time
from jaxloc.problem.travel import UNREACHABLE, Driving, StraightLines, flat_km
from jaxloc.programs.covering import Demand, ambulances_needed, merged
from jaxloc.simulation.trace import NOBODY, dispatch

_MOST_CELLS = 3000
_MOST_NEIGHBOURS = 20_000


class _Spots(NamedTuple):
    """Demand, by place and standard."""

    place: Ints
    standard: Ints
    weight: Floats


def demand_cells(
    instance: Instance, weights: Floats, model: Covering, fleet: int
) -> tuple[Demand, float | None]:
    """The cells, weighted by their calls' `weights`, and the grid's size in km if one was used."""
    if isinstance(instance.travel, Driving) and (hospitals := instance.travel.hospitals):
        # Where a patient goes has no bearing on who covers the place.
        place = instance.place % len(hospitals.nearest)
        plain = replace(instance.travel, hospitals=None)
        instance = replace(instance, place=place, travel=plain)
    kinds, which = instance.alike()
    calls = np.bincount(which, weights).astype(float)
    standard = np.broadcast_to(instance.standard, instance.n_calls)[kinds]
    spots = _Spots(instance.place[kinds], standard, calls)
    travel, cell_km = instance.travel, model.cell_km
    if cell_km and not isinstance(travel, StraightLines):
        raise InputError("A grid of cells needs the straight-line travel model. Leave cell_km out.")
    while True:
        if cell_km and isinstance(travel, StraightLines):
            centres, squares = _on_grid(travel.places, spots, cell_km)
            gridded = replace(instance, travel=replace(travel, places=centres))
            demand = _cells(gridded, squares, model, fleet)
        else:
            demand = _cells(instance, spots, model, fleet)
        if model.cell_km or len(demand.weight) <= _MOST_CELLS:
            return demand, cell_km
        if not isinstance(travel, StraightLines):
            return demand, None
        cell_km = _next_coarser(cell_km)


def _next_coarser(cell_km: float | None) -> float:
    if cell_km is None:
        return 0.5
    return cell_km + 0.25 if cell_km < 2 else 2 * cell_km


def share_nearby(nearest: Ints, covers: np.ndarray, weight: Floats) -> Floats:
    """With no times between places: the share of demand that each cell's nearest station covers."""
    return (weight @ covers)[nearest] / weight.sum()


def offered_load(instance: Instance, seconds_of_gaps: int = 0) -> float:
    """Erlangs: the ambulances that would be out on average if the nearest were always free."""
    turnaround = least_turnarounds(instance)
    spans = instance.arrival[instance.starts[1:] - 1] - instance.arrival[instance.starts[:-1]]
    # The first and last calls of a scenario span one gap fewer than it has calls.
    gaps = instance.n_calls - instance.n_scenarios
    return float(turnaround.mean() * gaps / max(spans.sum() - seconds_of_gaps, 1))


def least_turnarounds(instance: Instance) -> Floats:
    turnaround = np.zeros(instance.n_calls)
    for block, response, trip in instance.times_in_blocks(instance.place):
        first = instance.dispatch_order.first_choice(response)
        nearest = np.take_along_axis(trip, first[:, None], axis=1)[:, 0]
        turnaround[block] = np.where(
            response.min(1) < UNREACHABLE, nearest + instance.service[block], 0
        )
    return turnaround


def erlang_busy_fraction(load: float, fleet: int) -> float:
    """The textbook estimate: the load that Erlang's loss formula lets through, over the fleet."""
    lost = 1.0
    for ambulances in range(1, fleet + 1):
        lost = load * lost / (ambulances + load * lost)
    return min(load * (1 - lost) / fleet, 0.99)


def busy_fraction(instance: Instance, plan: Plan) -> float:
    """The share of the fleet that a call finds out, on average, when `plan` is replayed."""
    done, clock = dispatch(instance, plan), instance.clock()
    served = np.flatnonzero(done.station != NOBODY)
    calls_missed = np.searchsorted(clock, clock[served] + done.turnaround[served]) - served - 1
    return min(float(calls_missed.sum() / instance.n_calls / plan.ambulances), 0.99)


def _cells(instance: Instance, spots: _Spots, model: Covering, fleet: int) -> Demand:
    places, standard, weight = spots
    covers = np.zeros((len(places), instance.n_stations), bool)
    nearest = np.zeros(len(places), np.int64)
    for block, response, _ in instance.times_in_blocks(places):
        covers[block], nearest[block] = in_time(response, standard[block]), response.argmin(1)
    needed: Ints = np.ones(len(places), np.int64)
    if isinstance(model, MALP2):
        assert model.load is not None
        if isinstance(instance.travel, StraightLines):
            share = _share_within_standard(instance.travel, spots)
        else:
            share = share_nearby(nearest, covers, weight)
        needed = ambulances_needed(model.load * share, model.reliability, fleet)
    return merged(Demand(covers, weight, needed))


def _share_within_standard(travel: StraightLines, spots: _Spots) -> Floats:
    places, standard, weight = spots
    stride = -(-len(places) * len(places) // _MOST_NEIGHBOURS**2)
    between = replace(travel, stations=travel.places[places[::stride]])
    others = weight[::stride] / (weight[::stride].sum() or 1)
    parts = blocks(len(places), len(others))
    return np.concatenate(
        [in_time(between.times(places[p])[0], standard[p]) @ others for p in parts]
    )


def _on_grid(places: Floats, spots: _Spots, cell_km: float) -> tuple[Floats, _Spots]:
    """Each occupied square's centre of demand, and its calls; one for each standard."""
    some = spots.weight > 0
    place, standard, calls = spots.place[some], spots.standard[some], spots.weight[some]
    km = flat_km(places[place], np.median(places[place], axis=0))
    keys = np.column_stack([np.floor(km / cell_km), standard])
    _, first, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    weight = np.bincount(cell, calls).astype(float)
    centres = np.stack([np.bincount(cell, calls * axis) / weight for axis in places[place].T], 1)
    return centres, _Spots(np.arange(len(weight)), standard[first], weight)
