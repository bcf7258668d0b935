"""Replaying a plan on a period of the log."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxloc.analysis.intervals import CERTAIN, Doubt, daily, share_interval
from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.replay.trace import NOBODY, Dispatches, dispatch, trace_table
from jaxloc.results.coverage import (
    Coverage,
)
from jaxloc.results.duty import Posting
from jaxloc.scenarios.periods import period_of


def as_one_sequence(instance: Instance, calls: Ints, arrival: Ints) -> Instance:
    order = np.argsort(arrival, kind="stable")
    starts, labels = np.array([0, len(calls)]), np.zeros(1, np.int64)
    return instance.rearranged(calls[order], arrival[order], starts, labels)


@dataclass(frozen=True, eq=False)
class Replay:
    log: CallLog
    instance: Instance
    plan: Ints
    done: Dispatches
    queue: bool
    n_days: int  # of the period, with those that have no call

    @classmethod
    def of(
        cls, log: CallLog, instance: Instance, plan: Ints, n_days: int, queue: bool = False
    ) -> "Replay":
        return cls(log, instance, plan, dispatch(instance, plan, queue), queue, n_days)

    def with_plan(self, plan: Ints) -> "Replay":
        return self.of(self.log, self.instance, plan, self.n_days, self.queue)

    @cached_property
    def covered(self) -> Floats:
        """Each call's chance of being in time. With no model, that is 0 or 1."""
        return self.chance(self.done.response - self.done.wait, self.done.wait)

    def chance(self, response: Ints, wait: Ints | int = 0) -> Floats:
        if scatter := self.instance.scatter:
            return scatter.chance(response, wait)
        return self.instance.in_time(response + wait).astype(float)

    def responses(self, rng: np.random.Generator | None = None) -> Floats:
        """Seconds. With a model: one draw of them, or with no `rng`, each call's median."""
        done, scatter = self.done, self.instance.scatter
        if not scatter:
            return done.response.astype(float)
        return done.wait + scatter.responses(
            done.response - done.wait, scatter.draw(rng) if rng else None
        )

    @property
    def lost(self) -> Bools:
        return self.done.station == NOBODY

    @property
    def day(self) -> Ints:
        return self.log.calls.day[self.instance.row]

    def by_station(self) -> dict[str, int]:
        return self.log.stations.named(self.instance.at_stations(self.plan))

    def roster(self) -> list[Posting] | None:
        if not (shifts := self.instance.shifts):
            return None
        posts = itertools.product(self.instance.stations, shifts.names)
        return [Posting(*post, n) for post, n in zip(posts, self.plan.tolist(), strict=True) if n]

    def seconds_on_duty(self) -> Floats:
        """[station], of all its ambulances over the period."""
        hours = self.instance.shifts.hours_a_day if self.instance.shifts else np.array([24.0])
        return self.plan.reshape(-1, len(hours)) @ hours * (3600 * self.n_days)

    @cached_property
    def queued(self) -> "Replay":
        """With calls that wait. A queue does not vanish at midnight, so the days run on."""
        if self.queue:
            return replace(self)
        instance = self.instance
        if instance.n_scenarios > 1:
            instance = as_one_sequence(instance, np.arange(instance.n_calls), instance.arrival)
        return self.of(self.log, instance, self.plan, self.n_days, True)

    def by_day(self) -> tuple[Floats, Ints]:
        """Each day's covered calls, and all its calls."""
        return daily(self.day, self.covered)

    def summary(self) -> Coverage:
        calls, covered, lost = self.instance.n_calls, self.covered.sum(), int(self.lost.sum())
        days, weighted = np.unique(self.day), None
        if self.instance.worth is not None:
            weighted = float(np.average(self.covered, weights=self.instance.call_worth()))
        return Coverage(
            period=period_of(days),
            days=len(days),
            calls=calls,
            covered=round(covered),
            late=calls - round(covered) - lost,
            lost=lost,
            share=float(covered / calls),
            interval=share_interval(*self.by_day(), self._doubt(len(days))),
            weighted_share=weighted,
            share_queued=float(self.queued.covered.mean())
            if self.instance.shifts and not self.queue
            else None,
        )

    def _doubt(self, days: int) -> Doubt:
        """What the calls' luck, whole days' luck and the fit add to the error of the share."""
        if not (self.log.calibration and (scatter := self.instance.scatter)):
            return CERTAIN
        fit, done = self.log.calibration.evidence, self.done
        luck = (self.covered * (1 - self.covered)).mean() * (1 / len(self.day) + 1 / fit.calls)
        sooner, later = (
            replace(scatter, promised=scatter.promised + shift)
            .chance(done.response - done.wait, done.wait)
            .mean()
            for shift in (fit.day_spread, -fit.day_spread)
        )
        whole_days = ((sooner - later) / 2) ** 2 * (1 / days + 1 / fit.days)
        return Doubt(float(luck + whole_days), fit.days)

    def call_by_call(self) -> pd.DataFrame:
        """The trace, with each call's row in the log and its local time."""
        seconds = np.rint(self.responses()).astype(np.int64)
        table = trace_table(
            self.instance, self.done._replace(response=seconds), self.covered >= 0.5
        )
        calls = table.index.to_numpy()
        table = table.drop(columns="scenario").rename(columns={"response": "response_seconds"})
        table.insert(0, "row", self.log.calls.row[calls])
        table.insert(1, "time", self.log.calls.local[calls].astype("datetime64[s]"))
        if self.queue:
            table.insert(4, "wait_seconds", self.done.wait[np.argsort(self.instance.row)])
        if self.instance.scatter:
            table["chance"] = self.covered[np.argsort(self.instance.row)].round(3)
        if self.log.calls.priority is not None:
            table["priority"] = self.log.calls.priority[calls]
        return table.reset_index(drop=True)
