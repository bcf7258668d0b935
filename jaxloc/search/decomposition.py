"""Scenario decomposition: Algorithm 1 of Sung and Lee."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxloc.methods import VNS, Decomposition
from jaxloc.problem.arrays import Ints
from jaxloc.problem.deadline import OutOfTime
from jaxloc.problem.errors import InputError
from jaxloc.search import multipliers
from jaxloc.search.bounds import tighten_bound
from jaxloc.search.enumeration import list_all_plans
from jaxloc.search.growing_samples import offer_first_plan, polish
from jaxloc.search.monitor import Monitor
from jaxloc.search.multipliers import Multipliers
from jaxloc.search.problem import Problem
from jaxloc.search.state import State
from jaxloc.search.subproblems import EnumerationSolver, ProgramSolver, Subproblems, VNSSolver

_FRACTION_BEFORE_POLISH = 0.8  # of the time limit


def decompose(problem: Problem, state: State, monitor: Monitor, settings: Decomposition) -> None:
    offer_first_plan(problem, state, monitor)
    state.details = {"history": [], "before_polish": None, "after_polish": None} | state.details
    was_cut_short = False
    if "climb" not in state.memory:  # Otherwise the checkpoint is from the polish.
        try:
            with monitor.fraction_of_time(_FRACTION_BEFORE_POLISH if settings.polish else 1):
                _iterate(problem, state, monitor, settings)
        except OutOfTime:
            was_cut_short = True
            monitor.stop_saving()
    if settings.polish:
        state.memory.pop("candidates", None)
        try:
            if state.bound is None or state.value < state.bound:
                polish(problem, state, monitor, VNS(guided=False), "Polishing")
        finally:
            state.details["after_polish"] = state.value
    if was_cut_short:
        raise OutOfTime


def _iterate(problem: Problem, state: State, monitor: Monitor, settings: Decomposition) -> None:
    scenarios, history = np.flatnonzero(problem.weights), state.details["history"]
    subproblems = _choose_subproblem_solver(problem, state, monitor, scenarios, settings)
    dual_name = "dual_bound" if subproblems.exact else "dual_estimate"
    state.details["subproblems_exact"] = subproblems.exact
    zeros = multipliers.zeros(settings.constraint, len(scenarios), len(problem.constraints.slots))
    now = Multipliers(zeros, ())
    optimiser = None
    if history:
        optimiser, now = _start_optimiser(settings, now, len(scenarios), history[0], dual_name)
        now = _restore_multipliers(now, state.memory["multipliers"])

    while not (history and _is_finished(state, settings, history[-1], dual_name)):
        prices = multipliers.prices(now.values, len(scenarios))
        plans = subproblems.solve(prices)
        values = monitor.evaluator.values(plans) * problem.weights
        dual = float(values[np.arange(len(plans)), scenarios].sum() + (prices * plans).sum())
        if subproblems.exact:
            state.bound = tighten_bound(state.bound, dual + subproblems.slack, problem)
        if not history and problem.start is None:
            state.value = -np.inf  # As in the paper, the incumbent is a subproblem's plan.
        state.offer(plans[values.sum(1).argmax()], values.sum(1).max())
        state.details["before_polish"] = state.value

        row = {"iteration": len(history) + 1, "lower_bound": state.value, dual_name: dual}
        slope = multipliers.subgradient(now.values, jnp.asarray(plans))
        row["subgradient_norm"] = float(jnp.linalg.norm(slope))
        if optimiser is None:
            optimiser, now = _start_optimiser(settings, now, len(scenarios), row, dual_name)
        now, step = multipliers.update(optimiser, now, plans, np.float32(dual - state.value))
        if not np.isfinite(step):
            raise InputError("λ has grown without limit. Use a smaller step.")
        history.append(row | {"step": float(step), "seconds": round(monitor.seconds, 2)})
        state.memory["multipliers"] = [np.asarray(leaf) for leaf in jax.tree.leaves(now)]
        monitor.save()
        monitor.report(f"Iteration {len(history)} of {settings.iterations}")


def _restore_multipliers(like: Multipliers, saved: list) -> Multipliers:
    leaves, structure = jax.tree.flatten(like)
    arrays = [jnp.asarray(each, leaf.dtype) for each, leaf in zip(saved, leaves, strict=True)]
    return jax.tree.unflatten(structure, arrays)


def _start_optimiser(
    settings: Decomposition, now: Multipliers, scenarios: int, first: dict, dual_name: str
) -> tuple[optax.GradientTransformation, Multipliers]:
    unit = (first[dual_name] - first["lower_bound"]) / max(first["subgradient_norm"] ** 2, 1)
    # With 1/N of the multipliers, the aggregated form can close about that much of the gap.
    size = settings.step_size / (scenarios if settings.constraint == "aggregated" else 1)
    optimiser = multipliers.optimiser(settings.step, size, unit, settings.iterations)
    return optimiser, now._replace(optimiser_state=optimiser.init(now.values))


def _is_finished(state: State, settings: Decomposition, last: dict, dual_name: str) -> bool:
    upper = last[dual_name] if state.bound is None else state.bound
    return (
        last["iteration"] >= settings.iterations
        or upper - state.value <= settings.gap * state.value + 1e-9
        or last["subgradient_norm"] == 0  # λ is at the dual's minimum
    )


def _choose_subproblem_solver(
    problem: Problem, state: State, monitor: Monitor, scenarios: Ints, settings: Decomposition
) -> Subproblems:
    if settings.subproblems == "program":
        return ProgramSolver(problem, monitor, scenarios)
    if settings.subproblems != "vns":
        assert state.plan is not None
        plans = list_all_plans(problem.constraints, state.plan)
        if EnumerationSolver.affordable(problem, plans):
            return EnumerationSolver(problem, plans, monitor, scenarios)
    if settings.subproblems == "enumeration":
        raise InputError("There are too many plans to enumerate. Solve the subproblems by vns.")
    return VNSSolver(problem, state, monitor, scenarios, settings.subproblem_search)
