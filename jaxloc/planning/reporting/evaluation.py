"""Evaluates a given plan on a period and compares it with today's, for `evaluate` and the page."""

from dataclasses import dataclass

import numpy as np

from jaxloc.analysis.call_table import list_calls
from jaxloc.analysis.coverage import summarise_coverage
from jaxloc.inputs.log import CallLog
from jaxloc.outputs.answer import Answer, DeferredAnswer
from jaxloc.parallel.threads import run_in_parallel
from jaxloc.planning.reporting.findings import compare_with_today, describe_plan
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.planning.scenarios import count_overlapping_days, fitted_on, warn_of_overlap
from jaxloc.problem.errors import listing
from jaxloc.problem.plans import Plan
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import Findings
from jaxloc.results.plans import PlanRecord, serialise_plan
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import ServiceOptions


@dataclass
class Evaluation:
    replay: Replay
    today: Replay | None  # on the same calls
    provenance: Provenance  # with the plan among its inputs
    made_from: list[str]  # the periods that the plan was made from
    is_training: bool = False  # whether the plan is being tuned on these very days

    def __post_init__(self) -> None:
        log, provenance = self.replay.log, self.provenance
        self._overlap = False
        if not self.is_training:
            dates = provenance.settings["test"]
            seen = count_overlapping_days(log, self.made_from, dates)
            self._overlap = bool(seen or count_overlapping_days(log, fitted_on(log), dates))
            warn_of_overlap(provenance, seen)
        _warn_of_broken_limits(log, self.replay.plan, provenance)
        _warn_of_sites_off_the_road(log, provenance)

    def was_chosen_among(self, plans: int) -> None:
        """Warn that the plan was picked from several by their figures on this same period."""
        self._overlap = True
        self.provenance.warn(
            f"{plans} plans were compared on this period, which flatters the one chosen by it."
        )

    def answer(self) -> Answer:
        """Compute the share in time now, which takes one replay, and the rest on first use."""
        replay = self.replay
        with self.provenance.timing("replay"):
            share = replay.share
        self.provenance.pause()

        def describe() -> Findings:
            self.provenance.resume()
            return self._describe(briefly=False)

        plan = PlanRecord(**serialise_plan(replay.plan)).to_dict()
        return DeferredAnswer.create(plan, share, describe, lambda: list_calls(replay))

    def describe_briefly(self) -> Findings:
        """Describe the plan, leaving out the slow analyses."""
        run_in_parallel(Replay.run, list({self.replay, self.replay.queued}))
        return self._describe(briefly=True)

    def _describe(self, briefly: bool) -> Findings:
        replay, today = self.replay, self.today
        findings = describe_plan(replay, self.provenance, today, briefly=briefly)
        if self.is_training:
            findings.train = summarise_coverage(replay)
        else:
            findings.test = summarise_coverage(replay)
        findings.overlap = self._overlap
        findings.made_from = self.made_from or None
        if today:
            findings.current = compare_with_today(today, replay, tested=not self.is_training)
        return findings


def start_evaluation(
    log: CallLog, dates: str | None, standards: Standards, service: ServiceOptions, seed: int
) -> Provenance:
    provenance = Provenance("evaluate", log, standards, service, test=dates, queue=service.queue)
    if seed:
        provenance.settings["seed"] = seed
    return provenance


def _warn_of_broken_limits(log: CallLog, plan: Plan, provenance: Provenance) -> None:
    stations = log.stations
    broken = {}
    if stations.capacity is not None:
        broken["is over the capacity"] = plan.on_duty.max(1) > stations.capacity
    if stations.minimum is not None:
        broken["is under the minimum"] = plan.on_duty.min(1) < stations.minimum
    for how, at in broken.items():
        if at.any():
            names = listing(stations.ids[station] for station in np.flatnonzero(at))
            provenance.warn(
                f"{provenance.inputs['plan'].name} {how} of {names}. It is replayed as it is."
            )


def _warn_of_sites_off_the_road(log: CallLog, provenance: Provenance) -> None:
    if log.streets and log.stations.new:
        roads = log.streets.roads
        spots = roads.network.snap(np.array([*log.stations.new.values()]))
        if message := roads.describe_far_points("new sites", spots):
            provenance.warn(message)
