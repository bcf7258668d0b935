"""What a request allows. A new rule is one more entry of `Rules.listed`, or of `Rules.others`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from jaxloc.problem.arrays import Bools, Floats, Ints, integers, numeric, refuse
from jaxloc.problem.errors import InputError, whole_number
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Moves
from jaxloc.problem.plans import MAX_FLEET, Berths, Plan
from jaxloc.rules.form import Rule

BUDGET = "the budget"
SPARE_HOURS = 1e-6  # A week's average need not be whole.


@dataclass(frozen=True, eq=False)
class Staffing:
    """What a roster has in place of a fixed fleet."""

    unit_hours: float  # the most, a day
    needed: Ints  # [watch], the least on duty
    least: Ints  # [station], on duty in every watch
    most: Ints


@dataclass(frozen=True, eq=False)
class Quotas:
    """Each group of an instance's calls must have so many covered.

    This takes a replay, so it is no `Rule`: the objective keeps it, and only `vns` has one.
    """

    instance: Instance
    least: Floats  # [group]


@dataclass(frozen=True, eq=False)
class Rules:
    berths: Berths
    fleet: int  # exactly; or with `staffing`, the most on duty at once
    minimum: Ints  # [berth]
    capacity: Ints  # [berth], at most the fleet
    staffing: Staffing | None = None
    current: Plan | None = None
    max_moves: int | None = None  # besides those added or removed because the size changes
    quotas: Quotas | None = None
    others: tuple[Rule, ...] = ()

    @classmethod
    def checked(
        cls,
        stations: tuple[str, ...],
        fleet: int,
        minimum: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
    ) -> "Rules":
        """For one fleet all day."""
        fleet = whole_number("The fleet", fleet, 1, MAX_FLEET)
        least = _by_station("minimum", 0 if minimum is None else minimum, len(stations))
        most = _by_station("capacity", MAX_FLEET if capacity is None else capacity, len(stations))
        _refuse_the_impossible(stations, fleet, least, most)
        return cls(Berths(stations), fleet, least, np.minimum(most, fleet))

    @classmethod
    def for_roster(cls, berths: Berths, fleet: int, staffing: Staffing) -> "Rules":
        most = np.minimum(staffing.most, fleet)[berths.station]
        capacity = np.where(berths.shifts.offered[berths.shift], most, 0).astype(np.int64)
        return cls(berths, fleet, np.zeros_like(capacity), capacity, staffing)

    def from_today(self, current: Plan, max_moves: int | None) -> "Rules":
        rules = replace(self, current=current, max_moves=max_moves)
        if max_moves is None:
            return rules
        if current.by_shift[~self.berths.shifts.offered].any():
            raise InputError(
                "With --shifts, --max-moves counts changes to a roster, and today's plan has no "
                "shifts. Give --current a table of station, shift and ambulances."
            )
        if whole_number("max_moves", max_moves) < rules.fewest_moves():
            raise InputError(
                f"Today's plan needs {rules.fewest_moves()} moves to meet the stations' minimums "
                "and capacities. Allow that many, or change those limits."
            )
        return rules

    def among_more(self, berths: Berths) -> "Rules":
        """For these stations and then some others, which have no limits."""
        assert not self.others
        added = len(berths.stations) - len(self.berths.stations)
        room = np.tile(np.where(berths.shifts.offered, self.fleet, 0), added)
        staffing = self.staffing
        if staffing:
            least = np.append(staffing.least, np.full(added, 0))
            most = np.append(staffing.most, np.full(added, MAX_FLEET))
            staffing = replace(staffing, least=least, most=most)
        return replace(
            self,
            berths=berths,
            minimum=np.append(self.minimum, np.zeros_like(room)),
            capacity=np.append(self.capacity, room),
            staffing=staffing,
            current=self.current.on(berths) if self.current else None,
        )

    @cached_property
    def listed(self) -> tuple[Rule, ...]:
        """All but each berth's `minimum` and `capacity`, and the `quotas`."""
        if self.staffing:
            rules = _staffing_rules(self.berths, self.fleet, self.staffing)
        else:
            everywhere = np.ones((1, len(self.berths)))
            rules = [Rule.of("the fleet", everywhere, least=self.fleet, most=self.fleet)]
        if self.current and self.max_moves is not None:
            each, today = sparse.eye_array(len(self.berths)), self.current.counts
            least, most = (-np.inf, today) if self.shrinks else (today, np.inf)
            rules.append(Rule.of("the moves", each, least, most, leeway=self.max_moves))
        return (*rules, *self.others)

    @property
    def allow_any_move(self) -> bool:
        """Within each berth's `minimum` and `capacity`."""
        return len(self.listed) == 1

    @property
    def unit_hours(self) -> float:
        return self.staffing.unit_hours if self.staffing else 24.0 * self.fleet

    @property
    def shrinks(self) -> bool:
        """If so, each ambulance put on a berth is a move. If not, each that is taken off one."""
        return self.removals > 0

    @property
    def removals(self) -> int:
        """How many of today's ambulances must go, at the least, for the plan to be of this size."""
        assert self.current
        shifts = self.berths.shifts
        excess = self.current.unit_hours - self.unit_hours - SPARE_HOURS
        return max(0, math.ceil(excess / shifts.hours_a_day[shifts.offered].max()))

    @property
    def most_taken(self) -> int | None:
        """Of one fleet, how many may leave their stations, by moves and removals; None for any."""
        return None if self.max_moves is None else self.max_moves + self.removals

    def moves_to(self, plan: Plan) -> int:
        assert self.current
        change = plan.counts - self.current.counts
        moved = change if self.shrinks else -change
        return int(moved.clip(0).sum())

    def fewest_moves(self) -> int:
        assert self.current
        excess = (self.current.counts - self.capacity).clip(0).sum()
        if self.staffing and self.shrinks:
            return 0  # Any number of shifts may be dropped.
        lack = (self.minimum - self.current.counts).clip(0).sum()
        additions = max(0, self.fleet - self.current.ambulances)
        return int(max(0, excess - self.removals, lack - additions))

    def allows(self, plans: Ints) -> Bools:
        """For counts [berth] or [plan, berth]."""
        allowed = np.asarray(((plans >= self.minimum) & (plans <= self.capacity)).all(-1))
        for rule in self.listed:
            allowed = allowed & (rule.breach(plans) == 0)
        return allowed

    def among(self, moves: Moves) -> Moves:
        """Those that are allowed, of moves that keep within `minimum` and `capacity`."""
        for rule in self.listed:
            breach = rule.breach_after(moves)
            if breach.any():
                moves = moves.take(np.flatnonzero(breach == 0))
        return moves


def _staffing_rules(berths: Berths, fleet: int, staffing: Staffing) -> list[Rule]:
    on_duty = berths.shifts.watches[:, berths.shift]  # [watch, berth]
    rules = [
        Rule.of(BUDGET, berths.hours[None], most=staffing.unit_hours + SPARE_HOURS),
        Rule.of("those on duty", on_duty, least=staffing.needed, most=fleet),
    ]
    if not staffing.needed.any():
        rules.append(Rule.of("some ambulance", np.ones((1, len(berths))), least=1))
    if staffing.least.any() or (staffing.most < MAX_FLEET).any():
        watch, berth = np.nonzero(on_duty)
        tally = berths.station[berth] * len(on_duty) + watch
        shape = (len(berths.stations) * len(on_duty), len(berths))
        at_station = sparse.coo_array((np.ones(len(berth)), (tally, berth)), shape)
        least = staffing.least.repeat(len(on_duty))
        most = staffing.most.repeat(len(on_duty))
        rules.append(Rule.of("the stations' limits", at_station, least, most))
    return rules


def _refuse_the_impossible(stations: tuple[str, ...], fleet: int, least: Ints, most: Ints) -> None:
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


def _by_station(name: str, values: ArrayLike, stations: int) -> Ints:
    given = numeric(name, np.full(stations, values) if np.isscalar(values) else values, "station")
    if len(given) != stations:
        raise InputError(f"{name} has {len(given)} entries for {stations} stations.")
    limit = integers(name, np.minimum(given.astype(float), 2 * MAX_FLEET), "station")
    refuse(name, limit, limit < 0, "0 or more")
    return limit
