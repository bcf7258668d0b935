"""What VNS maximises. Each objective scores a batch for each of several searches, in one go."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.plans import Batch
from jaxloc.replay.evaluator import Evaluator, Request, Winners

_FINALISTS = 4096
_LEAST_CALLS_TO_SCREEN = 1500


class Objective(Protocol):
    def best(self, batches: Mapping[int, Batch], keep: int) -> dict[int, Winners]:
        """The `keep` best plans of each search's batch."""


class AllScenarios:
    """Equation (1): covered calls over all scenarios, times their weights.

    Given a random generator, it races large batches: all plans run on a few random scenarios, and
    the finalists on all. The winners' values are exact, though a winner may be missed.
    """

    def __init__(
        self, evaluator: Evaluator, weights: Floats, racing: np.random.Generator | None = None
    ) -> None:
        self._evaluator, self._racing = evaluator, racing
        self._scenarios = np.flatnonzero(weights)
        lengths = evaluator.instance.lengths[self._scenarios]
        self._calls = int(lengths.sum())
        self._weights, self._unit = _in_whole_units(weights[self._scenarios], lengths)

    def best(self, batches: Mapping[int, Batch], keep: int) -> dict[int, Winners]:
        return {search: self._best(plans, keep) for search, plans in batches.items()}

    def _best(self, plans: Batch, keep: int) -> Winners:
        finalists = self._screen(plans)
        final = plans if finalists is None else plans[finalists]
        (won,) = self._evaluator.best([Request(final, self._scenarios, self._weights)], keep)
        position = won.position if finalists is None else finalists[won.position]
        return Winners(position, won.value * self._unit)

    def _screen(self, plans: Batch) -> Ints | None:
        """The finalists; None where a race would save too little."""
        # Screening gets as many dispatches as the final, but no fewer calls than can rank plans.
        share = max(_FINALISTS / max(len(plans), 1), _LEAST_CALLS_TO_SCREEN / self._calls)
        size = math.ceil(share * len(self._scenarios))
        if self._racing is None or 2 * size > len(self._scenarios):
            return None
        drawn = np.sort(self._racing.choice(len(self._scenarios), size, replace=False))
        sample = Request(plans, self._scenarios[drawn], self._weights[drawn])
        return np.sort(self._evaluator.best([sample], _FINALISTS)[0].position)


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
