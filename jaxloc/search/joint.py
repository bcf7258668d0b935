"""The `vns` method: one search, on all scenarios together.

On a large set of scenarios it goes in stages: it searches a small random sample, then one four
times as large from where it got to, and so on. Most moves are made where they are cheap, and only
the last few on everything.
"""

from dataclasses import replace

import numpy as np

from jaxloc.methods import (
    VNS,
)
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.deadline import OutOfTime
from jaxloc.search import guided
from jaxloc.search.greedy import greedy_plans
from jaxloc.search.monitor import Monitor
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.problem import Problem
from jaxloc.search.state import State
from jaxloc.search.vns import Climber, improve

_LEAST_CALLS_IN_A_STAGE = 10_000
_MANY_MOVES = 2048
_CALLS_FOR_FULL_PATIENCE = 15_000


def search_jointly(problem: Problem, state: State, monitor: Monitor, settings: VNS) -> None:
    offer_first_plan(problem, state, monitor)
    polish(problem, state, monitor, settings, "Searching")


def offer_first_plan(problem: Problem, state: State, monitor: Monitor) -> None:
    """The warm start if there is one, or else the best of today's plan and the greedy ones."""
    if state.value > -np.inf:
        return  # Resumed from a checkpoint.

    def allowed_from(origin: Ints | None) -> Ints:
        plans = greedy_plans(problem.instance, problem.rules, problem.call_weights(), origin)
        return plans[problem.rules.allows(plans)]

    plans = allowed_from(problem.start)
    # A warm start may be too many moves from today's plan.
    if problem.rules.current is not None and (problem.start is None or not len(plans)):
        plans = np.concatenate([allowed_from(problem.rules.current), plans])
    _offer(problem, state, monitor, plans)


def polish(problem: Problem, state: State, monitor: Monitor, settings: VNS, doing: str) -> None:
    """Improve the run's best plan by VNS on all scenarios."""
    assert state.plan is not None
    if "climb" not in state.memory:
        seed = int(state.rng.integers(2**32))
        state.memory["climb"] = {"seed": seed, "stage": 0, "search": Climber(state.plan).to_json()}
    climb = state.memory["climb"]
    samples = _samples(problem, climb["seed"]) if settings.racing else [problem.weights]
    hurried, near = False, None
    if settings.guided and (
        problem.instance.shifts or _has_many_moves(problem) or _has_many_calls(problem)
    ):
        near = guided.neighbours(problem.instance)
    for stage in range(climb["stage"], len(samples) - 1):
        search = Climber.from_json(climb["search"])
        try:
            with monitor.share_of_time((stage + 1) / len(samples)):
                _climb(problem, state, monitor, search, samples[stage], settings, near, doing)
        except OutOfTime:
            hurried = True
        finally:
            # A sample often ranks its local optima wrongly, and one pass settles them all.
            found = np.array([search.plan, *sorted(search.dead_ends)])
            if (found != state.plan).any():
                _offer(problem, state, monitor, found)
        climb |= {"stage": stage + 1, "search": Climber(state.plan).to_json()}
    _climb(
        problem,
        state,
        monitor,
        Climber.from_json(climb["search"]),
        problem.weights,
        settings,
        near,
        doing,
    )
    if hurried:
        raise OutOfTime


def _climb(
    problem: Problem,
    state: State,
    monitor: Monitor,
    search: Climber,
    weights: Floats,
    settings: VNS,
    near: Bools | None,
    doing: str,
) -> None:
    calls, on_all = int(problem.instance.lengths[weights > 0].sum()), weights is problem.weights
    patience = settings.patience
    if settings.racing and _has_many_calls(problem):
        # More scenarios cost more, and leave fewer false summits to shake out of.
        enough = _CALLS_FOR_FULL_PATIENCE // (
            4 if near is not None and _has_many_moves(problem) else 1
        )
        patience = min(patience, patience * enough // calls)

    def on_step() -> None:
        if on_all:
            state.offer(search.plan, search.value)
        scenarios = np.count_nonzero(weights)
        monitor.tell(
            f"{doing} on {scenarios:,} scenarios ({search.failures}/{patience} shakes in vain)"
        )

    def on_round() -> None:
        state.memory["climb"]["search"] = search.to_json()
        monitor.save()

    objective = AllScenarios(
        monitor.evaluator, weights, state.rng if settings.racing else None, problem.rules.floors
    )
    improve(
        [search],
        objective,
        problem.rules,
        replace(settings, patience=patience),
        state.rng,
        on_step,
        on_round,
        None
        if near is None
        else lambda plan: guided.descend(plan, objective, problem.rules, near, state.rng),
    )


def _has_many_moves(problem: Problem) -> bool:
    posts = problem.instance.n_posts
    return min(problem.rules.fleet, posts) * posts > _MANY_MOVES


def _has_many_calls(problem: Problem) -> bool:
    return problem.instance.n_calls >= 4 * _LEAST_CALLS_IN_A_STAGE


def _samples(problem: Problem, seed: int) -> list[Floats]:
    """The weights of each stage, from the smallest sample to all scenarios."""
    order = np.random.default_rng(seed).permutation(np.flatnonzero(problem.weights))
    samples = [problem.weights]
    while (
        problem.instance.lengths[order := order[: len(order) // 4]].sum() >= _LEAST_CALLS_IN_A_STAGE
    ):
        samples.insert(
            0, np.where(np.isin(np.arange(len(problem.weights)), order), problem.weights, 0)
        )
    return samples


def _offer(problem: Problem, state: State, monitor: Monitor, plans: Ints) -> None:
    with monitor.share_of_time(np.inf):
        best = AllScenarios(monitor.evaluator, problem.weights, floors=problem.rules.floors).best(
            {0: plans}, 1
        )[0]
    state.offer(plans[best.position[0]], best.value[0])
