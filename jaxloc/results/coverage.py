"""The parts of a result that say what one plan achieves."""

from msgspec import Struct

Interval = list[float]
"""The two ends of a 95% interval."""

SMALLEST_GROUP = 5
"""A zone or a cell with fewer calls could identify a patient, so it is not shown separately."""


class Part(Struct, omit_defaults=True):
    """The base class of the parts of a result. Fields at their defaults are not written."""


class Compliance(Part):
    """How a plan does on a contract as a whole."""

    rows_missed: int
    binding: int  # the position of the row with the least margin
    margin: float | None  # that row's: a share of its calls, or of its minutes


class Coverage(Part):
    period: str
    days: int
    calls: int
    covered: int
    late: int
    lost: int
    share: float
    interval: Interval | None
    weighted_share: float | None = None
    share_queued: float | None = None  # of a roster, if calls wait for an ambulance
    contract: Compliance | None = None
    aim: float | None = None  # as in `AimValue`

    @property
    def share_by_weight(self) -> float:
        return self.share if self.weighted_share is None else self.weighted_share


class Group(Part, kw_only=True):
    """The calls of one hour, weekday, day, zone or priority. Only that field is set."""

    hour: int | None = None
    weekday: str | None = None
    day: str | None = None
    zone: str | None = None
    priority: str | None = None
    calls: int
    covered: int
    share: float


class Missed(Part):
    no_station_close_enough: int
    close_ones_busy: int
    no_ambulance_free: int


class ResponseMinutes(Part):
    """Of the calls that got an ambulance."""

    mean: float
    median: float
    p90: float


class StationWork(Part):
    station: str
    ambulances: int
    calls: int
    utilisation: float


class Served(Part):
    missed: Missed
    response_minutes: ResponseMinutes | None
    by_hour: list[Group]
    by_weekday: list[Group]
    by_zone: list[Group] | None
    by_station: list[StationWork]
    worst_days: list[Group]
    by_priority: list[Group] | None = None


class Queue(Part):
    share_waiting: float
    mean_wait_minutes: float
    longest_wait_minutes: float
    workload: float
    keeps_up: bool


class StressCase(Queue):
    drive: float
    demand: float
    share: float
    share_queued: float


class Stress(Part):
    period: str
    cases: list[StressCase]


class Square(Part):
    """A grid cell that lies `column` squares east and `row` squares north of the origin."""

    column: int
    row: int
    calls: int
    missed: int
    gained: int | None = None  # against today's plan


class PlaceName(Part):
    name: str
    column: int
    row: int


class Streets(Part):
    """A map's background. Positions are steps east and north of a corner, in km from the origin."""

    corner_km: list[float]
    step_km: float
    lines: dict[str, list[str]]  # by layer; each is "column row column row …"
    names: list[PlaceName]
    square_km: float
    minutes: list[str]  # rows of squares: the response from the nearest staffed station
    credit: str


class Grid(Part):
    origin: list[float]
    cell_km: int | float
    smallest_group: int
    calls_not_shown: int
    cells: list[Square]
    streets: Streets | None = None
