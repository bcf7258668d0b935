"""A call log with its stations and travel times, from which instances are built."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from jaxloc.files import PathLike
from jaxloc.inputs.aim_files import read_aim
from jaxloc.inputs.calls import Calls
from jaxloc.inputs.contract_files import read_contract
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.road_travel import RoadData
from jaxloc.inputs.stations import Stations
from jaxloc.inputs.tables.sources import Source, read_table
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times.timezones import find_clock_changes
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.problem.aims import Aim
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.contract import Contract, find_standards
from jaxloc.problem.errors import InputError, listing
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Slots
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.problem.pools import Cases, PoolOrder, Sending
from jaxloc.problem.shifts import ONLY_ALL_DAY, Shifts, to_time_of_week
from jaxloc.problem.standards import rank_urgency
from jaxloc.problem.travel import LOGGED, LONGEST, TAKEN, Driving, StraightLines
from jaxloc.problem.what_if import WhatIf
from jaxloc.results.models import BANDS, ServiceModel
from jaxloc.scenarios import calibrated
from jaxloc.scenarios.dates import format_period, parse_period
from jaxloc.scenarios.gaps import find_logged_days
from jaxloc.scenarios.resampling import resample
from jaxloc.scenarios.standards import (
    DEFAULT_STANDARD,
    UNSET_STANDARD,
    ByPriority,
    Standards,
    find_unmatched,
)
from jaxloc.scenarios.what_if import change_demand, change_times, change_travel, draw_calls

TRANSPORT_SHARE = 0.7

_MAX_LIKELY_STANDARD = 200  # minutes


@dataclass(frozen=True, eq=False, repr=False)
class CallLog:
    """What `jaxloc.load` returns. Only `instance` and `resampled` are public."""

    calls: Calls
    stations: Stations
    travel: Driving
    model: ServiceModel | None  # what `calibrate` learned
    sources: dict[str, dict[str, str]]  # for each input, its name and its hash
    reading: ReadOptions
    notes: Notes
    assumptions: TravelModel = TravelModel()
    policy: DispatchPolicy = DispatchPolicy()
    hospitals: Floats | None = None  # [hospital, (latitude, longitude)]
    shifts: Shifts | None = None  # as the user gave them
    streets: RoadData | None = None
    polygons: Table | None = None  # of the zones
    kinds: tuple[str, ...] = ()
    sending: Sending | None = None  # with kinds or districts
    contract: Contract = ()
    aim: Aim | None = None  # None: the share in time
    what_if: WhatIf = WhatIf()  # `travel` is under it, and so is every instance
    keeps_warnings: bool = False  # whether `instance` adds its warnings to `notes`

    def instance(
        self,
        period: str | None = None,
        standard: ByPriority | None = UNSET_STANDARD,
        *,
        unbroken: bool = False,
        weight: ByPriority | None = None,
        seed: int = 0,
        aim: PathLike | None = None,
    ) -> Instance:
        """Build an instance from the calls of a period, with a `standard` in minutes.

        Each calendar day is a scenario, as for training. With `unbroken` the period is one
        scenario, with no reset at midnight, as for testing. `standard` and `weight` may map
        priorities to numbers. With a model, the `seed` draws each call's response noise. With
        hospitals, it also draws who is transported.

        The `standard` defaults to the contract's, or else to 10. With `aim="mean"`, a call's reward
        is the seconds by which it beats 30 minutes. With the path of a table of minutes and value,
        it is that value, scaled so that the greatest is 4,095.
        """
        chosen = self.within(period)
        standards = Standards(standard=standard, weight=weight)
        minutes, weights = self.resolve_standards(standards)
        # Zones with the same standards share a row. Rounding up would cover a late response.
        table, row_of_zone = np.unique(minutes * 60 + 1e-6, axis=0, return_inverse=True)
        seconds = table.astype(np.int32).ravel()
        instance = Instance.assemble(
            arrival=self.calls.instant[chosen],
            place=self._assign_places(seed)[chosen],
            service=self.calls.service[chosen],
            scenario=np.zeros_like(chosen) if unbroken else self.calls.day[chosen],
            travel=self.travel,
            standard=int(seconds[0]),
            stations=self.stations.ids,
        )
        rows, sites = chosen[instance.row], self.stations
        instance = replace(instance, row=rows, minimum=sites.minimum, capacity=sites.capacity)
        priority = np.zeros_like(rows)
        if self.calls.priority is not None:
            priority = self.calls.priority.codes[rows]
            instance = replace(instance, priority=self.calls.priority[rows])
        if self.calls.zone is not None:
            instance = replace(instance, zone=self.calls.zone[rows])
        if self.shifts:
            moment = to_time_of_week(self.calls.local[rows])
            changes = find_clock_changes(
                self.calls.instant, self.calls.local, self.reading.timezone
            )
            instance = replace(
                instance, shifts=self.shifts, time_of_week=moment, clock_changes=changes
            )
        if sending := self.sending:
            zone = (
                instance.zone.codes if sending.districts and instance.zone is not None else 0 * rows
            )
            pools, case = PoolOrder.of(sending, Cases(instance.place, sending.rule[priority], zone))
            instance = replace(instance, pools=pools, case=case)
        rule = priority.astype(np.int32)  # each call's position in `seconds`
        if len(table) > 1 and instance.zone is not None:
            rule += table.shape[1] * row_of_zone.ravel()[instance.zone.codes]
        if np.ptp(seconds):
            instance = replace(instance, standard=seconds[rule])
        if (urgency := rank_urgency(self._order_priorities(standards, table), weights)) is not None:
            instance = replace(instance, urgency=urgency[priority])
        if (weights != 1).any():
            instance = replace(instance, weight=weights)
            if not instance.call_weights().any():
                raise InputError("Every call has the weight 0. Give some priority a weight.")
        if self.model:
            kind = rule * BANDS + calibrated.band_of(self.calls.local[rows])
            instance = self._add_noise(self.model, instance, kind.astype(np.int32), seconds)
        if self.what_if:
            instance = change_times(instance, self.what_if, self.find_transported(seed)[rows])
        if self.what_if.changes_demand:
            local = self.calls.local[rows]
            copies = draw_calls(instance, local, self.what_if, seed)
            instance = change_demand(instance, local, copies, daily=not unbroken)
        instance = instance.redraw_noise(np.random.default_rng([seed, 2]))
        curve = self.aim if aim is None else self.with_own_warnings().with_aim(aim).aim
        return curve.apply(instance) if curve else instance

    def resampled(
        self,
        days: int,
        period: str | None = None,
        standard: ByPriority | None = UNSET_STANDARD,
        *,
        weight: ByPriority | None = None,
        growth: float = 1.0,
        seed: int = 0,
        aim: PathLike | None = None,
    ) -> Instance:
        """Draw `days` synthetic days like the period's, with `growth` times as many calls."""
        logged = self.instance(period, standard, weight=weight, seed=seed, aim=aim)
        return resample(logged, self.to_local(logged), days, growth, seed)

    @property
    def priorities(self) -> list[str]:
        """The priorities' names, or one empty name. Not part of the public interface."""
        return [""] if self.calls.priority is None else list(self.calls.priority.categories)

    @property
    def zones(self) -> list[str]:
        """The zones' names, or one empty name. Not part of the public interface."""
        return [""] if self.calls.zone is None else list(self.calls.zone.categories)

    @property
    def distance(self) -> Literal["km", "matrix", "roads"]:
        if isinstance(self.travel, StraightLines):
            return "km"
        return "roads" if self.streets else "matrix"

    @property
    def needs_a_seed(self) -> bool:
        """Whether transports or extra calls are drawn. Not part of the public interface."""
        draws_transports = bool(self.travel.hospitals) and self.calls.transported is None
        return draws_transports or self.what_if.changes_demand

    @property
    def slots(self) -> Slots:
        """What a plan can staff. Not part of the public interface."""
        return Slots(self.stations.ids, self.shifts or ONLY_ALL_DAY, self.stations.new, self.kinds)

    def with_own_warnings(self) -> "CallLog":
        """Return a copy with its own list of warnings. Not part of the public interface."""
        notes = replace(self.notes, warnings=list(self.notes.warnings))
        return replace(self, notes=notes, keeps_warnings=True)

    def with_contract(self, source: Source) -> "CallLog":
        """Read a contract for these calls. Not part of the public interface."""
        notes = replace(self.notes, formats=dict(self.notes.formats))
        table = read_table(source, "contract", self.reading, notes)
        sources = self.sources | {"contract": {"name": table.name, "sha256": table.sha256}}
        contract = read_contract(table, self.calls, notes)
        return replace(self, contract=contract, sources=sources, notes=notes)

    def with_aim(self, given: PathLike) -> "CallLog":
        """Give the log's instances the rewards of an aim. Not part of the public interface."""
        aim, source = read_aim(given, self.reading, self.notes)
        return replace(self, aim=aim, sources=self.sources | ({"curve": source} if source else {}))

    def calibrated(self, model: ServiceModel) -> "CallLog":
        """Apply a model's travel times and policy. Not part of the public interface."""
        log = replace(self, model=model, travel=calibrated.apply_curve(model, self.travel))
        return log.under(model.policy)

    def under(self, policy: DispatchPolicy) -> "CallLog":
        """Return the log under another dispatch policy. Not part of the public interface."""
        if policy == self.policy:
            return self
        travel = replace(self.travel, drives_back=policy.free_at != "clearing")
        return replace(self, policy=policy, travel=travel)

    def with_what_if(self, what_if: WhatIf) -> "CallLog":
        """Replace the log's what-if with a checked one. Not part of the public interface."""
        if what_if == self.what_if:
            return self
        travel = change_travel(self.travel, what_if, instead_of=self.what_if)
        return replace(self, what_if=what_if, travel=travel)

    def to_local(self, instance: Instance) -> Ints:
        """Return the clock time of each call of an instance. Not part of the public interface."""
        return instance.arrival + (self.calls.local - self.calls.instant)[instance.row]

    def logged_response(self) -> Floats:
        """Return seconds [call] on the model's clock, or NaN. Not part of the public interface."""
        if self.model and self.model.clock == "dispatch":
            since = self.calls.response - self.calls.stamps.get("dispatched", np.nan)
            return np.where(since > 0, since, np.nan)
        return self.calls.response

    def find_transported(self, seed: int) -> Bools:
        """Mark the calls that go to a hospital. Not part of the public interface."""
        calls, share = self.calls, self.reading.transport_share
        if calls.transported is not None:
            return calls.transported
        if not self.travel.hospitals:
            return np.zeros(len(calls.row), bool) | (calls.stamps.get("transporting", np.nan) >= 0)
        draw = np.random.default_rng([seed, 3]).random(len(calls.row))
        return draw < (TRANSPORT_SHARE if share is None else share)

    def _assign_places(self, seed: int) -> Ints:
        if not (hospitals := self.travel.hospitals):
            return self.calls.place
        taken = self.find_transported(seed)
        # A service time from the log, or from a model of it, runs until the hospital is left.
        modelled_service = bool(self.model and "scene" in self.model.stages)
        kind = np.where(self.calls.service_logged | modelled_service, LOGGED, TAKEN)
        return self.calls.place + len(hospitals.nearest) * np.where(taken, kind, 0)

    def resolve_standards(self, standards: Standards) -> tuple[Floats, Floats]:
        """Return the standards in minutes [zone, priority], and the weights [priority].

        There is one row for all zones, unless a contract gives the standards.
        Not part of the public interface.
        """
        name, priorities = self.sources["calls"]["name"], self.priorities
        if standards.by_priority and self.calls.priority is None:
            raise InputError(f"{name} has no priorities. Name their column with --priority-column.")
        minutes, weights = standards.minutes(priorities), standards.weights(priorities)
        notes = self.notes if self.keeps_warnings else Notes()
        if max(minutes) >= _MAX_LIKELY_STANDARD:
            notes.warn(f"--standard {max(minutes):g} is in minutes. Did you mean seconds?")
        named = [p for given in vars(standards).values() if isinstance(given, dict) for p in given]
        if unknown := find_unmatched(named, priorities):
            notes.warn(
                f"No call of {name} has the priority {listing(unknown)}. "
                f"Its priorities are {listing(priorities)}."
            )
        table = np.array([minutes], float)
        if standards.standard is None and self.contract:
            table = find_standards(self.contract, self.zones, priorities)
            table[np.isinf(table)] = DEFAULT_STANDARD
        return table, np.array(weights, float)

    def _order_priorities(self, standards: Standards, seconds: Floats) -> Ints:
        """Return each priority's shortest standard. A queue does not favour any zone."""
        if standards.standard is None and self.contract:
            seconds = 60 * find_standards(self.contract, self.zones, self.priorities) + 1e-6
        return np.minimum(seconds.min(0), LONGEST).astype(np.int32)

    def _add_noise(
        self, model: ServiceModel, instance: Instance, kind: Ints, seconds: Ints
    ) -> Instance:
        priorities = self.priorities * (len(seconds) // len(self.priorities))
        noise = calibrated.build_noise(model, priorities, seconds.tolist(), kind)
        service = instance.service.astype(float)
        if (usual := calibrated.mean_service_times(model, priorities)) is not None:
            service = np.where(self.calls.service_logged[instance.row], service, usual[kind])
        stamps = {name: seconds[instance.row] for name, seconds in self.calls.stamps.items()}
        if "cleared" in stamps:  # A cancelled unit was out until it was cleared, and no longer.
            cancelled = np.isnan(stamps["scene"]) & (stamps["cleared"] > 0)
            service = np.where(
                cancelled, (stamps["cleared"] - model.spread.typical).clip(max=service), service
            )
        service += calibrated.extra_turnaround(model, priorities, noise)[kind]
        return replace(instance, noise=noise, service=np.rint(service).clip(1).astype(np.int32))

    def within(self, period: str | None) -> Ints:
        """Return the indices of the period's calls. Not part of the public interface."""
        day = self.calls.day
        if period is None:
            return np.arange(len(day))
        first, last = parse_period(period)
        chosen = np.flatnonzero((day >= first) & (day <= last))
        if not len(chosen):
            raise InputError(
                f"{self.sources['calls']['name']} has no calls in {period}. "
                f"Choose a period within {self.span()}."
            )
        return chosen

    def calendar(self, period: str | None) -> Ints:
        """Return the period's days, except for gaps. Not part of the public interface."""
        days = find_logged_days(self.calls.day)
        if period is None:
            return days
        first, last = parse_period(period)
        return days[(days >= first) & (days <= last)]

    def span(self, period: str | None = None) -> str:
        """Return the range of days that have calls. Not part of the public interface."""
        return format_period(self.calls.day[self.within(period)])

    def __repr__(self) -> str:
        return (
            f"CallLog({len(self.calls.row):,} calls, {self.span()}, "
            f"{len(self.stations.ids):,} stations)"
        )
