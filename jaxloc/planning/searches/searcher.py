"""Runs a command's searches under one deadline, and replays the plans that they find."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

import msgspec
import numpy as np

from jaxloc.analysis.coverage import summarise_coverage
from jaxloc.constraints.constraints import Constraints
from jaxloc.files import PathLike
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.methods import Method
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.planning.scenarios import Scenarios, warn_of_overlap
from jaxloc.planning.searches.old_checkpoints import build_legacy_problem
from jaxloc.planning.searches.posts import improve_posts, rank_posts
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.result import Result
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import Resampled, SearchRecord, SearchSummary
from jaxloc.results.fingerprints import serialise_settings
from jaxloc.results.plans import serialise_plan
from jaxloc.search.bounds import add_lp_bound
from jaxloc.search.catalogue import resolve_method
from jaxloc.search.monitor import Listener, Progress
from jaxloc.search.problem import Problem
from jaxloc.search.solver import search

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")
Step = Callable[Concatenate[Any, Arguments], Outcome]

_FRACTION_BEFORE_THE_LP = 0.5
_FRACTION_BEFORE_THE_POSTS = 0.6


class EvaluatedPlan(NamedTuple):
    """A search's plan, replayed on the logged days."""

    record: SearchRecord  # what a result says of it
    replay: Replay  # on the test period, or else the training period
    objective: float  # on the days that were searched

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
        briefly: bool = False,
        lp_bound: bool = False,
        checkpoint: PathLike | None = None,
    ) -> EvaluatedPlan:
        """Run one search, with this `fraction` of the remaining time."""
        deadline = self.deadline.fraction(fraction)
        warn_of_overlap(self.provenance, self.scenarios.seen, bool(self.scenarios.log.model))
        with self.provenance.timing("resample"):
            searched = self.scenarios.for_search(method, briefly)
            instance = searched.instance
            # First, since its table of places then serves any days that are drawn from it.
            Evaluator(self.scenarios.train.instance)
        problem = Problem(instance, constraints, np.ones(instance.n_scenarios), start)
        problem = replace(
            problem, legacy_problem=functools.partial(build_legacy_problem, problem, self.scenarios)
        )
        searching = deadline.fraction(_FRACTION_BEFORE_THE_LP) if lp_bound else deadline
        if self.scenarios.log.policy.move_ups:
            searching = deadline.fraction(_FRACTION_BEFORE_THE_POSTS)
        with self.provenance.timing("search"):
            seed = self.scenarios.options.seed
            result = search(problem, method, seed, searching, checkpoint, self.listener(label))
        if label and result.stopped == "time limit":
            self.provenance.warn(f"{label}: the time limit cut this search short.")

        resampled = self._describe_resampling(instance, result)
        if resampled or not self.scenarios.kernel_counts_are_exact:
            result = replace(result, bound=None)  # It does not bound the reported figure.
        if lp_bound and not self.interrupted:
            result = self._add_bound(result, constraints, deadline)
        plan = self.with_posts(Plan(constraints.slots, result.plan), instance)
        if not briefly:
            plan = self._improve_posts(plan, searched, deadline, label)
        return self._evaluate(plan, result, resampled, constraints)

    @survives_ctrl_c
    def with_posts(self, plan: Plan, searched: Instance) -> Plan:
        """Rank the plan's posts, if the service has move-ups."""
        return rank_posts(plan, searched) if self.scenarios.log.policy.move_ups else plan

    @survives_ctrl_c
    def _improve_posts(self, plan: Plan, searched: Period, deadline: Deadline, label: str) -> Plan:
        if plan.posts is None or self.interrupted:
            return plan
        if listen := self.listener(label):
            listen(Progress("Ranking the posts", None, 0))
        with self.provenance.timing("posts"):
            return improve_posts(plan, searched, self.scenarios.options.seed, deadline)

    def reevaluate(self, found: EvaluatedPlan, plan: Plan) -> EvaluatedPlan:
        """Evaluate a found plan again with other posts, or with none."""
        replay, fields = self._replay(plan)
        return EvaluatedPlan(
            msgspec.structs.replace(found.record, **fields), replay, found.objective
        )

    def accepts(self, plan: Plan) -> bool:
        """Return whether a plan that meets the constraints may be shown."""
        return True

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
        self, plan: Plan, result: Result, resampled: Resampled | None, constraints: Constraints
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
        replay, fields = self._replay(plan)
        unit_hours = constraints.staffing.unit_hours if constraints.staffing else None
        record = SearchRecord(fleet=plan.fleet, unit_hours=unit_hours, search=summary, **fields)
        return EvaluatedPlan(record, replay, result.objective)

    def _replay(self, plan: Plan) -> tuple[Replay, dict[str, Any]]:
        """Replay a plan, and return the reported replay and the record's fields that follow."""
        with self.provenance.timing("replay"):
            train = Replay(self.scenarios.train, plan)
            test = Replay(self.scenarios.test, plan) if self.scenarios.test else None
            coverage = {
                "train": summarise_coverage(train),
                "test": summarise_coverage(test) if test else None,
            }
        return test or train, serialise_plan(plan) | coverage
