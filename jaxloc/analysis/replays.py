"""Replaying a plan on a period of the log."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxloc.analysis.intervals import daily, interval
from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Ints
from jaxloc.problem.instance import Instance
from jaxloc.replay.trace import NOBODY, Dispatches, dispatch, trace_table
from jaxloc.results.coverage import (
    Coverage,
)
from jaxloc.scenarios.periods import period_of


@dataclass(frozen=True, eq=False)
class Replay:
    log: CallLog
    instance: Instance
    plan: Ints
    done: Dispatches
    queue: bool

    @classmethod
    def of(cls, log: CallLog, instance: Instance, plan: Ints, queue: bool = False) -> "Replay":
        return cls(log, instance, plan, dispatch(instance, plan, queue), queue)

    def with_plan(self, plan: Ints) -> "Replay":
        return self.of(self.log, self.instance, plan, self.queue)

    @property
    def covered(self) -> Bools:
        return self.instance.in_time(self.done.response)

    @property
    def lost(self) -> Bools:
        return self.done.station == NOBODY

    @property
    def day(self) -> Ints:
        return self.log.calls.day[self.instance.row]

    def by_station(self) -> dict[str, int]:
        return self.log.stations.named(self.plan)

    def by_day(self) -> tuple[Ints, Ints]:
        """Each day's covered calls, and all its calls."""
        return daily(self.day, self.covered)

    def summary(self) -> Coverage:
        calls, covered, lost = self.instance.n_calls, int(self.covered.sum()), int(self.lost.sum())
        days = np.unique(self.day)
        return Coverage(
            period=period_of(days),
            days=len(days),
            calls=calls,
            covered=covered,
            late=calls - covered - lost,
            lost=lost,
            share=covered / calls,
            interval=interval(*self.by_day()),
        )

    def call_by_call(self) -> pd.DataFrame:
        """The trace, with each call's row in the log and its local time."""
        table = trace_table(self.instance, self.done)
        calls = table.index.to_numpy()
        table = table.drop(columns="scenario").rename(columns={"response": "response_seconds"})
        table.insert(0, "row", self.log.calls.row[calls])
        table.insert(1, "time", self.log.calls.local[calls].astype("datetime64[s]"))
        if self.queue:
            table.insert(4, "wait_seconds", self.done.wait[np.argsort(self.instance.row)])
        return table.reset_index(drop=True)
