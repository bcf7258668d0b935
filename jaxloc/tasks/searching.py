"""A command's searches, under its one deadline. Ctrl-C ends them, and keeps what they found."""

from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jaxloc.analysis.replays import Replay
from jaxloc.files import PathLike
from jaxloc.methods import Method
from jaxloc.problem.arrays import Ints
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.plans import Rules
from jaxloc.problem.result import Interrupted, Result
from jaxloc.problem.rosters import RosterRules
from jaxloc.replay import cluster
from jaxloc.results.findings import Resampled, SearchSummary, Trial
from jaxloc.results.fingerprints import settings_of
from jaxloc.search.bounds import with_lp_bound
from jaxloc.search.catalogue import named
from jaxloc.search.monitor import Listener, Progress
from jaxloc.search.problem import Problem
from jaxloc.search.solver import search
from jaxloc.tasks.days import Days, warn_of_overlap
from jaxloc.tasks.provenance import Provenance

Outcome = TypeVar("Outcome")


class Found(NamedTuple):
    trial: Trial  # what a result says of it
    replay: Replay  # on the period that it is judged on
    objective: float  # on the days that were searched


def method_settings(method: Method) -> dict[str, Any]:
    return {"method": named(method)[0], "method_settings": settings_of(method)}


@dataclass(frozen=True)
class Searcher:
    days: Days
    provenance: Provenance
    deadline: Deadline
    progress: Listener | None

    @classmethod
    def begin(cls, command: str, days: Days, progress: Listener | None) -> "Searcher":
        provenance = Provenance(command, days.log, days.standards, days.options, **days.periods)
        return cls(days, provenance, Deadline(days.options.time_limit), progress)

    def find(
        self,
        rules: Rules,
        method: Method,
        label: str = "",
        *,
        share: float = 1.0,
        start: Ints | None = None,
        lp_bound: bool = False,
        checkpoint: PathLike | None = None,
    ) -> Found:
        """One search, with this `share` of the time that is left. The LP takes half of that."""
        days, deadline = self.days, self.deadline.share(share)
        warn_of_overlap(self.provenance, days.seen)
        with self.provenance.timing("resample"):
            instance = days.searched(method)
        problem = Problem(instance, rules, np.ones(instance.n_scenarios), start)
        result = self._search(problem, method, label, deadline.share(1 - lp_bound / 2), checkpoint)
        resampled = None
        if instance is not days.train:
            counts = (result.calls, result.covered, result.bound)
            resampled = Resampled(instance.n_scenarios, days.options.growth, *counts)
            # A bound on made-up days says nothing about the logged ones.
            result = replace(result, bound=None)
        elif instance.scatter:  # Nor does one on a single draw of the scatter.
            result = replace(result, bound=None)
        if lp_bound and result.stopped != "interrupted":
            result = self._bounded(result, rules, deadline)
        with self.provenance.timing("replay"):
            train, test = self.despite_ctrl_c(lambda: days.replays(result.plan))
        summary = SearchSummary(
            method=result.method,
            stopped=result.stopped,
            bound=result.bound,
            seconds=round(result.seconds, 3),
            dispatches=result.dispatches,
            resampled=resampled,
            details=dict(result.details),
        )
        fleet = rules.fleet
        if shifts := instance.shifts:
            fleet = int(shifts.most_at_once(result.plan.reshape(-1, len(shifts)).sum(0)))
        trial = Trial(
            fleet=fleet,
            unit_hours=rules.unit_hours if isinstance(rules, RosterRules) else None,
            plan=train.by_station(),
            roster=train.roster(),
            train=train.summary(),
            test=test.summary() if test else None,
            search=summary,
        )
        return Found(trial, test or train, result.objective)

    @contextmanager
    def until_ctrl_c(self, found: Sized) -> Iterator[None]:
        """For a loop of searches: once `found` holds something, Ctrl-C only ends the loop."""
        try:
            yield
        except KeyboardInterrupt:
            if not found or not cluster.alone():
                raise
            self._interrupt()

    def despite_ctrl_c(self, work: Callable[[], Outcome]) -> Outcome:
        """For short work between searches, which a first Ctrl-C must not cost the plan."""
        try:
            return work()
        except KeyboardInterrupt:
            if self.deadline.interrupted:
                raise
            self._interrupt()
            return work()

    def _search(
        self,
        problem: Problem,
        method: Method,
        label: str,
        deadline: Deadline,
        checkpoint: PathLike | None,
    ) -> Result:
        def tell(progress: Progress) -> None:
            if self.progress:
                stage = f"{label}: {progress.stage}" if label else progress.stage
                self.progress(progress._replace(stage=stage))

        with self.provenance.timing("search"):
            try:
                result = search(problem, method, self.days.options.seed, deadline, checkpoint, tell)
            except Interrupted as interruption:
                self._interrupt()
                result = interruption.result
        if self.deadline.interrupted:
            return replace(result, stopped="interrupted")
        if label and result.stopped == "time limit":
            self.provenance.warn(f"{label}: the time limit cut this search short.")
        return result

    def _bounded(self, result: Result, rules: Rules, deadline: Deadline) -> Result:
        logged = Problem(self.days.train, rules, np.ones(self.days.train.n_scenarios))
        with self.provenance.timing("lp_bound"):
            try:
                bounded = with_lp_bound(result, logged, deadline, self.progress)
            except Interrupted as interruption:
                bounded = interruption.result
        if bounded.details["lp_bound"] is None:
            self.provenance.warn("The LP was stopped before it was solved, so it gives no bound.")
        return replace(bounded, stopped=result.stopped)

    def _interrupt(self) -> None:
        self.deadline.interrupted = True
        self.provenance.warn("The work was interrupted. This is the best found so far.")
