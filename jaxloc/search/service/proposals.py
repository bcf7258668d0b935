"""The moves worth simulating: those that the batch kernels rank highest."""

from dataclasses import replace
from functools import partial

import numpy as np

from jaxloc.kernels.evaluator import Evaluator
from jaxloc.methods import VNS
from jaxloc.problem.moves import Moves
from jaxloc.problem.plans import Plan
from jaxloc.search.descent import DescentState, MoveGenerator, Neighbourhoods
from jaxloc.search.estimates import find_neighbours
from jaxloc.search.growing_samples import choose_neighbourhoods
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.problem import Problem
from jaxloc.search.service.objective import Simulations

_CALLS_TO_RANK_ON = 50_000
_LEAST_TRIED = 24  # moves at each step
_STEPS_IN_A_BUDGET = 80  # if each simulates its moves on one segment
_WIDER = 8  # times as many moves, once the first hold no better plan


class Ranking:
    """Ranks moves with the kernels. The ranking depends only on the plan and the seed."""

    def __init__(self, problem: Problem, evaluator: Evaluator, settings: VNS, seed: int) -> None:
        instance, constraints = problem.instance, problem.constraints
        self._seed = seed
        self._slots = constraints.slots
        self._targets = problem.service.targets if problem.service else None
        self._rng = np.random.default_rng(seed)
        weights = problem.weights * (instance.starts[:-1] < _CALLS_TO_RANK_ON)
        self._objective = AllScenarios(evaluator, weights, self._rng, constraints.quotas)
        self._neighbourhoods = choose_neighbourhoods(
            self._objective,
            partial(find_neighbours, instance),
            constraints,
            settings,
            self._rng,
            has_many_calls=False,
        )
        self._plan: list[int] = []
        self._ranked: list[Moves] = []

    def rank(self, current: DescentState, level: int) -> Moves:
        """Return the moves of one neighbourhood, best first."""
        if self._plan != current.plan.tolist():
            self._plan, self._ranked = current.plan.tolist(), []
            self._rng.bit_generator.state = np.random.PCG64([self._seed, *self._plan]).state
            if self._targets:
                self._objective.quotas = self._targets.build_quotas(Plan(self._slots, current.plan))
        while len(self._ranked) <= level:
            singles = keep_single(self._ranked[0]) if self._ranked else None
            state = replace(current, best_moves=singles)
            parts = [generate(state) for generate in self._neighbourhoods[len(self._ranked)]]
            moves = Moves.concatenate(parts)  # type: ignore[arg-type]
            if len(moves):
                moves = moves.take(self._objective.best({0: moves}, len(moves))[0].position)
            self._ranked.append(moves)
        return self._ranked[level]


def propose_moves(ranking: Ranking, simulations: Simulations) -> Neighbourhoods:
    """Try the best few moves, then many more, and then the best pairs."""
    few = max(_LEAST_TRIED, int(simulations.split_budget(_STEPS_IN_A_BUDGET)))

    def take(level: int, first: int, end: int) -> MoveGenerator:
        def generate(current: DescentState) -> Moves:
            moves = ranking.rank(current, level)
            return moves.take(np.arange(len(moves))[first:end])

        return generate

    return [[take(0, 0, few)], [take(0, few, _WIDER * few)], [take(1, 0, 2 * few)]]


def keep_single(moves: Moves) -> Moves:
    """Keep the moves of one ambulance."""
    is_single = ((moves.sources >= 0).sum(1) == 1) & ((moves.targets >= 0).sum(1) == 1)
    singles = moves.take(np.flatnonzero(is_single))
    ends = (singles.sources, singles.targets)
    return Moves(moves.plan, *(each.max(1, keepdims=True) for each in ends))
