"""The log and the options that the page works with, and the evaluation of its plans."""

import copy
import functools
import math
from dataclasses import replace

import msgspec

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.new_sites import require_routing
from jaxloc.inputs.plan_sites import find_site_problem
from jaxloc.inputs.site_names import name_site
from jaxloc.kernels.selection import using
from jaxloc.methods import VNS
from jaxloc.page.edits import Edit
from jaxloc.planning.constraints import Fleet, build_constraints, cap_fleet_to_capacity, count_fleet
from jaxloc.planning.given_plans import accept_plan, read_given
from jaxloc.planning.reporting.evaluation import Evaluation, start_evaluation
from jaxloc.planning.scenarios import Scenarios, warn_of_overlap
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan, PlanSource, Sites
from jaxloc.programs.demand import offered_load
from jaxloc.replay.replay import Replay
from jaxloc.results.fingerprints import digest
from jaxloc.results.plans import serialise_plan
from jaxloc.results.provenance import InputFile
from jaxloc.scenarios.standards import Standards
from jaxloc.search.service.posts import carry_over_posts, rank_posts
from jaxloc.task_options import SearchOptions, ServiceOptions

_FLEET_PER_ERLANG = 2  # for the first plan, if no fleet is given
_SITE_CACHE_SIZE = 4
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
        fleet: Fleet | None = None,
        synthetic: bool = False,
    ) -> None:
        by_kind = None if isinstance(fleet, int) else fleet
        log, (given,) = read_given(log.with_own_warnings(), service, current, fleet=by_kind)
        self._notes = log.with_own_warnings().notes  # without a what-if's warnings
        self.scenarios = Scenarios(log, train, test, standards, search, service)
        self.synthetic = synthetic
        self.today: Plan | None = None  # if it was given
        self._searcher = Searcher.begin("serve", self.scenarios, None)
        provenance = self._searcher.provenance
        if given:
            self.today = accept_plan("current", given, self.scenarios.log, provenance)
            self.scenarios.count_as_seen(given.trained_on)
        warn_of_overlap(provenance, self.scenarios.seen, bool(log.model))
        self._start_caches()

    def _start_caches(self) -> None:
        self._scenarios_with = functools.lru_cache(_SITE_CACHE_SIZE)(self._add_sites)
        self._replay_of_today = functools.lru_cache(len(self.scenarios.dates))(self.replay)

    def with_what_if(self, changes: list[str]) -> "City":
        """Return the same city under these changes, in place of its own."""
        old, other = self.scenarios, copy.copy(self)
        log = replace(old.log, notes=self._notes).with_own_warnings()
        train, test = old.dates.values()
        service = replace(old.service, what_if=changes)
        other.scenarios = Scenarios(log, train, test, old.standards, old.options, service)
        other.scenarios.count_as_seen(old.made_from)
        other._start_caches()
        return other

    def choose_first_plan(self, fleet: Fleet | None, unit_hours: float | None) -> Edit:
        """Return today's plan or, if there is none, the best that a brief search finds."""
        if self.today:
            if fleet is not None or unit_hours is not None:
                self._searcher.provenance.warn(
                    "The page begins with today's plan, so --fleet and --unit-hours have no effect."
                )
            return self.open_today(self.today)
        scenarios = self.scenarios
        usual = max(1, math.ceil(_FLEET_PER_ERLANG * offered_load(scenarios.train.instance)))
        if scenarios.log.shifts and unit_hours is None:
            unit_hours = 24 * (count_fleet(fleet) or usual)
        elif not scenarios.log.shifts and fleet is None:
            least = (
                0
                if scenarios.log.stations.minimum is None
                else scenarios.log.stations.minimum.sum()
            )
            fleet = cap_fleet_to_capacity(scenarios.log, max(usual, int(least)))
        with using(scenarios.options.kernel):
            found = self._searcher.find(
                build_constraints(scenarios, fleet, unit_hours), VNS(), briefly=True
            )
        return Edit(found.plan, "To begin with, this is the best plan of a brief search.")

    def open_today(self, today: Plan) -> Edit:
        """Open today's plan. With move-ups, missing posts are ranked on the training period."""
        plan = self.with_posts(today)
        is_new = "" if plan is today else " It has no list of posts, so the one here is new."
        return Edit(plan, f"This is today's plan.{is_new}", today)

    def with_posts(self, plan: Plan) -> Plan:
        if not self.scenarios.log.policy.move_ups or plan.posts is not None:
            return plan
        return rank_posts(plan, self.scenarios_with(plan.sites).train.instance)

    def drop_empty_sites(self, plan: Plan) -> Plan:
        return plan.on(self.scenarios.log.slots.with_sites(plan.sites))

    def keep_posts(self, before: Plan, changed: Plan) -> Plan:
        """Carry the ranked posts over to an edited plan, keeping the others in their order."""
        if before.posts is None:
            return changed
        return carry_over_posts(before, changed, self.scenarios_with(changed.sites).train.instance)

    def scenarios_with(self, sites: Sites) -> Scenarios:
        return self._scenarios_with(tuple(sites.items()))

    def _add_sites(self, sites: tuple[tuple[str, tuple[float, float]], ...]) -> Scenarios:
        return self.scenarios.with_sites(dict(sites))

    def make_site(self, point: tuple[float, float], taken: Sites) -> Sites:
        """Make a new site at `point`, with a name that `taken` does not use for another place."""
        require_routing(self.scenarios.log)
        point = (round(point[0], _DECIMALS), round(point[1], _DECIMALS))
        if fault := find_site_problem(point, self.scenarios.log):
            raise InputError(f"That place {fault}. Choose another.")
        elsewhere = [site for site, its_point in taken.items() if its_point != point]
        return {name_site(self.scenarios.log, point, elsewhere): point}

    def replay(self, plan: Plan, period: str) -> Replay:
        """Replay the plan on the period "train" or "test"."""
        return Replay(self.scenarios_with(plan.sites).for_evaluation(period), plan)

    def evaluate(self, plan: Plan, today: Plan | None, period: str, n_tested: int) -> Evaluation:
        """Evaluate the plan on "train" or "test", which has judged `n_tested` plans so far."""
        scenarios = self.scenarios_with({**(today.sites if today else {}), **plan.sites})
        calls = scenarios.for_evaluation(period)
        log = calls.log
        seed = scenarios.options.seed if log.needs_a_seed else 0
        dates = scenarios.dates[period]
        provenance = start_evaluation(log, dates, scenarios.standards, scenarios.service, seed)
        provenance.inputs["plan"] = _name_input("The plan", plan)
        before = None
        if today:
            from_a_file = self._searcher.provenance.inputs.get("current")
            provenance.inputs["current"] = from_a_file or _name_input("Today's plan", today)
            before = self._replay_of_today(today, period).carry_over(calls)
        provenance.warnings += self._searcher.provenance.warnings
        replay = Replay(calls, plan.on(log.slots))
        evaluation = Evaluation(replay, before, provenance, scenarios.made_from, period == "train")
        if period == "test" and n_tested > 1:
            evaluation.was_chosen_among(n_tested)
        return evaluation


def _name_input(name: str, plan: Plan) -> InputFile:
    return InputFile(name, digest(msgspec.to_builtins(serialise_plan(plan))))
