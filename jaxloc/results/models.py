"""The model file: what `calibrate` learned of a service. It holds no single call.

    expected response = handling + turnout + curve(distance)

A stage that the log has no stamps for is inside the curve's fixed cost. The method is in
docs/guides/calibration.md.
"""

from typing import Annotated, Literal

from msgspec import Meta, field

from jaxloc.problem.policy import DispatchPolicy, FreeAt
from jaxloc.results.coverage import Part

MODEL_FORMAT = 2  # Format 1 lacks only the fields that have a default, and free_at `road`.
HOURS_IN_A_BAND = 6
BANDS = 24 // HOURS_IN_A_BAND

Seconds = Annotated[float, Meta(ge=-1e6, le=1e6)]
Positive = Annotated[float, Meta(ge=0, le=1e6)]
Quantiles = Annotated[list[Seconds], Meta(min_length=2, max_length=1000)]


class Effects(Part):
    """A usual value, plus effects of priority and band of hours where they improve predictions."""

    usual: Seconds
    by_priority: dict[str, Seconds]
    by_hours: Annotated[list[Seconds], Meta(min_length=BANDS, max_length=BANDS)]

    def at(self, priority: str | None, band: int) -> float:
        return self.usual + self.by_priority.get(priority or "", 0.0) + self.by_hours[band]


class Curve(Part):
    """The travel time in seconds for a trip of length x: `fixed + root × √x + linear × x`."""

    fixed: Positive
    root: Positive
    linear: Positive


class Spread(Part):
    """The response noise: equally likely errors of a typical trip's response, in seconds."""

    errors: Quantiles
    by_priority: dict[str, Quantiles]
    typical: Annotated[float, Meta(ge=1, le=1e6)]  # that trip's expected response
    growth: Annotated[float, Meta(ge=0, le=1)]  # 0: the same on any trip; 1: in proportion


class Evidence(Part):
    """The data behind the fit, from which the intervals of its forecasts are computed."""

    period: str
    days: Annotated[int, Meta(ge=1)]
    calls: Annotated[int, Meta(ge=1)]
    day_spread: Positive  # seconds by which whole days differ
    longest: Positive  # 99% of the fitted trips have a shorter expected response
    slope_error: Positive  # of the curve, as a share of its slope
    quiet_calls: int = 0  # of `calls`, those that gave the curve and the noise; 0 in format 1
    scale: Positive = 1.0  # the factor on those that makes a replay's typical response the log's


class HeldOut(Part):
    """Predicted against logged responses, on days that the fit had not seen."""

    period: str
    left_out_in_turn: bool  # whether these are the training days, with a fit for each part
    calls: int
    largest_error: float  # a share of the calls, over the response curve and at the standard


class Checks(Part):
    """Whether predicted agrees with logged, on the days that were held out."""

    share: bool  # over all calls
    distance: bool  # by the distance to the nearest staffed station: a move's gain rests on it
    load: bool  # by the calls already open around that station: another ambulance's gain does
    priority: bool | None = None  # in each priority; None in a model from before this check


class ServiceModel(Part):
    format: int
    distance: Literal["km", "matrix", "roads"]  # the curve's x: km, or else minutes
    clock: Literal["call", "dispatch"]
    free_at: FreeAt
    curve: Curve
    stages: dict[str, Effects]  # seconds: handling, turnout, travel, scene, hospital
    pace: Effects  # a factor on the part of the curve that grows
    spread: Spread
    plan: dict[str, int] | None  # today's, if it was given
    evidence: Evidence
    held_out: HeldOut | None
    queue: bool = False
    held_longer: Seconds = 0.0  # added to each turnaround, for a replay to be as busy as the log
    checks: Checks | None = None  # None in format 1, and where no days could be held out
    unjudged: list[str] = field(default_factory=list)  # checks that had too few calls to fail
    works_shifts: bool = False  # If so, `plan` has only the most on duty at each station.
    send: str | None = None
    districts: float | None = None

    @property
    def stages_before_travel(self) -> list[Effects]:
        """The stages before travel that count towards the response time."""
        names = ("handling", "turnout") if self.clock == "call" else ("turnout",)
        return [self.stages[name] for name in names if name in self.stages]

    @property
    def usual_before_travel(self) -> float:
        return sum(stage.usual for stage in self.stages_before_travel)

    @property
    def priorities(self) -> set[str]:
        """Those that it tells apart."""
        effects = (each.by_priority for each in (self.pace, *self.stages.values()))
        return set(self.spread.by_priority).union(*effects)

    @property
    def policy(self) -> DispatchPolicy:
        return DispatchPolicy(self.queue, self.free_at)
