"""A given plan on a period of the log, beside today's: for `evaluate`, and for the page."""

import numpy as np

from jaxloc.analysis.duty import roster_of
from jaxloc.analysis.replays import Replay
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import PlanFile
from jaxloc.outputs.answer import Answer, DeferredAnswer, as_mapping
from jaxloc.parallel.threads import each_on_a_core
from jaxloc.planning.constraints import given_plan, warn_of_broken_limits
from jaxloc.planning.reporting.findings import against_today, describe_plan, new_sites_of
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.planning.scenarios import days_seen, fitted_on, warn_of_overlap
from jaxloc.planning.searches.posts import rank_posts
from jaxloc.problem.errors import whole_number
from jaxloc.results.findings import Findings
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import ServiceOptions


class Evaluation:
    """The `log` is under the service's rules already, and has the plans' new sites."""

    def __init__(
        self,
        log: CallLog,
        plan: PlanFile,
        current: PlanFile | None,
        test: str | None,
        standards: Standards,
        service: ServiceOptions,
        seed: int | None,
    ) -> None:
        provenance = Provenance("evaluate", log, standards, service, test=test, queue=service.queue)
        self._provenance = provenance
        seed = _seed_of_the_transports(seed, plan, log, provenance)
        self._given = given_plan("plan", plan, log, provenance)
        self._today = given_plan("current", current, log, provenance) if current else None
        seen = days_seen(log, plan.trained_on, test)
        self._overlap = bool(seen or days_seen(log, fitted_on(log), test))
        warn_of_overlap(provenance, seen)
        warn_of_broken_limits(log, plan, provenance)
        _warn_of_sites_off_the_road(log, provenance)

        instance = log.instance(test, **vars(standards), unbroken=True, seed=seed)
        with_posts = self._given.plan
        if log.policy.move_ups and with_posts.posts is None:
            provenance.warn(
                f"{plan.source['name']} has no ranks, so its posts were ranked from these same "
                "calls. For your own list, give a table of rank and station."
            )
            with_posts = rank_posts(with_posts, instance)
        self.replay = Replay(log, instance, with_posts, log.calendar(test))

    def was_chosen_among(self, plans: int) -> None:
        """By their figures on this very period."""
        self._overlap = True
        self._provenance.warn(
            f"{plans} plans were compared on this period, which flatters the one chosen by it."
        )

    def answer(self) -> Answer:
        """Its share takes one replay, and the rest is worked out when it is first used."""
        with self._provenance.timing("replay"):
            share = self.replay.share
        self._provenance.pause()

        def describe() -> Findings:
            self._provenance.resume()
            return self._findings(briefly=False, today=None)

        plan = self._given.plan
        named = as_mapping(plan.named(), roster_of(plan), new_sites_of(self.replay))
        return DeferredAnswer.of(named, share, describe, self.replay.call_by_call)

    def in_brief(self, today: Replay | None) -> Findings:
        """`today` is an earlier replay of today's plan on these calls, to spare another."""
        each_on_a_core(Replay.run, list({self.replay, self.replay.queued}))
        return self._findings(briefly=True, today=today)

    def _findings(self, briefly: bool, today: Replay | None) -> Findings:
        replay = self.replay
        before = replay.of(self._today.plan) if self._today else None
        if before and today:
            before.take_over(today)
        findings = describe_plan(replay, self._provenance, before, briefly=briefly)
        findings.test = replay.summary()
        findings.overlap = self._overlap
        findings.made_from = self._given.trained_on or None
        findings.current = against_today(before, replay, tested=True) if before else None
        return findings


def _warn_of_sites_off_the_road(log: CallLog, provenance: Provenance) -> None:
    if log.streets and log.stations.new:
        roads = log.streets.roads
        spots = roads.network.snap(np.array([*log.stations.new.values()]))
        if message := roads.far_off("new sites", spots):
            provenance.warn(message)


def _seed_of_the_transports(
    seed: int | None, plan: PlanFile, log: CallLog, provenance: Provenance
) -> int:
    draws_transports = log.travel.hospitals and log.calls.transported is None
    if seed is not None and whole_number("The seed", seed) and not draws_transports:
        provenance.warn("No transport is drawn here, so --seed has no effect.")
    if seed is None:
        seed = plan.seed if draws_transports else 0
    if seed:
        provenance.settings["seed"] = seed
    return seed
