"""The parts of a result that describe a log, or a machine."""

from jaxloc.results.coverage import Part


class CallsADay(Part):
    least: int
    mean: float
    most: int


class OutOfReach(Part):
    calls: int
    share: float


class Gap(Part):
    after: str
    hours: float
    calls_expected: int


class Gaps(Part):
    count: int
    hours: float
    longest: list[Gap]


class FitQuality(Part):
    median_error_minutes: float
    mean_error_minutes: float
    share_in_time: float


class TravelFit(Part):
    calls: int
    delay: float
    speed: float | None
    drive_factor: float
    logged_share_in_time: float
    as_set: FitQuality
    fitted: FitQuality


class PriorityFacts(Part):
    name: str
    calls: int
    standard: float  # minutes
    weight: float


class ShiftFacts(Part):
    name: str
    start: str  # as 07:00
    hours: float
    days: list[str]  # on which it starts


class Staffed(Part):
    station: str
    shift: str
    ambulances: int


class TodayFacts(Part):
    fleet: int  # the most on duty at once
    unit_hours: float
    berths: list[Staffed]


class LogFacts(Part):
    period: str
    calls: int
    stations: int
    days: int
    days_without_calls: int
    calls_a_day: CallsADay
    centre: list[float] | None
    mean_service_minutes: float
    erlangs: float | None
    out_of_reach: OutOfReach
    gaps: Gaps
    travel_fit: TravelFit | None
    priorities: list[PriorityFacts] | None = None
    shifts: list[ShiftFacts] | None = None
    today: TodayFacts | None = None


class Workload(Part):
    """One batch that `benchmark` timed."""

    scenarios: int
    calls: int
    plans: int
    first_seconds: float
    seconds: float
    dispatches_per_second: float
    equals_trace: bool
    kernel: str = ""


class CountCheck(Part):
    """One kernel's totals for random plans, against a replay of each plan by itself."""

    kernel: str
    case: str  # "plain", or "order and reward"
    totals: int
    wrong: int


class TimedSearch(Part):
    """A whole search that `benchmark` timed."""

    name: str  # "large city" or "many instances"
    kernel: str
    calls: int  # searched on
    first_seconds: float  # with the compiling
    seconds: float | None  # of a second run, unless the first was long
    share: float  # of the calls searched on, which the plans reach in time
