"""Scenarios of calls, with their travel times and response-time standards."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import (
    Bools,
    Floats,
    Ints,
    as_integers,
    as_numbers,
    refuse,
    split_into_blocks,
)
from jaxloc.problem.dispatch_order import NEAREST_FIRST, DispatchOrder
from jaxloc.problem.errors import InputError, warn
from jaxloc.problem.given_arrays import (
    build_reward,
    build_times_and_order,
    check_standard,
    round_up_seconds,
)
from jaxloc.problem.groups import Groups, group_calls
from jaxloc.problem.noise import ResponseNoise
from jaxloc.problem.plans import Slots
from jaxloc.problem.pools import PoolOrder
from jaxloc.problem.rewards import MAX_TOTAL, Reward
from jaxloc.problem.shifts import ONLY_ALL_DAY, WEEK, Shifts
from jaxloc.problem.standards import Standard, in_time, rank_urgency, select_standards
from jaxloc.problem.travel import ALL, LONGEST, UNREACHABLE, Columns, Travel

_CELLS_IN_CACHE = 2**16
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_SCENARIO_GAP = 2**33  # seconds; more than any arrival and turnaround together


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Calls sorted by scenario, then by arrival. All times are whole seconds.

    Build one with `Instance.from_arrays` or `CallLog.instance`, and do not change its arrays.
    """

    arrival: Ints  # [call]
    place: Ints  # [call], a row of `travel`
    service: Ints  # [call]; the turnaround is the trip plus this
    row: Ints  # [call], the call's position in the input
    starts: Ints  # [scenario + 1], each scenario's first call
    labels: Ints  # [scenario], ascending
    travel: Travel
    standard: Standard
    stations: tuple[str, ...]
    minimum: Ints | None = None  # [station]
    capacity: Ints | None = None  # [station]
    priority: pd.Categorical | None = None  # [call]
    weight: Floats | None = None  # [priority]: what a covered call is worth, if not 1
    urgency: Ints | None = None  # [call]: the lowest leaves a queue first; None if all are equal
    zone: pd.Categorical | None = None  # [call]
    tally_by_zone: bool = False  # whether the kernels count each zone separately
    dispatch_order: DispatchOrder = NEAREST_FIRST
    pools: PoolOrder | None = None  # with kinds or districts; see `by_pool`
    case: Ints | None = None  # [call], with `pools`
    reward: Reward | None = None  # None: a call earns 1 if it is covered
    noise: ResponseNoise | None = None  # if set, `standard` includes one draw of it
    shifts: Shifts = ONLY_ALL_DAY
    time_of_week: Ints | None = None  # [call], seconds since Monday 00:00 local time, for shifts
    clock_changes: Ints | None = None  # [change, (instant, seconds forward)], for shifts

    @classmethod
    def from_arrays(
        cls,
        arrival: ArrayLike,
        response: ArrayLike,
        turnaround: ArrayLike,
        scenario: ArrayLike,
        standard: ArrayLike,
        *,
        stations: Sequence[str] | None = None,
        preference: ArrayLike | None = None,
        reward: ArrayLike | None = None,
    ) -> "Instance":
        """Make an instance from times in seconds.

        Fractions of a second are rounded up, except in `standard`, where they are rounded down. So
        a late response never counts as covered.

        Args:
            arrival: [call], in any order. Calls of the same second keep their order.
            response: [call, station]. NaN or infinity: that station is never sent to that call.
            turnaround: [call, station], above 0.
            scenario: [call], integer labels.
            standard: the longest response that counts as covered: one number, or [call].
            stations: their ids; "0", "1" and so on if left out.
            preference: [call, station], the dispatcher's order. The free station with the least
                value is sent, and of equals the first. Infinity is never sent. The default is
                `response`, which in any case decides whether the call is covered.
            reward: [call, station], what the call earns if that station goes: whole numbers from
                0 to 65,535. A lost call earns 0. The default is 1 if the call is covered.
        """
        arrival = round_up_seconds("arrival", arrival, "call").astype(np.int64)
        scenario = as_integers("scenario", scenario, "call")
        response = as_numbers("response", response, "call", "station")
        turnaround = as_numbers("turnaround", turnaround, "call", "station")
        calls, width = response.shape
        if not (len(arrival) == len(scenario) == calls and turnaround.shape == response.shape):
            raise InputError(
                f"The shapes disagree: arrival {arrival.shape}, response {response.shape}, "
                f"turnaround {turnaround.shape}, scenario {scenario.shape}. "
                "Give each one row for each call."
            )
        if not calls or not width:
            raise InputError("An instance needs at least one call and one station.")
        ids = tuple(map(str, range(width) if stations is None else stations))
        if len(ids) != width or len(set(ids)) != width:
            raise InputError(f"stations must give {width} different ids, one for each column.")
        travel, order = build_times_and_order(response, turnaround, preference)
        instance = cls.assemble(
            arrival=arrival,
            place=np.arange(calls),
            service=np.zeros(calls, np.int32),
            scenario=scenario,
            travel=travel,
            standard=check_standard(standard, calls),
            stations=ids,
        )
        instance = replace(instance, urgency=rank_urgency(instance.standard), dispatch_order=order)
        if reward is None:
            return instance
        return instance.with_reward(build_reward(reward, response.shape))

    def to_arrays(self) -> dict[str, Any]:
        """Return the times as arguments of `from_arrays`, to which you can add your own.

        The calls are sorted by scenario, and then by arrival. It takes 16 bytes for each call and
        station. Shifts, priorities' weights and stations' limits are not included.
        """
        response, trip = self.travel.times(self.place)
        never = response == UNREACHABLE
        arrays = {
            "arrival": self.arrival.copy(),
            "response": np.where(never, np.inf, response),
            "turnaround": trip.astype(np.int64) + self.service[:, None],
            "scenario": self.labels.repeat(self.lengths),
            "standard": np.copy(self.standard)[()],
            "stations": self.stations,
        }
        if not self.dispatch_order.is_nearest_first:
            cost = self.dispatch_order.cost(self.place, response)
            arrays["preference"] = np.where(never, np.inf, cost)
        if self.reward:
            arrays["reward"] = self.rewards(response)
        return arrays

    @classmethod
    def assemble(
        cls,
        *,
        arrival: Ints,
        place: Ints,
        service: Ints,
        scenario: Ints,
        travel: Travel,
        standard: Standard,
        stations: tuple[str, ...],
    ) -> "Instance":
        """Sort checked calls into scenarios. Not part of the public interface."""
        row = np.lexsort((arrival, scenario))
        labels, firsts = np.unique(scenario[row], return_index=True)
        starts = np.append(firsts, len(row))
        arrival = arrival[row]
        span = arrival[starts[1:] - 1].astype(float) - arrival[firsts]
        if span.max() >= LONGEST:
            raise InputError(
                f"Scenario {labels[span.argmax()]} lasts {span.max() / 31_557_600:,.0f} years, "
                "and at most 34 can be replayed. Check that the arrivals are in seconds."
            )
        return cls(
            arrival,
            place[row],
            service[row],
            row,
            starts,
            labels,
            travel,
            select_standards(standard, row),
            stations,
        )

    @property
    def n_calls(self) -> int:
        return len(self.arrival)

    @property
    def n_scenarios(self) -> int:
        return len(self.labels)

    @property
    def n_stations(self) -> int:
        return len(self.stations)

    @cached_property
    def slots(self) -> Slots:
        """Not part of the public interface."""
        kinds = self.pools.sending.kinds if self.pools else ()
        return Slots(self.stations, self.shifts, kinds=kinds)

    @property
    def by_pool(self) -> "Instance":
        """What is replayed. It has the same slots. Not part of the public interface."""
        return self._by_pool if self.pools else self

    @cached_property
    def _by_pool(self) -> "Instance":
        assert self.pools and self.case is not None
        return replace(
            self,
            place=self.case,
            travel=self.pools.widen(self.travel),
            stations=self.slots.by_pool.stations,
            dispatch_order=self.pools,
            pools=None,
            case=None,
            minimum=None,
            capacity=None,
        )

    @cached_property
    def groups(self) -> Groups:
        """Not part of the public interface."""
        zone = self.zone if self.tally_by_zone else None
        return group_calls(self.n_calls, self.priority, self.weight, zone)

    @property
    def lengths(self) -> Ints:
        """The number of calls in each scenario."""
        return np.diff(self.starts)

    @property
    def scenario_of_call(self) -> Ints:
        return np.repeat(np.arange(self.n_scenarios), self.lengths)

    def clock(self, calls: slice = slice(None)) -> Ints:
        """Return the arrivals on one increasing clock. Not part of the public interface.

        The gaps between scenarios are longer than any turnaround.
        """
        first, end, _ = calls.indices(self.n_calls)
        lengths = np.diff(self.starts.clip(first, end))
        scenario_start = self.arrival[self.starts[:-1]]
        offset = np.arange(self.n_scenarios, dtype=np.int64) * _SCENARIO_GAP - scenario_start
        return self.arrival[calls] + offset.repeat(lengths)

    def seconds_into_scenario(self, calls: slice) -> Ints:
        """Return the seconds since the scenario's first call. Not part of the public interface."""
        return self.clock(calls) % _SCENARIO_GAP

    def select(self, scenarios: ArrayLike, *, as_given: bool = False) -> "Instance":
        """Return an instance with only the scenarios at these positions.

        They keep their labels and their order, and each is taken once. With `as_given`, they come
        in the given order with any repeats, as a bootstrap needs, and are labelled from 0.
        """
        given = np.atleast_1d(np.arange(self.n_scenarios)[np.asarray(scenarios)])
        chosen = given if as_given else np.unique(given)
        if not np.array_equal(chosen, given):
            warn(
                "select() sorts the scenarios and drops repeats. To keep them, give as_given=True."
            )
        lengths = self.lengths[chosen]
        starts = np.append(0, lengths.cumsum())
        calls = np.arange(starts[-1]) + (self.starts[chosen] - starts[:-1]).repeat(lengths)
        if not as_given:
            return self.copy_calls(calls, self.arrival[calls], starts, self.labels[chosen])
        copied = self.copy_calls(calls, self.arrival[calls], starts, np.arange(len(chosen)))
        return replace(copied, row=np.arange(len(calls)))

    def copy_calls(self, calls: Ints, arrival: Ints, starts: Ints, labels: Ints) -> "Instance":
        """Copy these calls into new scenarios. Not part of the public interface."""
        time_of_week = None
        if self.time_of_week is not None:
            time_of_week = (self.time_of_week[calls] + arrival - self.arrival[calls]) % WEEK
        return replace(
            self,
            arrival=arrival,
            place=self.place[calls],
            service=self.service[calls],
            row=self.row[calls],
            standard=select_standards(self.standard, calls),
            priority=None if self.priority is None else self.priority[calls],
            urgency=None if self.urgency is None else self.urgency[calls],
            zone=None if self.zone is None else self.zone[calls],
            case=None if self.case is None else self.case[calls],
            noise=self.noise and self.noise.of(calls),
            reward=self.reward and self.reward.of(calls),
            time_of_week=time_of_week,
            starts=starts,
            labels=labels,
        )

    def in_one_scenario(self, calls: Ints, arrival: Ints) -> "Instance":
        """Copy these calls, at these times, into one scenario. Not part of the public interface."""
        order = np.argsort(arrival, kind="stable")
        starts, labels = np.array([0, len(calls)]), np.zeros(1, np.int64)
        return self.copy_calls(calls[order], arrival[order], starts, labels)

    def in_time(self, response: Ints | Floats, calls: slice | Ints = slice(None)) -> Bools:
        """Return whether responses [call] or [call, station] meet their calls' standards.

        Not part of the public interface.
        """
        return in_time(response, select_standards(self.standard, calls))

    def with_reward(self, reward: Reward) -> "Instance":
        """Return the instance with this reward. Not part of the public interface."""
        longest = self.lengths.argmax()
        if int(self.lengths[longest]) * reward.most > MAX_TOTAL:
            raise InputError(
                f"Scenario {self.labels[longest]} has {self.lengths[longest]:,} calls, so rewards "
                f"of up to {reward.most:,} could overflow a total of {MAX_TOTAL:,}. "
                "Use smaller rewards, or shorter scenarios."
            )
        return replace(self, reward=reward)

    @property
    def for_coverage(self) -> "Instance":
        """The instance in which a covered call earns 1. Not part of the public interface."""
        return self._without_reward if self.reward else self

    @cached_property
    def _without_reward(self) -> "Instance":  # It is kept, and so are its kernels' tables.
        return replace(self, reward=None)

    @property
    def greatest_reward(self) -> int:
        """Not part of the public interface."""
        return self.reward.most if self.reward else 1

    def levels(self, places: Ints, response: Ints, stations: Columns = ALL) -> Ints:
        """Return where rewards are read [place, station]. Not part of the public interface."""
        levels = self.reward.levels if self.reward else None
        return response if levels is None else levels[places][:, stations]

    def rewards(
        self, response: Ints, calls: slice | Ints = slice(None), stations: Columns = ALL
    ) -> Ints:
        """Return what these responses [call, station] earn. Not part of the public interface."""
        if not self.reward:
            return self.in_time(response, calls).astype(np.uint8)
        earned = self.reward.read(self.levels(self.place[calls], response, stations), calls)
        return np.where(response < UNREACHABLE, earned, 0)

    def covers(self, response: Ints, calls: Ints, stations: Columns = ALL) -> Bools:
        """Reduce `rewards` to yes or no, for estimates. Not part of the public interface.

        Each call has its own threshold. They are spread evenly, so the share of calls that pass is
        the mean reward as a share of the greatest.
        """
        threshold = calls * _GOLDEN_RATIO % 1 * self.greatest_reward
        return self.rewards(response, calls, stations) > threshold[:, None]

    def chance_in_time(
        self, response: Ints, wait: Ints | int = 0, calls: slice = slice(None)
    ) -> Floats:
        """Return each call's chance of being in time. The `wait` is part of its response.

        Without response noise it is 0 or 1. Not part of the public interface.
        """
        if self.noise:
            return self.noise.of(calls).chance(response - wait, wait)
        return self.in_time(response, calls).astype(float)

    def earned(self, response: Ints, wait: Ints | int = 0, calls: slice = slice(None)) -> Floats:
        """Return what each call earns in a simulation, as a share of the greatest reward.

        Not part of the public interface.
        """
        if not self.reward:
            return self.chance_in_time(response, wait, calls)
        assert self.reward.levels is None
        return self.rewards(response[:, None], calls)[:, 0] / self.greatest_reward

    def within(self, seconds: int | None) -> "Instance":
        """Give every call this standard, unless it is None. Not part of the public interface."""
        if seconds is None:
            return self
        noise = self.noise
        noise = noise and replace(noise, promised=np.full(len(noise.promised), seconds))
        return replace(self, standard=seconds, noise=noise)

    def redraw_noise(self, rng: np.random.Generator | None) -> "Instance":
        """Redraw the response noise. Without `rng`, use the median.

        Not part of the public interface.
        """
        if not self.noise:
            return self
        quantile = self.noise.draw(rng) if rng else None
        return replace(self, standard=self.noise.standards(quantile))

    def shift_masks(self, calls: slice | Ints = slice(None)) -> Ints:
        """Return a bit mask [call] of the shifts on duty. Not part of the public interface."""
        if self.time_of_week is None:
            return np.ones_like(self.place[calls])
        return self.shifts.masks[self.shifts.find_edge(self.time_of_week[calls])]

    def find_next_clock_change(self) -> tuple[Ints, Ints]:
        """Return when the clocks next change after each call, and by how many seconds.

        Not part of the public interface.
        """
        changes = np.array([[2**61, 0]])
        if self.clock_changes is not None:
            changes = np.vstack([self.clock_changes, changes])
        following = np.searchsorted(changes[:, 0], self.arrival, "right")
        return changes[following, 0], changes[following, 1]

    def call_weights(self) -> Floats:
        """Return what covering each call is worth. Not part of the public interface."""
        if self.priority is None or self.weight is None:
            return np.ones(self.n_calls)
        return self.weight[self.priority.codes]

    def promised(self) -> Standard | Floats:
        """Return the standard before noise is folded into it. Not part of the public interface."""
        return self.noise.promised[self.noise.kind] if self.noise else self.standard

    def find_distinct_calls(self, calls: slice = slice(None)) -> tuple[Ints, Ints]:
        """Find one call for each distinct place, standard and set of shifts on duty.

        It returns those calls and, for each of `calls`, the index of its match among them.

        With a reward, all calls are distinct. Not part of the public interface.
        """
        if self.reward:
            chosen = np.arange(self.n_calls)[calls]
            return chosen, np.arange(len(chosen))
        key = (self.place[calls].astype(np.int64) << 32) + select_standards(self.standard, calls)
        key = (np.unique(key, return_inverse=True)[1] << 32) + self.shift_masks(calls)
        _, first, which = np.unique(key, return_index=True, return_inverse=True)
        return np.arange(self.n_calls)[calls][first], which

    def times_in_blocks(self, places: Ints) -> Iterator[tuple[slice, Ints, Ints]]:
        """Yield the responses and trips of `places` in blocks. Not part of the public interface."""
        for block in split_into_blocks(len(places), self.n_stations, _CELLS_IN_CACHE):
            yield block, *self.travel.times(places[block])

    def check_weights(self, weights: ArrayLike | None) -> Floats:
        """Validate a user's weights [scenario]. Not part of the public interface."""
        if weights is None:
            return np.ones(self.n_scenarios)
        given = as_numbers("weights", weights, "scenario").astype(float)
        if len(given) != self.n_scenarios:
            raise InputError(
                f"There are {len(given)} weights for {self.n_scenarios} scenarios. "
                "Give one for each, in ascending order of their labels."
            )
        refuse("weights", given, ~np.isfinite(given) | (given < 0), "finite and 0 or more")
        if not given.any():
            raise InputError("All weights are 0. Give at least one scenario some weight.")
        return given

    def __repr__(self) -> str:
        standard = "each with its own" if np.ndim(self.standard) else f"{self.standard} s"
        return (
            f"Instance({self.n_calls:,} calls, {self.n_scenarios:,} scenarios, "
            f"{self.n_stations:,} stations, standard {standard})"
        )
