"""The rules that say which rosters are allowed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.errors import InputError, whole_number
from jaxloc.problem.plans import MAX_FLEET, NONE, Moves, Rules
from jaxloc.problem.shifts import Shifts

_SLACK = 1e-6  # hours; a week's average need not be whole


@dataclass(frozen=True, eq=False, kw_only=True)
class RosterRules(Rules):
    """`fleet` is the most on duty at once. A *watch* is the shifts on duty at some moment."""

    unit_hours: float
    hours: Floats  # [shift], a day
    watches: Ints  # [watch, shift]
    needed: Ints  # [watch], the least on duty
    least: Ints  # [station], on duty in every watch
    most: Ints

    @classmethod
    def of(
        cls, shifts: Shifts, unit_hours: float, needed: Ints, fleet: int, least: Ints, most: Ints
    ) -> "RosterRules":
        """`needed` is [hour of the day]."""
        watches, which = np.unique(shifts.on_duty, axis=0, return_inverse=True)
        by_watch = np.zeros(len(watches), np.int64)
        np.maximum.at(by_watch, which, needed[shifts.edges // 3600 % 24])
        capacity = np.outer(np.minimum(most, fleet), np.arange(len(shifts)) < len(shifts) - 1)
        return cls(
            fleet,
            np.zeros(capacity.size, np.int64),
            capacity.ravel().astype(np.int64),
            unit_hours=unit_hours,
            hours=shifts.hours_a_day,
            watches=watches.astype(np.int64),
            needed=by_watch,
            least=least,
            most=most,
        )

    @property
    def is_plain(self) -> bool:
        return False

    @property
    def limits_stations(self) -> bool:
        return bool(self.least.any() or (self.most < MAX_FLEET).any())

    def by_shift(self, plans: Ints) -> Ints:
        """[..., station, shift]."""
        return plans.reshape(*plans.shape[:-1], len(self.least), len(self.hours))

    def near(self, current: Ints, max_moves: int | None) -> "RosterRules":
        if max_moves is not None and self.by_shift(current)[:, -1].any():
            raise InputError(
                "With --shifts, --max-moves counts changes to a roster, and today's plan has no "
                "shifts. Give --current a table of station, shift and ambulances."
            )
        if max_moves is not None:
            whole_number("max_moves", max_moves)
        return replace(self, current=current, max_moves=max_moves)

    @property
    def most_taken(self) -> int | None:
        if self.current is None or self.max_moves is None:
            return None
        excess = self.by_shift(self.current).sum(0) @ self.hours - self.unit_hours
        return self.max_moves + max(0, math.ceil((excess - _SLACK) / self.hours[:-1].max()))

    def allows(self, plans: Ints) -> Bools:
        posts = self.by_shift(plans.astype(np.int64))
        on_duty = posts @ self.watches.T
        allowed = self._affordable(posts.sum(-2)) & (plans <= self.capacity).all(-1)
        allowed &= ((on_duty >= self.least[:, None]) & (on_duty <= self.most[:, None])).all(
            (-1, -2)
        )
        return allowed & self._near_today(plans)

    def among(self, moves: Moves) -> Moves:
        ends = np.hstack([moves.sources, moves.targets])
        sign = np.repeat([-1, 1], [moves.sources.shape[1], moves.targets.shape[1]]) * (ends != NONE)
        (station, shift), posts = np.divmod(ends, len(self.hours)), self.by_shift(moves.plan)
        counts = np.tile(posts.sum(0), (len(moves), 1))
        for column in range(ends.shape[1]):
            counts[np.arange(len(moves)), shift[:, column]] += sign[:, column]
        allowed = self._affordable(counts)
        if self.limits_stations:
            together = (station[:, :, None] == station[:, None]) * sign[:, None]
            on_duty = (posts @ self.watches.T)[station] + together @ self.watches.T[shift]
            within = (on_duty >= self.least[station, None]) & (on_duty <= self.most[station, None])
            allowed &= within.all((1, 2))
        return super().among(moves.take(np.flatnonzero(allowed)))

    def _affordable(self, counts: Ints) -> Bools:
        """From the ambulances of each shift."""
        on_duty = counts @ self.watches.T
        staffed = ((on_duty >= self.needed) & (on_duty <= self.fleet)).all(-1) & counts.any(-1)
        return staffed & (counts @ self.hours <= self.unit_hours + _SLACK)
