"""The batch evaluator: cuts plans into tiles, and hands (tile, scenario) jobs to a kernel."""

import functools
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Batch, as_plans
from jaxloc.replay import bits, devices
from jaxloc.replay.bits import WORD
from jaxloc.replay.chunks import Chunk, Chunks
from jaxloc.replay.layout import Jobs, padded, station_rows

_VISITS_IN_A_LAUNCH = 2**24

_tables: "weakref.WeakKeyDictionary[Instance, dict[devices.Tiling, Chunks]]" = (
    weakref.WeakKeyDictionary()
)


class Request(NamedTuple):
    """Rank `plans` by `Σ weights · worth · covered calls + price · plan`."""

    plans: Batch
    scenarios: Ints
    weights: Ints  # whole numbers, so that totals do not depend on the order of the additions
    price: Floats | None = None  # [station]


class Winners(NamedTuple):
    """The best plans of a batch, best first; of equals, the earlier."""

    position: Ints
    value: Floats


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
        self._worth = np.ones(1) if instance.worth is None else instance.worth
        self._tiling = tiling or devices.default_tiling()
        self._between_launches = between_launches
        cached = _tables.setdefault(instance, {})
        if self._tiling not in cached:
            cached[self._tiling] = Chunks(instance, self._tiling)
        self._chunks = cached[self._tiling]

    def counts(self, plans: Batch) -> Ints:
        """Covered calls [plan, scenario]."""
        return self._by_scenario(plans, np.ones(self.instance.n_groups, np.int32))

    def values(self, plans: Batch) -> np.ndarray:
        """As `counts`, with each call times its worth."""
        unequal = (self._worth != 1).any()
        return self._by_scenario(plans, self._worth) if unequal else self.counts(plans)

    def _by_scenario(self, plans: Batch, worth: np.ndarray) -> np.ndarray:
        counts = np.zeros((len(plans), self.instance.n_scenarios), worth.dtype)
        words = self._tiling.width([len(plans)])
        for firsts in _groups(range(0, len(plans), words * WORD), self._tiles_per_launch(words)):
            tiles = self._pack([(plans, first) for first in firsts], words)
            self._count_into(
                [counts[first : first + words * WORD] for first in firsts], tiles, worth
            )
        self.dispatches += len(plans) * self.instance.n_calls
        return counts

    def best(self, requests: Sequence[Request], keep: int = 1) -> list[Winners]:
        """The `keep` best plans of each request. Only these leave the device."""
        words = self._tiling.width(len(request.plans) for request in requests)
        size, slots = words * WORD, self._tiles_per_launch(words)
        cuts = [
            (r, first) for r, q in enumerate(requests) for first in range(0, len(q.plans), size)
        ]
        found: list[list[Winners]] = [[] for _ in requests]
        for group in _groups(cuts, slots):
            owners = [requests[r] for r, _ in group]
            tiles = self._pack([(requests[r].plans, first) for r, first in group], words)
            bonus = np.full((slots, size), -np.inf, np.float32)
            for slot, (r, first) in enumerate(group):
                _fill_bonus(bonus[slot], requests[r], first)

            # One request's tiles are ranked together; several requests', each on its own.
            span = slots if len(requests) == 1 else 1
            worth = self._worth.astype(np.float32)
            top = top_plans(self._totals(tiles, owners), worth, bonus, span, min(keep, span * size))
            for (r, first), position, total in zip(
                group[::span], *jax.device_get(top), strict=False
            ):
                real = first + position < len(requests[r].plans)
                found[r].append(
                    Winners(
                        first + position[real].astype(int),
                        (total[real] * self._worth).cumsum(1)[:, -1],
                    )
                )

        lengths = self.instance.lengths
        self.dispatches += sum(len(q.plans) * int(lengths[q.scenarios].sum()) for q in requests)
        return [_merge(parts, q, keep) for parts, q in zip(found, requests, strict=True)]

    def _count_into(self, tables: list[np.ndarray], tiles: jax.Array, worth: np.ndarray) -> None:
        """Fill a table [plan, scenario] for each tile."""
        scenarios, slots = self.instance.n_scenarios, self._tiling.slots * jax.device_count()
        tile, scenario = np.divmod(np.arange(len(tables) * scenarios), scenarios)
        jobs = self._jobs(tile, scenario, np.ones_like(tile))

        def fill(chunk: Chunk, rows: Ints) -> None:
            own_slots = _take(jobs, rows)._replace(slot=np.arange(len(rows)))
            counts = np.asarray(self._launch(tiles, own_slots, chunk, slots))
            if len(worth) > 1 or worth[0] != 1:
                counts = np.einsum("jgbw,g->jbw", counts, worth)[:, None]
            for index in np.unique(tile[rows]):
                mine, table = np.flatnonzero(tile[rows] == index), tables[index]
                by_plan = counts[mine, 0, :, : -(-len(table) // WORD)].T.reshape(-1, len(mine))
                first = scenario[rows[mine[0]]]
                table[:, first : first + len(mine)] = by_plan[: len(table)]

        for chunk, pieces in self._schedule(tiles, scenario, self._tiling.slots):
            devices.in_parallel(functools.partial(fill, chunk), pieces)

    def _totals(self, tiles: jax.Array, owners: list[Request]) -> jax.Array:
        """Each tile's weighted totals over its owner's scenarios, left on the device."""
        tile = np.repeat(np.arange(len(owners)), [len(owner.scenarios) for owner in owners])
        scenario = np.concatenate([owner.scenarios for owner in owners])
        jobs = self._jobs(tile, scenario, np.concatenate([owner.weights for owner in owners]))
        totals = None
        for chunk, pieces in self._schedule(tiles, scenario, self._tiling.jobs):
            launch = functools.partial(self._launch, tiles, chunk=chunk, slots=len(tiles))
            for part in devices.in_parallel(launch, [_take(jobs, rows) for rows in pieces]):
                totals = part if totals is None else totals + part
        assert totals is not None
        return totals

    def _tiles_per_launch(self, words: int) -> int:
        return max(1, self._tiling.launch_words // words)

    def _pack(self, cuts: list[tuple[Batch, int]], words: int) -> jax.Array:
        """Tiles [tile, plane, station, word] on the device."""
        rows, enough = station_rows(self.instance), int(self.instance.lengths.max())
        packed = devices.in_parallel(
            lambda cut: bits.pack(cut[0][cut[1] : cut[1] + words * WORD], rows, words, enough), cuts
        )
        planes = max(2, *map(len, packed))
        # Large stacks are rare: spend a few planes on them, not a compilation each.
        planes = planes if planes <= 4 else padded(planes)
        tiles = np.zeros((self._tiles_per_launch(words), planes, rows, words), np.uint32)
        for index, tile in enumerate(packed):
            tiles[index, : len(tile)] = tile
        return devices.upload(tiles)

    def _jobs(self, tile: Ints, scenario: Ints, weight: Ints) -> Jobs:
        starts = self.instance.starts
        offset = starts[self._chunks.edges[self._chunks.of(scenario)]]
        return Jobs(tile, starts[scenario] - offset, starts[scenario + 1] - offset, tile, weight)

    def _schedule(
        self, tiles: jax.Array, scenario: Ints, most: int
    ) -> Iterator[tuple[Chunk, list[Ints]]]:
        """Rounds of launches: a chunk, and for each worker the rows of its jobs."""
        home, workers = self._chunks.of(scenario), devices.workers()
        for index in np.unique(home):
            chunk = self._chunks.get(self.instance, int(index))
            rows = np.flatnonzero(home == index)
            rounds = -(-len(rows) // (min(most, self._lanes(tiles, chunk)) * devices.engines()))
            if not self._tiling.wide:
                # With thousands of stations, a full launch would overrun any time limit.
                visits = self.instance.lengths[scenario[rows]].sum() * self.instance.n_stations
                rounds = max(rounds, int(visits // (_VISITS_IN_A_LAUNCH * devices.engines())))
            pieces = [piece for piece in np.array_split(rows, rounds * workers) if len(piece)]
            for group in _groups(pieces, workers):
                self._between_launches()
                yield chunk, list(group)

    def _lanes(self, tiles: jax.Array, chunk: Chunk) -> int:
        """The most jobs of one launch on one device."""
        if not self._tiling.wide:
            return self._tiling.jobs
        ring = padded(chunk.horizon) * tiles.nbytes // len(tiles)
        return min(self._tiling.jobs, padded(self._tiling.ring_bytes // ring // 2 + 1))

    def _launch(self, tiles: jax.Array, jobs: Jobs, chunk: Chunk, slots: int) -> jax.Array:
        lanes = self._lanes(tiles, chunk)
        while self._tiling.wide and lanes // 8 * jax.device_count() >= max(32, len(jobs.tile)):
            lanes //= 8  # A `sweep` works on its empty lanes too.
        dealt = devices.dealt(jobs, lanes)
        while True:
            room = padded(chunk.horizon) if self._tiling.wide else self._chunks.notes
            totals, overflowed = devices.launch(
                self._tiling.wide,
                room,
                _zeros(slots, self.instance.n_groups, tiles.shape[-1]),
                tiles,
                dealt,
                chunk.calls,
                chunk.places,
            )
            if not overflowed:
                return totals
            self._chunks.notes = max(self._chunks.notes, 8 * room)


@functools.cache
def _zeros(slots: int, groups: int, words: int) -> jax.Array:
    return devices.upload(np.zeros((slots, groups, WORD, words), np.int32))


@functools.partial(jax.jit, static_argnames=("span", "keep"))
def top_plans(
    totals: jax.Array, worth: jax.Array, bonus: jax.Array, span: int, keep: int
) -> tuple[jax.Array, jax.Array]:
    """The positions and exact tallies of the best plans in each `span` of tiles."""
    by_plan = totals.transpose(0, 3, 2, 1).reshape(len(totals) // span, -1, len(worth))
    # Measured from the best, the leaders' totals are exact in single precision.
    behind = (by_plan - by_plan.max(1, keepdims=True)).astype(jnp.float32)
    behind = (behind * worth[None, None]).sum(2)
    position = jax.lax.top_k(behind + bonus.reshape(behind.shape), keep)[1]
    return position, jnp.take_along_axis(by_plan, position[..., None], axis=1)


def _fill_bonus(bonus: Floats, request: Request, first: int) -> None:
    """The price term of a tile's plans. The padding after them keeps its minus infinity."""
    count = min(len(bonus), len(request.plans) - first)
    bonus[:count] = 0
    if request.price is not None:
        # Not `@`: BLAS's threads would spin on the cores that the kernel needs.
        plans = request.plans[first : first + count]
        bonus[:count] = np.einsum("ps,s->p", plans, request.price.astype(np.float32))


def _merge(parts: list[Winners], request: Request, keep: int) -> Winners:
    if not parts:
        return Winners(np.zeros(0, np.int64), np.zeros(0))
    index, value = (np.concatenate(column) for column in zip(*parts, strict=True))
    if request.price is not None:
        # Summed in one fixed order, so that a plan has the same value in whichever batch.
        value = value + (request.plans[index] * request.price).cumsum(1)[:, -1]
    order = np.lexsort((index, -value))[:keep]
    return Winners(index[order], value[order])


def _take(jobs: Jobs, rows: Ints) -> Jobs:
    return Jobs(*(column[rows] for column in jobs))


def _groups(items: Sequence, size: int) -> Iterator[Sequence]:
    return (items[first : first + size] for first in range(0, len(items), size))
