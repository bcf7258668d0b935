"""Replaying a plan on a period of the log."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxloc.analysis.intervals import NO_MODEL_ERROR, ModelError, daily, share_interval
from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats, Ints, blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.shifts import HOUR, days_by_weekday
from jaxloc.problem.travel import StraightLines
from jaxloc.results.coverage import Coverage
from jaxloc.scenarios.dates import period_of
from jaxloc.simulation.positions import Locations
from jaxloc.simulation.trace import NOBODY, Dispatches, dispatch, trace_table


def as_one_sequence(instance: Instance, calls: Ints, arrival: Ints) -> Instance:
    order = np.argsort(arrival, kind="stable")
    starts, labels = np.array([0, len(calls)]), np.zeros(1, np.int64)
    return instance.copy_calls(calls[order], arrival[order], starts, labels)


def locations_of(log: CallLog) -> Locations | None:
    """None unless ambulances are free on the road."""
    if log.policy.free_at != "road":
        return None
    if log.streets:
        return Locations.of_roads(log.streets.anchors)
    assert isinstance(log.travel, StraightLines)
    return Locations.of_lines(
        log.travel, np.zeros((0, 2)) if log.hospitals is None else log.hospitals
    )


@dataclass(frozen=True, eq=False)
class Replay:
    """Under the log's rules. Each part is worked out when it is first asked for."""

    log: CallLog
    instance: Instance
    plan: Plan
    calendar: Ints  # the period's days: those with no call too, but not the log's gaps

    @classmethod
    def of_days(cls, log: CallLog, days: Instance, plan: Plan, calendar: Ints) -> "Replay":
        """Under the paper's rules each day begins afresh. A real service's run on."""
        if days.n_scenarios > 1 and not log.policy.kernel_is_exact:
            days = as_one_sequence(days, np.arange(days.n_calls), days.arrival)
        return cls(log, days, plan, calendar)

    def of(self, plan: Plan) -> "Replay":
        """Another plan, on the same calls."""
        return replace(self, plan=plan)

    @property
    def done(self) -> Dispatches:
        return vars(self).get("_done") or self.run()

    def run(self) -> Dispatches:
        """Not a `cached_property`, which before Python 3.12 lets only one thread in at a time."""
        done = vars(self)["_done"] = dispatch(
            self.instance, self.plan, self.log.policy, locations_of(self.log)
        )
        return done

    def take_over(self, same: "Replay") -> None:
        """What the same plan has done on the same calls, perhaps among fewer new sites."""
        vars(self).update(_done=same.done, zone=same.zone)

    @cached_property
    def zone(self) -> pd.Categorical:
        """Each call's. With none in the log, it is the area around the plan's nearest station."""
        instance = self.instance
        if instance.zone is not None:
            return instance.zone
        staffed = self.plan.staffed
        parts = blocks(instance.n_calls, len(staffed))
        nearest = [instance.travel.times(instance.place[p], staffed)[0].argmin(1) for p in parts]
        names = [f"Around {instance.stations[station]}" for station in staffed]
        return pd.Categorical.from_codes(np.concatenate(nearest), names)

    @property
    def queue(self) -> bool:
        return self.log.policy.queue

    def with_queue(self, queue: bool) -> "Replay":
        if queue == self.queue:
            return self
        log = replace(self.log, policy=replace(self.log.policy, queue=queue))
        return self.of_days(log, self.instance, self.plan, self.calendar)

    @property
    def share(self) -> float:
        return float(self.covered.sum() / len(self.covered))

    @property
    def weighted_share(self) -> float:
        return float(np.average(self.covered, weights=self.instance.call_weights()))

    @cached_property
    def covered(self) -> Floats:
        """Each call's chance of being in time. With no model, that is 0 or 1."""
        return self.chance(self.done.response - self.done.wait, self.done.wait)

    @property
    def wait_on_the_clock(self) -> Ints | int:
        """The part of a wait that a logged response would hold."""
        model = self.log.model
        # The figures of format 1 stay as they were.
        from_dispatch = model and model.clock == "dispatch" and model.format > 1
        return 0 if from_dispatch else self.done.wait

    def chance(self, response: Ints, wait: Ints | int = 0) -> Floats:
        if noise := self.instance.noise:
            return noise.chance(response, wait)
        return self.instance.in_time(response + wait).astype(float)

    def responses(self, rng: np.random.Generator | None = None) -> Floats:
        """Seconds. With a model: one draw of them, or with no `rng`, each call's median."""
        done = self.done
        noise = self.instance.noise
        if not noise:
            return done.response.astype(float)
        quantile = noise.draw(rng) if rng else None
        return done.wait + noise.responses(done.response - done.wait, quantile)

    @property
    def lost(self) -> Bools:
        return self.done.station == NOBODY

    @property
    def day(self) -> Ints:
        return self.log.calls.day[self.instance.row]

    def seconds_on_duty(self) -> Floats:
        """[station], of all its ambulances over the period."""
        hours = days_by_weekday(self.calendar) @ self.plan.slots.shifts.through_the_week.sum(1)
        return self.plan.table @ hours * HOUR

    @cached_property
    def queued(self) -> "Replay":
        return self.with_queue(True)

    def by_day(self) -> tuple[Floats, Ints]:
        """Each day's covered calls, and all its calls."""
        return daily(self.day, self.covered)

    def summary(self) -> Coverage:
        calls = self.instance.n_calls
        covered = round(self.covered.sum())
        lost = int(self.lost.sum())
        days = np.unique(self.day)
        # Dropping a call that finds no ambulance flatters a roster's thin hours.
        flattered = self.plan.slots.shifts.are_named and not self.queue
        return Coverage(
            period=period_of(days),
            days=len(days),
            calls=calls,
            covered=covered,
            late=calls - covered - lost,
            lost=lost,
            share=self.share,
            interval=share_interval(*self.by_day(), self._model_error(len(days))),
            weighted_share=None if self.instance.weight is None else self.weighted_share,
            share_queued=self.queued.share if flattered else None,
        )

    def _model_error(self, days: int) -> ModelError:
        """What the calls' luck, whole days' luck and the fit add to the error of the share."""
        noise = self.instance.noise
        if not (self.log.model and noise):
            return NO_MODEL_ERROR
        fit = self.log.model.evidence

        def share_if_all_were_sooner(seconds: float) -> float:
            eased = replace(noise, promised=noise.promised + seconds)
            return eased.chance(self.done.response - self.done.wait, self.done.wait).mean()

        quantile = (self.covered * (1 - self.covered)).mean() * (1 / len(self.day) + 1 / fit.calls)
        good_day = share_if_all_were_sooner(fit.day_spread)
        bad_day = share_if_all_were_sooner(-fit.day_spread)
        whole_days = ((good_day - bad_day) / 2) ** 2 * (1 / days + 1 / fit.days)
        return ModelError(float(quantile + whole_days), fit.days)

    def _likeliest_covered(self) -> Bools:
        """As many calls as the summary counts as covered: those with the best chances."""
        likeliest = np.argsort(-self.covered, kind="stable")[: round(self.covered.sum())]
        covered = np.zeros(len(self.covered), bool)
        covered[likeliest] = True
        return covered

    def call_by_call(self) -> pd.DataFrame:
        """The trace, with each call's row in the log and its local time."""
        seconds = np.rint(self.responses()).astype(np.int64)
        table = trace_table(
            self.instance, self.done._replace(response=seconds), self._likeliest_covered()
        )
        calls = table.index.to_numpy()
        table = table.drop(columns="scenario").rename(columns={"response": "response_seconds"})
        table.insert(0, "row", self.log.calls.row[calls])
        table.insert(1, "time", self.log.calls.local[calls].astype("datetime64[s]"))
        if self.queue:
            table.insert(4, "wait_seconds", self.done.wait[np.argsort(self.instance.row)])
        if self.instance.noise:
            table["chance"] = self.covered[np.argsort(self.instance.row)].round(3)
        if self.log.calls.priority is not None:
            table["priority"] = self.log.calls.priority[calls]
        return table.reset_index(drop=True)
