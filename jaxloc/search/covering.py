"""The covering models as methods of `solve`, and on a plain matrix."""

import math
from dataclasses import asdict, replace

import numpy as np
from numpy.typing import ArrayLike

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import BY_NAME, MALP2, MEXCLP, Covering
from jaxloc.problem.arrays import Ints, as_numbers, refuse
from jaxloc.problem.deadline import OutOfTime
from jaxloc.problem.errors import InputError, number, one_of
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.standards import in_time
from jaxloc.programs import covering, demand
from jaxloc.programs.covering import Cover, Demand
from jaxloc.programs.highs import round_to_integers
from jaxloc.search.greedy import build_greedy_plan
from jaxloc.search.growing_samples import offer_first_plan
from jaxloc.search.monitor import Monitor
from jaxloc.search.problem import Problem
from jaxloc.search.state import State
from jaxloc.search.tie_breaking import break_ties

_BUSY_FRACTION_OF_THE_FALLBACK = 0.2
_MODELS = {name: kind for name, kind in BY_NAME.items() if issubclass(kind, Covering)}


def refuse_order_and_reward(name: str, instance: Instance) -> None:
    if instance.reward or not instance.dispatch_order.is_nearest_first:
        raise InputError(
            f"The method {name} knows only which stations are in time for a call, so it cannot "
            f"use a {'reward' if instance.reward else 'preference'}. Use vns, or leave that out."
        )


def solve_by_covering(problem: Problem, state: State, monitor: Monitor, model: Covering) -> None:
    offer_first_plan(problem, state, monitor)
    assert state.plan is not None
    monitor.report("Solving the covering model")
    models = _estimate_settings(model, problem, state.plan)
    cells, cell_km = demand.build_demand_cells(
        problem.instance.redraw_noise(None),
        problem.call_weights(),
        models[0],
        problem.constraints.fleet,
    )
    covers = [
        solve_model(m, cells, problem.constraints, state.plan, monitor.deadline.seconds_left)
        for m in models
    ]
    with monitor.without_time_limit():
        replayed = monitor.evaluator.values(np.stack([cover.plan for cover in covers]))
    best = (replayed @ problem.weights).argmax()
    model = models[best]
    cover = covers[best]
    # The model's own choice stands, also where the replay prefers the greedy plan.
    state.plan = cover.plan
    state.details |= asdict(model) | {
        "cell_km": cell_km,
        "cells": len(cells.weight),
        "model_objective": cover.objective,
        "model_optimal": cover.optimal,
        "model_gap": cover.gap,
    }
    if not all(each.optimal for each in covers):
        raise OutOfTime


def solve_model(
    model: Covering,
    cells: Demand,
    constraints: Constraints,
    fallback: Ints,
    time_limit: float = math.inf,
) -> Cover:
    """Solve to optimality. If time runs out, return the better of HiGHS's plan and `fallback`."""
    value = covering.cell_values(model, cells, constraints.fleet)
    program, variables = covering.build_covering_program(model, cells, value, constraints)
    solution = program.solve(time_limit)
    plans = []
    if solution.values is not None:
        plans.append(round_to_integers(solution.values[variables]))
    if not solution.optimal:
        plans.append(fallback)
    plans = [break_ties(plan, cells, value, constraints) for plan in plans]
    scores = [float(value[np.arange(len(value)), cells.covers @ plan].sum()) for plan in plans]
    gap = None
    if solution.optimal:
        gap = 0.0
    elif solution.bound:
        gap = max(0.0, 1 - max(scores) / solution.bound)
    return Cover(plans[int(np.argmax(scores))], max(scores), solution.optimal, gap)


def _estimate_settings(model: Covering, problem: Problem, greedy: Ints) -> list[Covering]:
    """Estimate the model's missing settings from the log, returning a model for each estimate."""
    if isinstance(model, MEXCLP) and model.busy_fraction is None:
        textbook = demand.erlang_busy_fraction(
            demand.offered_load(problem.instance), problem.constraints.fleet
        )
        replayed = demand.busy_fraction(problem.instance, Plan(problem.constraints.slots, greedy))
        return [replace(model, busy_fraction=estimate) for estimate in (textbook, replayed)]
    if isinstance(model, MALP2) and model.load is None:
        return [replace(model, load=demand.offered_load(problem.instance))]
    return [model]


def solve_covering(
    distance: ArrayLike,
    weights: ArrayLike,
    fleet: int,
    method: str | Covering = "mclp",
    *,
    standard: float,
    minimum: ArrayLike | None = None,
    capacity: ArrayLike | None = None,
    time_limit: float | None = None,
) -> Cover:
    """Solve a covering model on a plain matrix, with no call log.

    Args:
        distance: [demand point, station], in any unit. NaN: the station cannot serve the point.
        weights: [demand point], such as calls or people.
        method: "mclp", "bacop2", or settings from `jaxloc.methods`. With no log to estimate them
            from, `MEXCLP` needs its `busy_fraction` and `MALP2` its `load`.
        standard: the greatest distance that counts as covered.

    Returns:
        The `plan`, the model's `objective`, whether it is `optimal`, and the `gap` if not.
    """
    if not isinstance(method, Covering):
        one_of("The covering model", method, _MODELS)
        method = _MODELS[method]()
    distance = as_numbers("distance", distance, "demand point", "station").astype(float)
    weight = as_numbers("weights", weights, "demand point").astype(float)
    refuse("distance", distance, distance < 0, "0 or more")
    refuse("weights", weight, ~np.isfinite(weight) | (weight < 0), "finite and 0 or more")
    if len(weight) != len(distance) or not weight.any():
        raise InputError(f"Give {len(distance)} weights, one for each row of distance, not all 0.")
    if isinstance(method, MEXCLP) and method.busy_fraction is None:
        raise InputError("Give the busy fraction: jaxloc.methods.MEXCLP(busy_fraction=0.4).")
    constraints = Constraints.checked(
        tuple(map(str, range(distance.shape[1]))), fleet, minimum, capacity
    )

    covers = in_time(distance, number("standard", standard))
    needed: Ints = np.ones(len(weight), np.int64)
    if isinstance(method, MALP2):
        if method.load is None:
            raise InputError("Give the load in erlangs: jaxloc.methods.MALP2(load=8).")
        nearest = np.nan_to_num(distance, nan=np.inf).argmin(1)
        load = method.load * demand.share_nearby(nearest, covers, weight)
        needed = covering.ambulances_needed(load, method.reliability, constraints.fleet)
    return solve_model(
        method,
        covering.merge_cells(Demand(covers, weight, needed)),
        constraints,
        build_greedy_plan(
            covers.astype(float), weight, _BUSY_FRACTION_OF_THE_FALLBACK, constraints
        ),
        math.inf if time_limit is None else number("The time limit", time_limit),
    )
