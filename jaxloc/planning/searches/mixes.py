"""Finds the cheapest mix of kinds that meets a goal, for `fleet --cost`.

It grows all kinds until the goal is met. It then tries the mixes that cost just less than the best
so far, trading one kind for another, until none of those is enough.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxloc.constraints.constraints import Constraints, Mix
from jaxloc.inputs.sending import find_unserved
from jaxloc.methods import Method
from jaxloc.planning.constraints import build_fleet_constraints, build_roster_constraints
from jaxloc.planning.searches.fleet_sizes import measure_sizes
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.planning.searches.size_trials import SIZES_WITHOUT_GAIN, SizeTrials
from jaxloc.problem.contract import Contract
from jaxloc.problem.errors import InputError
from jaxloc.problem.kinds import format_by_kind
from jaxloc.problem.plans import MAX_FLEET
from jaxloc.programs.demand import offered_load
from jaxloc.programs.feasibility import is_feasible

Sizes = tuple[int, ...]  # each kind's ambulances, or with shifts, its unit-hours

_STEPS_IN_THE_LOAD = 4
_TRADES_WITHOUT_GAIN = 3  # The margin is noisy, and uneven since units come whole.
_NEAR_MISSES = 2  # These get a full search.
_TRADES_SHOWN = 2  # in each direction
_MOST_ADDED = 3  # to make such a trade enough


class MixSearch(SizeTrials[Sizes]):
    def __init__(
        self, searcher: Searcher, method: Method, goal: Contract, costs: list[float]
    ) -> None:
        super().__init__(searcher, method, goal)
        self._log = self._scenarios.log
        self._units = measure_sizes(self._scenarios)
        self._step = self._units.resolution
        self._costs = np.array(costs) / self._units.one_ambulance

    def cost(self, sizes: Sizes) -> float:
        return float(f"{self._costs @ sizes:.12g}")

    def name_sizes(self, sizes: Sizes) -> dict[str, int]:
        return dict(zip(self._log.kinds, sizes, strict=True))

    def sort(self) -> list[Sizes]:
        """List the mixes tried, from the cheapest up. Of equals, the best comes first."""
        return sorted(self.found, key=lambda sizes: (self.cost(sizes), -self.margin(sizes)))

    def cheapest(self) -> Sizes | None:
        return next((sizes for sizes in self.sort() if self.margin(sizes) >= 0), None)

    def run(self) -> None:
        self._grow()
        while not self._searcher.interrupted:
            best = self.cheapest()
            if best and self._find_cheaper(best):
                continue
            cheaper = [s for s in self.found if not best or self.cost(s) < self.cost(best)]
            decisive = sorted(cheaper, key=self.margin)[-_NEAR_MISSES:] + ([best] if best else [])
            if only_brief := [sizes for sizes in decisive if sizes not in self._searched_in_full]:
                self.add(only_brief[-1])
            elif not (best and self._find_others_enough(best)):
                return

    def _grow(self) -> None:
        units, kinds = self._units, len(self._costs)
        load = units.one_ambulance * offered_load(self._scenarios.train.instance)
        step = self._step * math.ceil(load / _STEPS_IN_THE_LOAD / kinds / self._step + 1e-9)
        first = self._step * math.ceil(max(load, units.least) / kinds / self._step)
        margins: list[float] = []
        for each in range(first, units.most + step, step):
            # The stations may be full before every kind has so many.
            total = min(kinds * each, units.most)
            sizes = tuple(len(part) for part in np.array_split(range(total), kinds))
            if (margin := self._try(sizes)) > -np.inf:
                margins.append(margin)
            without_gain = len(margins) - 1 - np.argmax(margins) if margins else 0
            if margin >= 0 or without_gain >= SIZES_WITHOUT_GAIN or total == units.most:
                break
            if self._searcher.interrupted and self.found:
                break
        if not self.found:
            raise InputError("The stations cannot hold one unit of each kind. Raise a capacity.")

    def _find_cheaper(self, best: Sizes) -> bool:
        """Try mixes that cost just less, and return whether one of them is enough."""
        dearest_first = np.argsort(-self._costs, kind="stable")
        if any(self._try(self._change(best, kind, -1)) >= 0 for kind in dearest_first):
            return True
        for fewer, more in itertools.permutations(dearest_first, 2):
            highest, without_gain = -np.inf, 0
            for sizes in self._trade(best, fewer, more):
                if (margin := self._try(sizes)) >= 0:
                    return True
                without_gain = 0 if margin > highest else without_gain + 1
                highest = max(highest, margin)
                if without_gain == _TRADES_WITHOUT_GAIN:
                    break
        return False

    def _find_others_enough(self, best: Sizes) -> bool:
        """Find the nearest other mixes that are enough, and return whether one is now the best."""
        for fewer, more in itertools.permutations(range(len(best)), 2):
            for sizes in itertools.islice(self._trade(best, fewer, more), _TRADES_SHOWN):
                larger = (self._change(sizes, more, n) for n in range(1, _MOST_ADDED + 1))
                any(self._try(each) >= 0 for each in larger)
        return self.cheapest() != best

    def _trade(self, best: Sizes, fewer: int, more: int) -> Iterator[Sizes]:
        """Yield ever fewer of one kind, each with as many of another as still cost less."""
        for steps in range(1, best[fewer] // self._step + 1):
            bought = math.ceil(steps * self._costs[fewer] / self._costs[more] - 1e-9) - 1
            yield self._change(self._change(best, fewer, -steps), more, bought)

    def _change(self, sizes: Sizes, kind: int, steps: int) -> Sizes:
        return tuple(size + steps * self._step * int(at == kind) for at, size in enumerate(sizes))

    def _try(self, sizes: Sizes) -> float:
        """Return the margin after a brief search, or -inf if there can be no such plan."""
        if sizes not in self.found and self._is_possible(sizes):
            self.add(sizes, briefly=True)
        return self.margin(sizes) if sizes in self.found else -np.inf

    def _is_possible(self, sizes: Sizes) -> bool:
        fits = min(sizes) >= 0 and self._units.least <= sum(sizes) <= self._units.most
        if not fits or find_unserved(self._log, np.array(sizes)):
            return False
        return not self._log.shifts or is_feasible(self._build_constraints(sizes))

    def _build_constraints(self, size: Sizes) -> Constraints:
        if not self._log.shifts:
            return build_fleet_constraints(self._log, self.name_sizes(size))
        mix = Mix(np.full(len(size), MAX_FLEET), np.array(size, float))
        return replace(build_roster_constraints(self._scenarios, sum(size)), mix=mix)

    def _label(self, size: Sizes) -> str:
        return format_by_kind(self.name_sizes(size))

    def _pick_start(self, size: Sizes) -> Sizes | None:
        return min(self.found, key=lambda known: abs(np.subtract(known, size)).sum(), default=None)
