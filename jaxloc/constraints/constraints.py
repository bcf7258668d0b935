"""The constraints on a plan. To add one, append it to `Constraints.linear` or to `others`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from jaxloc.constraints.linear import Constraint
from jaxloc.constraints.quotas import Quotas
from jaxloc.problem.arrays import Bools, Floats, Ints, as_integers, as_numbers, refuse
from jaxloc.problem.errors import InputError, whole_number
from jaxloc.problem.moves import Moves
from jaxloc.problem.plans import MAX_FLEET, Plan, Slots

BUDGET = "the budget"
SPARE_HOURS = 1e-6  # A week's average need not be whole.


@dataclass(frozen=True, eq=False)
class Staffing:
    """The limits on a roster, which has a budget of hours instead of a fixed fleet."""

    unit_hours: float  # the daily budget
    needed: Ints  # [shift set], the fewest ambulances that must be on duty
    least: Ints  # [station], limits on the number on duty at any time
    most: Ints


@dataclass(frozen=True, eq=False)
class Mix:
    """The limits on each kind of unit. Without `Staffing`, the fleet is exact."""

    fleet: Ints  # [kind], the most on duty at once
    unit_hours: Floats  # [kind], the daily budget


@dataclass(frozen=True, eq=False)
class Constraints:
    """Everything that limits the plans of one search."""

    slots: Slots
    fleet: int  # the exact size or, with `staffing`, the most on duty at once
    minimum: Ints  # [slot]
    capacity: Ints  # [slot], at most the fleet
    staffing: Staffing | None = None
    mix: Mix | None = None
    station_limits: tuple[Ints, Ints] | None = None  # for a fixed fleet's kinds together
    current: Plan | None = None
    max_moves: int | None = None  # besides those added or removed because the size changes
    max_stations: int | None = None
    quotas: Quotas | None = None
    others: tuple[Constraint, ...] = ()

    @classmethod
    def checked(
        cls,
        stations: tuple[str, ...],
        fleet: int,
        minimum: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
    ) -> "Constraints":
        """Validate a user's limits, and build the constraints for a fleet that works all day."""
        fleet = whole_number("The fleet", fleet, 1, MAX_FLEET)
        least = _check_station_limits("minimum", 0 if minimum is None else minimum, len(stations))
        most = _check_station_limits(
            "capacity", MAX_FLEET if capacity is None else capacity, len(stations)
        )
        _check_fleet_fits(stations, fleet, least, most)
        return cls(Slots(stations), fleet, least, np.minimum(most, fleet))

    @classmethod
    def for_roster(cls, slots: Slots, fleet: int, staffing: Staffing) -> "Constraints":
        most = np.minimum(staffing.most, fleet)[slots.station]
        capacity = np.where(slots.offered[slots.unit_type], most, 0).astype(np.int64)
        return cls(slots, fleet, np.zeros_like(capacity), capacity, staffing)

    @classmethod
    def for_kinds(cls, slots: Slots, fleet: Ints, least: Ints, most: Ints) -> "Constraints":
        """Build the constraints for so many of each kind all day, within the stations' limits."""
        capacity = np.minimum(most[slots.station], fleet[slots.kind])
        return cls(
            slots,
            int(fleet.sum()),
            np.zeros_like(capacity),
            capacity,
            mix=Mix(fleet, 24.0 * fleet),
            station_limits=(least, most),
        )

    def limit_moves(self, current: Plan, max_moves: int | None) -> "Constraints":
        """Return these constraints with today's plan, and any limit on the moves from it."""
        constraints = replace(self, current=current, max_moves=max_moves)
        if max_moves is None:
            return constraints
        if current.by_shift[~self.slots.shifts.offered].any():
            raise InputError(
                "With --shifts, --max-moves counts changes to a roster, and today's plan has no "
                "shifts. Give --current a table of station, shift and ambulances."
            )
        if whole_number("max_moves", max_moves) < constraints.fewest_moves():
            raise InputError(
                f"Today's plan needs {constraints.fewest_moves()} moves to meet the stations' "
                "minimums and capacities. Allow that many, or change those limits."
            )
        return constraints

    def extend_to(self, slots: Slots) -> "Constraints":
        """Extend the constraints to added stations, which come last and have no limits."""
        assert not self.others
        added = len(slots.stations) - len(self.slots.stations)
        room = np.tile(np.where(slots.offered, self.fleet, 0), added)

        def extend(least: Ints, most: Ints) -> tuple[Ints, Ints]:
            return np.pad(least, (0, added)), np.pad(most, (0, added), constant_values=MAX_FLEET)

        staffing = self.staffing
        if staffing:
            least, most = extend(staffing.least, staffing.most)
            staffing = replace(staffing, least=least, most=most)
        return replace(
            self,
            slots=slots,
            minimum=np.append(self.minimum, np.zeros_like(room)),
            capacity=np.append(self.capacity, room),
            staffing=staffing,
            station_limits=extend(*self.station_limits) if self.station_limits else None,
            current=self.current.on(slots) if self.current else None,
        )

    @cached_property
    def linear(self) -> tuple[Constraint, ...]:
        """The linear constraints: all except the slots' `minimum` and `capacity`, and `quotas`."""
        if self.staffing:
            constraints = _build_staffing_constraints(self.slots, self.fleet, self.staffing)
        else:
            everywhere = np.ones((1, len(self.slots)))
            constraints = [
                Constraint.of("the fleet", everywhere, least=self.fleet, most=self.fleet)
            ]
        if self.mix:
            constraints += _build_kind_constraints(self.slots, self.mix, bool(self.staffing))
        if self.station_limits:
            constraints += _build_station_limits(self.slots, *self.station_limits)
        if self.current and self.max_moves is not None:
            each, today = sparse.eye_array(len(self.slots)), self.current.counts
            least, most = (-np.inf, today) if self.shrinks else (today, np.inf)
            leeway = self.max_moves + self._removals_of_kinds
            constraints.append(Constraint.of("the moves", each, least, most, leeway=leeway))
        if self.max_stations is not None:
            each_slot = np.arange(len(self.slots))
            at_station = sparse.coo_array(
                (np.ones(len(each_slot)), (self.slots.station, each_slot))
            )
            constraints.append(
                Constraint.of(
                    "the stations", at_station, most=0, leeway=self.max_stations, counts_once=True
                )
            )
        return (*constraints, *self.others)

    @property
    def allows_any_move(self) -> bool:
        """Whether every move within the slots' `minimum` and `capacity` is allowed."""
        return len(self.linear) == 1

    @property
    def unit_hours(self) -> float:
        return self.staffing.unit_hours if self.staffing else 24.0 * self.fleet

    @property
    def shrinks(self) -> bool:
        """Whether the plan must be smaller than today's.

        If so, each ambulance added to a slot counts as a move. If not, each one taken off does.
        """
        return self.removals > self._removals_of_kinds

    @property
    def _removals_of_kinds(self) -> int:
        """How many of today's must go because a fixed fleet has fewer of their kind."""
        if self.staffing or not (self.mix and self.current):
            return 0
        return int((self.current.by_kind - self.mix.fleet).clip(0).sum())

    @property
    def removals(self) -> int:
        """The fewest of today's ambulances that must be removed to reach this size."""
        assert self.current
        shifts = self.slots.shifts
        excess = self.current.unit_hours - self.unit_hours - SPARE_HOURS
        return max(
            self._removals_of_kinds, math.ceil(excess / shifts.hours_a_day[shifts.offered].max())
        )

    @property
    def max_taken(self) -> int | None:
        """How many of a fixed fleet may be moved or removed, or None if there is no limit."""
        return None if self.max_moves is None else self.max_moves + self.removals

    def moves_to(self, plan: Plan) -> int:
        assert self.current
        change = plan.counts - self.current.counts
        moved = change if self.shrinks else -change
        return int(moved.clip(0).sum()) - self._removals_of_kinds

    def fewest_moves(self) -> int:
        """Count the moves that today's plan needs to meet the minimums and capacities."""
        assert self.current
        excess = (self.current.counts - self.capacity).clip(0).sum()
        if self.staffing and self.shrinks:
            return 0  # Any number of shifts may be dropped.
        lack = (self.minimum - self.current.counts).clip(0).sum()
        additions = max(0, self.fleet - self.current.ambulances)
        return int(max(0, excess - self.removals, lack - additions))

    def allows(self, plans: Ints) -> Bools:
        """Return whether each plan is allowed, given counts [slot] or [plan, slot]."""
        allowed = np.asarray(((plans >= self.minimum) & (plans <= self.capacity)).all(-1))
        for constraint in self.linear:
            allowed = allowed & (constraint.violation(plans) == 0)
        return allowed

    def verify(self, plan: Plan) -> Plan:
        """Return a plan that a search found, or fail if a faulty move has broken a limit."""
        broken = [each.name for each in self.linear if each.violation(plan.counts)]
        if ((plan.counts < self.minimum) | (plan.counts > self.capacity)).any():
            broken.append("a station's minimum, capacity or pin")
        if broken:
            raise RuntimeError(f"A search broke the limit on {broken[0]}. That is a bug in jaxloc.")
        return plan

    def keep_allowed(self, moves: Moves) -> Moves:
        """Keep the allowed moves. They must already respect `minimum` and `capacity`."""
        for constraint in self.linear[0 if self.staffing else 1 :]:  # A move keeps the fleet.
            violation = constraint.violation_after(moves)
            if violation.any():
                moves = moves.take(np.flatnonzero(violation == 0))
        return moves


def _build_staffing_constraints(slots: Slots, fleet: int, staffing: Staffing) -> list[Constraint]:
    on_duty = slots.shifts.shift_sets[:, slots.shift]  # [shift set, slot]
    constraints = [
        Constraint.of(BUDGET, slots.hours[None], most=staffing.unit_hours + SPARE_HOURS),
        Constraint.of("those on duty", on_duty, least=staffing.needed, most=fleet),
    ]
    if not staffing.needed.any():
        constraints.append(Constraint.of("some ambulance", np.ones((1, len(slots))), least=1))
    return constraints + _build_station_limits(slots, staffing.least, staffing.most)


def _build_station_limits(slots: Slots, least: Ints, most: Ints) -> list[Constraint]:
    if not (least.any() or (most < MAX_FLEET).any()):
        return []
    on_duty, rows = _count_on_duty(slots, slots.station, len(slots.stations))
    return [Constraint.of("the stations' limits", on_duty, least.repeat(rows), most.repeat(rows))]


def _build_kind_constraints(slots: Slots, mix: Mix, is_roster: bool) -> list[Constraint]:
    on_duty, rows = _count_on_duty(slots, slots.kind, slots.n_kinds)
    if not is_roster:
        return [Constraint.of("each kind", on_duty, mix.fleet, mix.fleet)]
    hours = (slots.kind == np.arange(slots.n_kinds)[:, None]) * slots.hours
    return [
        Constraint.of("each kind", on_duty, most=mix.fleet.repeat(rows)),
        Constraint.of("each kind's hours", hours, most=mix.unit_hours + SPARE_HOURS),
    ]


def _count_on_duty(slots: Slots, group: Ints, groups: int) -> tuple[sparse.coo_array, int]:
    """Return a row for each group of slots in each shift set, and the number of shift sets."""
    shift_sets = slots.shifts.shift_sets
    shift_set, slot = np.nonzero(shift_sets[:, slots.shift])
    row = group[slot] * len(shift_sets) + shift_set
    shape = (groups * len(shift_sets), len(slots))
    return sparse.coo_array((np.ones(len(slot)), (row, slot)), shape), len(shift_sets)


def _check_fleet_fits(stations: tuple[str, ...], fleet: int, least: Ints, most: Ints) -> None:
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


def _check_station_limits(name: str, values: ArrayLike, stations: int) -> Ints:
    given = as_numbers(
        name, np.full(stations, values) if np.isscalar(values) else values, "station"
    )
    if len(given) != stations:
        raise InputError(f"{name} has {len(given)} entries for {stations} stations.")
    limit = as_integers(name, np.minimum(given.astype(float), 2 * MAX_FLEET), "station")
    refuse(name, limit, limit < 0, "0 or more")
    return limit
