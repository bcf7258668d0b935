"""`--max-loss`: no zone may fall far below today's share, on the logged training days."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxloc.analysis.replays import Replay
from jaxloc.analysis.zones import zones_of
from jaxloc.methods import Method
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Floors, Rules
from jaxloc.replay.evaluator import Evaluator, Request
from jaxloc.tasks.searching import Found, Searcher

_DRAWS = 8  # of a model's scatter, for the search to judge the zones by
_TIGHTENINGS = 3


class LossTooGreat(InputError):
    pass


class Guard:
    def __init__(self, searcher: Searcher, today: Ints, points: float) -> None:
        self._days, self._points = searcher.days, points
        self._today = self._replay(today)
        self._zone = zones_of(self._days.log, self._days.train, today).remove_unused_categories()
        logged, draws = self._days.train, _DRAWS if self._days.train.scatter else 1
        calls = np.tile(np.arange(logged.n_calls), draws)
        starts = np.append(0, np.tile(logged.lengths, draws).cumsum())
        drawn = logged.rearranged(calls, logged.arrival[calls], starts, np.arange(len(starts) - 1))
        group, worth = self._zone.codes[calls].astype(np.int32), np.ones(len(self._zone.categories))
        drawn = replace(drawn, group=group, worth=worth).redrawn(np.random.default_rng(0))
        each = np.arange(drawn.n_scenarios)
        (now,) = Evaluator(drawn).tallies([Request(today[None], each, np.ones_like(each))])[0]
        self._calls, self._now = np.bincount(group), now
        self.floors = Floors(drawn, now - self._calls * points / 100 - 1e-9)

    def excess(self, plan: Ints) -> Floats:
        """[zone]: the share lost beyond what is allowed, by exact expectations."""
        lost = np.bincount(self._zone.codes, self._today.covered - self._replay(plan).covered)
        return (lost / np.bincount(self._zone.codes) - self._points / 100 - 1e-9).clip(0)

    def find(self, searcher: Searcher, rules: Rules, method: Method, **how: Any) -> Found:
        """As `Searcher.find`. One draw of a scatter can hide a loss, so then it tries harder."""
        for _ in range(_TIGHTENINGS + 1):
            found = searcher.find(replace(rules, floors=self.floors), method, **how)
            excess = self.excess(found.replay.plan)
            if not excess.any():
                return found
            if not self._today.instance.scatter:
                break
            least = self.floors.least + self._calls * (excess + 0.003 * (excess > 0))
            self.floors = replace(self.floors, least=np.minimum(least, self._now))
        if rules.allows(self._today.plan):
            only = replace(rules, current=self._today.plan, max_moves=0)
            return searcher.find(only, method, start=self._today.plan, share=0)
        stopped = found.trial.search.stopped
        mends = {"time limit": "The search was cut short: raise --time-limit."}
        mends["interrupted"] = "The search was interrupted."
        raise LossTooGreat(
            f"No plan was found in which every zone keeps to --max-loss {self._points:g}. In the "
            f"best, {self._zone.categories[excess.argmax()]!r} loses "
            f"{self._points + 100 * excess.max():.1f}. "
            + mends.get(stopped, "Allow more, or use more ambulances.")
        )

    def best(self, searcher: Searcher, rules: Rules, method: Method, how: dict[str, Any]) -> Found:
        """From `how`'s start, which breaks the limit, and from today's: either may get stuck."""
        found, refusal = [], None
        for own in (
            {"share": how["share"] / 2},
            {"start": self._today.plan},
        ):
            try:
                found.append(self.find(searcher, rules, method, **how | own))
            except LossTooGreat as error:
                refusal = error
        if refusal and not found:
            raise refusal
        return max(found, key=lambda each: each.objective)

    def _replay(self, plan: Ints) -> Replay:
        return Replay.of(self._days.log, self._days.train, plan, self._days.n_days["train"])
