"""From a log and today's plan to a model, in three steps.

1. `fitting`: the curve and the scatter come from quiet calls, whose nearest station was free.
2. `refining`: what congestion is left in those is taken out, with the help of a replay.
3. `matching`: one factor gives the replay the logged median, under the rules that fit best.

So congestion is the replay's, and a larger fleet can mend it. A fit to all the calls would take it
for bad luck.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxloc.analysis.intervals import interval
from jaxloc.calibration.effects import folds
from jaxloc.calibration.fitting import LEAST_TRIPS, errors, fit_model
from jaxloc.calibration.matching import Observed, matched
from jaxloc.calibration.trips import logged_trips, passes_calls_on, quiet_among
from jaxloc.inputs.log import CallLog
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.results.forecasts import AgainstLines, RulesTried
from jaxloc.results.models import ServiceModel
from jaxloc.scenarios.dates import DAY, period_of
from jaxloc.scenarios.standards import ByPriority

PARTS_LEFT_OUT = 4

_MOST_TRIPS = 50_000  # More would not change the fit.


@dataclass(frozen=True)
class Learner:
    log: CallLog
    plan: Plan
    train: str | None
    standard: ByPriority
    clock: str
    candidates: list[DispatchPolicy]  # the likeliest first

    @cached_property
    def trips(self) -> pd.DataFrame:
        return self._trips_of(self.train)

    @property
    def unused(self) -> dict[str, int]:
        return dict(Counter(self.trips["fault"][self.trips["fault"] != ""]))

    def model(self) -> tuple[ServiceModel, list[RulesTried]]:
        name = self.log.sources["calls"]["name"]
        if _usable(self.trips) < LEAST_TRIPS:
            why = "".join(f"; {count:,} have {fault}" for fault, count in self.unused.items())
            raise InputError(
                f"A fit needs {LEAST_TRIPS} calls with a response and a station, and {name} has "
                f"{_usable(self.trips)} in the training period{why}. Give a longer period."
            )
        candidates = self.candidates
        if passes_calls_on(self.trips):
            candidates = sorted(candidates, key=lambda rules: rules.queue)
        return self._learned(self.trips, candidates)

    def left_out_in_turn(self, rules: DispatchPolicy) -> list[tuple[ServiceModel, np.ndarray]]:
        """For each part of the training days, a model from the others, and that part's days."""
        day = self.trips["day"].to_numpy()
        return [
            (self._learned(self.trips[~out], [rules])[0], day[out])
            for out in folds(day, PARTS_LEFT_OUT)
            if _usable(self.trips[~out]) >= LEAST_TRIPS
        ]

    def against_lines(self, test: str | None) -> AgainstLines | None:
        """Whether the roads predict quiet calls' responses better than straight lines do."""
        if not self.log.streets:
            return None
        straight = replace(self.log, travel=self.log.streets.lines, streets=None)
        on_roads = self._unseen_errors(test)
        on_lines = replace(self, log=straight)._unseen_errors(test)
        both = on_roads.join(on_lines["error"].rename("on_lines")).dropna()
        if both.empty:
            return None
        saved = (both["on_lines"] - both["error"]).groupby(both["day"]).agg(["sum", "size"])
        # In days, which keeps the mean within the -1 to 1 of a difference of shares.
        ends = interval(saved["sum"].to_numpy() / DAY, saved["size"].to_numpy(), least=-1)
        verdict = "no clearer"
        if ends and ends[0] > 0:
            verdict = "better"
        elif ends and ends[1] < 0:
            verdict = "worse"
        return AgainstLines(float(both["error"].mean()), float(both["on_lines"].mean()), verdict)

    def _trips_of(self, period: str | None) -> pd.DataFrame:
        instance = self.log.instance(period, unbroken=True)
        return logged_trips(self.log, instance, self.plan, self.clock)

    def _learned(
        self, trips: pd.DataFrame, candidates: list[DispatchPolicy]
    ) -> tuple[ServiceModel, list[RulesTried]]:
        model = self._fitted(trips)
        if not (model.curve.root or model.curve.linear):
            raise InputError(
                f"The responses in {self.log.sources['calls']['name']} do not grow with the "
                "distance, so they cannot say where ambulances should stand. Check the stations' "
                "positions, and today's plan."
            )
        latest = period_of(trips["day"].to_numpy()[-_MOST_TRIPS:])
        observed = Observed(self.log, self.plan, latest, self.standard, trips)
        return matched(observed, model, candidates)

    def _fitted(self, trips: pd.DataFrame) -> ServiceModel:
        some = trips[:: len(trips) // _MOST_TRIPS + 1]
        return fit_model(some, quiet_among(some), self.clock, self.log.distance)

    def _unseen_errors(self, test: str | None) -> pd.DataFrame:
        trips = self.trips
        if test:
            splits = [(trips, self._trips_of(test))]
        else:
            day = trips["day"].to_numpy()
            splits = [(trips[~out], trips[out]) for out in folds(day, PARTS_LEFT_OUT)]
        parts = [pd.DataFrame({"day": [], "error": []})]
        for seen, unseen in splits:
            if _usable(seen) >= LEAST_TRIPS:
                fit = self._fitted(seen)
                quiet = unseen[quiet_among(unseen)]
                _, error = errors(quiet, fit.stages, fit.curve, fit.pace, fit.clock)
                parts.append(quiet[["day"]].assign(error=np.abs(error)))
        return pd.concat(parts)


def _usable(trips: pd.DataFrame) -> int:
    return int((trips["fault"] == "").sum())
