"""Three ways to solve equation (4) for every scenario: `max weight · covered + price · plan`."""

from typing import Protocol

import numpy as np

from jaxloc.methods import VNS
from jaxloc.problem.arrays import Floats, Ints, split_into_blocks
from jaxloc.problem.deadline import OutOfTime
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Batch
from jaxloc.programs.highs import round_to_integers
from jaxloc.programs.nearest_available import build_dispatch_program
from jaxloc.programs.relaxation import first_plan
from jaxloc.search.descent import Incumbent
from jaxloc.search.monitor import Monitor
from jaxloc.search.objectives import EachScenario
from jaxloc.search.problem import Problem
from jaxloc.search.state import State
from jaxloc.search.vns import build_full_neighbourhoods, improve

_MOST_TABLE_CELLS = 2**28
_MOST_TABLE_DISPATCHES = 5 * 10**10
_MOST_REMEMBERED_CELLS = 2**22
_MOVES_TO_PAIR = 48  # fewer than usual, since each scenario is searched again in every iteration


class Subproblems(Protocol):
    exact: bool
    slack: float  # if exact, the most by which the last plans can be below the optimum in total

    def solve(self, prices: Floats) -> Ints:
        """Return each scenario's plan [scenario, station], given prices [scenario, station]."""


class ScoredPlans:
    """Plans with their covered calls in each scenario, which do not depend on λ."""

    def __init__(self, plans: Ints, counts: Ints, weights: Floats) -> None:
        self.plans, self.counts, self._weights = plans, counts, weights

    def best(self, prices: Floats) -> Ints:
        each = np.arange(len(prices))
        best, position = np.full(len(each), -np.inf), np.zeros(len(each), np.int64)
        for block in split_into_blocks(len(self.plans), sum(prices.shape), 2**17):
            values = prices @ self.plans[block].T.astype(float)
            values += self._weights[:, None] * self.counts[block].T
            at = values.argmax(1)
            better = values[each, at] > best
            best[better], position[better] = values[each, at][better], block.start + at[better]
        return self.plans[position].astype(np.int64)


class EnumerationSolver:
    """Replays every plan once, after which an iteration is only arithmetic."""

    exact, slack = True, 0.0

    def __init__(self, problem: Problem, plans: Batch, monitor: Monitor, scenarios: Ints) -> None:
        narrow = _pick_dtype(problem.instance)
        # Column-major, which is how `ScoredPlans.best` reads them.
        listed = np.zeros((len(plans), problem.instance.n_stations), plans[:1].dtype, order="F")
        counts = np.zeros((len(plans), len(scenarios)), narrow, order="F")
        for block in split_into_blocks(len(plans), problem.instance.n_scenarios // 64 + 1, 2**16):
            listed[block] = plans[block]
            counts[block] = monitor.evaluator.values(listed[block])[:, scenarios]
            monitor.report(f"Replaying every plan ({block.stop / len(plans):.0%})")
        self._table = ScoredPlans(listed, counts, problem.weights[scenarios])

    @staticmethod
    def affordable(problem: Problem, plans: Batch) -> bool:
        instance = problem.instance
        is_plain = instance.weight is None and not instance.reward
        bytes_a_count = 1 if is_plain else _pick_dtype(instance).itemsize
        cells = len(plans) * (bytes_a_count * instance.n_scenarios + instance.n_stations)
        dispatches = len(plans) * instance.n_calls
        return cells <= _MOST_TABLE_CELLS and dispatches <= _MOST_TABLE_DISPATCHES

    def solve(self, prices: Floats) -> Ints:
        return self._table.best(prices)


class ProgramSolver:
    """Solves the integer program (5)–(15) with HiGHS, one scenario at a time."""

    exact, slack = True, 0.0

    def __init__(self, problem: Problem, monitor: Monitor, scenarios: Ints) -> None:
        self._problem, self._monitor, self._scenarios = problem, monitor, scenarios

    def solve(self, prices: Floats) -> Ints:
        problem, monitor = self._problem, self._monitor
        plans, self.slack = [], 0.0
        for scenario, price in zip(self._scenarios, prices, strict=True):
            day, weight = problem.instance.select([scenario]), problem.weights[[scenario]]
            program, variables = build_dispatch_program(day, problem.constraints, weight, price)
            solution = program.solve(monitor.deadline.seconds_left)
            if solution.values is None or not solution.optimal:
                raise OutOfTime
            assert solution.bound is not None and solution.objective is not None
            self.slack += solution.bound - solution.objective
            plans.append(round_to_integers(solution.values[variables]))
        return np.stack(plans)


class VNSSolver:
    """Runs VNS, with all the scenarios' searches advancing together.

    Each starts from the relaxation's plan, as in the paper, and in later iterations from the
    remembered plan that is best at the new prices.
    """

    exact, slack = False, 0.0

    def __init__(
        self, problem: Problem, state: State, monitor: Monitor, scenarios: Ints, settings: VNS
    ) -> None:
        self._problem, self._state, self._monitor = problem, state, monitor
        self._scenarios, self._settings = scenarios, settings
        self._memory: ScoredPlans | None = None
        if (plans := state.memory.get("candidates")) is not None:
            counts = monitor.evaluator.values(np.array(plans))[:, scenarios]
            self._memory = ScoredPlans(np.array(plans), counts, problem.weights[scenarios])

    def solve(self, prices: Floats) -> Ints:
        problem, state, monitor = self._problem, self._state, self._monitor
        starts = self._solve_relaxations() if self._memory is None else self._memory.best(prices)
        incumbents = [Incumbent(plan) for plan in starts]
        objective = EachScenario(monitor.evaluator, self._scenarios, problem.weights, prices)
        neighbourhoods = build_full_neighbourhoods(
            problem.constraints, self._settings, _MOVES_TO_PAIR
        )
        improve(
            incumbents, objective, neighbourhoods, problem.constraints, self._settings, state.rng
        )

        # Another scenario's plan, or the incumbent, may beat what a search found. Were that
        # ignored, the dual's estimate could fall below the best plan's own value.
        assert state.plan is not None
        plans = np.stack([state.plan, *(incumbent.plan for incumbent in incumbents)])
        counts = monitor.evaluator.values(plans)[:, self._scenarios]
        if self._memory is not None:
            room = _MOST_REMEMBERED_CELLS // len(prices)
            plans = np.concatenate([plans, self._memory.plans[:room]])
            counts = np.concatenate([counts, self._memory.counts[:room]])
        self._memory = ScoredPlans(plans, counts, problem.weights[self._scenarios])
        state.memory["candidates"] = plans
        return self._memory.best(prices)

    def _solve_relaxations(self) -> Ints:
        problem, state, monitor = self._problem, self._state, self._monitor
        plans = list[Ints]()
        assert state.plan is not None
        for scenario in self._scenarios:
            monitor.report(f"Solving the relaxations ({len(plans)} of {len(self._scenarios)})")
            monitor.check_time()
            plan = first_plan(
                problem.instance.select([scenario]),
                problem.constraints,
                monitor.deadline.seconds_left,
            )
            plans.append(state.plan if plan is None else plan)
        return np.stack(plans)


def _pick_dtype(instance: Instance) -> np.dtype:
    """Return the narrowest type that holds any plan's value in a scenario."""
    if instance.weight is not None:
        return np.dtype(float)
    return np.min_scalar_type(int(instance.lengths.max()) * instance.greatest_reward)
