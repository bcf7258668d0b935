"""Chooses a few new sites out of hundreds of candidates.

A replay with so many stations is slow, and a search among them gets stuck at the first sites that
it takes. So each candidate is tried once, to make a shortlist. The search works on the shortlist,
and is forced to try each unused site in turn. Finally, the chosen sites move to the best squares
nearby.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from jaxloc.constraints.constraints import Constraints
from jaxloc.constraints.linear import Constraint
from jaxloc.constraints.quotas import Layer, Quotas
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.new_sites import update_stations
from jaxloc.inputs.site_names import name_site
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.methods import VNS
from jaxloc.parallel import cluster
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.planning.sites.candidates import CandidateGrid
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.moves import Moves
from jaxloc.problem.plans import Plan, Sites
from jaxloc.problem.travel import great_circle_km
from jaxloc.search.descent import Incumbent, MoveGenerator, SingleMoves, descend
from jaxloc.search.estimates import find_neighbours
from jaxloc.search.growing_samples import has_many_moves
from jaxloc.search.guided import Guide
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.problem import Problem
from jaxloc.search.solver import search

# For each ambulance: in a larger fleet, one of them changes a smaller share of the calls.
_CALLS_TO_SHORTLIST_ON = 800
_CALLS_OF_A_TRIAL = 1200
_SMALLEST_FLEET_COUNTED = 25
_CALLS_TO_DESCEND_ON_WHOLE = 250_000
_SHORTLIST = 24  # and for each site that is asked for:
_SHORTLIST_FOR_A_SITE = 2
_STRIDES_APART = 1.3  # The best candidates are all neighbours, and one of those is enough.
_NEAREST_TRIED = 3  # ambulances, for each candidate
_IDLEST_TRIED = 2
_SHAKES_FOR_A_TRIAL = 2  # of the method's patience
_DAYS_FOR_ONE_CHECKED = 4
_MOST_ADJUSTMENTS = 3
_FRACTION_FOR_THE_TRIALS = 0.5
_FRACTION_FOR_A_DESCENT = 0.4


class SiteSearch:
    """Searches for sites with the kernels, on the same days as the command's other searches."""

    def __init__(
        self, searcher: Searcher, constraints: Constraints, method: VNS, count: int
    ) -> None:
        self._searcher = searcher
        self._constraints = constraints
        self.method = method
        self.count = count
        self._searched = searcher.scenarios.for_search(method)
        self._days = self._searched.instance
        # From a good plan, a sample only leads the search astray, so use one only to save time.
        is_large = self._days.n_calls > _CALLS_TO_DESCEND_ON_WHOLE
        self.once = replace(method, patience=0, racing=method.racing and is_large)
        self.was_cut_short = False
        self.old_stations = constraints.slots.stations
        self.grid = CandidateGrid(searcher.scenarios.log, searcher.scenarios.train.instance)
        self.everywhere = self.grid.cover_demand().sites

    def search_from(self, plan: Plan) -> Plan:
        """Return the best plan with named new sites, or the best so far if time runs out."""
        best = plan
        with self._searcher.deadline.ctrl_c.catch():
            if self.everywhere and not self.must_stop():
                best = self._search_shortlist(self._make_shortlist(plan), plan)
            for _ in range(_MOST_ADJUSTMENTS):
                if not self.proposed(best) or self.must_stop():
                    break
                before = best
                best = self._adjust_positions(before)
                if not self._has_gone_far(before, best):
                    break
        return self._name_sites(best)

    def proposed(self, plan: Plan) -> Sites:
        """Return the plan's new sites, except those that came with today's plan."""
        return {site: point for site, point in plan.sites.items() if site not in self.old_stations}

    def problem(self, sites: Sites) -> Problem:
        """Build a problem with these sites added, of which a plan may staff at most `count`."""
        searched = self._searched.with_sites(sites)
        log = searched.log
        constraints = self._constraints.extend_to(log.slots)
        quotas = self._extend_quotas(log)
        station = constraints.slots.station
        at_station = sparse.csr_array((np.ones(len(station)), (station, np.arange(len(station)))))
        at_site = at_station[len(self.old_stations) :]
        site_limit = Constraint.of(
            "new sites", at_site, most=0, leeway=self.count, counts_once=True
        )
        constraints = replace(constraints, quotas=quotas, others=(*constraints.others, site_limit))
        return Problem(searched.instance, constraints, np.ones(self._days.n_scenarios))

    def _extend_quotas(self, log: CallLog) -> Quotas | None:
        if not (quotas := self._constraints.quotas):
            return None
        layers = (Layer(update_stations(log, instance), rest) for instance, rest in quotas.layers)
        return replace(quotas, layers=tuple(layers))

    def descend_from(self, problem: Problem, start: Plan, label: str) -> Plan:
        slots = problem.constraints.slots
        result, plan, _ = search(
            replace(problem, start=start.on(slots)),
            self.once,
            self._searcher.scenarios.options.seed,
            self._searcher.deadline.fraction(_FRACTION_FOR_A_DESCENT),
            progress=self._searcher.listener(label),
        )
        if result.stopped == "time limit":
            self._warn_out_of_time()
        return plan

    def _make_shortlist(self, plan: Plan) -> Sites:
        """Return the candidates that gain most from one ambulance, best first."""
        calls = _CALLS_TO_SHORTLIST_ON * max(plan.fleet, _SMALLEST_FLEET_COUNTED)
        sample = self._searched.first_days(calls).with_sites(self.everywhere)
        log = sample.log
        assert log.stations.points is not None
        weights = np.ones(sample.instance.n_scenarios)
        objective = AllScenarios(
            Evaluator(sample.instance), weights, quotas=self._extend_quotas(log)
        )
        first = len(plan.slots.stations)
        km = great_circle_km(log.stations.points[first:], log.stations.points)
        moves = _build_moves_to_candidates(plan.on(log.slots), first, km, objective)
        value = objective.scores(moves).reshape(len(km), -1).max(1)

        apart = _STRIDES_APART * self.grid.stride * self.grid.square_km
        length = _SHORTLIST + _SHORTLIST_FOR_A_SITE * self.count
        kept: list[int] = []
        for candidate in np.argsort(-value, kind="stable"):
            if len(kept) < length and (km[candidate, first:][kept] > apart).all():
                kept.append(candidate)
        candidates = list(self.everywhere.items())
        return dict(candidates[each] for each in kept)

    def _search_shortlist(self, shortlist: Sites, plan: Plan) -> Plan:
        problem = self.problem(shortlist)
        calls = _CALLS_OF_A_TRIAL * max(plan.fleet, _SMALLEST_FLEET_COUNTED)
        quick = replace(problem, weights=(self._days.starts[:-1] < calls).astype(float))
        objective = build_objective(problem)
        best = self.descend_from(quick, plan, "New sites")
        plain = plan.on(best.slots)
        if problem.constraints.allows(plain.counts):
            best = _pick_better(plain, best, objective)
        if len(self.proposed(best)) < self.count:  # A small gain may show only on all the days.
            best = self.descend_from(problem, best, "New sites")

        deadline = self._searcher.deadline.fraction(_FRACTION_FOR_THE_TRIALS)
        trial = _Trial(quick, self._searcher.scenarios.options.seed, self.once.racing)
        # Most trials only fit their own days, and a few of the others show that.
        unseen = np.flatnonzero(quick.weights == 0)[::_DAYS_FOR_ONE_CHECKED]
        is_checked = self.once.racing and len(unseen) > 0
        untried = [site for site in shortlist if site not in self.proposed(best)]
        for site in untried[: self.method.patience // _SHAKES_FOR_A_TRIAL]:
            if not self.proposed(best) or self.must_stop(deadline):
                break
            with deadline.ctrl_c.catch():
                tried = trial.run(site, best, self.proposed(best))
                if not is_checked or _pick_better(best, tried, objective, unseen) is tried:
                    best = _pick_better(best, tried, objective)
        return best

    def _adjust_positions(self, best: Plan) -> Plan:
        nearby = dict(self.proposed(best))
        for point in self.proposed(best).values():
            nearby |= self.grid.around(point, self.grid.stride).sites
        return self.descend_from(self.problem(nearby), best, "Placing the sites")

    def _has_gone_far(self, before: Plan, after: Plan) -> bool:
        """Return whether a site reached the edge of the squares tried, and so might go on."""
        if not self.proposed(after):
            return False
        km = great_circle_km(
            np.array([*self.proposed(after).values()]), np.array([*self.proposed(before).values()])
        )
        return bool(km.min(1).max() > (self.grid.stride - 0.5) * self.grid.square_km)

    def _name_sites(self, plan: Plan) -> Plan:
        """Name the plan's new sites, and drop the unused candidates from its slots."""
        sites = self.proposed(plan)
        names: dict[str, str] = {}
        for site, point in sites.items():
            names[site] = name_site(self._searcher.scenarios.log, point, names.values())
        return plan.on(self._constraints.slots.with_sites(sites)).rename_sites(names)

    def must_stop(self, deadline: Deadline | None = None) -> bool:
        """Return whether time is up, and warn if it is. All processes get the same answer."""
        is_out = cluster.agree((deadline or self._searcher.deadline).seconds_left <= 0)
        if is_out:
            self._warn_out_of_time()
        return is_out

    def _warn_out_of_time(self) -> None:
        self.was_cut_short = True
        if not self._searcher.interrupted:
            self._searcher.provenance.warn("The time limit cut the search for new sites short.")


class _Trial:
    """Swaps a site for one of the plan's, and holds its ambulances there while others move."""

    def __init__(self, problem: Problem, seed: int, racing: bool) -> None:
        self._constraints = problem.constraints
        self._rng = np.random.default_rng([seed, 5])
        self._objective = build_objective(problem, self._rng if racing else None)
        self._neighbours = find_neighbours(problem.instance)

    def run(self, site: str, best: Plan, replaceable: Sites) -> Plan:
        slots = self._constraints.slots
        swaps = np.array([relocate(best, old, site) for old in replaceable])
        counts = swaps[self._objective.scores(swaps).argmax()]
        is_there = slots.are_at([site])
        held = replace(
            self._constraints, minimum=np.where(is_there, counts, self._constraints.minimum)
        )
        moves: list[MoveGenerator] = [SingleMoves(held)]
        if has_many_moves(held):
            guide = Guide(self._objective, held, self._neighbours, self._rng)
            moves = [guide.promising_moves, guide.combinations]
        incumbent = Incumbent(counts)
        descend({0: counts}, [incumbent], self._objective, [moves])
        return Plan(slots, incumbent.plan)


def build_objective(problem: Problem, racing: np.random.Generator | None = None) -> AllScenarios:
    evaluator = Evaluator(problem.instance)
    return AllScenarios(evaluator, problem.weights, racing, problem.constraints.quotas)


def relocate(plan: Plan, source: str, target: str) -> Ints:
    """Return the counts with one station's ambulances moved to another."""
    stations = plan.slots.stations
    table = plan.table.copy()
    moved = table[stations.index(source)].copy()
    table[stations.index(source)] = 0
    table[stations.index(target)] += moved
    return table.ravel()


def _pick_better(
    one: Plan, other: Plan, objective: AllScenarios, among: Ints | slice = slice(None)
) -> Plan:
    first, second = objective.scores(np.array([one.counts, other.counts]), among)
    return other if second > first else one


def _build_moves_to_candidates(
    plan: Plan, first: int, km: Floats, objective: AllScenarios
) -> Moves:
    """Build moves to each candidate, from its nearest ambulances and from the idlest ones.

    The candidates are the stations from the `first` on, and `km` is [candidate, station].
    """
    slots = plan.slots
    staffed = np.flatnonzero(plan.counts)
    without_one = objective.scores(Moves.removals(plan.counts, staffed))
    idlest = staffed[np.argsort(-without_one, kind="stable")[:_IDLEST_TRIED]]
    by_distance = np.argsort(km[:, slots.station[staffed]], axis=1, kind="stable")
    nearest = staffed[by_distance[:, :_NEAREST_TRIED]]
    sources = np.hstack([nearest, np.tile(idlest, (len(km), 1))])
    candidate = first + np.arange(len(km))[:, None]
    targets = slots.at(candidate, slots.unit_type[sources])
    return Moves(plan.counts, sources.reshape(-1, 1), targets.reshape(-1, 1))
