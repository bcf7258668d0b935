"""The parts of a result that compare predictions with the log."""

from msgspec import field

from jaxloc.results.coverage import Part
from jaxloc.results.models import Checks, HeldOut, ServiceModel


class PeriodShare(Part):
    period: str
    calls: int
    share: float  # in time, as logged


class Drift(Part):
    """The two stretches of days whose logged shares differ most, by more than chance explains."""

    earlier: PeriodShare
    later: PeriodShare


class Logged(Part):
    """The calls of the evaluated period that have a logged response."""

    calls: int
    share: float  # in time, as logged
    predicted: float  # for the same calls
    todays_plan: bool  # whether that is for today's plan, or else for the result's own
    far: bool
    drift: Drift | None = None


class Calibrated(Part):
    """A summary of the model that a result was made with."""

    period: str
    clock: str
    free_at: str
    service: bool  # whether it has service times, for calls that log none
    held_out: HeldOut | None
    beyond: float = 0.0  # the share of the replay's trips that are longer than those fitted
    queue: bool = False
    checks: Checks | None = None
    unjudged: list[str] = field(default_factory=list)
    other_rules: bool = False  # whether options overrode the model's dispatch policy
    unknown_priorities: list[str] | None = None  # if many of the calls have one that it lacks
    far_change: bool = False  # whether a what-if or growth goes far from the days fitted
    todays_fit: Logged | None = None  # with no --current: of the model's own plan, or the log's


class PredictedVsLogged(Part):
    """The predicted and the logged share in time, for one group of calls."""

    name: str
    calls: int
    predicted: float
    logged: float


class CurvePoint(Part):
    minutes: float
    predicted: float
    logged: float


class RoadsVsLines(Part):
    """Mean errors in seconds on held-out days, with roads and with straight lines."""

    roads: float
    lines: float
    verdict: str  # "better", "worse" or "no clearer"


class Contrast(Part):
    """The figure that a check judged, where predicted and logged were farthest apart.

    For `share` it is the share in time. For `distance` it is how much higher that is for the
    nearest quarter of calls than for the farthest; for `load`, with no call open than with some.
    """

    minutes: float | None  # in time means within these; None: within each call's standard
    predicted: float
    logged: float
    priority: str | None = None  # for `priority`, whose share it is


class PolicyTrial(Part):
    queue: bool
    free_at: str
    misfit: float  # a replay's typical error in the shares, by distance, load and minutes


class Calibration(Part):
    """What `calibrate` found. The comparison is on the days of the model's `held_out`."""

    model: ServiceModel
    sent: str  # x is from the "nearest" staffed station; in format 1, the "replay"'s or the "log"'s
    unused: dict[str, int]  # training calls, by reason
    curve: list[CurvePoint]
    by_distance: list[PredictedVsLogged]
    by_hour: list[PredictedVsLogged]
    by_priority: list[PredictedVsLogged]
    by_zone: list[PredictedVsLogged]
    against_lines: RoadsVsLines | None = None
    by_load: list[PredictedVsLogged] | None = (
        None  # by the calls already open around the nearest station
    )
    checks: Checks | None = None  # as in the model
    contrasts: dict[str, Contrast] | None = None  # for each check that had calls to judge by
    rules_tried: list[PolicyTrial] | None = None
    plan_from_log: dict[str, int] | None = None  # today's, if it was read off the responders
    by_week: list[PeriodShare] | None = None  # over the training and the test period
    drift: Drift | None = None
