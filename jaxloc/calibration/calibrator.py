"""Calibrating a model from a log and today's plan, in three steps.

1. `fitting` fits the travel curve and the response noise to the quiet calls.
2. `refining` uses a replay to remove the congestion that is left in those calls.
3. `matching` scales the model to the log's middle responses, and chooses the dispatch policy.

Congestion is thus left for the replay to simulate, so that a larger fleet reduces it. A fit to all
the calls would mistake it for noise.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxloc.analysis.intervals import ratio_interval
from jaxloc.calibration.effects import split_days
from jaxloc.calibration.fitting import MIN_TRIPS, compute_residuals, fit_model
from jaxloc.calibration.matching import Observations, match_model
from jaxloc.calibration.trips import extract_trips, passes_calls_on, select_quiet
from jaxloc.inputs.log import CallLog
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.results.forecasts import PolicyTrial, RoadsVsLines
from jaxloc.results.models import ServiceModel
from jaxloc.scenarios.dates import DAY, format_period
from jaxloc.scenarios.standards import ByPriority

VALIDATION_FOLDS = 4

_MAX_TRIPS = 50_000  # More would not change the fit.


@dataclass(frozen=True)
class Calibrator:
    log: CallLog
    plan: Plan
    train: str | None
    standard: ByPriority | None
    clock: str
    candidates: list[DispatchPolicy]  # with the most likely first

    @cached_property
    def trips(self) -> pd.DataFrame:
        return self._extract_trips(self.train)

    def count_unused(self) -> dict[str, int]:
        """The number of calls that the fit leaves out, for each reason."""
        return dict(Counter(self.trips["fault"][self.trips["fault"] != ""]))

    def fit(self) -> tuple[ServiceModel, list[PolicyTrial]]:
        name = self.log.sources["calls"]["name"]
        if _count_usable(self.trips) < MIN_TRIPS:
            unused = self.count_unused()
            why = "".join(f"; {count:,} have {fault}" for fault, count in unused.items())
            raise InputError(
                f"A fit needs {MIN_TRIPS} calls with a response and a station, and {name} has "
                f"{_count_usable(self.trips)} in the training period{why}. Give a longer period."
            )
        candidates = self.candidates
        if passes_calls_on(self.trips):
            candidates = sorted(candidates, key=lambda policy: policy.queue)
        return self._fit_and_match(self.trips, candidates)

    def fit_folds(self, policy: DispatchPolicy) -> list[tuple[ServiceModel, np.ndarray]]:
        """For each fold of the training days, a model fitted without it, and the fold's days."""
        day = self.trips["day"].to_numpy()
        return [
            (self._fit_and_match(self.trips[~out], [policy])[0], day[out])
            for out in split_days(day, VALIDATION_FOLDS)
            if _count_usable(self.trips[~out]) >= MIN_TRIPS
        ]

    def compare_with_lines(self, test: str | None) -> RoadsVsLines | None:
        """Whether the roads predict quiet calls' responses better than straight lines do."""
        if not self.log.streets:
            return None
        straight = replace(self.log, travel=self.log.streets.lines, streets=None)
        on_roads = self._measure_held_out_errors(test)
        on_lines = replace(self, log=straight)._measure_held_out_errors(test)
        both = on_roads.join(on_lines["error"].rename("on_lines")).dropna()
        if both.empty:
            return None
        saved = (both["on_lines"] - both["error"]).groupby(both["day"]).agg(["sum", "size"])
        # `interval` expects a mean between -1 and 1, so the seconds are converted to days.
        ends = ratio_interval(saved["sum"].to_numpy() / DAY, saved["size"].to_numpy(), least=-1)
        verdict = "no clearer"
        if ends and ends[0] > 0:
            verdict = "better"
        elif ends and ends[1] < 0:
            verdict = "worse"
        return RoadsVsLines(float(both["error"].mean()), float(both["on_lines"].mean()), verdict)

    def _extract_trips(self, period: str | None) -> pd.DataFrame:
        instance = self.log.instance(period, unbroken=True)
        return extract_trips(self.log, instance, self.plan, self.clock)

    def _fit_and_match(
        self, trips: pd.DataFrame, candidates: list[DispatchPolicy]
    ) -> tuple[ServiceModel, list[PolicyTrial]]:
        model = self._fit_quiet_calls(trips)
        if not (model.curve.root or model.curve.linear):
            raise InputError(
                f"The responses in {self.log.sources['calls']['name']} do not grow with the "
                "distance, so they cannot say where ambulances should stand. Check the stations' "
                "positions, and today's plan."
            )
        latest = format_period(trips["day"].to_numpy()[-_MAX_TRIPS:])
        observed = Observations(self.log, self.plan, latest, self.standard, trips)
        return match_model(observed, model, candidates)

    def _fit_quiet_calls(self, trips: pd.DataFrame) -> ServiceModel:
        some = trips[:: len(trips) // _MAX_TRIPS + 1]
        return fit_model(some, select_quiet(some), self.clock, self.log.distance)

    def _measure_held_out_errors(self, test: str | None) -> pd.DataFrame:
        trips = self.trips
        if test:
            splits = [(trips, self._extract_trips(test))]
        else:
            day = trips["day"].to_numpy()
            splits = [(trips[~out], trips[out]) for out in split_days(day, VALIDATION_FOLDS)]
        parts = [pd.DataFrame({"day": [], "error": []})]
        for seen, unseen in splits:
            if _count_usable(seen) >= MIN_TRIPS:
                fit = self._fit_quiet_calls(seen)
                quiet = unseen[select_quiet(unseen)]
                _, error = compute_residuals(quiet, fit.stages, fit.curve, fit.pace, fit.clock)
                parts.append(quiet[["day"]].assign(error=np.abs(error)))
        return pd.concat(parts)


def _count_usable(trips: pd.DataFrame) -> int:
    return int((trips["fault"] == "").sum())
