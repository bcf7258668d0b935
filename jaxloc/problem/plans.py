"""A plan: its ambulances by station and shift, its new sites, and its ranked posts.

A *unit type* is one kind of unit on one shift, where working all day counts as a shift. A *slot* is
one unit type at one station. The search and the kernels hold a plan's ambulances as one count for
each slot.
"""

import hashlib
import itertools
import json
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Bools, Floats, Ints, as_integers, refuse
from jaxloc.problem.errors import InputError
from jaxloc.problem.shifts import ONLY_ALL_DAY, Shifts

MAX_FLEET = 10_000

PlanSource: TypeAlias = (
    str | os.PathLike[str] | pd.DataFrame | Mapping[str, int] | Mapping[tuple[str, ...], int]
)
"""How a user may give a plan: a result file, a table, or a mapping to numbers of ambulances."""

Sites: TypeAlias = Mapping[str, tuple[float, float]]
"""New sites, stations that are not in the list: each id, and its latitude and longitude."""


SlotName: TypeAlias = tuple[str, str, str]
"""A station, a shift, and a kind, which is empty if all units are alike."""


@dataclass(frozen=True, eq=False)
class Slots:
    """The slots of a plan, ordered by station, then by kind, and then by shift."""

    stations: tuple[str, ...]
    shifts: Shifts = ONLY_ALL_DAY
    sites: Sites = field(default_factory=dict)  # those of the stations that are new
    kinds: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.stations) * self.n_types

    @property
    def n_kinds(self) -> int:
        return len(self.kinds) or 1

    @property
    def n_types(self) -> int:
        return self.n_kinds * len(self.shifts)

    @cached_property
    def station(self) -> Ints:
        """The station of each slot."""
        return np.arange(len(self)) // self.n_types

    @cached_property
    def unit_type(self) -> Ints:
        return np.arange(len(self)) % self.n_types

    @cached_property
    def kind(self) -> Ints:
        return self.unit_type // len(self.shifts)

    @cached_property
    def shift(self) -> Ints:
        return self.unit_type % len(self.shifts)

    @cached_property
    def offered(self) -> Bools:
        """Whether a search may staff each unit type."""
        return np.tile(self.shifts.offered, self.n_kinds)

    @cached_property
    def by_pool(self) -> "Slots":
        """The same slots, with each kind at each station as a station of its own."""
        names = (f"{station} ({kind})" for station in self.stations for kind in self.kinds)
        return Slots(tuple(names), self.shifts) if self.kinds else replace(self)

    @cached_property
    def hours(self) -> Floats:
        """The unit-hours a day that one ambulance costs in each slot."""
        return self.shifts.hours_a_day[self.shift]

    @property
    def names(self) -> list[SlotName]:
        each = itertools.product(self.stations, self.kinds or [""], self.shifts.names)
        return [(station, shift, kind) for station, kind, shift in each]

    def with_sites(self, sites: Sites) -> "Slots":
        """Append new sites. One that is already here keeps its index, but takes the new point."""
        stations = tuple(dict.fromkeys([*self.stations, *sites]))
        return replace(self, stations=stations, sites={**self.sites, **sites})

    def at(self, station: Ints, unit_type: Ints) -> Ints:
        return station * self.n_types + unit_type

    def are_at(self, stations: Collection[str]) -> Bools:
        """Return whether each slot belongs to one of these stations."""
        return np.isin(self.stations, list(stations))[self.station]

    def as_table(self, values: np.ndarray) -> np.ndarray:
        """Reshape values from [slot] to [station, unit type]."""
        return values.reshape(len(self.stations), self.n_types)

    def checked(self, plan: ArrayLike, name: str = "plan") -> "Plan":
        """Validate a user's counts [slot], and return them as a plan."""
        counts = as_integers(name, plan, "station")
        self._check(counts, name)
        return Plan(self, counts.copy())

    def check_batch(self, plans: ArrayLike) -> Ints:
        """Validate a user's counts [plan, slot]."""
        counts = as_integers("plans", plans, "plan", "station")
        self._check(counts, "plans")
        return counts

    def _check(self, counts: Ints, name: str) -> None:
        given = counts.shape[-1]
        if given != len(self) and self.shifts.are_named:
            raise InputError(
                f"With shifts, {name} needs {len(self)} entries: for each station, one for each "
                "shift and then one for all day."
            )
        if given != len(self):
            raise InputError(
                f"{name} has {given} entries for {len(self.stations)} stations. "
                "Give the number of ambulances at every station, zeros included."
            )
        if counts.size and counts.min() < 0:
            refuse(name, counts, counts < 0, "0 or more")


@dataclass(frozen=True, eq=False)
class Plan:
    slots: Slots
    counts: Ints  # [slot]
    posts: Ints | None = None  # for move-ups: stations by rank, each as often as `by_station`

    def __post_init__(self) -> None:
        # A batch of moves gives its plans in as few bits as hold them, and sums would overflow.
        object.__setattr__(self, "counts", np.asarray(self.counts, np.int64))

    @property
    def sites(self) -> Sites:
        """The new sites that it staffs."""
        staffed = self.named()
        return {site: point for site, point in self.slots.sites.items() if staffed[site]}

    @property
    def post_names(self) -> list[str] | None:
        """The station ids of the posts, from the highest rank down."""
        return None if self.posts is None else [self.slots.stations[at] for at in self.posts]

    @property
    def key(self) -> str:
        """Text that is equal for equal plans, in any run, whatever empty stations they list."""
        staffed = [
            (*name[: 2 + bool(name[2])], int(n))
            for name, n in zip(self.slots.names, self.counts, strict=True)
            if n
        ]
        parts = (sorted(staffed), sorted(self.sites.items()), self.post_names)
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]

    @property
    def table(self) -> Ints:
        """The counts as [station, unit type]."""
        return self.slots.as_table(self.counts)

    @property
    def by_kind_and_shift(self) -> Ints:
        """The counts as [station, kind, shift]."""
        return self.table.reshape(len(self.slots.stations), self.slots.n_kinds, -1)

    @property
    def roster(self) -> Ints:
        """The counts as [station, shift]."""
        return self.by_kind_and_shift.sum(1)

    @property
    def by_pool(self) -> "Plan":
        return replace(self, slots=self.slots.by_pool) if self.slots.kinds else self

    @property
    def by_kind(self) -> Ints:
        """The most ambulances of each kind on duty at once."""
        return (self.by_kind_and_shift.sum(0) @ self.slots.shifts.shift_sets.T).max(1)

    @property
    def hours_by_kind(self) -> Floats:
        return self.by_kind_and_shift.sum(0) @ self.slots.shifts.hours_a_day

    @property
    def ambulances(self) -> int:
        """The number of ambulances on all shifts together."""
        return int(self.counts.sum())

    @property
    def by_shift(self) -> Ints:
        return self.roster.sum(0)

    @property
    def works_shifts(self) -> bool:
        """Whether any ambulance does not simply work all day."""
        shifts = self.slots.shifts
        return shifts.are_named and bool(self.by_shift[shifts.offered].any())

    @property
    def on_duty(self) -> Ints:
        """The ambulances on duty, as [station, shift set]."""
        return self.roster @ self.slots.shifts.shift_sets.T

    @property
    def by_station(self) -> Ints:
        """The most ambulances on duty at once at each station."""
        return self.on_duty.max(1)

    @property
    def staffed(self) -> Ints:
        """The stations that have an ambulance at some hour."""
        return np.flatnonzero(self.table.any(1))

    @property
    def fleet(self) -> int:
        """The most ambulances on duty at once."""
        return int(self.on_duty.sum(0).max())

    @property
    def size(self) -> int | dict[str, int]:
        """The fleet, of each kind if there are any."""
        kinds = self.slots.kinds
        return dict(zip(kinds, self.by_kind.tolist(), strict=True)) if kinds else self.fleet

    @property
    def unit_hours(self) -> float:
        return round(float(self.by_shift @ self.slots.shifts.hours_a_day), 6)

    def has_crew_on_duty(self, shift_mask: Ints) -> Bools:
        """Return whether a station has a crew on duty [call, station], given shift masks [call]."""
        worked = (self.roster > 0) @ (1 << np.arange(len(self.slots.shifts)))
        return (shift_mask[:, None] & worked) > 0

    def named(self) -> dict[str, int]:
        """Return `by_station` as a mapping from station ids."""
        return dict(zip(self.slots.stations, self.by_station.tolist(), strict=True))

    def on(self, slots: Slots) -> "Plan":
        """Re-index the plan to other slots, which must include every station that it staffs."""
        number = {station: at for at, station in enumerate(slots.stations)}
        there = np.array([number.get(station, -1) for station in self.slots.stations])
        assert (there[self.staffed] >= 0).all()
        counts = np.zeros(len(slots), np.int64)
        slots.as_table(counts)[there[self.staffed]] = self.table[self.staffed]
        return Plan(slots, counts, None if self.posts is None else there[self.posts])

    def rename_sites(self, names: Mapping[str, str]) -> "Plan":
        stations = tuple(names.get(station, station) for station in self.slots.stations)
        sites = {names.get(site, site): point for site, point in self.slots.sites.items()}
        return replace(self, slots=replace(self.slots, stations=stations, sites=sites))

    def in_offered_shifts(self) -> "Plan":
        """Replace each all-day ambulance with named shifts that fill as much of the day as fits."""
        shifts = self.slots.shifts
        table = self.by_pool.table * shifts.offered
        all_day = (self.by_pool.table - table).sum(1)
        filled = np.zeros(len(shifts.shift_sets), bool)
        for shift in np.flatnonzero(shifts.offered):
            works = shifts.shift_sets[:, shift] > 0
            if not (filled & works).any():
                filled |= works
                table[:, shift] += all_day
        plan = replace(self, counts=table.ravel())
        # A list has a post for each ambulance on duty at once, so it fits only if those are equal.
        return plan if (plan.by_station == self.by_station).all() else replace(plan, posts=None)
