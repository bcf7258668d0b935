"""The batch evaluator: cuts plans into tiles, and hands (tile, scenario) jobs to a kernel."""

import functools
import itertools
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Batch, as_plans
from jaxloc.replay import devices, walk
from jaxloc.replay.chunks import Chunks
from jaxloc.replay.tiles import WORD, Tiles, pack

# With thousands of stations, a longer launch would overrun any time limit.
_VISITS_IN_A_WALK = 2**28
_TOTALS_IN_A_LAUNCH = 2**23

_tables: "weakref.WeakKeyDictionary[Instance, dict[devices.Tiling, Chunks]]" = (
    weakref.WeakKeyDictionary()
)


class Request(NamedTuple):
    """Tally `plans` over some scenarios, each times its weight."""

    plans: Batch
    scenarios: Ints
    weights: Ints  # whole numbers, so that totals do not depend on the order of the additions


def covered_calls(instance: Instance, plans: ArrayLike) -> Ints:
    """Covered calls [plan, scenario] for plans [plan, station], scenario labels ascending.

    The plans may differ in fleet size. The instance's tables are built on the first call and kept.
    """
    return Evaluator(instance).counts(as_plans(instance, plans))


class Evaluator:
    def __init__(
        self,
        instance: Instance,
        tiling: devices.Tiling | None = None,
        between_launches: Callable[[], None] = lambda: None,
    ) -> None:
        self.instance = instance
        self.dispatches = 0
        self._tiling = tiling = tiling or devices.default_tiling()
        self._size, self._between_launches = tiling.words * WORD, between_launches
        cached = _tables.setdefault(instance, {})
        if tiling not in cached:
            cached[tiling] = Chunks(instance, tiling)
        self._chunks = cached[tiling]
        self._launch = walk.launch
        if tiling.kernel != "walk":
            from jaxloc.replay import accelerators

            self._launch = functools.partial(accelerators.launch, tiling)

    def counts(self, plans: Batch) -> Ints:
        """Covered calls [plan, scenario]."""
        return self._by_scenario(plans, None)

    def values(self, plans: Batch) -> np.ndarray:
        """As `counts`, with each call times its worth."""
        return self._by_scenario(plans, self.instance.worth)

    def tallies(self, requests: Sequence[Request]) -> list[Ints]:
        """For each request, the weighted covered calls [plan, group]."""
        groups = self.instance.n_groups
        found: list[Ints] = [
            np.empty((len(request.plans), groups), np.int32) for request in requests
        ]
        for cuts in self._cuts([len(request.plans) for request in requests]):
            tiles = self._pack([(requests[r].plans, part) for r, part in cuts])
            owners = [
                requests[r] for r, part in cuts for _ in range(part.start, part.stop, self._size)
            ]
            tile = np.repeat(np.arange(len(tiles)), [len(owner.scenarios) for owner in owners])
            scenario = np.concatenate([owner.scenarios for owner in owners])
            weight = np.concatenate([owner.weights for owner in owners])
            # Scenario by scenario, so that its tables stay in the cache.
            order = np.argsort(scenario, kind="stable")
            jobs = tile[order], scenario[order], tile[order], weight[order]
            totals = self._run(tiles, *jobs, len(tiles)).transpose(0, 2, 1).reshape(-1, groups)
            for r, part in cuts:
                count = part.stop - part.start
                found[r][part], totals = totals[:count], totals[count + -count % self._size :]
        lengths = self.instance.lengths
        self.dispatches += sum(len(q.plans) * int(lengths[q.scenarios].sum()) for q in requests)
        return found

    def _by_scenario(self, plans: Batch, worth: Floats | None) -> np.ndarray:
        scenarios, groups = self.instance.n_scenarios, self.instance.n_groups
        table = np.empty((scenarios, len(plans)), np.int32 if worth is None else float)
        for ((_, part),) in self._cuts([len(plans)]):
            tiles = self._pack([(plans, part)])
            step = max(1, _TOTALS_IN_A_LAUNCH // (len(tiles) * groups * self._size))
            for first in range(0, scenarios, step):
                slot = np.arange(min(step, scenarios - first) * len(tiles))
                scenario, tile = np.divmod(slot, len(tiles))
                totals = self._run(tiles, tile, first + scenario, slot, 1, len(slot))
                if worth is not None:
                    totals = np.einsum("sgp,g->sp", totals, worth)
                elif groups > 1:
                    totals = totals.sum(1)
                rows = totals.reshape(-1, len(tiles) * self._size)[:, : part.stop - part.start]
                if rows.shape == table.shape and rows.dtype == table.dtype:
                    table = rows  # One launch was all, so there is nothing to put together.
                else:
                    table[first : first + step, part] = rows
        self.dispatches += len(plans) * self.instance.n_calls
        return table.T

    def _cuts(self, lengths: list[int]) -> Iterator[list[tuple[int, slice]]]:
        """For each launch, the parts of the batches whose tiles it holds."""
        cuts, room = [], self._tiling.tiles
        for index, length in enumerate(lengths):
            first = 0
            while first < length:
                end = min(length, first + room * self._size)
                cuts.append((index, slice(first, end)))
                first, room = end, room + (first - end) // self._size
                if not room:
                    yield cuts
                    cuts, room = [], self._tiling.tiles
        if cuts:
            yield cuts

    def _pack(self, cuts: list[tuple[Batch, slice]]) -> Tiles:
        return pack(cuts, self.instance.n_posts, self._tiling.words)

    def _run(
        self, tiles: Tiles, tile: Ints, scenario: Ints, slot: Ints, weight: Ints | int, slots: int
    ) -> Ints:
        """Totals [slot, group, plan], of jobs that are in order of their scenarios."""
        starts, edges, totals = self.instance.starts, self._chunks.edges, None
        jobs = np.empty((len(tile), 5), np.int32)
        jobs[:, 0], jobs[:, 3], jobs[:, 4] = tile, slot, weight
        jobs[:, 1], jobs[:, 2] = starts[scenario], starts[scenario + 1]
        bounds = np.searchsorted(scenario, edges).tolist()
        for index, (low, high) in enumerate(itertools.pairwise(bounds)):
            if low == high:
                continue
            chunk = self._chunks.get(self.instance, index)
            jobs[low:high, 1:3] -= starts[edges[index]]
            most = self._tiling.jobs
            if self._tiling.kernel == "walk":
                most = max(1, min(most, _VISITS_IN_A_WALK // (chunk.steps * tiles.shape[1])))
            most *= devices.engines(self._tiling)
            for first in range(low, high, most):
                self._between_launches()
                some = jobs[first : min(high, first + most)]
                part = self._launch(tiles, some, chunk, slots, self.instance.n_groups)
                totals = part if totals is None else totals + part
        assert totals is not None
        return totals
