"""The parts of a result that describe a roster."""

from jaxloc.results.coverage import Part


class ShiftWork(Part):
    shift: str
    start: str
    hours: float
    days: list[str]
    ambulances: int
    overtime_hours_a_day: float


class DutyHour(Part):
    """One hour of the day, averaged over the period. `keeps_up` must hold on every weekday."""

    hour: int
    on_duty: float
    erlangs: float
    share_queued: float | None
    mean_wait_minutes: float
    keeps_up: bool
    behind_only_on: list[str] | None = None  # weekdays, if it keeps up on the others


class Duty(Part):
    unit_hours: float
    most_at_once: int
    shifts: list[ShiftWork]
    by_hour: list[DutyHour]

    @property
    def overtime_hours_a_day(self) -> float:
        return sum(work.overtime_hours_a_day for work in self.shifts)
