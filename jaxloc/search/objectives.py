"""What VNS maximises. Each objective scores a batch for each of several searches, in one go."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.plans import Batch
from jaxloc.replay.evaluator import Evaluator, Request, Winners


class Objective(Protocol):
    def best(self, batches: Mapping[int, Batch], keep: int) -> dict[int, Winners]:
        """The `keep` best plans of each search's batch."""


class AllScenarios:
    """Equation (1): covered calls over all scenarios, times their weights."""

    def __init__(self, evaluator: Evaluator, weights: Floats) -> None:
        self._evaluator = evaluator
        self._scenarios = np.flatnonzero(weights)
        self._weights, self._unit = _in_whole_units(
            weights[self._scenarios], evaluator.instance.lengths[self._scenarios]
        )

    def best(self, batches: Mapping[int, Batch], keep: int) -> dict[int, Winners]:
        requests = [Request(plans, self._scenarios, self._weights) for plans in batches.values()]
        found = self._evaluator.best(requests, keep)
        return {
            search: Winners(winners.position, winners.value * self._unit)
            for search, winners in zip(batches, found, strict=True)
        }


class EachScenario:
    """Equation (4): search r maximises scenario r's weighted covered calls, plus its λ term."""

    def __init__(
        self, evaluator: Evaluator, scenarios: Ints, weights: Floats, prices: Floats
    ) -> None:
        self._evaluator, self._scenarios = evaluator, scenarios
        self._weights = weights[scenarios]
        self._prices = prices / self._weights[:, None]

    def best(self, batches: Mapping[int, Batch], keep: int) -> dict[int, Winners]:
        requests = [
            Request(plans, self._scenarios[[r]], np.ones(1, np.int64), self._prices[r])
            for r, plans in batches.items()
        ]
        found = self._evaluator.best(requests, keep)
        return {
            r: Winners(winners.position, winners.value * self._weights[r])
            for r, winners in zip(batches, found, strict=True)
        }


def _in_whole_units(weights: Floats, lengths: Ints) -> tuple[Ints, float]:
    """Weights as multiples of the finest unit at which no total overflows 32 bits."""
    if (weights == weights[0]).all():
        return np.ones(len(weights), np.int64), float(weights[0])
    # A power of two, so that whole weights stay exact.
    unit = 2.0 ** np.ceil(np.log2(max(weights @ lengths, weights.max()) / 2**30))
    return np.rint(weights / unit).astype(np.int64), float(unit)
