"""The batch evaluator: cuts plans into tiles, and hands (tile, scenario) jobs to a kernel."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxloc.kernels.base import Kernel
from jaxloc.kernels.launcher import Launcher, Work
from jaxloc.kernels.selection import default_kernel, get_kernel
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Batch
from jaxloc.problem.rewards import MAX_TOTAL

_TOTALS_IN_A_LAUNCH = 2**23


class Request(NamedTuple):
    """A request to add up the rewards of `plans` over some weighted scenarios."""

    plans: Batch
    scenarios: Ints
    weights: Ints  # whole numbers, so that totals do not depend on the order of the additions


class _Cut(NamedTuple):
    """The part of one batch of plans that a launch holds."""

    batch: int
    part: slice
    plans: int
    tiles: int


def covered_calls(instance: Instance, plans: ArrayLike, *, kernel: str = "auto") -> Ints:
    """Covered calls [plan, scenario] for plans [plan, station], scenario labels ascending.

    The plans may differ in fleet size. The instance's tables are built on the first call and kept.
    Inside `jax.jit` and the like, use `scorer`.

    Args:
        kernel: "jax", "numba" or "warp", which give the same counts. "auto" suits the machine.
    """
    return scores(instance.for_coverage, plans, kernel=kernel)


def scores(instance: Instance, plans: ArrayLike, *, kernel: str = "auto") -> Ints:
    """Like `covered_calls`, but gives the total of the instance's `reward` [plan, scenario]."""
    try:
        checked = instance.slots.check_batch(plans)
    except TypeError as error:
        jax = sys.modules.get("jax")
        if jax and isinstance(error, jax.errors.TracerArrayConversionError):
            raise InputError(
                "covered_calls and scores cannot take plans that JAX is tracing, as in jit or "
                "vmap. Make score = jaxloc.scorer(instance, most) outside, and call score(plans)."
            ) from None
        raise
    return Evaluator(instance, get_kernel(kernel)).counts(checked)


class Evaluator:
    def __init__(
        self,
        instance: Instance,
        kernel: Kernel | None = None,
        between_launches: Callable[[], None] = lambda: None,
    ) -> None:
        self.instance = instance
        self.kernel = (kernel or default_kernel()).adapt_to(instance)
        self.dispatches = 0
        self._most_in_scenario = instance.lengths.astype(np.int64) * instance.greatest_reward
        self._launcher = Launcher(instance, self.kernel, between_launches)

    def counts(self, plans: Batch) -> Ints:
        """Add up the rewards [plan, scenario]. By default, that counts the covered calls."""
        return self._score_by_scenario(plans, None)

    def values(self, plans: Batch) -> np.ndarray:
        """Like `counts`, but multiply each call by its weight."""
        is_weighted = self.instance.weight is not None
        return self._score_by_scenario(plans, self.instance.groups.weight if is_weighted else None)

    def tallies(self, requests: Sequence[Request]) -> list[Ints]:
        """Return the weighted rewards [plan, group] of each request."""
        split = [self._split_to_fit(request) for request in requests]
        found = iter(self._tally([part for parts in split for part, _ in parts]))
        return [
            next(found)
            if len(parts) == 1 and parts[0][1] == 1
            else np.sum([next(found) * np.int64(factor) for _, factor in parts], axis=0)
            for parts in split
        ]

    def _split_to_fit(self, request: Request) -> list[tuple[Request, int]]:
        """Split a request so that no total overflows 32 bits. Each part comes with a factor."""
        plans, scenarios, weights = request
        most = np.cumsum(self._most_in_scenario[scenarios] * weights)
        parts, first = [], 0
        while first < len(most):
            end = int(np.searchsorted(most, MAX_TOTAL + (most[first - 1] if first else 0), "right"))
            if end > first:
                parts.append((Request(plans, scenarios[first:end], weights[first:end]), 1))
            else:  # One scenario fits only without its weight.
                alone = Request(plans, scenarios[[first]], np.ones(1, np.int64))
                parts.append((alone, int(weights[first])))
            first = max(end, first + 1)
        return parts

    def _tally(self, requests: Sequence[Request]) -> list[Ints]:
        groups = self.instance.groups.size
        sizes = [len(request.plans) for request in requests]
        found: list[Ints] = [np.empty((size, groups), np.int32) for size in sizes]
        for cuts in self._split_into_launches(sizes):
            tiles = self._launcher.pack([(requests[cut.batch].plans, cut.part) for cut in cuts])
            owners = [requests[cut.batch] for cut in cuts for _ in range(cut.tiles)]
            totals = self._launcher.run(tiles, _build_work(owners), buckets=len(tiles))
            by_plan = totals.transpose(0, 2, 1).reshape(-1, groups)
            first = 0
            for cut in cuts:
                found[cut.batch][cut.part] = by_plan[first : first + cut.plans]
                first += cut.tiles * self.kernel.plans_in_a_tile
        lengths = self.instance.lengths
        for size, request in zip(sizes, requests, strict=True):
            self.dispatches += size * int(lengths[request.scenarios].sum())
        return found

    def _score_by_scenario(self, plans: Batch, weight: Floats | None) -> np.ndarray:
        scenarios = self.instance.n_scenarios
        table = np.empty((scenarios, len(plans)), np.int32 if weight is None else float)
        for (cut,) in self._split_into_launches([len(plans)]):
            tiles = self._launcher.pack([(plans, cut.part)])
            width = len(tiles) * self.kernel.plans_in_a_tile
            step = max(1, _TOTALS_IN_A_LAUNCH // (width * self.instance.groups.size))
            for first in range(0, scenarios, step):
                # A bucket for each scenario and tile.
                bucket = np.arange(min(step, scenarios - first) * len(tiles))
                scenario, tile = np.divmod(bucket, len(tiles))
                work = Work(tile, first + scenario, bucket, weight=1)
                totals = self._launcher.run(tiles, work, buckets=len(bucket))
                rows = _sum_groups(totals, weight).reshape(-1, width)[:, : cut.plans]
                if rows.shape == table.shape and rows.dtype == table.dtype:
                    table = rows  # One launch did it all, so nothing needs copying.
                else:
                    table[first : first + step, cut.part] = rows
        self.dispatches += len(plans) * self.instance.n_calls
        return table.T

    def _split_into_launches(self, sizes: list[int]) -> Iterator[list[_Cut]]:
        """Yield, for each launch, the parts of the batches that it holds."""
        kernel = self.kernel
        cuts = []
        room = kernel.tiles
        for batch, size in enumerate(sizes):
            first = 0
            while first < size:
                plans = min(size - first, room * kernel.plans_in_a_tile)
                tiles = math.ceil(plans / kernel.plans_in_a_tile)
                cuts.append(_Cut(batch, slice(first, first + plans), plans, tiles))
                first += plans
                room -= tiles
                if not room:
                    yield cuts
                    cuts = []
                    room = kernel.tiles
        if cuts:
            yield cuts


def _build_work(owners: list[Request]) -> Work:
    """Make a job for each tile and each scenario of its request. Each tile has one bucket."""
    tile = np.repeat(np.arange(len(owners)), [len(owner.scenarios) for owner in owners])
    scenario = np.concatenate([owner.scenarios for owner in owners])
    weight = np.concatenate([owner.weights for owner in owners])
    # Scenario by scenario, so that its tables stay in the cache.
    order = np.argsort(scenario, kind="stable")
    return Work(tile[order], scenario[order], bucket=tile[order], weight=weight[order])


def _sum_groups(totals: Ints, weight: Floats | None) -> np.ndarray:
    """Sum totals [bucket, group, plan] over the groups, giving [bucket, plan]."""
    if weight is not None:
        return np.einsum("sgp,g->sp", totals, weight)
    if totals.shape[1] == 1:
        return totals[:, 0]  # A sum would copy them.
    return totals.sum(1)
