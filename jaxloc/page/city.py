"""The log and the options that the page works with, and what the tasks make of a draft."""

import functools
import math
from dataclasses import replace

from jaxloc.analysis.replays import Replay
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.new_sites import refuse_a_matrix
from jaxloc.inputs.plan_files import PlanFile, PlanSource, read_plans
from jaxloc.inputs.plan_sites import fault_of
from jaxloc.inputs.site_names import site_name
from jaxloc.inputs.stations import Sites
from jaxloc.kernels.selection import using
from jaxloc.methods import VNS
from jaxloc.page.distance_cache import with_remembered_distances
from jaxloc.page.edits import Draft
from jaxloc.planning.constraints import build_constraints, given_plan, room_in_the_list
from jaxloc.planning.reporting.evaluation import Evaluation
from jaxloc.planning.scenarios import Scenarios, warn_of_overlap
from jaxloc.planning.searches.posts import rank_posts, with_list_kept
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.programs.demand import offered_load
from jaxloc.results.findings import Findings
from jaxloc.results.fingerprints import digest
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import SearchOptions, ServiceOptions

_FLEET_OVER_THE_LOAD = 2  # to begin with, if no size is given
_SETS_OF_SITES_KEPT = 4
_DECIMALS = 5  # of a degree: about a metre


class City:
    def __init__(
        self,
        log: CallLog,
        *,
        current: PlanSource | None = None,
        train: str | None = None,
        test: str | None = None,
        standards: Standards,
        service: ServiceOptions,
        search: SearchOptions,
        synthetic: bool = False,
    ) -> None:
        log, (given,) = read_plans(log.for_one_task(), current)
        self.days = Scenarios(
            with_remembered_distances(log), train, test, standards, search, service
        )
        self.synthetic = synthetic
        self.today: Draft | None = None
        self._searcher = Searcher.begin("serve", self.days, None)
        self._todays_source = None
        if given:
            given = given_plan("current", given, self.days.log, self._searcher.provenance)
            self.days.count_as_seen(given.trained_on)
            self.today = Draft(given.plan, {}, "This is today's plan.")
            self._todays_source = given.source
        warn_of_overlap(self._searcher.provenance, self.days.seen, bool(log.model))
        self._days_with = functools.lru_cache(_SETS_OF_SITES_KEPT)(self._days_with_sites)
        self._kept_replay = functools.lru_cache(len(self.days.periods))(self.replay)

    @property
    def was_given_today(self) -> bool:
        return self._todays_source is not None

    def first_draft(self, fleet: int | None, unit_hours: float | None) -> Draft:
        """Today's plan; or with none, the best that a brief search finds."""
        if self.today:
            if fleet is not None or unit_hours is not None:
                self._searcher.provenance.warn(
                    "The page begins with today's plan, so --fleet and --unit-hours have no effect."
                )
            return self.with_posts(self.today)
        days = self.days
        usual = max(1, math.ceil(_FLEET_OVER_THE_LOAD * offered_load(days.train)))
        if days.log.shifts and unit_hours is None:
            unit_hours = 24 * (fleet or usual)
        elif not days.log.shifts and fleet is None:
            least = 0 if days.log.stations.minimum is None else days.log.stations.minimum.sum()
            fleet = room_in_the_list(days.log, max(usual, int(least)))
        with using(days.options.kernel):
            found = self._searcher.find(
                build_constraints(days, fleet, unit_hours), VNS(), briefly=True
            )
        return Draft(found.plan, {}, "To begin with, this is the best plan of a brief search.")

    def with_posts(self, draft: Draft) -> Draft:
        """With move-ups, a plan that has no list gets one, from the training period."""
        if not self.days.log.policy.move_ups or draft.plan.posts is not None:
            return draft
        days = self.days_with(draft.sites)
        origin = f"{draft.origin} It has no list of posts, so the one here is new."
        return replace(draft, plan=rank_posts(draft.plan, days.train), origin=origin)

    def with_list_of(self, before: Draft, changed: Draft) -> Draft:
        """With move-ups, a change by hand leaves the other posts in their order."""
        if before.plan.posts is None:
            return changed
        train = self.days_with(changed.sites).train
        return replace(changed, plan=with_list_kept(before.plan, changed.plan, train))

    def days_with(self, sites: Sites) -> Scenarios:
        return self._days_with(tuple(sites.items()))

    def _days_with_sites(self, sites: tuple[tuple[str, tuple[float, float]], ...]) -> Scenarios:
        return self.days.with_sites(dict(sites))

    def site_at(self, point: tuple[float, float], taken: Sites) -> Sites:
        """One site, with a name that none of those `taken` has for another place."""
        refuse_a_matrix(self.days.log)
        point = (round(point[0], _DECIMALS), round(point[1], _DECIMALS))
        if fault := fault_of(point, self.days.log):
            raise InputError(f"That place {fault}. Choose another.")
        elsewhere = [site for site, its_point in taken.items() if its_point != point]
        return {site_name(self.days.log, point, elsewhere): point}

    def brief_findings(self, draft: Draft, period: str) -> Findings:
        """As `evaluate` has them for the downloaded table, less the slow parts."""
        today = self._kept_replay(self.today, period) if self.today else None
        return self.evaluation(draft, period, []).in_brief(today)

    def replay(self, draft: Draft, period: str) -> Replay:
        days = self.days_with(draft.sites)
        seed = days.options.seed
        calls = days.log.instance(
            days.periods[period], **vars(days.standards), unbroken=True, seed=seed
        )
        return Replay(days.log, calls, draft.plan, days.calendars[period])

    def evaluation(self, draft: Draft, period: str, seen: list[str]) -> Evaluation:
        """On "train" or "test", for a plan that was made from the periods that it has `seen`."""
        today = self.today
        days = self.days_with({**(today.sites if today else {}), **draft.sites})
        log = days.log.for_one_task()

        def as_given(plan: Plan, source: dict[str, str] | None, name: str) -> PlanFile:
            source = source or {"name": name, "sha256": digest(plan.named(), plan.counts)}
            return PlanFile(plan.on(log.slots), source, seen, days.options.seed)

        plan = as_given(draft.plan, None, "The plan")
        current = as_given(today.plan, self._todays_source, "Today's plan") if today else None
        period_asked = days.periods[period]
        return Evaluation(log, plan, current, period_asked, days.standards, days.service, None)
