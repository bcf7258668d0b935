"""The parts of a result that say what move-ups gain, and what they cost the crews."""

from jaxloc.results.coverage import Interval, Part


class MoveUpCase(Part):
    """The plan's figures under one limit on the length of a move. A day is 24 hours on duty."""

    longest_minutes: float | None  # None: no move-ups; each returns to its own station
    share: float
    gain: float  # over no move-ups
    interval: Interval | None  # of the gain
    moves_a_day: float  # for an ambulance
    driving_minutes_a_day: float  # for an ambulance, while it is free: to a post, or between them
    share_taken_on_the_road: float  # of the calls


class MoveUps(Part):
    longest_minutes: float
    cases: list[MoveUpCase]  # no move-ups first, then by limit, including the one asked for
    share_of_plan_made_without: float | None = None  # if it beats this plan without move-ups

    @property
    def without(self) -> MoveUpCase:
        return self.cases[0]

    @property
    def chosen(self) -> MoveUpCase:
        return next(case for case in self.cases if case.longest_minutes == self.longest_minutes)
