"""The objective under the service's rules: covered calls in a simulation of each plan.

A simulation costs thousands of times what a kernel spends on a plan. So the plans of a batch race.
All start on the same few calls, and only those that may still win go on to more.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from jaxloc.parallel.threads import Part, run_in_parallel
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Moves, Variants
from jaxloc.problem.plans import Plan, Slots
from jaxloc.search.objectives import Batches, TopPlans, select_top
from jaxloc.search.problem import ServiceRules
from jaxloc.search.service.posts import unpack_plan

_MOST_SEGMENTS = 16
_LEAST_CALLS_IN_A_SEGMENT = 2500
_PARTS = 16  # of a segment; their spread gives the standard error of a gain
_CALLS_OF_OVERHEAD = 500  # Starting a simulation takes as long as this many calls.
_ROUNDS_IN_A_BUDGET = 80
_FINALISTS = 2
_ERRORS_TO_DROP = 1.5
_ERRORS_TO_MOVE = 1.0
_RUNS_BETWEEN_CHECKS = 32  # of the time limit
_DECIMALS = 6  # so that the last bits of a sum cannot decide a tie


class BudgetSpent(Exception):
    pass


class Simulations:
    """Simulates plans on segments of the calls, and counts the work against a budget.

    The budget is a number of simulated calls, so that the result does not depend on the machine.
    """

    def __init__(
        self, rules: ServiceRules, slots: Slots, budget: float, check_time: Callable[[], None]
    ) -> None:
        self.rules = rules
        self.slots = slots
        self.budget = budget
        self.spent = 0
        self._check_time = check_time
        self._instance = instance = rules.simulator.instance
        self._weights = instance.call_weights()
        self.most = float(self._weights.sum())
        self._segments = _split_calls(instance)
        self.n_segments = len(self._segments)
        self._cost_of_a_run = instance.n_calls // self.n_segments + _CALLS_OF_OVERHEAD
        self._known: dict[tuple[bytes, int], Floats] = {}
        self._shortfall: dict[bytes, float] = {}
        # A segment starts with every ambulance free. The reported replay of a log runs on.
        self._runs_on = not rules.is_sample and instance.n_scenarios == 1 and self.n_segments > 1
        self._segments.append(slice(0, instance.n_calls))

    def run(self, rows: Ints, segments: Ints) -> Floats:
        """Return the covered calls [row, part] of each plan on its own one of the segments."""
        keys = [(row.tobytes(), int(at)) for row, at in zip(rows, segments, strict=True)]
        new = {key: row for key, row in zip(keys, rows, strict=True) if key not in self._known}
        plans = {plan: unpack_plan(row, self.slots) for (plan, _), row in new.items()}

        def simulate(key: tuple[bytes, int]) -> None:
            self._known[key] = self._count_covered(plans[key[0]], self._segments[key[1]])

        if plans:
            self.rules.simulator.prepare(list(plans.values()))
        self._run_in_time(simulate, list(new))
        return np.array([self._known[key] for key in keys]).reshape(len(keys), _PARTS)

    def run_first(self, rows: Ints, n_segments: int) -> Floats:
        """Return the covered calls [row, part] of every plan on the first segments."""
        each = self.run(rows.repeat(n_segments, axis=0), np.tile(np.arange(n_segments), len(rows)))
        return each.reshape(len(rows), n_segments * _PARTS)

    def run_all(self, rows: Ints) -> Floats:
        """Return the covered calls [row, part] of every plan on all the calls."""
        if self._runs_on:
            return self.run(rows, np.full(len(rows), self.n_segments))
        return self.run_first(rows, self.n_segments)

    def split_budget(self, parts: int) -> float:
        """Return how many runs each of so many equal parts of the budget pays for."""
        return self.budget / parts / self._cost_of_a_run

    def charge(self, runs: int) -> None:
        self.spent += runs * self._cost_of_a_run

    def measure_shortfalls(self, rows: Ints) -> Floats:
        """Return each plan's total shortfall on the targets."""
        targets = self.rules.targets
        if targets is None:
            return np.zeros(len(rows))

        def check(row: Ints) -> None:
            self._shortfall[row.tobytes()] = targets.measure_shortfall(unpack_plan(row, self.slots))

        self._run_in_time(check, [row for row in rows if row.tobytes() not in self._shortfall])
        return np.array([self._shortfall[row.tobytes()] for row in rows])

    def _run_in_time(self, work: Callable[[Part], None], parts: list[Part]) -> None:
        """Work on all cores, and check the time limit every so often."""
        for first in range(0, len(parts), _RUNS_BETWEEN_CHECKS):
            self._check_time()
            run_in_parallel(work, parts[first : first + _RUNS_BETWEEN_CHECKS])

    def _count_covered(self, plan: Plan, calls: slice) -> Floats:
        done = self.rules.simulator.run(plan, calls)
        covered = self._instance.earned(done["response"], done["wait"], calls)
        part = np.arange(len(done)) * _PARTS // len(done)
        return np.bincount(part, covered * self._weights[calls], _PARTS).astype(float)


class SimulatedCoverage:
    """The `Objective`. The least shortfall wins, whatever the calls earn."""

    def __init__(self, simulations: Simulations, is_cautious: bool) -> None:
        self._simulations = simulations
        self._errors_to_move = _ERRORS_TO_MOVE * (is_cautious and simulations.rules.is_sample)

    def scores(self, rows: Ints) -> Floats:
        covered = self._simulations.run_all(rows).sum(1).round(_DECIMALS)
        shortfall = self._simulations.measure_shortfalls(rows)
        return covered - shortfall * (self._simulations.most + 1)

    def best(self, batches: Batches, keep: int) -> dict[int, TopPlans]:
        """Return only the batch's base plan, and the plans that the race shows to beat it."""
        if self._simulations.spent >= self._simulations.budget:
            raise BudgetSpent
        found = {}
        for search, batch in batches.items():
            assert isinstance(batch, Moves | Variants)
            rows = batch[:].astype(np.int64)
            is_base = (rows == batch.plan).all(1)
            others = np.flatnonzero(~is_base)
            winners = others[self._find_winners(batch.plan, rows[others])]
            positions = np.append(np.flatnonzero(is_base), winners)
            top = select_top(self.scores(rows[positions]), keep)
            found[search] = TopPlans(positions[top.position], top.value)
        return found

    def _find_winners(self, base: Ints, rows: Ints) -> Ints:
        simulations = self._simulations
        simulations.charge(1)  # Even an empty batch costs something, so that every search ends.
        if not len(rows):
            return np.arange(0)
        shortfall = simulations.measure_shortfalls(rows)
        if simulations.rules.targets:
            simulations.charge(len(rows))
        shortfall_now = simulations.measure_shortfalls(base[None])[0]
        closest = np.flatnonzero(shortfall <= min(shortfall.min(), shortfall_now))
        return closest[self._race(base, rows[closest], may_lose=shortfall.min() < shortfall_now)]

    def _race(self, base: Ints, rows: Ints, may_lose: bool) -> Ints:
        """Return the positions of the plans that last to the end, and then beat the base plan."""
        simulations = self._simulations
        runs_in_a_round = simulations.split_budget(_ROUNDS_IN_A_BUDGET)
        alive = np.arange(len(rows))
        done = 0  # segments
        while len(alive):
            wanted = max(1, 2 * done, done + math.floor(runs_in_a_round / len(alive)))
            end = min(simulations.n_segments, wanted)
            simulations.charge(len(alive) * (end - done))
            done = end
            both = np.vstack([base, rows[alive]])
            is_last = done == simulations.n_segments
            covered = simulations.run_all(both) if is_last else simulations.run_first(both, done)
            gains = covered[1:] - covered[0]
            gain = gains.sum(1).round(_DECIMALS)
            error = (gains.std(1, ddof=1) * math.sqrt(gains.shape[1])).round(_DECIMALS)
            if is_last:
                return alive[may_lose | (gain > self._errors_to_move * error)]
            ranked = np.argsort(-gain, kind="stable")
            may_win = may_lose | (gain + _ERRORS_TO_DROP * error >= 0)
            room = max(_FINALISTS, math.floor(runs_in_a_round / done))
            alive = alive[np.sort(ranked[may_win[ranked]][:room])]
        return alive


def _split_calls(instance: Instance) -> list[slice]:
    """Split the calls into about equal segments, between scenarios if there are several."""
    count = min(_MOST_SEGMENTS, max(1, instance.n_calls // _LEAST_CALLS_IN_A_SEGMENT))
    ends = np.arange(count + 1) * instance.n_calls // count
    if instance.n_scenarios > 1:
        ends = np.unique(instance.starts[np.searchsorted(instance.starts, ends)])
    return [slice(first, end) for first, end in itertools.pairwise(ends.tolist())]
