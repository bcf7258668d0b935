"""The calls of a period, ready to be replayed or searched on.

The commands, the page and the stress table all get their instances from here. Each method returns
a changed copy of the period, and keeps its log, instance and calendar consistent.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.new_sites import add_sites, update_stations
from jaxloc.problem.arrays import Bools, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Sites
from jaxloc.problem.shifts import Shifts
from jaxloc.problem.travel import Driving, StraightLines
from jaxloc.problem.what_if import WhatIf
from jaxloc.replay.scorecard import Scorecard
from jaxloc.scenarios.dates import DAY
from jaxloc.scenarios.resampling import resample
from jaxloc.scenarios.standards import Standards
from jaxloc.scenarios.what_if import Copies, change_demand, change_travel
from jaxloc.simulation.positions import Locations
from jaxloc.simulation.simulator import Simulator
from jaxloc.simulation.travel_table import TravelTable


@dataclass(frozen=True, eq=False)
class Period:
    log: CallLog  # with the dispatch policy, the model and the stations
    instance: Instance
    calendar: Ints  # its days, including those with no call, but not gaps in the log
    table: TravelTable  # shared with the periods that are made from this one
    rebuild: Callable[[CallLog], "Period"]  # the same dates, standards and seed, of another log

    @classmethod
    def of(
        cls,
        log: CallLog,
        dates: str | None,
        standards: Standards,
        seed: int = 0,
        *,
        daily: bool = False,
    ) -> "Period":
        """Take the logged calls as one scenario or, with `daily`, as a scenario for each day."""
        instance = log.instance(dates, **vars(standards), unbroken=not daily, seed=seed)
        rebuild = partial(cls.of, dates=dates, standards=standards, seed=seed, daily=daily)
        return cls(log, instance, log.calendar(dates), TravelTable(instance), rebuild)

    @cached_property
    def local(self) -> Ints:
        """Each call's time on the local clock."""
        return self.log.to_local(self.instance)

    @property
    def day(self) -> Ints:
        return self.local // DAY

    @property
    def is_logged(self) -> Bools:
        """Whether each call is real, and not a copy that a what-if added."""
        return self.instance.arrival == self.log.calls.instant[self.instance.row]

    @cached_property
    def unchanged(self) -> "Period":
        """The whole period without the log's what-if."""
        return self.rebuild(self.log.with_what_if(WhatIf())) if self.log.what_if else self

    @cached_property
    def continuous(self) -> "Period":
        """The period as one scenario, with no reset at midnight."""
        instance = self.instance
        if instance.n_scenarios == 1:
            return self
        joined = instance.in_one_scenario(np.arange(instance.n_calls), instance.arrival)
        return replace(self, instance=joined)

    @property
    def as_replayed(self) -> "Period":
        """Under the paper's rules each day starts with every ambulance free. Else days run on."""
        return self if self.log.policy.kernel_is_exact else self.continuous

    @cached_property
    def scorecard(self) -> Scorecard:
        """For the log's contract."""
        return Scorecard(self.instance, self.log.contract)

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.instance, self.log.policy, self._find_locations(), self.table)

    def _find_locations(self) -> Locations | None:
        """Return what the simulation needs to dispatch from the road, or else None."""
        log = self.log
        if log.policy.free_at != "road":
            return None
        if log.streets:
            return Locations.of_roads(log.streets.anchors)
        assert isinstance(log.travel, StraightLines)
        hospitals = np.zeros((0, 2)) if log.hospitals is None else log.hospitals
        return Locations.of_lines(log.travel, hospitals)

    def resample(self, days: int, growth: float, seed: int, pooled: bool = False) -> "Period":
        """Draw synthetic days that resemble these daily scenarios."""
        instance = resample(self.instance, self.local, days, growth, seed, pooled)
        return replace(self, instance=instance, calendar=instance.labels)

    def first_days(self, calls: int) -> "Period":
        """Keep as many of the first daily scenarios as it takes to have this many calls."""
        instance = self.instance.select(np.flatnonzero(self.instance.starts[:-1] < calls))
        return replace(self, instance=instance, calendar=instance.labels)

    def last_calls(self, calls: int) -> "Period":
        """Keep at most this many of the last calls, as one scenario."""
        instance = self.instance
        if instance.n_calls <= calls:
            return self.continuous
        last = np.argsort(instance.arrival, kind="stable")[-calls:]
        day = self.day[last]
        calendar = self.calendar[(self.calendar >= day.min()) & (self.calendar <= day.max())]
        kept = instance.in_one_scenario(last, instance.arrival[last])
        return replace(self, instance=kept, calendar=calendar)

    def under(self, what_if: WhatIf, draw: Callable[[Instance, Ints, WhatIf], Copies]) -> "Period":
        """Change the demand and the drives, on top of any what-if of the log's."""
        changed, table = self.instance, self.table
        if what_if.changes_demand:
            copies = draw(changed, self.local, what_if)
            changed = change_demand(changed, self.local, copies, daily=changed.n_scenarios > 1)
        assert isinstance(changed.travel, Driving)
        if (travel := change_travel(changed.travel, what_if, WhatIf())) is not changed.travel:
            changed = replace(changed, travel=travel)
            table = TravelTable(changed)
        return replace(self, instance=changed, table=table)

    def with_sites(self, sites: Sites) -> "Period":
        return self.with_stations_of(add_sites(self.log, sites))

    def with_stations_of(self, log: CallLog) -> "Period":
        """Switch to a log that differs from this period's only by added sites."""
        if log is self.log:
            return self
        instance = update_stations(log, self.instance)
        return replace(
            self, log=log, instance=instance, table=self.table.with_more_stations(instance)
        )

    def with_shifts(self, shifts: Shifts) -> "Period":
        """Replace the log's shifts with these."""
        log = replace(self.log, shifts=shifts)
        return replace(self, log=log, instance=replace(self.instance, shifts=shifts))

    def with_queue(self, queue: bool) -> "Period":
        policy = replace(self.log.policy, queue=queue)
        return replace(self, log=replace(self.log, policy=policy))

    def with_move_ups(self, minutes: float | None) -> "Period":
        policy = replace(self.log.policy, move_ups=minutes)
        return replace(self, log=replace(self.log, policy=policy))
