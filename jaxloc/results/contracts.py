"""The parts of a result about a contract, and about response times in minutes."""

from msgspec import field

from jaxloc.results.coverage import Interval, Part


class Month(Part):
    month: str  # such as 2025-02
    value: float
    met: bool


class Standing(Part, kw_only=True):
    """How one plan does on one row. A row with no calls has no value, and counts as met."""

    value: float | None  # a share, or a mean in minutes
    met: bool | None  # None if there is no plan to judge
    interval: Interval | None = None
    months: list[Month] = field(default_factory=list)
    lost: int = 0


class RowAsLogged(Part):
    """A row's calls that have a logged response, beside what a model predicts for today's plan."""

    calls: int
    value: float
    predicted: float | None = None
    matches: bool | None = None


class ContractRow(Standing, kw_only=True):
    zone: str | None
    priority: str | None
    minutes: float | None  # None: each call's own standard
    target: float | str  # a share, or "mean"
    calls: int
    ceiling: float | None = None  # the value with an ambulance always free at every station
    today: Standing | None = None
    logged: RowAsLogged | None = None
    forecast: bool | None = None


class Unreachable(Part):
    row: int  # its position in `contract`
    ceiling: float  # on the days that decide


class Minutes(Part, kw_only=True):
    """A percentile is None if it falls among the lost calls. In the mean, each is 30 minutes."""

    mean: float
    p90: float | None
    p99: float | None
    lost: int


class GroupMinutes(Minutes, kw_only=True):
    """The response times of a priority, a zone, the sparse areas, or else all calls."""

    priority: str | None = None
    zone: str | None = None
    sparse: bool = False
    calls: int
    today: Minutes | None = None
    longer: list[str] = field(default_factory=list)  # "p90" or "p99", if clearly so than today


class AimValue(Part):
    """The mean response in minutes, or the mean value of a curve."""

    name: str  # "mean", or the curve's file
    value: float
    today: float | None = None
    interval: Interval | None = None  # of the change from today
