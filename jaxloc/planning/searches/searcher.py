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
from jaxloc.planning.searches.targets import Obligation, SearchTargets, limit_losses
from jaxloc.problem.contract import Contract
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import Resampled, SearchRecord, SearchSummary
from jaxloc.results.fingerprints import serialise_settings
from jaxloc.results.plans import serialise_plan
from jaxloc.search.bounds import add_lp_bound
from jaxloc.search.catalogue import resolve_method
from jaxloc.search.monitor import Listener, Progress
from jaxloc.search.problem import Problem, ServiceRules
from jaxloc.search.result import Result
from jaxloc.search.service.posts import carry_over_posts, rank_posts
from jaxloc.search.solver import recount, search
from jaxloc.simulation.simulator import compile_in_the_background

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")
Step = Callable[Concatenate[Any, Arguments], Outcome]

_FRACTION_BEFORE_THE_LP = 0.5
_FRACTION_BEFORE_STEERING = 0.2
_EFFORT_OF_A_BRIEF_SEARCH = 0.06


class EvaluatedPlan(NamedTuple):
    """A search's plan, replayed on the logged days."""

    record: SearchRecord  # what a result says of it
    replay: Replay  # on the test period, or else the training period
    objective: tuple[float, float]  # for choosing among a command's plans; see `Searcher.rank`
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
    contract: Contract = ()  # the targets to search for
    max_loss: tuple[Plan, float] | None = None  # today's plan, and the points

    @classmethod
    def begin(cls, command: str, scenarios: Scenarios, progress: Listener | None) -> "Searcher":
        compile_in_the_background(scenarios.log.policy)
        options = (scenarios.standards, scenarios.options, scenarios.service)
        provenance = Provenance(command, scenarios.log, *options, **scenarios.dates)
        deadline = Deadline(scenarios.options.time_limit)
        return cls(scenarios, provenance, deadline, progress, scenarios.log.contract)

    @functools.cached_property
    def targets(self) -> SearchTargets | None:
        obligations = []
        if self.contract:
            obligations.append(Obligation(self.contract, self.scenarios.for_contract()))
        if self.max_loss:
            obligations.append(limit_losses(self.scenarios.train, *self.max_loss))
        return SearchTargets(obligations) if obligations else None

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
        if self.targets:
            # A checkpoint is known by its problem, which must not depend on where a search was cut.
            endless = Deadline(None, deadline.ctrl_c)
            limit = endless if checkpoint else deadline.fraction(_FRACTION_BEFORE_STEERING)
            problem = self._steer(problem, method, limit)
            checkpoint = None if self.interrupted else checkpoint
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
        if self.targets and self.max_loss:
            self.targets.refuse_a_loss(best.plan, self.max_loss[1], result.stopped)
        if instance.reward:
            result = replace(result, bound=None)  # It is on rewards, and not on calls.
        resampled = self._describe_resampling(instance, result)
        if resampled or not self.scenarios.kernel_counts_are_exact:
            result = replace(result, bound=None)  # It does not bound the reported figure.
        if lp_bound and not self.interrupted:
            result = self._add_bound(result, constraints, deadline)
        return self._evaluate(best, result, resampled, constraints, kernels_plan)

    @survives_ctrl_c
    def _steer(self, problem: Problem, method: Method, deadline: Deadline) -> Problem:
        if not isinstance(method, VNS):
            self.provenance.warn(
                f"The method {resolve_method(method)[0]} cannot search for a contract, so its plan "
                "is only judged by it. Use vns to search for one."
            )
            return problem
        near = problem.start
        if near is None or not problem.constraints.allows(near.counts):
            # The kernels' error on each target is measured on a good plan, and so needs one.
            days = self.scenarios.for_search(method, briefly=True).instance
            free = Problem(days, problem.constraints, np.ones(days.n_scenarios), near)
            seed = self.scenarios.options.seed
            near = search(free, replace(method, patience=0), seed, deadline).plan
            problem = replace(problem, start=problem.start or near)
        return replace(problem, constraints=self.restrict(problem.constraints, near))

    def _build_rules(self, method: Method, briefly: bool, effort: float) -> ServiceRules | None:
        scenarios = self.scenarios
        if scenarios.kernel_counts_are_exact and not (self.targets and self.targets.has_means):
            return None
        return ServiceRules(
            scenarios.for_simulation(method, briefly).simulator,
            is_sample=scenarios.for_search(method) is not scenarios.train,
            effort=effort * (_EFFORT_OF_A_BRIEF_SEARCH if briefly else 1),
            targets=self.targets,
        )

    def _choose_days(self, method: Method, briefly: bool) -> Period:
        """Choose the days on which a plan must beat today's. Only resampled ones have growth."""
        if self.scenarios.growth == 1:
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
            return max((Replay(days, plan) for plan in [*plans, found]), key=self.rank)

    @survives_ctrl_c
    def with_posts(self, plan: Plan, like: Plan) -> Plan:
        """With move-ups, give the plan a list of posts that is as near as can be to another's."""
        if not self.scenarios.log.policy.move_ups:
            return plan
        train = self.scenarios.train.instance
        return (
            rank_posts(plan, train) if like.posts is None else carry_over_posts(like, plan, train)
        )

    def measure_shortfall(self, plan: Plan) -> float:
        return self.targets.measure_shortfall(plan) if self.targets else 0.0

    def rank(self, replay: Replay) -> tuple[float, float]:
        """The better plan has less shortfall on the targets, or else does more for the aim."""
        return -self.measure_shortfall(replay.plan), round(replay.objective, 12)

    def restrict(self, constraints: Constraints, near: Plan) -> Constraints:
        """Add quotas that steer the kernels towards the targets, among plans like this one."""
        if not self.targets:
            return constraints
        return replace(constraints, quotas=self.targets.build_quotas(near))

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
            train = best if scenarios.growth == 1 else Replay(scenarios.train, plan)
            test = Replay(scenarios.test, plan) if scenarios.test else None
            record = SearchRecord(
                fleet=plan.fleet,
                unit_hours=constraints.staffing.unit_hours if constraints.staffing else None,
                search=summary,
                train=summarise_coverage(train),
                test=summarise_coverage(test) if test else None,
                **serialise_plan(plan),
            )
        value = result.objective if scenarios.kernel_counts_are_exact else best.objective
        objective = (-self.measure_shortfall(plan), value)
        return EvaluatedPlan(record, test or train, objective, kernels_plan)
