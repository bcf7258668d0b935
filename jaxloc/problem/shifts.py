"""When ambulances are on duty.

A *time of week* is the local time in seconds since Monday 00:00. A *shift set* is a set of shifts
that are on duty together at some time. A *shift mask* is such a set as an integer, with a bit for
each shift.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints

HOUR = 3600
WEEK = 7 * 24 * HOUR
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
ALL_DAY = "all day"
MAX_SHIFTS = 30  # The kernels keep those on duty as the bits of a word.


def format_time_of_day(seconds: int) -> str:
    """Write seconds since any midnight as 07:30."""
    return f"{seconds // HOUR % 24:02}:{seconds % HOUR // 60:02}"


def to_time_of_week(local: Ints) -> Ints:
    """Convert local seconds since 1970, which began on a Thursday, to the time of week."""
    return ((local + 3 * 86_400) % WEEK).astype(np.int32)


def days_by_weekday(days: Ints) -> Ints:
    """Count how many of these days, numbered from 1970, fall on each weekday."""
    return np.bincount((days + 3) % 7, minlength=7)


@dataclass(frozen=True, eq=False)
class Shifts:
    """A table of shifts. The last is always ALL_DAY, for ambulances that work no named shift."""

    names: tuple[str, ...]
    start: Ints  # [shift], seconds after midnight
    length: Ints  # [shift], seconds
    days: Bools  # [shift, weekday]: whether it starts on that day

    @classmethod
    def of(cls, rows: list[tuple[str, int, int, list[bool]]]) -> "Shifts":
        names, *columns = zip(*rows, (ALL_DAY, 0, 24 * HOUR, [True] * 7), strict=True)
        return cls(names, *map(np.array, columns))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def are_named(self) -> bool:
        """Whether there are shifts besides ALL_DAY. Plans are then called rosters."""
        return len(self) > 1

    @property
    def offered(self) -> Bools:
        """Whether a search may staff each shift. ALL_DAY is offered only if it is the only one."""
        offered = np.ones(len(self), bool)
        offered[-1] = not self.are_named
        return offered

    @property
    def hours_a_day(self) -> Floats:
        """Each shift's hours a day, averaged over a week."""
        return self.length * self.days.sum(1) / (7 * HOUR)

    def time_left(self, time_of_week: Ints) -> Ints:
        """Return the seconds [time, shift] until each shift ends, or 0 if it is off duty."""
        starts = self.start[:, None] + 24 * HOUR * np.arange(7)
        since = (time_of_week[:, None, None] - starts) % WEEK
        return ((self.length[:, None] - since) * self.days).max(2).clip(0)

    @cached_property
    def edges(self) -> Ints:
        """The times of week at which a shift may start or end, and every full hour."""
        times = np.concatenate([self.start, self.start + self.length, HOUR * np.arange(24)])
        return np.unique((times[:, None] + 24 * HOUR * np.arange(7)) % WEEK)

    @cached_property
    def on_duty(self) -> Bools:
        """Whether a shift is on duty from each edge to the next, as [edge, shift]."""
        return self.time_left(self.edges) > 0

    @cached_property
    def masks(self) -> Ints:
        """The shift mask from each edge to the next."""
        return self.on_duty @ (1 << np.arange(len(self)))

    @cached_property
    def shift_sets(self) -> Ints:
        """The distinct shift sets, as [shift set, shift] with 1 for a shift that is in the set."""
        return np.unique(self.on_duty, axis=0).astype(np.int64)

    def max_by_shift_set(self, by_hour: Ints) -> Ints:
        """Given a number for each [weekday, hour], return the greatest during each shift set."""
        shift_set = np.unique(self.on_duty, axis=0, return_inverse=True)[1]
        most = np.zeros(len(self.shift_sets), np.int64)
        np.maximum.at(most, shift_set, by_hour.ravel()[self.edges // HOUR])
        return most

    def find_edge(self, time_of_week: Ints) -> Ints:
        return np.searchsorted(self.edges, time_of_week, "right") - 1

    @cached_property
    def hourly_fractions(self) -> Floats:
        """The fraction of each hour that a shift is on duty, as [weekday, hour, shift]."""
        length = np.diff(self.edges, append=WEEK)
        seconds = np.zeros((7 * 24, len(self)))
        np.add.at(seconds, self.edges // HOUR, length[:, None] * self.on_duty)
        return seconds.reshape(7, 24, -1) / HOUR

    def by_hour(self, counts: Ints) -> Floats:
        """Given ambulances [..., shift], return the week's mean on duty [..., hour of the day]."""
        return counts @ self.hourly_fractions.mean(0).T


ONLY_ALL_DAY = Shifts.of([])
