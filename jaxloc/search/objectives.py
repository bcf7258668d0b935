"""The objectives that VNS maximises. Each scores the batches of several searches in one call."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from jaxloc.constraints.quotas import Quotas, sum_shortfalls
from jaxloc.kernels.evaluator import Evaluator, Request
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Batch, Moves

_FINALISTS = 4096
_FINALISTS_WITH_QUOTAS = 512
_QUOTA_CHECK_ONE_IN = 3
_LEAST_CALLS_TO_SCREEN = 1500
_LEAST_CALLS_IN_A_HEAT = 12_000
_WINNERS_OF_THE_HEATS = (128, 32)
_GROWTH_OF_THE_HEATS = 4
_CALLS_OF_A_BUSY_DAY = 1000
_STEPS_IN_A_WEIGHT = 1024


Batches = Mapping[int, Batch]


class TopPlans(NamedTuple):
    """The best plans of a batch, best first. A tie goes to the earlier plan."""

    position: Ints
    value: Floats


class Objective(Protocol):
    def best(self, batches: Batches, keep: int) -> dict[int, TopPlans]:
        """Return the `keep` best plans of each search's batch."""


class AllScenarios:
    """Equation (1): the rewards, by default covered calls, over all scenarios, times their weights.

    Given a random generator, it *races* large batches: every plan is scored on a few random
    scenarios, and only the best of them, the finalists, on more. The returned values are exact, but
    the best plan may be missed. The least shortfall on the `quotas` always wins.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        weights: Floats,
        racing: np.random.Generator | None = None,
        quotas: Quotas | None = None,
    ) -> None:
        self._evaluator, self._racing = evaluator, racing
        self.quotas, self._scenarios = quotas, np.flatnonzero(weights)
        self.most = float(weights @ evaluator.instance.lengths * _greatest_value(evaluator))
        lengths = evaluator.instance.lengths[self._scenarios]
        self.calls = int(lengths.sum())
        self.noise = measure_noise(evaluator.instance)
        self._weights, self._unit = _quantise_weights(
            weights[self._scenarios], lengths * evaluator.instance.greatest_reward
        )

    def scores(self, plans: Batch, among: Ints | slice = slice(None)) -> Floats:
        """Score each plan on all the scenarios, or on those at the positions `among`."""
        return self._count_covered(plans, among) - self._compute_penalties(plans)

    def estimates(self, plans: Batch, calls: float) -> Floats:
        """Like `scores`, but when racing is on, use a random sample of about this many calls."""
        size = math.ceil(len(self._scenarios) * calls / self.calls)
        if self._racing is None or size >= len(self._scenarios):
            return self.scores(plans)
        return self.scores(plans, self._draw_scenarios(size))

    def best(self, batches: Batches, keep: int) -> dict[int, TopPlans]:
        return {search: self._select_best(plans, keep) for search, plans in batches.items()}

    def _select_best(self, plans: Batch, keep: int) -> TopPlans:
        finalists = self._screen(plans)
        if finalists is None:
            return self._score_finalists(plans, keep)
        top = self._score_finalists(_take_plans(plans, finalists), keep)
        return TopPlans(finalists[top.position], top.value)

    def _score_finalists(self, plans: Batch, keep: int) -> TopPlans:
        """On many calls, *heats* on more and more of the scenarios leave ever fewer plans."""
        heats = self._plan_heats(len(plans))
        if not heats:
            return select_top(self.scores(plans), keep)
        assert self._racing
        parts = np.split(self._racing.permutation(len(self._scenarios)), list(heats))
        penalties = np.broadcast_to(self._compute_penalties(plans), len(plans))
        left = np.arange(len(plans))
        tallies = np.zeros((len(plans), self._evaluator.instance.groups.size), np.int64)
        for part, winners in zip(parts, [*heats.values(), keep], strict=True):
            left.sort()
            tallies[left] += self._tally(_take_plans(plans, left), np.sort(part))
            top = select_top(self._weigh(tallies[left]) - penalties[left], winners)
            left = left[top.position]
        return TopPlans(left, top.value)

    def _plan_heats(self, plans: int) -> dict[int, int]:
        """Return how many plans are left after so many scenarios."""
        size = len(self._scenarios)
        sizes: list[int] = []
        while self._racing and len(sizes) < len(_WINNERS_OF_THE_HEATS):
            size //= _GROWTH_OF_THE_HEATS
            if size * self.calls / len(self._scenarios) < _LEAST_CALLS_IN_A_HEAT * self.noise**2:
                break
            sizes.insert(0, size)
        heats = zip(sizes, _WINNERS_OF_THE_HEATS, strict=False)
        return {size: winners for size, winners in heats if 2 * winners < plans}

    def _count_covered(self, plans: Batch, among: Ints | slice) -> Floats:
        return self._weigh(self._tally(plans, among))

    def _tally(self, plans: Batch, among: Ints | slice) -> Ints:
        request = Request(plans, self._scenarios[among], self._weights[among])
        return self._evaluator.tallies([request])[0]

    def _weigh(self, tallies: Ints) -> Floats:
        return _weigh(self._evaluator, tallies) * self._unit

    def _compute_penalties(self, plans: Batch) -> Floats | float:
        return (self.most + 1) * measure_shortfall(plans, self.quotas) if self.quotas else 0.0

    def _screen(self, plans: Batch) -> Ints | None:
        """Pick the finalists, or return None if racing would save too little."""
        # Screening gets as many dispatches as the final, but no fewer calls than can rank plans.
        fraction = max(_FINALISTS / max(len(plans), 1), _LEAST_CALLS_TO_SCREEN / self.calls)
        size = math.ceil(fraction * len(self._scenarios))
        if self._racing is None or 2 * size > len(self._scenarios):
            return None
        covered = self._count_covered(plans, self._draw_scenarios(size))
        if not self.quotas:
            return np.sort(select_top(covered, _FINALISTS).position)
        # Quotas take a whole replay, so only the better plans are checked against them.
        better = np.sort(
            select_top(covered, max(_FINALISTS, len(plans) // _QUOTA_CHECK_ONE_IN)).position
        )
        scores = covered[better] - self._compute_penalties(_take_plans(plans, better))
        return np.sort(better[select_top(scores, _FINALISTS_WITH_QUOTAS).position])

    def _draw_scenarios(self, size: int) -> Ints:
        assert self._racing
        return np.sort(self._racing.choice(len(self._scenarios), size, replace=False))


class EachScenario:
    """Equation (4): search r maximises scenario r's weighted covered calls, plus its λ term."""

    def __init__(
        self, evaluator: Evaluator, scenarios: Ints, weights: Floats, prices: Floats
    ) -> None:
        self._evaluator, self._scenarios = evaluator, scenarios
        self._weights, self._prices = weights[scenarios], prices

    def best(self, batches: Batches, keep: int) -> dict[int, TopPlans]:
        once = np.ones(1, np.int64)
        requests = [Request(plans, self._scenarios[[r]], once) for r, plans in batches.items()]
        all_tallies = self._evaluator.tallies(requests)
        found = {}
        for (r, plans), tallies in zip(batches.items(), all_tallies, strict=True):
            covered = _weigh(self._evaluator, tallies) * self._weights[r]
            found[r] = select_top(covered + _price_plans(plans, self._prices[r]), keep)
        return found


def measure_noise(instance: Instance) -> float:
    """Return how many times larger than usual a sample must be.

    In a busy city, one move changes who is sent to many later calls, and that hides its true gain.
    """
    return max(1.0, instance.n_calls / instance.n_scenarios / _CALLS_OF_A_BUSY_DAY)


def measure_shortfall(plans: Batch, quotas: Quotas) -> Floats:
    return sum_shortfalls(measure_margins(plans, quotas), quotas.weight)


def measure_margins(plans: Batch, quotas: Quotas) -> Floats:
    """Return the margins [plan, target], over all the scenarios of each layer."""
    margins = quotas.base
    for instance, coefficients in quotas.layers:
        each = np.arange(instance.n_scenarios)
        tallies = Evaluator(instance).tallies([Request(plans, each, np.ones_like(each))])[0]
        # Not by BLAS, whose idle threads would spin beside the kernel's.
        margins = margins + tallies @ sparse.csr_array(coefficients)
    return margins


def _take_plans(plans: Batch, which: Ints) -> Batch:
    return plans.take(which) if isinstance(plans, Moves) else plans[which]


def _greatest_value(evaluator: Evaluator) -> float:
    return float(evaluator.instance.groups.weight.max()) * evaluator.instance.greatest_reward


def select_top(values: Floats, keep: int) -> TopPlans:
    among = np.arange(len(values))
    if len(values) > 4 * keep:
        among = np.flatnonzero(values >= np.partition(values, -keep)[-keep])
    position = among[np.argsort(-values[among], kind="stable")[:keep]]
    return TopPlans(position, values[position])


def _weigh(evaluator: Evaluator, tallies: Ints) -> Floats:
    weight = evaluator.instance.groups.weight
    # Summed in one fixed order, so that a plan has the same value in whichever batch.
    return (tallies * weight).cumsum(1)[:, -1] if len(weight) > 1 else tallies[:, 0] * weight


def _price_plans(plans: Batch, price: Floats) -> Floats:
    # On this grid the sums are exact, so that they too are the same in any order.
    price = np.rint(price * 2.0**28) / 2.0**28
    if isinstance(plans, Moves):
        changes = price.take(plans.targets.T) - price.take(plans.sources.T)
        return plans.plan @ price + changes.sum(0)
    return plans[:] @ price


def _quantise_weights(weights: Floats, most: Ints) -> tuple[Ints, float]:
    """Express the weights as whole numbers of a unit. `most` is what each scenario can earn.

    The unit is one at which the total fits in 32 bits, unless that would be too coarse.
    """
    if (weights == weights[0]).all():
        return np.ones(len(weights), np.int64), float(weights[0])
    wanted = min(max(weights @ most, weights.max()) / 2**30, weights.max() / _STEPS_IN_A_WEIGHT)
    unit = 2.0 ** np.ceil(np.log2(wanted))  # a power of two, so that whole weights stay exact
    return np.rint(weights / unit).astype(np.int64), float(unit)
