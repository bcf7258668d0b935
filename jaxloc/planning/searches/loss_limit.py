"""Enforces `--max-loss`: no zone may fall far below today's share on the logged training days."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxloc.constraints.constraints import Constraints, Quotas
from jaxloc.methods import VNS, Method
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.searcher import EvaluatedPlan, Searcher
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.replay.replay import Replay
from jaxloc.search.objectives import covered_by_zone

_DRAWS = 8  # of the response noise, over which the search counts each zone
_ROUNDING = 1e-9


class LossTooGreat(InputError):
    pass


class ZoneLosses:
    """Measures a plan's loss in each zone against today's, and holds the quotas that limit it."""

    def __init__(self, scenarios: Scenarios, today: Plan, points: float) -> None:
        self.today = today
        self.points = points
        self._today_replay = Replay(scenarios.train, today)
        self.zone = self._today_replay.zone.remove_unused_categories()

        drawn = self._build_zone_instance(scenarios.train.instance)
        covered_today = covered_by_zone(drawn, today.counts[None])[0]
        least = covered_today - np.bincount(drawn.groups.of_call) * points / 100 - _ROUNDING
        self.quotas = Quotas(drawn, least)

    def excess(self, plan: Plan) -> Floats:
        """Return each zone's lost share beyond what is allowed, using exact expected values."""
        lost = np.bincount(
            self.zone.codes, self._today_replay.covered - self._today_replay.with_plan(plan).covered
        )
        share_lost = lost / np.bincount(self.zone.codes)
        return (share_lost - self.points / 100 - _ROUNDING).clip(0)

    def _build_zone_instance(self, logged: Instance) -> Instance:
        """Repeat the logged days for each draw of the response noise, and tally them by zone."""
        rows = self._today_replay.instance.row
        by_row = np.argsort(rows)
        in_the_replay = by_row[np.searchsorted(rows, logged.row, sorter=by_row)]
        draws = _DRAWS if logged.noise else 1
        calls = np.tile(np.arange(logged.n_calls), draws)
        starts = np.append(0, np.tile(logged.lengths, draws).cumsum())
        labels = np.arange(len(starts) - 1)
        repeated = logged.copy_calls(calls, logged.arrival[calls], starts, labels)
        zone = self.zone[in_the_replay[calls]]
        by_zone = replace(repeated, zone=zone, tally_by_zone=True, weight=None)
        return by_zone.redraw_noise(np.random.default_rng(0))


@dataclass(frozen=True)
class LossLimitedSearcher(Searcher):
    """A searcher whose plans all respect the limit on losses."""

    losses: ZoneLosses

    @classmethod
    def like(cls, searcher: Searcher, today: Plan, points: float) -> "LossLimitedSearcher":
        return cls(**vars(searcher), losses=ZoneLosses(searcher.scenarios, today, points))

    @property
    def measure_excess(self) -> Callable[[Plan], float]:
        return lambda plan: float(self.losses.excess(plan).sum())

    def restrict(self, constraints: Constraints) -> Constraints:
        return replace(constraints, quotas=self.losses.quotas)

    def find(
        self, constraints: Constraints, method: Method, label: str = "", **how: Any
    ) -> EvaluatedPlan:
        found = super().find(self.restrict(constraints), method, label, **how)
        excess = self.losses.excess(found.plan)
        if excess.any():
            raise LossTooGreat(self._explain_refusal(excess, found.record.search.stopped))
        return found

    def find_from_both_sides(
        self,
        constraints: Constraints,
        method: Method,
        sides: tuple[Plan, Plan],
        fraction: float,
        **how: Any,
    ) -> EvaluatedPlan:
        """Search from a plan beyond the limit and from one within it, as either may get stuck."""
        assert isinstance(method, VNS)
        method = replace(method, patience=math.ceil(method.patience / 2))  # for each of the two
        found: list[EvaluatedPlan] = []
        refusals: list[LossTooGreat] = []
        for start, own in zip(sides, (fraction / 2, fraction), strict=True):
            try:
                found.append(
                    self.find(constraints, method, start=start, fraction=own, effort=0.5, **how)
                )
            except LossTooGreat as refusal:
                refusals.append(refusal)
        if not found:
            raise refusals[-1]
        return max(found, key=lambda each: each.objective)

    def _explain_refusal(self, excess: Floats, stopped: str) -> str:
        points = self.losses.points
        fix = {
            "time limit": "The search was cut short: raise --time-limit.",
            "interrupted": "The search was interrupted.",
            "finished": "Allow more, or use more ambulances.",
        }[stopped]
        return (
            f"No plan was found in which every zone keeps to --max-loss {points:g}. In the best, "
            f"{self.losses.zone.categories[excess.argmax()]!r} loses "
            f"{points + 100 * excess.max():.1f}. {fix}"
        )
