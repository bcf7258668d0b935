"""Training, search and test scenarios for one command."""

import copy
import math
from dataclasses import replace

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.new_sites import add_sites
from jaxloc.inputs.sending import apply_sending
from jaxloc.inputs.what_ifs import apply_what_if
from jaxloc.methods import VNS, Method
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Sites
from jaxloc.problem.what_if import parse_what_if
from jaxloc.replay.period import Period
from jaxloc.scenarios.dates import parse_period
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import SearchOptions, ServiceOptions

DEFAULT_DAYS = 1000
FEW_CALLS = 100  # Fewer say too little about the pattern of demand.

_CALLS_OF_A_BRIEF_SEARCH = 50_000
_CALLS_TO_SIMULATE = 200_000
_MOST_CALLS_BY_DEFAULT = 1_000_000


class Scenarios:
    """A command's periods. Resampled ones are built on first use, and then kept."""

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
        self.log = log = apply_service_options(log, service).with_aim(options.aim)
        self.service = service
        self.standards = standards
        self.options = options
        self.dates = {"train": train, "test": test}
        self.growth = options.growth
        self._periods = {"train": Period.of(log, train, standards, options.seed, daily=True)}
        if test is not None:
            self._periods["test"] = Period.of(log, test, standards, options.seed)
        self.made_from = [log.span(train)]
        self.count_as_seen(fitted_on(log))

    @property
    def train(self) -> Period:
        """The training period, with a scenario for each day."""
        return self._periods["train"]

    @property
    def test(self) -> Period | None:
        return self._periods.get("test")

    @property
    def seen(self) -> int:
        """How many test days were also used to make the plan, its starting plan or the model."""
        return (
            0
            if self.test is None
            else count_overlapping_days(self.log, self.made_from, self.dates["test"])
        )

    @property
    def kernel_counts_are_exact(self) -> bool:
        """Whether a search's count on the training days is the one that is reported."""
        return self.log.policy.kernel_is_exact and not self.log.model

    @property
    def n_resampled(self) -> int:
        logged = self.train.instance
        calls_a_day = self.growth * logged.n_calls / logged.n_scenarios
        default = min(DEFAULT_DAYS, math.ceil(_MOST_CALLS_BY_DEFAULT / calls_a_day))
        return self.options.resample or default

    def for_search(self, method: Method, briefly: bool = False) -> Period:
        """Return the days to search on, or with `briefly`, only the first few of them.

        They are resampled if that was asked for, and by default for `vns` or with growth.
        """
        days = self.options.resample
        helps = isinstance(method, VNS) and self.train.instance.n_calls >= FEW_CALLS
        if not (days or (days is None and (helps or self.growth != 1))):
            return self.train
        periods = self._periods
        if "search" not in periods:
            periods["search"] = self.train.resample(
                self.n_resampled, self.growth, self.options.seed
            )
        if not briefly or periods["search"].instance.n_calls < 2 * _CALLS_OF_A_BRIEF_SEARCH:
            return periods["search"]
        if "brief search" not in periods:
            periods["brief search"] = periods["search"].first_days(_CALLS_OF_A_BRIEF_SEARCH)
        return periods["brief search"]

    def for_simulation(self, method: Method, briefly: bool = False) -> Period:
        """Return the calls on which the service's own rules decide between a search's plans."""
        searched = self.for_search(method, briefly)
        name = "train" if searched is self.train else f"{searched.instance.n_calls} searched"
        key = f"simulation of {name}"
        if key not in self._periods:
            days = searched if searched is self.train else searched.first_days(_CALLS_TO_SIMULATE)
            self._periods[key] = days if self.log.policy.kernel_is_exact else days.continuous
        return self._periods[key]

    def for_contract(self) -> Period:
        """Return the days on which a contract must be met. Only resampled ones have growth."""
        return self.train if self.growth == 1 else self.for_search(VNS(), briefly=True)

    def for_evaluation(self, name: str) -> Period:
        """Return the "train" or "test" period as `evaluate` replays it: as one scenario."""
        return self._periods[name].continuous

    def without_resampling(self) -> "Scenarios":
        other = copy.copy(self)
        other.options = replace(self.options, resample=0)
        return other

    def with_sites(self, sites: Sites) -> "Scenarios":
        """Add new sites, and keep exactly the same calls, including the resampled ones."""
        other = copy.copy(self)
        other.log = add_sites(self.log, sites)
        periods = list(self._periods.items())  # The page's search may add one meanwhile.
        other._periods = {name: period.with_stations_of(other.log) for name, period in periods}
        return other

    def count_as_seen(self, periods: list[str]) -> None:
        """Record the periods that a given plan, or the model, was made from."""
        self.made_from = list(dict.fromkeys([*self.made_from, *periods]))


def apply_service_options(log: CallLog, asked: ServiceOptions) -> CallLog:
    """Set the log's dispatch policy from the options, or its model's, and then any what-if."""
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
    send, districts = choose_send(log, asked), asked.districts
    if districts is None and log.model:
        districts = log.model.districts
    log = apply_sending(log.under(policy), send, districts)
    if log.kinds and policy.move_ups:
        raise InputError(
            "A list of posts does not tell kinds of unit apart, so leave out --move-ups or the "
            "kinds."
        )
    return apply_what_if(log, parse_what_if(asked.changes))


def choose_send(log: CallLog, asked: ServiceOptions) -> str | None:
    return str(asked.send) if asked.send else log.model.send if log.model else None


def fitted_on(log: CallLog) -> list[str]:
    """List the period that the log's model was fitted on, if it has a model."""
    return [log.model.evidence.period] if log.model else []


def count_overlapping_days(log: CallLog, periods: list[str], test: str | None) -> int:
    """Count the days of the test period that lie in any of these periods."""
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
