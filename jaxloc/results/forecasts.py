"""The parts of a result that put predictions beside the log."""

from jaxloc.results.coverage import Part
from jaxloc.results.models import HeldOut, ServiceModel


class Calibrated(Part):
    """Of the model that a result was made with."""

    period: str
    clock: str
    free_at: str
    service: bool  # whether it has service times, for calls that log none
    held_out: HeldOut | None
    beyond: float = 0.0  # the share of the replay's trips that are longer than those fitted


class Logged(Part):
    """The judged period's calls that have a logged response."""

    calls: int
    share: float  # in time, as logged
    predicted: float  # for the same calls
    todays_plan: bool  # whether that is for today's plan, or else for the result's own
    far: bool


class Beside(Part):
    """The share in time of some calls, predicted and logged."""

    name: str
    calls: int
    predicted: float
    logged: float


class CurvePoint(Part):
    minutes: float
    predicted: float
    logged: float


class AgainstLines(Part):
    """Mean errors in seconds on days that the fits had not seen: with roads, and without."""

    roads: float
    lines: float
    verdict: str  # "better", "worse" or "no clearer"


class Calibration(Part):
    """What `calibrate` found. The comparison is on the days of the model's `held_out`."""

    model: ServiceModel
    sent: str  # "replay" or "log": what said which station each call got
    unused: dict[str, int]  # training calls, by reason
    curve: list[CurvePoint]
    by_distance: list[Beside]
    by_hour: list[Beside]
    by_priority: list[Beside]
    by_zone: list[Beside]
    against_lines: AgainstLines | None = None
