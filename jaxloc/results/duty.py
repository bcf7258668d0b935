"""The parts of a result that describe a roster."""

from jaxloc.results.coverage import Part


class Posting(Part):
    station: str
    shift: str
    ambulances: int


class ShiftWork(Part):
    shift: str
    start: str
    hours: float
    days: list[str]
    ambulances: int
    overtime_hours_a_day: float


class DutyHour(Part):
    """Averages over the week."""

    hour: int
    on_duty: float
    erlangs: float
    share_queued: float | None
    mean_wait_minutes: float
    keeps_up: bool


class Duty(Part):
    unit_hours: float
    most_at_once: int
    shifts: list[ShiftWork]
    by_hour: list[DutyHour]
