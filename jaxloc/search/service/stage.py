"""Continues a search under the service's own rules, from the plan that the kernels found."""

from dataclasses import replace

import numpy as np

from jaxloc.methods import VNS, Method
from jaxloc.problem.plans import Plan
from jaxloc.results.fingerprints import digest
from jaxloc.search.descent import Incumbent, Neighbourhoods
from jaxloc.search.monitor import Monitor
from jaxloc.search.neighbourhoods import shake
from jaxloc.search.problem import Problem
from jaxloc.search.service.list_changes import ListChanges, shake_list
from jaxloc.search.service.objective import BudgetSpent, SimulatedCoverage, Simulations
from jaxloc.search.service.posts import pack_plan, rank_posts, unpack_plan
from jaxloc.search.service.proposals import Ranking, propose_moves
from jaxloc.search.state import State
from jaxloc.search.vns import improve

MEMORY = "simulation"  # its key in a checkpoint, and in a result's details

# The budget, in simulated calls.
_BUDGET_FOR_A_CALL = 150
_LEAST_BUDGET = 1_000_000
_BUDGET_FOR_A_SHAKE = 100_000
_MOST_BUDGET = 20_000_000
_EFFORT_FOR_THE_ORDER_ALONE = 0.2
_CALLS_FOR_FULL_PATIENCE = 2000
_BUSY_FRACTIONS = (0.15, 0.05, 0.1, 0.25, 0.4)  # Each gives a first list of posts.


def has_stage(problem: Problem, method: Method) -> bool:
    """The paper's methods keep their stations, so for them there is only a list to search."""
    rules = problem.service
    return rules is not None and (isinstance(method, VNS) or bool(rules.simulator.policy.move_ups))


class ServiceStage:
    """One more VNS, whose objective is the simulation. `plan` is always the best so far."""

    def __init__(
        self, problem: Problem, state: State, monitor: Monitor, method: Method, seed: int
    ) -> None:
        assert problem.service and state.plan is not None
        self._problem, self._state, self._monitor = problem, state, monitor
        self._rules = rules = problem.service
        self._has_posts = bool(rules.simulator.policy.move_ups)
        self._found = Plan(problem.constraints.slots, state.plan)
        self._constraints = problem.constraints
        effort = rules.effort
        if not isinstance(method, VNS):
            self._constraints = replace(self._constraints, minimum=state.plan, capacity=state.plan)
            method, effort = VNS(patience=0), min(effort, _EFFORT_FOR_THE_ORDER_ALONE)

        calls = rules.simulator.instance.n_calls
        least = _LEAST_BUDGET + _BUDGET_FOR_A_SHAKE * method.patience
        budget = effort * max(least, min(_BUDGET_FOR_A_CALL * calls, _MOST_BUDGET))
        patience = min(method.patience, method.patience * _CALLS_FOR_FULL_PATIENCE // calls)
        self._settings = replace(method, patience=patience)
        self._simulations = Simulations(rules, self._found.slots, budget, monitor.check_time)
        self._objective = SimulatedCoverage(self._simulations, not self._has_posts)
        self._seed = seed
        self._rng = np.random.default_rng([seed, 4])
        self._rules_digest = digest(repr(rules.simulator.policy), str(budget))
        self._incumbent: Incumbent | None = None
        self._first_value: float | None = None
        self._restore()

    @property
    def plan(self) -> Plan:
        if self._incumbent:
            return unpack_plan(self._incumbent.plan, self._found.slots)
        return self._list_versions(self._found, _BUSY_FRACTIONS[:1])[0]

    def run(self) -> None:
        self._monitor.check_time()
        self._report()
        if not self._incumbent:
            self._choose_start()
        assert self._incumbent
        try:
            improve(
                [self._incumbent],
                self._objective,
                self._build_neighbourhoods(),
                self._constraints,
                self._settings,
                self._rng,
                on_step=self._on_step,
                on_round=self._on_round,
                shake=shake_list if self._has_posts else shake,
            )
        except BudgetSpent:
            self._save(self._incumbent)

    def describe(self) -> dict[str, float | None]:
        """Say what the stage gained on the calls that it simulated, as shares of them."""
        before = after = self._first_value
        if self._incumbent and self._incumbent.value > -np.inf:
            after = self._incumbent.value

        def share(value: float | None) -> float | None:
            return None if value is None or value < 0 else value / self._simulations.most

        return {
            "calls": self._rules.simulator.instance.n_calls,
            "share_before": share(before),
            "share_after": share(after),
        }

    def _choose_start(self) -> None:
        """Start from the best of the kernels' plan, the given start and today's plan."""
        known = [self._problem.constraints.current, self._problem.start]
        allowed = [plan for plan in known if plan and self._constraints.allows(plan.counts)]
        fractions = (
            _BUSY_FRACTIONS
            if self._rules.effort >= _EFFORT_FOR_THE_ORDER_ALONE
            else _BUSY_FRACTIONS[:1]
        )
        rows = [pack_plan(each) for each in self._list_versions(self._found, fractions)]
        rows += [
            pack_plan(each) for plan in allowed for each in self._list_versions(plan, fractions[:1])
        ]
        values = [self._objective.scores(row[None])[0] for row in rows]
        self._first_value = float(values[0])
        self._incumbent = Incumbent(rows[int(np.argmax(values))])
        self._save(self._incumbent)

    def _list_versions(self, plan: Plan, busy_fractions: tuple[float, ...]) -> list[Plan]:
        """List a plan as this stage would hold it: with move-ups, once for each list of posts."""
        if not self._has_posts:
            return [replace(plan, posts=None)]
        ranked = [rank_posts(plan, self._problem.instance, busy) for busy in busy_fractions]
        return ranked if plan.posts is None else [plan, *ranked]

    def _build_neighbourhoods(self) -> Neighbourhoods:
        constraints = self._constraints
        problem = replace(self._problem, constraints=constraints)
        ranking = Ranking(problem, self._monitor.evaluator, self._settings, self._seed)
        if self._has_posts:
            return ListChanges(self._simulations, constraints, ranking, self._rng).neighbourhoods()
        return propose_moves(ranking, self._simulations)

    def _on_step(self) -> None:
        assert self._incumbent
        self._report()
        # The first descent can be long. After each move, it can resume as if it began there.
        saved = self._state.memory[MEMORY]["search"]
        if saved["value"] is None and saved["plan"] != self._incumbent.plan.tolist():
            self._save(Incumbent(self._incumbent.plan))

    def _on_round(self) -> None:
        assert self._incumbent
        self._save(self._incumbent)

    def _report(self) -> None:
        done = min(1.0, self._simulations.spent / self._simulations.budget)
        self._monitor.report(
            f"Replaying plans under the service's rules ({done:.0%} of its budget)"
        )

    def _save(self, incumbent: Incumbent) -> None:
        self._state.memory[MEMORY] = {
            "rules": self._rules_digest,
            "search": incumbent.to_json(),
            "rng": self._rng.bit_generator.state,
            "spent": self._simulations.spent,
            "first_value": self._first_value,
        }
        self._monitor.save()

    def _restore(self) -> None:
        saved = self._state.memory.get(MEMORY)
        if saved and saved["rules"] == self._rules_digest:
            self._incumbent = Incumbent.from_json(saved["search"])
            self._rng.bit_generator.state = saved["rng"]
            self._simulations.spent = saved["spent"]
            self._first_value = saved["first_value"]
