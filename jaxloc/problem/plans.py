"""Plans, and the rules that say which of them are allowed."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Bools, Floats, Ints, integers, numeric, refuse
from jaxloc.problem.errors import InputError, whole_number
from jaxloc.problem.instance import Instance

MAX_FLEET = 10_000
NONE = -1  # in place of a station


class Batch(Protocol):
    """Plans [plan, station] that need not all be in memory at once. An array is one."""

    def __len__(self) -> int: ...

    def __getitem__(self, which: slice | Ints, /) -> Ints: ...


@dataclass(frozen=True, eq=False)
class Moves:
    """A batch of plans, kept as their differences from one plan and spelled out on demand."""

    plan: Ints
    sources: Ints  # [plan, k]: stations that each lose an ambulance, or NONE
    targets: Ints  # [plan, k]: stations that each gain one

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        sources, targets = self.sources[which], self.targets[which]
        narrow = np.uint8 if self.plan.max() + sources.shape[1] < 256 else np.int16
        # NONE counts in a last row, which is dropped.
        columns = np.repeat(
            np.append(self.plan, len(sources.T)).astype(narrow)[:, None], len(sources), axis=1
        )
        each = np.arange(len(sources))
        for source, target in zip(sources.T, targets.T, strict=True):
            columns[source, each] -= 1
            columns[target, each] += 1
        return columns[:-1].T

    def take(self, which: Ints) -> "Moves":
        return Moves(self.plan, self.sources[which], self.targets[which])

    @classmethod
    def joined(cls, parts: list["Moves"]) -> "Moves":
        """Batches from the same plan, as one."""
        width = max(part.sources.shape[1] for part in parts)
        ends = np.full((2, sum(map(len, parts)), width), NONE)
        for part, first in zip(parts, np.cumsum([0, *map(len, parts)]), strict=False):
            ends[:, first : first + len(part), : part.sources.shape[1]] = part.sources, part.targets
        return cls(parts[0].plan, *ends)


def as_plans(instance: Instance, plans: ArrayLike) -> Ints:
    return _per_station(instance, integers("plans", plans, "plan", "station"), "plans")


def as_plan(instance: Instance, plan: ArrayLike, name: str = "plan") -> Ints:
    return _per_station(instance, integers(name, plan, "station"), name).astype(np.int64)


def _per_station(instance: Instance, counts: Ints, name: str) -> Ints:
    if instance.shifts and counts.shape[-1] != instance.n_posts:
        raise InputError(
            f"With shifts, {name} needs {instance.n_posts} entries: for each station, one for each "
            "shift and then one for all day."
        )
    if counts.shape[-1] != instance.n_posts:
        raise InputError(
            f"{name} has {counts.shape[-1]} entries for {instance.n_stations} stations. "
            "Give the number of ambulances at every station, zeros included."
        )
    if counts.size and counts.min() < 0:
        refuse(name, counts, counts < 0, "0 or more")
    return counts


def as_weights(instance: Instance, weights: ArrayLike | None) -> Floats:
    if weights is None:
        return np.ones(instance.n_scenarios)
    given = numeric("weights", weights, "scenario").astype(float)
    if len(given) != instance.n_scenarios:
        raise InputError(
            f"There are {len(given)} weights for {instance.n_scenarios} scenarios. "
            "Give one for each, in ascending order of their labels."
        )
    refuse("weights", given, ~np.isfinite(given) | (given < 0), "finite and 0 or more")
    if not given.any():
        raise InputError("All weights are 0. Give at least one scenario some weight.")
    return given


@dataclass(frozen=True, eq=False)
class Floors:
    """Each group of an instance's calls must have so many covered."""

    instance: Instance
    least: Floats  # [group]


@dataclass(frozen=True, eq=False)
class Rules:
    """A plan places the whole fleet, within each station's least and greatest number.

    It may also have to stay within some moves of today's plan. Ambulances that are added or removed
    because the fleet changes size are not moves.
    """

    fleet: int
    minimum: Ints  # [station]
    capacity: Ints  # [station], at most the fleet
    current: Ints | None = None
    max_moves: int | None = None
    floors: Floors | None = None  # The objective enforces these, since it takes a replay.

    @classmethod
    def checked(
        cls,
        stations: tuple[str, ...],
        fleet: int,
        minimum: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
    ) -> "Rules":
        fleet = whole_number("The fleet", fleet, 1, MAX_FLEET)
        least = _limit("minimum", 0 if minimum is None else minimum, len(stations))
        most = _limit("capacity", MAX_FLEET if capacity is None else capacity, len(stations))
        if (least > most).any():
            at = (least > most).argmax()
            raise InputError(
                f"Station {stations[at]!r} has a minimum of {least[at]} but a capacity of "
                f"{most[at]}. Lower the one or raise the other."
            )
        if fleet > most.sum():
            raise InputError(
                f"A fleet of {fleet} does not fit: the stations' total capacity is {most.sum()}. "
                "Use a smaller fleet, or raise the capacities."
            )
        if fleet < least.sum():
            raise InputError(
                f"A fleet of {fleet} is too small: the stations' minimums add up to "
                f"{least.sum()}. Use a larger fleet, or lower the minimums."
            )
        return cls(fleet, least, np.minimum(most, fleet))

    def near(self, current: Ints, max_moves: int | None) -> "Rules":
        rules = replace(self, current=current, max_moves=max_moves)
        if max_moves is not None and whole_number("max_moves", max_moves) < rules.fewest_moves():
            raise InputError(
                f"Today's plan needs {rules.fewest_moves()} moves to meet the stations' minimums "
                "and capacities. Allow that many, or change those limits."
            )
        return rules

    @property
    def most_taken(self) -> int | None:
        """How many ambulances may leave today's stations, by moves and removals; None for any."""
        if self.current is None or self.max_moves is None:
            return None
        return self.max_moves + max(0, int(self.current.sum()) - self.fleet)

    @property
    def is_plain(self) -> bool:
        """Whether any move within the stations' limits is allowed."""
        return self.most_taken is None

    def fewest_moves(self) -> int:
        assert self.current is not None
        excess, lack = (self.current - self.capacity).clip(0), (self.minimum - self.current).clip(0)
        growth = self.fleet - int(self.current.sum())
        return int(max(0, excess.sum() + min(growth, 0), lack.sum() - max(growth, 0)))

    def allows(self, plans: Ints) -> Bools:
        within = (plans >= self.minimum) & (plans <= self.capacity)
        return within.all(-1) & (plans.sum(-1) == self.fleet) & self._near_today(plans)

    def among(self, moves: Moves) -> Moves:
        """Those that are allowed, of moves that keep within `minimum` and `capacity`."""
        if self.current is None or self.most_taken is None:
            return moves
        # No station both loses and gains, so each end counts by itself, and by how often it comes.
        short, taken = np.append(self.current - moves.plan, 0), np.zeros(len(moves), np.int64)
        for ends, step in ((moves.sources, 1), (moves.targets, -1)):
            before = short[ends] + step * np.tril(ends[:, :, None] == ends[:, None], -1).sum(2)
            taken += (((before + step).clip(0) - before.clip(0)) * (ends != NONE)).sum(1)
        return moves.take(np.flatnonzero(short.clip(0).sum() + taken <= self.most_taken))

    def _near_today(self, plans: Ints) -> Bools | bool:
        if self.current is None or self.most_taken is None:
            return True
        return (self.current - plans).clip(0).sum(-1) <= self.most_taken


def _limit(name: str, values: ArrayLike, stations: int) -> Ints:
    given = numeric(name, np.full(stations, values) if np.isscalar(values) else values, "station")
    if len(given) != stations:
        raise InputError(f"{name} has {len(given)} entries for {stations} stations.")
    limit = integers(name, np.minimum(given.astype(float), 2 * MAX_FLEET), "station")
    refuse(name, limit, limit < 0, "0 or more")
    return limit
