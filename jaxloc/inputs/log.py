"""A call log together with its stations and travel times, from which instances are cut."""

from dataclasses import dataclass, replace

import numpy as np

from jaxloc.inputs.calls import Calls
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.reading import Reading
from jaxloc.inputs.stations import Stations
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, number
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import Driving
from jaxloc.scenarios.judging import DEFAULT_STANDARD
from jaxloc.scenarios.periods import parse_period, period_of
from jaxloc.scenarios.resampling import resample


@dataclass(frozen=True, eq=False, repr=False)
class CallLog:
    """What `jaxloc.load` returns. Only `instance` and `resampled` are public."""

    calls: Calls
    stations: Stations
    travel: Driving
    model: TravelModel
    sources: dict[str, dict[str, str]]  # for each input, its name and its hash
    reading: Reading
    notes: Notes

    def instance(
        self,
        period: str | None = None,
        standard: float = DEFAULT_STANDARD,
        *,
        unbroken: bool = False,
    ) -> Instance:
        """The calls of a period, judged by a `standard` in minutes.

        Each calendar day is a scenario, as for training. With `unbroken` the period is one
        scenario, with no reset at midnight, as for testing.
        """
        number("The standard in minutes", standard, 0, 10**6, above=True)
        chosen = self.within(period)
        instance = Instance.assemble(
            arrival=self.calls.instant[chosen],
            place=self.calls.place[chosen],
            service=self.calls.service[chosen],
            scenario=np.zeros_like(chosen) if unbroken else self.calls.day[chosen],
            travel=self.travel,
            # Responses are whole seconds, so rounding up would cover a late one.
            standard=int(standard * 60 + 1e-6),
            stations=self.stations.ids,
        )
        return replace(
            instance,
            row=chosen[instance.row],
            minimum=self.stations.minimum,
            capacity=self.stations.capacity,
        )

    def resampled(
        self,
        days: int,
        period: str | None = None,
        standard: float = DEFAULT_STANDARD,
        *,
        growth: float = 1.0,
        seed: int = 0,
    ) -> Instance:
        """So many synthetic days that are like the period's, with `growth` times as many calls."""
        logged = self.instance(period, standard)
        return resample(logged, self.calls.local[logged.row], days, growth, seed)

    def within(self, period: str | None) -> Ints:
        """The positions of the period's calls. Not part of the public interface."""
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

    def span(self, period: str | None = None) -> str:
        """From the first day with calls to the last. Not part of the public interface."""
        return period_of(self.calls.day[self.within(period)])

    def __repr__(self) -> str:
        return (
            f"CallLog({len(self.calls.row):,} calls, {self.span()}, "
            f"{len(self.stations.ids):,} stations)"
        )
