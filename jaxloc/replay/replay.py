"""One plan replayed on a period, under the service's dispatch policy."""

from functools import cached_property

import numpy as np
import pandas as pd

from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats, Ints, split_into_blocks
from jaxloc.problem.contract import Target
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.shifts import HOUR, days_by_weekday
from jaxloc.replay.period import Period
from jaxloc.replay.scorecard import Scorecard, measure_calls
from jaxloc.scenarios.dates import DAY
from jaxloc.simulation.state import NOBODY
from jaxloc.simulation.trace import Dispatches, dispatch


class Replay:
    """A plan on a period. Each figure is computed when it is first used."""

    def __init__(self, period: Period, plan: Plan) -> None:
        self.period = period.as_replayed
        self.plan = plan
        self._dispatches: Dispatches | None = None

    @property
    def log(self) -> CallLog:
        return self.period.log

    @property
    def instance(self) -> Instance:
        return self.period.instance

    @property
    def calendar(self) -> Ints:
        return self.period.calendar

    @property
    def day(self) -> Ints:
        return self.period.day

    @property
    def dispatches(self) -> Dispatches:
        return self.run()

    def run(self) -> Dispatches:
        """Run the simulation once, and keep its result.

        This is not a `cached_property`, because before Python 3.12 that admits only one thread at a
        time.
        """
        if self._dispatches is None:
            self._dispatches = dispatch(self.period.simulator, self.plan)
        return self._dispatches

    def with_plan(self, plan: Plan) -> "Replay":
        """Return a replay of another plan on the same calls."""
        return Replay(self.period, plan)

    @cached_property
    def unchanged(self) -> "Replay":
        """The same plan without the log's what-if."""
        return Replay(self.period.unchanged, self.plan) if self.log.what_if else self

    def carry_over(self, period: Period) -> "Replay":
        """Reuse this replay's results for a period with the same calls and more sites."""
        other = Replay(period, self.plan.on(period.log.slots))
        other._dispatches = self.dispatches
        other.zone = self.zone
        return other

    @cached_property
    def zone(self) -> pd.Categorical:
        """Each call's zone. If the log has none, it is the area of the nearest staffed station."""
        return find_zones(self.instance, self.plan)

    @property
    def queue(self) -> bool:
        return self.log.policy.queue

    def with_queue(self, queue: bool) -> "Replay":
        if queue == self.queue:
            return self
        return Replay(self.period.with_queue(queue), self.plan)

    @property
    def share(self) -> float:
        return float(self.covered.sum() / len(self.covered))

    @property
    def weighted_share(self) -> float:
        return float(np.average(self.covered, weights=self.instance.call_weights()))

    @property
    def objective(self) -> float:
        """What a search maximises, from 0 to 1. Without an aim, it is the weighted share."""
        if not self.instance.reward:
            return self.weighted_share
        earned = self.instance.earned(self.dispatches.response, self.dispatches.wait)
        return float(np.average(earned, weights=self.instance.call_weights()))

    def measure(self, scorecard: Scorecard) -> Floats:
        """Return the value of each target. The scorecard must be for these calls."""
        return scorecard.values(self.dispatches.response, self.dispatches.wait)

    @cached_property
    def minutes(self) -> Floats:
        """What each call adds to a mean response."""
        done = self.dispatches
        return measure_calls(self.instance, Target(None, None), done.response, done.wait)

    @cached_property
    def drawn_minutes(self) -> Floats:
        """Each response, with one draw of any noise. It is infinite for a lost call."""
        return np.where(self.lost, np.inf, self.responses(np.random.default_rng(0)) / 60)

    @cached_property
    def covered(self) -> Floats:
        """Each call's probability of being in time. Without a model, it is 0 or 1."""
        return self.instance.chance_in_time(self.dispatches.response, self.dispatches.wait)

    @property
    def wait_on_the_clock(self) -> Ints | int:
        """The part of each wait that a logged response time would include."""
        model = self.log.model
        # The figures of format 1 stay as they were.
        from_dispatch = model and model.clock == "dispatch" and model.format > 1
        return 0 if from_dispatch else self.dispatches.wait

    def chance(self, response: Ints, wait: Ints | int = 0) -> Floats:
        return self.instance.chance_in_time(response + wait, wait)

    def responses(self, rng: np.random.Generator | None = None) -> Floats:
        """Return responses in seconds. With a model, draw them, or without `rng` use the median."""
        dispatches = self.dispatches
        noise = self.instance.noise
        if not noise:
            return dispatches.response.astype(float)
        quantile = noise.draw(rng) if rng else None
        return dispatches.wait + noise.responses(dispatches.response - dispatches.wait, quantile)

    @property
    def lost(self) -> Bools:
        return self.dispatches.station == NOBODY

    @property
    def seconds_busy(self) -> Ints:
        """Each call's turnaround. Time after a scenario's last midnight belongs to no day."""
        instance, dispatches = self.instance, self.dispatches
        last_day = np.maximum.reduceat(self.day, instance.starts[:-1])[instance.scenario_of_call]
        remaining = (last_day + 1) * DAY - self.period.local - dispatches.wait
        return np.minimum(dispatches.turnaround, remaining.clip(0))

    def seconds_on_duty(self) -> Floats:
        """Return the ambulance-seconds on duty [station, kind] over the period."""
        hours = days_by_weekday(self.calendar) @ self.plan.slots.shifts.hourly_fractions.sum(1)
        return self.plan.by_kind_and_shift @ hours * HOUR

    @cached_property
    def queued(self) -> "Replay":
        return self.with_queue(True)


def find_zones(instance: Instance, plan: Plan) -> pd.Categorical:
    """Return each call's zone, or with no zones, the area of the plan's nearest station."""
    if instance.zone is not None:
        return instance.zone
    staffed = plan.staffed
    parts = split_into_blocks(instance.n_calls, len(staffed))
    nearest = [instance.travel.times(instance.place[p], staffed)[0].argmin(1) for p in parts]
    names = [f"Around {instance.stations[station]}" for station in staffed]
    return pd.Categorical.from_codes(np.concatenate(nearest), names)
