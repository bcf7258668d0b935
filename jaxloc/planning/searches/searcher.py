"""Runs a command's searches under one deadline, and replays the plans that they find."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

import numpy as np

from jaxloc.analysis.coverage import summarise_coverage
from jaxloc.constraints.constraints import Constraints
from jaxloc.files import PathLike
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.methods import VNS, Method
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.planning.scenarios import Scenarios, warn_of_overlap
from jaxloc.planning.searches.old_checkpoints import build_legacy_problem
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import Resampled, SearchRecord, SearchSummary
from jaxloc.results.fingerprints import serialise_settings
from jaxloc.results.plans import serialise_plan
from jaxloc.scenarios.what_if import WhatIf
from jaxloc.search.bounds import add_lp_bound
from jaxloc.search.catalogue import resolve_method
from jaxloc.search.monitor import Listener, Progress
from jaxloc.search.problem import Problem, ServiceRules
from jaxloc.search.result import Result
from jaxloc.search.service.posts import carry_over_posts, rank_posts
from jaxloc.search.solver import recount, search

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")
Step = Callable[Concatenate[Any, Arguments], Outcome]

_FRACTION_BEFORE_THE_LP = 0.5
_EFFORT_OF_A_BRIEF_SEARCH = 0.06


class EvaluatedPlan(NamedTuple):
    """A search's plan, replayed on the logged days."""

    record: SearchRecord  # what a result says of it
    replay: Replay  # on the test period, or else the training period
    objective: float  # for choosing between the plans of one command
    kernels_plan: Plan  # Stations chosen for move-ups do badly without them, and these do not.

    @property
    def plan(self) -> Plan:
        return self.replay.plan


def method_settings(method: Method) -> dict[str, Any]:
    return {"method": resolve_method(method)[0], "method_settings": serialise_settings(method)}


def survives_ctrl_c(step: Step[Arguments, Outcome]) -> Step[Arguments, Outcome]:
    """Decorate a step whose first argument is a `Searcher`, so that Ctrl-C restarts it.

    See `CtrlC.retry`.
    """

    @functools.wraps(step)
    def surviving(
        searcher: Any, /, *arguments: Arguments.args, **keywords: Arguments.kwargs
    ) -> Outcome:
        return searcher.deadline.ctrl_c.retry(lambda: step(searcher, *arguments, **keywords))

    return surviving


@dataclass(frozen=True)
class Searcher:
    scenarios: Scenarios
    provenance: Provenance
    deadline: Deadline
    progress: Listener | None

    @classmethod
    def begin(cls, command: str, scenarios: Scenarios, progress: Listener | None) -> "Searcher":
        options = (scenarios.standards, scenarios.options, scenarios.service)
        provenance = Provenance(command, scenarios.log, *options, **scenarios.dates)
        return cls(scenarios, provenance, Deadline(scenarios.options.time_limit), progress)

    @property
    def interrupted(self) -> bool:
        return self.deadline.ctrl_c.pressed

    def find(
        self,
        constraints: Constraints,
        method: Method,
        label: str = "",
        *,
        fraction: float = 1.0,
        start: Plan | None = None,
        rival: Plan | None = None,
        briefly: bool = False,
        effort: float = 1.0,
        lp_bound: bool = False,
        checkpoint: PathLike | None = None,
    ) -> EvaluatedPlan:
        """Run one search, with this `fraction` of the remaining time.

        The answer is never worse on the training days than today's plan, if that keeps to the
        constraints. Under the service's own rules the same goes for `start` and `rival`, and
        `effort` scales how much is simulated.
        """
        deadline = self.deadline.fraction(fraction)
        warn_of_overlap(self.provenance, self.scenarios.seen, bool(self.scenarios.log.model))
        with self.provenance.timing("resample"):
            searched = self.scenarios.for_search(method, briefly)
            instance = searched.instance
            # First, since its table of places then serves any days that are drawn from it.
            Evaluator(self.scenarios.train.instance)
            rules = self._build_rules(method, briefly, effort)
        problem = Problem(instance, constraints, np.ones(instance.n_scenarios), start, rules)
        problem = replace(
            problem, legacy_problem=functools.partial(build_legacy_problem, problem, self.scenarios)
        )
        searching = deadline.fraction(_FRACTION_BEFORE_THE_LP) if lp_bound else deadline
        with self.provenance.timing("search"):
            seed = self.scenarios.options.seed
            result, plan, kernels_plan = search(
                problem, method, seed, searching, checkpoint, self.listener(label)
            )
        if label and result.stopped == "time limit":
            self.provenance.warn(f"{label}: the time limit cut this search short.")

        known = [constraints.current]
        if rules and isinstance(method, VNS):
            known += [start, rival]
        best = self._pick_best(known, plan, constraints, self._choose_days(method, briefly))
        if best.plan is not plan:
            result = self.deadline.ctrl_c.retry(lambda: recount(result, problem, best.plan.counts))
        resampled = self._describe_resampling(instance, result)
        if resampled or not self.scenarios.kernel_counts_are_exact:
            result = replace(result, bound=None)  # It does not bound the reported figure.
        if lp_bound and not self.interrupted:
            result = self._add_bound(result, constraints, deadline)
        return self._evaluate(best, result, resampled, constraints, kernels_plan)

    def _build_rules(self, method: Method, briefly: bool, effort: float) -> ServiceRules | None:
        scenarios = self.scenarios
        if scenarios.kernel_counts_are_exact:
            return None
        return ServiceRules(
            scenarios.for_simulation(method, briefly).simulator,
            is_sample=scenarios.for_search(method) is not scenarios.train,
            effort=effort * (_EFFORT_OF_A_BRIEF_SEARCH if briefly else 1),
            measure_excess=self.measure_excess,
        )

    def _choose_days(self, method: Method, briefly: bool) -> Period:
        """Choose the days on which a plan must beat today's. Only resampled ones have growth."""
        if self.scenarios.growth == WhatIf():
            return self.scenarios.train
        return self.scenarios.for_simulation(method, briefly)

    @survives_ctrl_c
    def _pick_best(
        self, known: list[Plan | None], found: Plan, constraints: Constraints, days: Period
    ) -> Replay:
        """Replay the plan that was found and the known ones. A tie goes to the first known."""
        plans = [plan for plan in known if plan and constraints.allows(plan.counts)]
        if self.scenarios.log.policy.move_ups:  # Only today's plan may go without a list.
            plans = [p for p in plans if p.posts is not None or p is constraints.current]
        else:
            plans = [replace(plan, posts=None) for plan in plans]
        if not plans:
            return Replay(days, found)
        with self.provenance.timing("replay"):
            accepted = [plan for plan in [*plans, found] if self.accepts(plan)] or [found]
            replays = [Replay(days, plan) for plan in accepted]
            return max(replays, key=lambda replay: round(replay.weighted_share, 12))

    @survives_ctrl_c
    def with_posts(self, plan: Plan, like: Plan) -> Plan:
        """With move-ups, give the plan a list of posts that is as near as can be to another's."""
        if not self.scenarios.log.policy.move_ups:
            return plan
        train = self.scenarios.train.instance
        return (
            rank_posts(plan, train) if like.posts is None else carry_over_posts(like, plan, train)
        )

    @property
    def measure_excess(self) -> Callable[[Plan], float] | None:
        """How to measure by how much a plan breaks a limit that only a replay can check."""
        return None

    def accepts(self, plan: Plan) -> bool:
        """Return whether a plan that meets the constraints may be shown."""
        return not (self.measure_excess and self.measure_excess(plan))

    def restrict(self, constraints: Constraints) -> Constraints:
        """Add any constraints that steer a search towards the plans that `accepts` allows."""
        return constraints

    def listener(self, label: str) -> Listener | None:
        listen = self.progress
        if not (listen and label):
            return listen

        def labelled(progress: Progress) -> None:
            listen(progress._replace(stage=f"{label}: {progress.stage}"))

        return labelled

    def _describe_resampling(self, instance: Instance, result: Result) -> Resampled | None:
        if instance is self.scenarios.train.instance:
            return None
        growth = self.scenarios.options.growth
        return Resampled(instance.n_scenarios, growth, result.calls, result.covered, result.bound)

    def _add_bound(self, result: Result, constraints: Constraints, deadline: Deadline) -> Result:
        train = self.scenarios.train.instance
        logged = Problem(train, constraints, np.ones(train.n_scenarios))
        with self.provenance.timing("lp_bound"):
            bounded = add_lp_bound(result, logged, deadline, self.progress)
        if bounded.details["lp_bound"] is None:
            self.provenance.warn("The LP was stopped before it was solved, so it gives no bound.")
        return replace(bounded, stopped=result.stopped)

    @survives_ctrl_c
    def _evaluate(
        self,
        best: Replay,
        result: Result,
        resampled: Resampled | None,
        constraints: Constraints,
        kernels_plan: Plan,
    ) -> EvaluatedPlan:
        summary = SearchSummary(
            method=result.method,
            stopped=result.stopped,
            bound=result.bound,
            seconds=round(result.seconds, 3),
            dispatches=result.dispatches,
            resampled=resampled,
            details=dict(result.details),
        )
        plan, scenarios = best.plan, self.scenarios
        with self.provenance.timing("replay"):
            train = best if scenarios.growth == WhatIf() else Replay(scenarios.train, plan)
            test = Replay(scenarios.test, plan) if scenarios.test else None
            record = SearchRecord(
                fleet=plan.fleet,
                unit_hours=constraints.staffing.unit_hours if constraints.staffing else None,
                search=summary,
                train=summarise_coverage(train),
                test=summarise_coverage(test) if test else None,
                **serialise_plan(plan),
            )
        objective = result.objective if scenarios.kernel_counts_are_exact else best.weighted_share
        return EvaluatedPlan(record, test or train, objective, kernels_plan)
