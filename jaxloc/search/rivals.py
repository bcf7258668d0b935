"""The covering models as methods of `solve`, and on a plain matrix."""

import math
from dataclasses import asdict, replace

import numpy as np
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Ints, numeric, refuse
from jaxloc.problem.errors import InputError, number, one_of
from jaxloc.problem.plans import Rules
from jaxloc.programs import covering, demand
from jaxloc.programs.covering import BACOP2, MALP2, MCLP, MEXCLP, Cover, Covering, Demand
from jaxloc.search.greedy import greedy_plan
from jaxloc.search.joint import offer_first_plan
from jaxloc.search.run import OutOfTime, Run

MODELS: dict[str, type[Covering]] = {
    "malp2": MALP2,
    "bacop2": BACOP2,
    "mexclp": MEXCLP,
    "mclp": MCLP,
}


def solve_rival(run: Run, model: Covering) -> None:
    offer_first_plan(run)
    assert run.plan is not None
    run.tell("Solving the covering model")
    if isinstance(model, MEXCLP) and model.busy_fraction is None:
        model = replace(model, busy_fraction=demand.busy_fraction(run.instance, run.plan))
    if isinstance(model, MALP2) and model.load is None:
        model = replace(model, load=demand.offered_load(run.instance))
    cells, cell_km = demand.demand_cells(run.instance, run.weights, model, run.rules.fleet)
    cover = covering.solve_model(model, cells, run.rules, run.plan, run.seconds_left)
    # The model's own choice stands, also where the replay prefers the greedy plan.
    run.plan = cover.plan
    run.details |= asdict(model) | {
        "cell_km": cell_km,
        "cells": len(cells.weight),
        "model_objective": cover.objective,
        "model_optimal": cover.optimal,
        "model_gap": cover.gap,
    }
    if not cover.optimal:
        raise OutOfTime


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
        one_of("The covering model", method, MODELS)
        method = MODELS[method]()
    distance = numeric("distance", distance, "demand point", "station").astype(float)
    weight = numeric("weights", weights, "demand point").astype(float)
    refuse("distance", distance, distance < 0, "0 or more")
    refuse("weights", weight, ~np.isfinite(weight) | (weight < 0), "finite and 0 or more")
    if len(weight) != len(distance) or not weight.any():
        raise InputError(f"Give {len(distance)} weights, one for each row of distance, not all 0.")
    if isinstance(method, MEXCLP) and method.busy_fraction is None:
        raise InputError("Give the busy fraction: jaxloc.methods.MEXCLP(busy_fraction=0.4).")
    rules = Rules.checked(tuple(map(str, range(distance.shape[1]))), fleet, minimum, capacity)

    covers = distance <= number("standard", standard)
    needed: Ints = np.ones(len(weight), np.int64)
    if isinstance(method, MALP2):
        if method.load is None:
            raise InputError("Give the load in erlangs: jaxloc.methods.MALP2(load=8).")
        nearest = np.nan_to_num(distance, nan=np.inf).argmin(1)
        load = method.load * demand.share_nearby(nearest, covers, weight)
        needed = covering.ambulances_needed(load, method.reliability, rules.fleet)
    return covering.solve_model(
        method,
        covering.merged(Demand(covers, weight, needed)),
        rules,
        greedy_plan(covers.astype(float), weight, 0.2, rules),
        math.inf if time_limit is None else number("The time limit", time_limit),
    )
