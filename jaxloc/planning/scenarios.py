"""The days that a command works on: those it trains on, searches on, and is judged on."""

import copy
import math
from functools import cached_property

import numpy as np

from jaxloc.analysis.replays import Replay
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.new_sites import with_sites, with_stations_of
from jaxloc.inputs.stations import Sites
from jaxloc.methods import VNS, Method
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.scenarios.dates import parse_period
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import SearchOptions, ServiceOptions

DEFAULT_DAYS = 1000
FEW_CALLS = 100  # Fewer say too little of a rhythm.

_CALLS_OF_A_BRIEF_SEARCH = 50_000
_MOST_CALLS_BY_DEFAULT = 1_000_000


class Scenarios:
    def __init__(
        self,
        log: CallLog,
        train: str | None,
        test: str | None,
        standards: Standards,
        options: SearchOptions,
        service: ServiceOptions,
    ) -> None:
        if options.min_on_duty is not None and not log.shifts:
            raise InputError("--min-on-duty is a rule for rosters. Give --shifts, or leave it out.")
        self.log = log = apply_service_options(log, service)
        self.service = service
        self.standards = standards
        self.options = options
        self.periods = {"train": train, "test": test}
        self.train = log.instance(train, **vars(standards), seed=options.seed)
        self.test = None
        if test is not None:
            self.test = log.instance(test, **vars(standards), unbroken=True, seed=options.seed)
        self.calendars = {name: log.calendar(period) for name, period in self.periods.items()}
        self.made_from = [log.span(train)]
        self.count_as_seen(fitted_on(log))

    @property
    def seen(self) -> int:
        """The test days that the search, or a plan that it began from, was made from."""
        return 0 if self.test is None else days_seen(self.log, self.made_from, self.periods["test"])

    @property
    def kernel_counts_are_exact(self) -> bool:
        """Whether a search's count on the training days is the one that is reported."""
        return self.log.policy.kernel_is_exact and not self.log.model

    def searched(self, method: Method, briefly: bool = False) -> Instance:
        """Unless they are asked for, only `vns` gets resampled days. `briefly`: a few of those."""
        days = self.options.resample
        helps = isinstance(method, VNS) and self.train.n_calls >= FEW_CALLS
        if days or (days is None and (helps or self.options.growth != 1)):
            return self._few_resampled if briefly else self._resampled
        return self.train

    def with_sites(self, sites: Sites) -> "Scenarios":
        """The very same days, the resampled ones too, with more stations."""
        days = copy.copy(self)
        days.log = with_sites(self.log, sites)
        for name, value in vars(self).items():
            if isinstance(value, Instance):
                setattr(days, name, with_stations_of(days.log, value))
        return days

    def count_as_seen(self, periods: list[str]) -> None:
        """Those that a given plan, or the model, was made from."""
        self.made_from = list(dict.fromkeys([*self.made_from, *periods]))

    def replay_of_training(self, plan: Plan) -> Replay:
        return Replay.of_days(self.log, self.train, plan, self.calendars["train"])

    def replays(self, plan: Plan) -> tuple[Replay, Replay | None]:
        """On the training period, and on the test period if there is one."""
        test = Replay(self.log, self.test, plan, self.calendars["test"]) if self.test else None
        return self.replay_of_training(plan), test

    @property
    def n_resampled(self) -> int:
        calls_a_day = self.options.growth * self.train.n_calls / self.train.n_scenarios
        default = min(DEFAULT_DAYS, math.ceil(_MOST_CALLS_BY_DEFAULT / calls_a_day))
        return self.options.resample or default

    @cached_property
    def _few_resampled(self) -> Instance:
        days = self._resampled
        if days.n_calls < 2 * _CALLS_OF_A_BRIEF_SEARCH:
            return days
        return days.select(np.flatnonzero(days.starts[:-1] < _CALLS_OF_A_BRIEF_SEARCH))

    @cached_property
    def _resampled(self) -> Instance:
        options = self.options
        return self.log.resampled(
            self.n_resampled,
            self.periods["train"],
            **vars(self.standards),
            growth=options.growth,
            seed=options.seed,
        )


def apply_service_options(log: CallLog, asked: ServiceOptions) -> CallLog:
    """The log, to be replayed as the options say, and otherwise as its model does."""
    policy = asked.over(log.policy)
    if policy.free_at == "road" and log.distance == "matrix":
        if asked.move_ups is not None:
            raise InputError(
                "Move-ups need the times between stations, and from points on the way, and a "
                "matrix has neither. Use --roads, or leave out --move-ups."
            )
        whose = "--free-at road" if asked.free_at else "The model's rule, --free-at road,"
        raise InputError(
            f"{whose} sends ambulances from points on their way, and a matrix has no times from "
            "those. Use --roads, or give --free-at clearing or home."
        )
    return log.under(policy)


def fitted_on(log: CallLog) -> list[str]:
    """The period that the log's model has seen, if it has one."""
    return [log.model.evidence.period] if log.model else []


def days_seen(log: CallLog, periods: list[str], test: str | None) -> int:
    """How many days of the test period lie in one of these."""
    if not periods:
        return 0
    days = set(log.calls.day[log.within(test)].tolist())
    spans = [parse_period(period) for period in periods]
    return sum(any(first <= day <= last for first, last in spans) for day in days)


def warn_of_overlap(provenance: Provenance, seen: int, of_a_model: bool = False) -> None:
    if seen:
        provenance.warn(
            f"The test period overlaps the training period on {seen:,} of its days, so its "
            "figure flatters the plan. Choose periods that do not overlap; the days that a "
            "result given as --plan, --start or --current was made from count too."
            + (" So do those that the --model was fitted on." if of_a_model else "")
        )
