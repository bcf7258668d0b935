"""The `vns` method: one search on all scenarios together.

With many scenarios it works on growing samples. It searches a small random sample first, then
continues on one four times as large, and so on. Most moves are thus made where they are cheap to
score, and only the last few on all the scenarios.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.kernels.selection import runs_on_an_accelerator
from jaxloc.methods import VNS
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.deadline import OutOfTime
from jaxloc.search.descent import Incumbent, Neighbourhoods
from jaxloc.search.estimates import find_neighbours
from jaxloc.search.greedy import build_starting_plans
from jaxloc.search.guided import NARROW, WIDE, Guide
from jaxloc.search.monitor import Monitor
from jaxloc.search.objectives import AllScenarios, measure_noise
from jaxloc.search.problem import Problem
from jaxloc.search.state import State
from jaxloc.search.vns import build_full_neighbourhoods, improve

_GROWTH = 4  # from one sample to the next
_LEAST_CALLS_IN_A_SAMPLE = 10_000
_LEAST_SCENARIOS_TO_FILL_A_GPU = 200  # with 16 warps of plans; an A100 runs some 3,000 warps
_MANY_MOVES = 2048
_CALLS_OF_A_SLOW_STEP = 150_000
_LEAST_GAIN = 1e-4  # of all calls
_CALLS_FOR_FULL_PATIENCE = 4000
_CALLS_FOR_FULL_PATIENCE_WITH_MANY_MOVES = 1000


def run_vns(problem: Problem, state: State, monitor: Monitor, settings: VNS) -> None:
    offer_first_plan(problem, state, monitor)
    polish(problem, state, monitor, settings, "Searching")


def offer_first_plan(problem: Problem, state: State, monitor: Monitor) -> None:
    if state.plan is None:  # Otherwise it was resumed from a checkpoint.
        _offer_best(problem, state, monitor, build_starting_plans(problem))
    monitor.note_first_plan()


def polish(problem: Problem, state: State, monitor: Monitor, settings: VNS, label: str) -> None:
    """Improve the run's best plan by VNS on all scenarios."""
    assert state.plan is not None
    # The keys are those of released checkpoints. "stage" is the index of the current sample.
    if "climb" not in state.memory:
        seed = int(state.rng.integers(2**32))
        state.memory["climb"] = {
            "seed": seed,
            "stage": 0,
            "search": Incumbent(state.plan).to_json(),
        }
    memory = state.memory["climb"]
    # If a good plan is only to be descended from, a sample would lead it astray.
    uses_samples = settings.racing and bool(settings.patience or not problem.start)
    samples = _draw_samples(problem, memory["seed"]) if uses_samples else []
    sample_search = _SampleSearch(problem, state, monitor, settings, label)

    was_cut_short = False
    for sample in range(memory["stage"], len(samples)):
        incumbent = Incumbent.from_json(memory["search"])
        try:
            with monitor.fraction_of_time((sample + 1) / (len(samples) + 1)):
                sample_search.run(incumbent, samples[sample])
        except OutOfTime:
            was_cut_short = True
            monitor.stop_saving()
        finally:
            # A sample often ranks its local optima wrongly, so score them all on every scenario.
            optima = np.array([incumbent.plan, *sorted(incumbent.local_optima)])
            if (optima != state.plan).any():
                _offer_best(problem, state, monitor, optima)
        memory["stage"] = sample + 1
        memory["search"] = Incumbent(state.plan).to_json()
    sample_search.run(Incumbent.from_json(memory["search"]), problem.weights)
    if was_cut_short:
        raise OutOfTime


@dataclass
class _SampleSearch:
    """Runs VNS on one sample after another, with settings that suit each sample's size."""

    problem: Problem
    state: State
    monitor: Monitor
    settings: VNS
    label: str

    def run(self, incumbent: Incumbent, weights: Floats) -> None:
        state = self.state
        constraints = self.problem.constraints
        patience = self._choose_patience(weights)
        scenarios = np.count_nonzero(weights)

        def on_step() -> None:
            if weights is self.problem.weights:
                state.offer(incumbent.plan, incumbent.value)
            shakes = f"{incumbent.failures}/{patience} shakes in vain"
            self.monitor.report(f"{self.label} on {scenarios:,} scenarios ({shakes})")

        def on_round() -> None:
            state.memory["climb"]["search"] = incumbent.to_json()
            self.monitor.save()

        # A sample of the scenarios would leave a GPU idle.
        racing = state.rng if self.settings.racing and not runs_on_an_accelerator() else None
        objective = AllScenarios(self.monitor.evaluator, weights, racing, constraints.quotas)
        settings = replace(self.settings, patience=patience)
        neighbourhoods = choose_neighbourhoods(
            objective,
            lambda: self._neighbours,
            constraints,
            settings,
            state.rng,
            self._has_many_calls,
        )
        improve(
            [incumbent],
            objective,
            neighbourhoods,
            constraints,
            settings,
            state.rng,
            on_step=on_step,
            on_round=on_round,
            least_gain=self._choose_least_gain(objective),
        )

    def _choose_least_gain(self, objective: AllScenarios) -> float:
        """On many calls, a step is slow and a tiny gain is only noise, so require more."""
        if not self.settings.racing or objective.calls < _CALLS_OF_A_SLOW_STEP:
            return 0.0
        return _LEAST_GAIN * objective.most / objective.noise

    def _choose_patience(self, weights: Floats) -> int:
        """Shake less on more scenarios, which cost more and have fewer spurious local optima."""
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
        return find_neighbours(self.problem.instance)

    @property
    def _has_many_calls(self) -> bool:
        return self.problem.instance.n_calls >= _GROWTH * _LEAST_CALLS_IN_A_SAMPLE


def choose_neighbourhoods(
    objective: AllScenarios,
    get_neighbours: Callable[[], Bools],
    constraints: Constraints,
    settings: VNS,
    rng: np.random.Generator,
    has_many_calls: bool,
) -> Neighbourhoods:
    is_large = has_many_moves(constraints) or has_many_calls
    # Only the guided search has trades, which change how many ambulances there are.
    if settings.guided and (is_large or constraints.staffing):
        width = WIDE if runs_on_an_accelerator() else NARROW
        return Guide(objective, constraints, get_neighbours(), rng, width).neighbourhoods()
    return build_full_neighbourhoods(constraints, settings)


def has_many_moves(constraints: Constraints) -> bool:
    """Return whether there are too many single moves to score them all at each step."""
    slots = len(constraints.slots)
    return min(constraints.fleet, slots) * slots > _MANY_MOVES


def _draw_samples(problem: Problem, seed: int) -> list[Floats]:
    """Draw the scenario weights of each sample, from the smallest up. The full set is left out."""
    drawn = np.random.default_rng(seed).permutation(np.flatnonzero(problem.weights))
    least_calls = _LEAST_CALLS_IN_A_SAMPLE * measure_noise(problem.instance)
    samples: list[Floats] = []
    while True:
        drawn = drawn[: len(drawn) // _GROWTH]
        if problem.instance.lengths[drawn].sum() < least_calls:
            return samples
        if runs_on_an_accelerator() and len(drawn) < _LEAST_SCENARIOS_TO_FILL_A_GPU:
            return samples
        weights = np.zeros(len(problem.weights))
        weights[drawn] = problem.weights[drawn]
        samples.insert(0, weights)


def _offer_best(problem: Problem, state: State, monitor: Monitor, plans: Ints) -> None:
    objective = AllScenarios(monitor.evaluator, problem.weights, quotas=problem.constraints.quotas)
    with monitor.without_time_limit():
        best = objective.best({0: plans}, 1)[0]
    state.offer(plans[best.position[0]], best.value[0])
