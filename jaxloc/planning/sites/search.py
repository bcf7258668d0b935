"""Choosing a few new sites out of hundreds.

A replay among so many is slow, and a search among them sticks at the first sites that it takes. So
each is tried once to make a shortlist; the search works on that, and is made to try its other sites
in turn; and last, those that it has chosen shift to the best squares nearby.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jaxloc.constraints.constraints import Constraints
from jaxloc.constraints.linear import Constraint
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.new_sites import with_sites, with_stations_of
from jaxloc.inputs.site_names import site_name
from jaxloc.inputs.stations import Sites
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.methods import VNS
from jaxloc.parallel import cluster
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.planning.sites.candidates import Lattice
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.moves import Moves
from jaxloc.problem.plans import Plan
from jaxloc.problem.travel import great_circle_km
from jaxloc.search.descent import Climber, Generator, SingleMoves, descend
from jaxloc.search.guesses import neighbours_of
from jaxloc.search.guided import Guide
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.problem import Problem
from jaxloc.search.solver import search
from jaxloc.search.stages import has_many_moves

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
_MOST_SHIFTS = 3
_FRACTION_FOR_THE_TRIALS = 0.5
_FRACTION_FOR_A_DESCENT = 0.4


class Sited(NamedTuple):
    """A plan, and the candidates among its stations."""

    plan: Plan
    candidates: Sites

    @property
    def sites(self) -> Sites:
        """Those that it staffs."""
        return self.plan.staffed_among(self.candidates)


class SiteSearch:
    """Under the kernels' rules, on the days that the command searches."""

    def __init__(
        self, searcher: Searcher, constraints: Constraints, method: VNS, count: int
    ) -> None:
        self._searcher = searcher
        self._constraints = searcher.narrowed(constraints)
        self.method = method
        self.count = count
        self._days = searcher.days.searched(method)
        # From a good plan, a first stage on a sample only wanders off, unless all is too slow.
        is_large = self._days.n_calls > _CALLS_TO_DESCEND_ON_WHOLE
        self.once = replace(method, patience=0, racing=method.racing and is_large)
        self.was_cut_short = False
        self.old_stations = constraints.slots.stations
        self.lattice = Lattice(searcher.days.log, searcher.days.train)
        self.everywhere = self.lattice.where_the_calls_are().sites

    def best_from(self, plan: Plan) -> Sited:
        """With its sites named. Ctrl-C, or the end of the time, leaves the best so far."""
        best = Sited(plan, {})
        with self._searcher.deadline.ctrl_c.ends_block():
            if self.everywhere and not self.must_stop():
                best = self._among(self._shortlist(plan), plan)
            for _ in range(_MOST_SHIFTS):
                if not best.sites or self.must_stop():
                    break
                before = best
                best = self._shifted(before)
                if not self._has_gone_far(before, best):
                    break
        return self._named(best)

    def proposed_among(self, log: CallLog) -> Sites:
        """Its new sites, but for those that today's plan brought."""
        sites = log.stations.new.items()
        return {site: point for site, point in sites if site not in self.old_stations}

    def problem(self, sites: Sites) -> Problem:
        """With these beside the log's stations, of which a plan may staff only so many."""
        log = with_sites(self._searcher.days.log, sites)
        constraints = self._constraints.among_more(log.slots)
        if quotas := constraints.quotas:
            quotas = replace(quotas, instance=with_stations_of(log, quotas.instance))
        station = constraints.slots.station
        at_station = sparse.csr_array((np.ones(len(station)), (station, np.arange(len(station)))))
        at_site = at_station[len(self.old_stations) :]
        so_many = Constraint.of("new sites", at_site, most=0, leeway=self.count, counts_once=True)
        constraints = replace(constraints, quotas=quotas, others=(*constraints.others, so_many))
        return Problem(
            with_stations_of(log, self._days), constraints, np.ones(self._days.n_scenarios)
        )

    def descent(self, problem: Problem, start: Plan, label: str) -> Plan:
        slots = problem.constraints.slots
        result = search(
            replace(problem, start=start.on(slots)),
            self.once,
            self._searcher.days.options.seed,
            self._searcher.deadline.fraction(_FRACTION_FOR_A_DESCENT),
            progress=self._searcher.listener(label),
        )
        if result.stopped == "time limit":
            self._warn_of_the_time()
        return Plan(slots, result.plan)

    def _shortlist(self, plan: Plan) -> Sites:
        """The candidates that gain most from one ambulance, the best first."""
        log = with_sites(self._searcher.days.log, self.everywhere)
        assert log.stations.points is not None
        sample = self._days.select(np.flatnonzero(self._first(_CALLS_TO_SHORTLIST_ON, plan)))
        objective = AllScenarios(
            Evaluator(with_stations_of(log, sample)), np.ones(sample.n_scenarios)
        )
        first = len(plan.slots.stations)
        km = great_circle_km(log.stations.points[first:], log.stations.points)
        moves = _one_to_each(plan.on(log.slots), first, km, objective)
        value = objective.scores(moves).reshape(len(km), -1).max(1)

        apart = _STRIDES_APART * self.lattice.stride * self.lattice.square_km
        length = _SHORTLIST + _SHORTLIST_FOR_A_SITE * self.count
        kept: list[int] = []
        for candidate in np.argsort(-value, kind="stable"):
            if len(kept) < length and (km[candidate, first:][kept] > apart).all():
                kept.append(candidate)
        candidates = list(self.everywhere.items())
        return dict(candidates[each] for each in kept)

    def _among(self, shortlist: Sites, plan: Plan) -> Sited:
        problem = self.problem(shortlist)
        quick = replace(problem, weights=self._first(_CALLS_OF_A_TRIAL, plan))
        judge = objective_of(problem)
        best = Sited(self.descent(quick, plan, "New sites"), shortlist)
        plain = plan.on(best.plan.slots)
        if problem.constraints.allows(plain.counts):
            best = _better(Sited(plain, shortlist), best, judge)
        if len(best.sites) < self.count:  # A small gain may show only on all the days.
            best = Sited(self.descent(problem, best.plan, "New sites"), shortlist)

        deadline = self._searcher.deadline.fraction(_FRACTION_FOR_THE_TRIALS)
        trial = _Trial(quick, self._searcher.days.options.seed)
        untried = [site for site in shortlist if site not in best.sites]
        for site in untried[: self.method.patience // _SHAKES_FOR_A_TRIAL]:
            if not best.sites or self.must_stop(deadline):
                break
            with deadline.ctrl_c.ends_block():
                best = _better(best, trial.of(site, best), judge)
        return best

    def _shifted(self, best: Sited) -> Sited:
        nearby = dict(best.sites)
        for point in best.sites.values():
            nearby |= self.lattice.around(point, self.lattice.stride).sites
        return Sited(self.descent(self.problem(nearby), best.plan, "Placing the sites"), nearby)

    def _has_gone_far(self, before: Sited, after: Sited) -> bool:
        """Whether a site went to the edge of the squares tried, and so might go on."""
        if not after.sites:
            return False
        km = great_circle_km(np.array([*after.sites.values()]), np.array([*before.sites.values()]))
        return bool(km.min(1).max() > (self.lattice.stride - 0.5) * self.lattice.square_km)

    def _named(self, best: Sited) -> Sited:
        sites: dict[str, tuple[float, float]] = {}
        for point in best.sites.values():
            sites[site_name(self._searcher.days.log, point, sites)] = point
        slots = replace(best.plan.slots, stations=(*self.old_stations, *best.sites))
        counts = best.plan.on(slots).counts
        return Sited(Plan(replace(slots, stations=(*self.old_stations, *sites)), counts), sites)

    def _first(self, calls_each: int, plan: Plan) -> Floats:
        """Weights for the first days, up to about so many calls for each ambulance."""
        calls = calls_each * max(plan.fleet, _SMALLEST_FLEET_COUNTED)
        return (self._days.starts[:-1] < calls).astype(float)

    def must_stop(self, deadline: Deadline | None = None) -> bool:
        """If so, it warns. All processes get the same answer."""
        is_out = cluster.agree((deadline or self._searcher.deadline).seconds_left <= 0)
        if is_out:
            self._warn_of_the_time()
        return is_out

    def _warn_of_the_time(self) -> None:
        self.was_cut_short = True
        if not self._searcher.interrupted:
            self._searcher.provenance.warn("The time limit cut the search for new sites short.")


class _Trial:
    """A site takes the place of one of the plan's, and keeps its ambulances while others move."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._constraints = problem.constraints
        self._objective = objective_of(problem)
        self._neighbours = neighbours_of(problem.instance)
        self._rng = np.random.default_rng([seed, 5])

    def of(self, site: str, best: Sited) -> Sited:
        slots = self._constraints.slots
        swaps = np.array([relocated(best.plan, old, site) for old in best.sites])
        counts = swaps[self._objective.scores(swaps).argmax()]
        is_there = slots.are_at([site])
        held = replace(
            self._constraints, minimum=np.where(is_there, counts, self._constraints.minimum)
        )
        moves: list[Generator] = [SingleMoves(held)]
        if has_many_moves(held):
            guide = Guide(self._objective, held, self._neighbours, self._rng)
            moves = [guide.best_guesses, guide.combinations]
        climber = Climber(counts)
        descend({0: counts}, [climber], self._objective, [moves])
        return best._replace(plan=Plan(slots, climber.plan))


def objective_of(problem: Problem) -> AllScenarios:
    return AllScenarios(
        Evaluator(problem.instance), problem.weights, quotas=problem.constraints.quotas
    )


def relocated(plan: Plan, source: str, target: str) -> Ints:
    """Its counts, with all the ambulances of one station at another, on the same shifts."""
    stations = plan.slots.stations
    table = plan.table.copy()
    moved = table[stations.index(source)].copy()
    table[stations.index(source)] = 0
    table[stations.index(target)] += moved
    return table.ravel()


def _better(one: Sited, other: Sited, judge: AllScenarios) -> Sited:
    first, second = judge.scores(np.array([one.plan.counts, other.plan.counts]))
    return other if second > first else one


def _one_to_each(plan: Plan, first: int, km: Floats, objective: AllScenarios) -> Moves:
    """For each candidate, as many moves to it: of the nearest ambulances, and of the idlest.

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
    targets = slots.at(candidate, slots.shift[sources])
    return Moves(plan.counts, sources.reshape(-1, 1), targets.reshape(-1, 1))
