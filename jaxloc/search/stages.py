"""The `vns` method: one search, on all scenarios together.

On a large set of scenarios it goes in stages: it searches a small random sample, then one four
times as large from where it got to, and so on. Most moves are made where they are cheap, and only
the last few on everything.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import VNS
from jaxloc.parallel import devices
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.deadline import OutOfTime
from jaxloc.search.descent import Climber, Tiers
from jaxloc.search.greedy import first_plans
from jaxloc.search.guesses import neighbours_of
from jaxloc.search.guided import NARROW, WIDE, Guide
from jaxloc.search.monitor import Monitor
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.problem import Problem
from jaxloc.search.state import State
from jaxloc.search.vns import improve, whole_neighbourhoods

_GROWTH = 4  # from one stage to the next
_LEAST_CALLS_IN_A_STAGE = 10_000
_LEAST_SCENARIOS_TO_FILL_A_GPU = 200  # with 16 warps of plans; an A100 runs some 3,000 warps
_MANY_MOVES = 2048
_CALLS_OF_A_DEAR_STEP = 150_000
_LEAST_GAIN = 1e-4  # of all calls
_CALLS_FOR_FULL_PATIENCE = 4000
_CALLS_FOR_FULL_PATIENCE_WITH_MANY_MOVES = 1000


def search_in_stages(problem: Problem, state: State, monitor: Monitor, settings: VNS) -> None:
    offer_first_plan(problem, state, monitor)
    polish(problem, state, monitor, settings, "Searching")


def offer_first_plan(problem: Problem, state: State, monitor: Monitor) -> None:
    if state.plan is None:  # Otherwise it was resumed from a checkpoint.
        _offer(problem, state, monitor, first_plans(problem))
    monitor.has_plan()


def polish(problem: Problem, state: State, monitor: Monitor, settings: VNS, doing: str) -> None:
    """Improve the run's best plan by VNS on all scenarios."""
    assert state.plan is not None
    if "climb" not in state.memory:
        seed = int(state.rng.integers(2**32))
        state.memory["climb"] = {"seed": seed, "stage": 0, "search": Climber(state.plan).to_json()}
    memory = state.memory["climb"]
    samples = _samples(problem, memory["seed"]) if settings.racing else []
    climb = _Climb(problem, state, monitor, settings, doing)

    hurried = False
    for stage in range(memory["stage"], len(samples)):
        climber = Climber.from_json(memory["search"])
        try:
            with monitor.fraction_of_time((stage + 1) / (len(samples) + 1)):
                climb.run(climber, samples[stage])
        except OutOfTime:
            hurried = True
            monitor.stop_saving()
        finally:
            # A sample often ranks its local optima wrongly, and one pass settles them all.
            optima = np.array([climber.plan, *sorted(climber.dead_ends)])
            if (optima != state.plan).any():
                _offer(problem, state, monitor, optima)
        memory["stage"] = stage + 1
        memory["search"] = Climber(state.plan).to_json()
    climb.run(Climber.from_json(memory["search"]), problem.weights)
    if hurried:
        raise OutOfTime


@dataclass
class _Climb:
    """What the stages have in common."""

    problem: Problem
    state: State
    monitor: Monitor
    settings: VNS
    doing: str

    def run(self, climber: Climber, weights: Floats) -> None:
        state = self.state
        constraints = self.problem.constraints
        patience = self._patience(weights)
        scenarios = np.count_nonzero(weights)

        def on_step() -> None:
            if weights is self.problem.weights:
                state.offer(climber.plan, climber.value)
            shakes = f"{climber.failures}/{patience} shakes in vain"
            self.monitor.tell(f"{self.doing} on {scenarios:,} scenarios ({shakes})")

        def on_round() -> None:
            state.memory["climb"]["search"] = climber.to_json()
            self.monitor.save()

        # A sample of the scenarios would leave a GPU idle.
        racing = state.rng if self.settings.racing and not devices.on_an_accelerator() else None
        objective = AllScenarios(self.monitor.evaluator, weights, racing, constraints.quotas)
        settings = replace(self.settings, patience=patience)
        tiers = self._tiers(objective)
        improve(
            [climber],
            objective,
            tiers,
            constraints,
            settings,
            state.rng,
            on_step=on_step,
            on_round=on_round,
            least_gain=self._least_gain(objective),
        )

    def _tiers(self, objective: AllScenarios) -> Tiers:
        constraints = self.problem.constraints
        is_large = has_many_moves(constraints) or self._has_many_calls
        # Only the guided search has trades, which change how many ambulances there are.
        if self.settings.guided and (is_large or constraints.staffing):
            width = WIDE if devices.on_an_accelerator() else NARROW
            return Guide(objective, constraints, self._neighbours, self.state.rng, width).tiers()
        return whole_neighbourhoods(constraints, self.settings)

    def _least_gain(self, objective: AllScenarios) -> float:
        """On so many calls a step is dear, and a smaller gain is the luck of those calls."""
        if not self.settings.racing or objective.calls < _CALLS_OF_A_DEAR_STEP:
            return 0.0
        return _LEAST_GAIN * objective.most

    def _patience(self, weights: Floats) -> int:
        """More scenarios cost more, and leave fewer false summits to shake out of."""
        patience = self.settings.patience
        if not (self.settings.racing and self._has_many_calls):
            return patience
        enough = _CALLS_FOR_FULL_PATIENCE
        if self.settings.guided and has_many_moves(self.problem.constraints):
            enough = _CALLS_FOR_FULL_PATIENCE_WITH_MANY_MOVES
        calls = int(self.problem.instance.lengths[weights > 0].sum())
        return min(patience, patience * enough // calls)

    @cached_property
    def _neighbours(self) -> Bools:
        return neighbours_of(self.problem.instance)

    @property
    def _has_many_calls(self) -> bool:
        return self.problem.instance.n_calls >= _GROWTH * _LEAST_CALLS_IN_A_STAGE


def has_many_moves(constraints: Constraints) -> bool:
    """Too many to score them all at each step."""
    slots = len(constraints.slots)
    return min(constraints.fleet, slots) * slots > _MANY_MOVES


def _samples(problem: Problem, seed: int) -> list[Floats]:
    """The weights of each stage before the last, from the smallest sample up."""
    drawn = np.random.default_rng(seed).permutation(np.flatnonzero(problem.weights))
    samples: list[Floats] = []
    while True:
        drawn = drawn[: len(drawn) // _GROWTH]
        if problem.instance.lengths[drawn].sum() < _LEAST_CALLS_IN_A_STAGE:
            return samples
        if devices.on_an_accelerator() and len(drawn) < _LEAST_SCENARIOS_TO_FILL_A_GPU:
            return samples
        weights = np.zeros(len(problem.weights))
        weights[drawn] = problem.weights[drawn]
        samples.insert(0, weights)


def _offer(problem: Problem, state: State, monitor: Monitor, plans: Ints) -> None:
    objective = AllScenarios(monitor.evaluator, problem.weights, quotas=problem.constraints.quotas)
    with monitor.without_time_limit():
        best = objective.best({0: plans}, 1)[0]
    state.offer(plans[best.position[0]], best.value[0])
