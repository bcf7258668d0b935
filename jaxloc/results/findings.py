"""What a command found. Tasks fill it, outputs read it, and the result file is its JSON.

A field with a default is left out of the file while it has that value. So a new field needs one,
and older files then open as they are. docs/reference/results.md describes the fields.
"""

from typing import Any

from msgspec import UNSET, UnsetType, field

from jaxloc.results.contracts import AimValue, ContractRow, GroupMinutes, Unreachable
from jaxloc.results.coverage import (
    Coverage,
    Grid,
    Interval,
    Part,
    Queue,
    Served,
    Stress,
)
from jaxloc.results.duty import Duty
from jaxloc.results.forecasts import Calibrated, Calibration, Logged
from jaxloc.results.kinds import KindWork, MixTried
from jaxloc.results.log_facts import CountCheck, LogFacts, TimedSearch, Workload
from jaxloc.results.move_ups import MoveUps
from jaxloc.results.plans import ByStation, PlanRecord
from jaxloc.results.provenance import Device, InputFile, InputSummary
from jaxloc.results.sites import SiteGain, Siting, StationLimits


class Service(Part):
    """The dispatch policy of the replay that every figure comes from."""

    queue: bool
    free_at: str  # "home", "clearing" or "road"
    move_ups: float | None = None  # the longest, in minutes
    send: str | None = None
    districts: float | None = None


class Resampled(Part):
    days: int
    growth: float
    calls: int
    covered: int
    bound: int | float | None


class SearchSummary(Part):
    method: str
    stopped: str  # "finished", "time limit" or "interrupted"
    bound: int | float | None  # on the training calls covered, times their weights
    seconds: float
    dispatches: int
    resampled: Resampled | None
    details: dict[str, Any]  # each method's own


class Move(Part):
    """A move of ambulances. An addition has no source, and a removal has no target."""

    source: str | None = field(name="from")
    target: str | None = field(name="to")
    ambulances: int
    from_shift: str | None = None
    to_shift: str | None = None
    kind: str | None = None


class Gain(Part):
    """What one plan covers beyond another, on the same days."""

    calls: int
    share: float
    interval: Interval | None

    @property
    def may_be_chance(self) -> bool:
        return not self.interval or self.interval[0] <= 0 <= self.interval[1]


class GroupChange(Part):
    """A zone or an hour, today and under the new plan. The interval is of the difference."""

    name: str
    calls: int
    today: float
    share: float
    interval: Interval | None
    centre: list[float] | None = None  # of a zone's calls: latitude and longitude, to about 1 km


class SameHandovers(Part):
    """A plan without shifts that is given a roster's handovers, and the roster's gain over it."""

    share: float
    overtime_hours_a_day: float
    gain: Gain


class AllDay(Part):
    """The best plan found without shifts for a roster's unit-hours, and the roster's gain."""

    fleet: int
    share: float
    share_queued: float
    gain: Gain
    cut_short: bool = False  # by the time limit
    same_handovers: SameHandovers | None = None


class LossLimit(Part):
    points: float
    share_without: float
    cost: Gain


class Today(PlanRecord, kw_only=True):
    """Today's plan on the evaluated period, and the moves from it to the new plan."""

    train: Coverage | None = None
    test: Coverage | None = None
    moves: list[Move]
    gain: Gain
    by_zone: list[GroupChange] | None = None
    by_hour: list[GroupChange] | None = None
    overtime_hours_a_day: float | None = None  # with shifts
    same_handovers: SameHandovers | None = None  # if it has no shifts, and the new plan has

    @property
    def judged(self) -> Coverage:
        return _pick_coverage(self.train, self.test)


class OtherConditions(Part):
    """The plan, and today's if there is one, on the evaluated period under other conditions."""

    plan: Coverage
    today: Coverage | None = None


class Changes(Part):
    """The what-if that every figure of a result is under."""

    changes: list[str]
    synthetic_calls: int  # of the evaluated period
    without: OtherConditions


class Variant(PlanRecord, kw_only=True):
    """Another plan on the evaluated period, with its moves and its gain."""

    max_moves: int | None = None
    share: float
    moves: list[Move]
    gain: Gain


class SearchRecord(PlanRecord, kw_only=True):
    """One of a command's several searches, and what its plan covers."""

    method: str | None = None  # the label, in a comparison
    fleet: int
    unit_hours: float | None = None  # a roster's budget
    share: float | None = None  # the share that is compared with a target
    train: Coverage
    test: Coverage | None = None
    search: SearchSummary

    @property
    def size(self) -> int:
        return round(self.unit_hours or self.fleet)


class Sizing(Part):
    target: float | None
    ceiling: float
    reachable: bool | None
    smallest_fleet: int | None
    one_fewer_tried: bool
    curve: list[SearchRecord]
    smallest_unit_hours: int | None = None
    weighted: bool = False  # whether the target, the ceiling and the curve count calls by weight
    smallest_without_move_ups: int | None = None  # a fleet, or unit-hours
    out_of_reach: list[Unreachable] | None = None  # with a contract: the rows that were set aside
    mixes: list[MixTried] | None = None  # with kinds, from the cheapest up

    @property
    def smallest(self) -> int | None:
        return self.smallest_unit_hours or self.smallest_fleet


class Difference(Part):
    fleet: int
    method: str
    over: str
    calls: int
    share: float
    interval: Interval | None


Estimate = Coverage | Gain | Difference | GroupChange | SiteGain
"""Any part that has a `share` and an `interval`."""


class Findings(PlanRecord, kw_only=True):
    format: int
    command: str

    plan: ByStation = field(default_factory=dict)
    limits: StationLimits | None = None  # beside `new_sites`, if the list has any
    siting: Siting | None = None
    duty: Duty | None = None
    kinds: list[KindWork] | None = None
    move_ups: MoveUps | None = None
    all_day: list[AllDay] | None = None
    loss_limit: LossLimit | None = None
    train: Coverage | None = None
    test: Coverage | None = None
    contract: list[ContractRow] | None = None
    minutes: list[GroupMinutes] | None = None
    aim: AimValue | None = None
    what_if: Changes | None = None
    grown: OtherConditions | None = None  # with `--growth`
    search: SearchSummary | None = None
    service: Service | None = None  # None: the paper's policy; in older results, see `queue`
    queue: Queue | None = None
    by_moves: list[Variant] | None = None
    current: Today | None = None
    alternatives: list[Variant] | None = None
    shared: ByStation | UnsetType | None = UNSET
    sizing: Sizing | None = None
    runs: list[SearchRecord] | None = None
    differences: list[Difference] | None = None
    served: Served | None = None
    stress: Stress | None = None
    # These two are null in the file if the log has no positions. Both None and UNSET are false.
    positions: dict[str, list[float]] | UnsetType | None = UNSET
    map: Grid | UnsetType | None = UNSET
    log: LogFacts | None = None
    calibration: Calibration | None = None
    calibrated: Calibrated | None = None  # None: the shares compare plans, and forecast nothing
    logged: Logged | None = None
    count_checks: list[CountCheck] | None = None
    workloads: list[Workload] | None = None
    timed_searches: list[TimedSearch] | None = None

    overlap: bool
    made_from: list[str] | None = None  # the periods that the plan has seen, if not just `train`
    understood: InputSummary
    warnings: list[str]
    settings: dict[str, Any]  # each option under its own name
    inputs: dict[str, InputFile]
    versions: dict[str, str]
    device: Device
    timings: dict[str, float]
    synthetic: bool = False
    plan_name: str | None = None  # as it was kept on the page

    @property
    def fleet(self) -> int:
        return self.duty.most_at_once if self.duty else sum(self.plan.values())

    @property
    def standard(self) -> float | dict[str, float]:
        """In minutes: one, or one for each priority."""
        return self.settings["standard"]

    @property
    def growth(self) -> float:
        return self.settings.get("growth", 1.0)

    @property
    def judged(self) -> Coverage:
        """The plan on the test period, or on the training period if there is none."""
        return _pick_coverage(self.train, self.test)

    @property
    def headline(self) -> OtherConditions:
        """The figures that the headline gives: with any growth, if the result has those."""
        today = self.current.judged if self.current else None
        return self.grown or OtherConditions(self.judged, today)


def _pick_coverage(train: Coverage | None, test: Coverage | None) -> Coverage:
    judged = test or train
    assert judged is not None
    return judged
