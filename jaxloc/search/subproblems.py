"""Three ways to solve equation (4) for every scenario: `max weight · covered + price · plan`."""

from typing import Protocol

import numpy as np

from jaxloc.problem.arrays import Floats, Ints, blocks
from jaxloc.programs.highs import whole
from jaxloc.programs.nearest_available import dispatch_program
from jaxloc.programs.relaxation import first_plan
from jaxloc.search.enumeration import every_plan
from jaxloc.search.monitor import OutOfTime, Run
from jaxloc.search.objectives import EachScenario
from jaxloc.search.vns import VNS, Search, improve

_MOST_TABLE_CELLS = 2**28
_MOST_TABLE_DISPATCHES = 5 * 10**10
_MOST_REMEMBERED_CELLS = 2**22


class Subproblems(Protocol):
    exact: bool
    slack: float  # if exact, the most by which the last plans can fall short, in all

    def solve(self, prices: Floats) -> Ints:
        """Each scenario's plan [scenario, station], for prices [scenario, station]."""


class Table:
    """Plans with their covered calls in each scenario, which do not depend on λ."""

    def __init__(self, plans: Ints, counts: Ints, weights: Floats) -> None:
        self.plans, self.counts, self._weights = plans, counts, weights

    def best(self, prices: Floats) -> Ints:
        each = np.arange(len(prices))
        best, position = np.full(len(each), -np.inf), np.zeros(len(each), np.int64)
        for block in blocks(len(self.plans), sum(prices.shape), 2**17):
            values = prices @ self.plans[block].T.astype(float)
            values += self._weights[:, None] * self.counts[block].T
            at = values.argmax(1)
            better = values[each, at] > best
            best[better], position[better] = values[each, at][better], block.start + at[better]
        return self.plans[position].astype(np.int64)


class Enumerated:
    """Every plan is replayed once; after that an iteration is only arithmetic."""

    exact, slack = True, 0.0

    def __init__(self, run: Run, scenarios: Ints) -> None:
        plans = every_plan(run.rules)
        narrow = np.min_scalar_type(run.instance.lengths.max())
        # Column-major, which is how `Table.best` reads them.
        listed = np.zeros((len(plans), run.instance.n_stations), plans[:1].dtype, order="F")
        counts = np.zeros((len(plans), len(scenarios)), narrow, order="F")
        for block in blocks(len(plans), run.instance.n_scenarios // 64 + 1, 2**16):
            listed[block] = plans[block]
            counts[block] = run.evaluator.counts(listed[block])[:, scenarios]
            run.tell(f"Replaying every plan ({block.stop / len(plans):.0%})")
        self._table = Table(listed, counts, run.weights[scenarios])

    @staticmethod
    def affordable(run: Run) -> bool:
        plans, instance = len(every_plan(run.rules)), run.instance
        return (
            plans * (instance.n_scenarios + instance.n_stations) <= _MOST_TABLE_CELLS
            and plans * instance.n_calls <= _MOST_TABLE_DISPATCHES
        )

    def solve(self, prices: Floats) -> Ints:
        return self._table.best(prices)


class Programmed:
    """The integer program (5)–(15) on HiGHS, one scenario at a time."""

    exact, slack = True, 0.0

    def __init__(self, run: Run, scenarios: Ints) -> None:
        self._run, self._scenarios = run, scenarios

    def solve(self, prices: Floats) -> Ints:
        run, plans, self.slack = self._run, [], 0.0
        for scenario, price in zip(self._scenarios, prices, strict=True):
            day, weight = run.instance.select([scenario]), run.weights[[scenario]]
            program, variables = dispatch_program(day, run.rules, weight, price)
            solution = program.solve(run.seconds_left)
            if solution.values is None or not solution.optimal:
                raise OutOfTime
            assert solution.bound is not None and solution.objective is not None
            self.slack += solution.bound - solution.objective
            plans.append(whole(solution.values[variables]))
        return np.stack(plans)


class Searched:
    """VNS, with all the scenarios' searches advancing together.

    Each starts from the relaxation's plan, as in the paper, and in later iterations from the
    remembered plan that is best at the new prices.
    """

    exact, slack = False, 0.0

    def __init__(self, run: Run, scenarios: Ints, settings: VNS) -> None:
        self._run, self._scenarios, self._settings = run, scenarios, settings
        self._memory: Table | None = None
        if (plans := run.memory.get("candidates")) is not None:
            counts = run.evaluator.counts(np.array(plans))[:, scenarios]
            self._memory = Table(np.array(plans), counts, run.weights[scenarios])

    def solve(self, prices: Floats) -> Ints:
        run = self._run
        starts = self._first_plans() if self._memory is None else self._memory.best(prices)
        searches = [Search(plan) for plan in starts]
        objective = EachScenario(run.evaluator, self._scenarios, run.weights, prices)
        improve(searches, objective, run.rules, self._settings, run.rng)

        # Another scenario's plan, or the incumbent, may beat what a search found. Were that
        # ignored, the dual's estimate could fall below the best plan's own value.
        assert run.plan is not None
        plans = np.stack([run.plan, *(search.plan for search in searches)])
        counts = run.evaluator.counts(plans)[:, self._scenarios]
        if self._memory is not None:
            room = _MOST_REMEMBERED_CELLS // len(prices)
            plans = np.concatenate([plans, self._memory.plans[:room]])
            counts = np.concatenate([counts, self._memory.counts[:room]])
        self._memory = Table(plans, counts, run.weights[self._scenarios])
        run.memory["candidates"] = plans
        return self._memory.best(prices)

    def _first_plans(self) -> Ints:
        run, plans = self._run, list[Ints]()
        assert run.plan is not None
        for scenario in self._scenarios:
            run.tell(f"Solving the relaxations ({len(plans)} of {len(self._scenarios)})")
            run.check_time()
            plan = first_plan(run.instance.select([scenario]), run.rules, run.seconds_left)
            plans.append(run.plan if plan is None else plan)
        return np.stack(plans)
