"""The targets that steer a search: a contract's rows, and those that `--max-loss` makes."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxloc.constraints.quotas import Layer, Quotas, sum_shortfalls
from jaxloc.planning.searches.layers import build_layers
from jaxloc.problem.arrays import Floats
from jaxloc.problem.contract import Contract, Target
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay, find_zones
from jaxloc.replay.scorecard import Scorecard
from jaxloc.search.objectives import measure_margins
from jaxloc.search.service.posts import rank_posts

_STRICT = 1000  # times the weight of any other target
_FIXES = {
    "time limit": "The search was cut short: raise --time-limit.",
    "interrupted": "The search was interrupted.",
    "finished": "Allow more, or use more ambulances.",
}


class LossTooGreat(InputError):
    pass


class Obligation(NamedTuple):
    """Targets, and the days on which they must be met."""

    targets: Contract
    days: Period
    today: Plan | None = None  # whose stations' areas are the zones, if the log has none

    def build_scorecard(self, period: Period) -> Scorecard:
        zone = find_zones(period.instance, self.today) if self.today else None
        return Scorecard(period.instance, self.targets, zone)


def limit_losses(days: Period, today: Plan, points: float) -> Obligation:
    """Require each zone to keep today's share, less so many percentage points."""
    replay = Replay(days, today)
    zone = replay.zone.remove_unused_categories()
    shares = np.bincount(zone.codes, replay.covered) / np.bincount(zone.codes)
    targets = (
        Target(None, share - points / 100, name, zones=frozenset([name]), is_strict=True)
        for name, share in zip(zone.categories, shares.tolist(), strict=True)
    )
    return Obligation(tuple(targets), days, today)


class SearchTargets:
    """Measures plans against obligations: exactly by a replay, or in bulk by the kernels."""

    def __init__(self, obligations: list[Obligation]) -> None:
        self._obligations = obligations
        self._scorecards = [each.build_scorecard(each.days.as_replayed) for each in obligations]
        self._targets = [target for each in obligations for target in each.targets]
        self._is_strict = np.array([target.is_strict for target in self._targets])
        self._weight = np.where(self._is_strict, _STRICT, 1.0)
        self._margins: dict[bytes, Floats] = {}

    @property
    def has_means(self) -> bool:
        """The kernels cut a response off at some length, so they can only estimate a mean."""
        return any(target.is_mean for target in self._targets)

    def measure_margins(self, plan: Plan) -> Floats:
        key = plan.counts.tobytes() + (b"" if plan.posts is None else plan.posts.tobytes())
        if key not in self._margins:
            self._margins[key] = np.concatenate(
                [
                    scorecard.margins(Replay(each.days, plan).measure(scorecard))
                    for each, scorecard in zip(self._obligations, self._scorecards, strict=True)
                ]
            )
        return self._margins[key]

    def measure_shortfall(self, plan: Plan) -> float:
        return float(sum_shortfalls(self.measure_margins(plan), self._weight))

    def build_quotas(self, near: Plan) -> Quotas:
        """Shift each of the kernels' margins by its difference from a replay of this plan."""
        days = self._obligations[0].days
        if days.log.policy.move_ups and near.posts is None:
            near = rank_posts(near, days.instance)
        estimated = measure_margins(near.counts[None], self._quotas)[0]
        shift = np.minimum(self.measure_margins(near), 1) - estimated
        return replace(self._quotas, base=self._quotas.base + shift)

    @cached_property
    def _quotas(self) -> Quotas:
        layers, first = [], 0
        for each in self._obligations:
            after = len(self._targets) - first - len(each.targets)
            for instance, coefficients in build_layers(each.build_scorecard(each.days)):
                layers.append(Layer(instance, np.pad(coefficients, ((0, 0), (first, after)))))
            first += len(each.targets)
        return Quotas(tuple(layers), np.zeros(first), self._weight)

    def keeps_strict(self, plan: Plan) -> bool:
        return bool((self.measure_margins(plan)[self._is_strict] >= 0).all())

    def refuse_a_loss(self, plan: Plan, points: float, stopped: str) -> None:
        if self.keeps_strict(plan):
            return
        margins = np.where(self._is_strict, self.measure_margins(plan), np.inf)
        raise LossTooGreat(
            f"No plan was found in which every zone keeps to --max-loss {points:g}. In the best, "
            f"{self._targets[margins.argmin()].zone!r} loses {points - 100 * margins.min():.1f}. "
            f"{_FIXES[stopped]}"
        )
