"""Taking the congestion that is left out of a curve and a scatter.

On a busy service even a quiet call may find its nearest ambulance away, at a neighbour's call. That
flattens the curve and fattens the scatter's tail. A replay says how far the ambulances then came,
and how long the calls waited: rarely for the right call, but as often for like calls. So the model
is adjusted until, with those trips, groups of like calls have their logged spread of responses.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from msgspec.structs import replace

from jaxloc.calibration.effects import applied
from jaxloc.calibration.least_squares import solve_least_squares
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.results.models import Curve, Effects, ServiceModel

_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9, 0.97)  # of each group's responses
_CALLS_IN_A_GROUP = 150
_MOST_DISTANCES = 6
_MOST_LOADS = 3
_MOST_CALLS = 12_000
_KNOTS = (0.05, 0.35, 0.7, 0.9, 0.99)  # of the errors, each of which is stretched by its own factor
_FARTHER = 1.1  # times the nearest station's distance: such a trip is from another
_DOUBT_OF_THE_REPLAY = 0.3  # A group counts for less, the more of its calls the replay delays.


def refined(model: ServiceModel, trips: pd.DataFrame) -> ServiceModel:
    """`trips` also have their `logged` response, and the replay's `expected` one and `wait`.

    Only calls with none open around their station are used, which leaves the others as a check.
    """
    trips = trips[(trips["open"] == 0) & trips["x"].notna()]
    trips = trips[:: len(trips) // _MOST_CALLS + 1]
    if len(trips) < 2 * _CALLS_IN_A_GROUP or not (model.curve.root or model.curve.linear):
        return model
    groupings = [_GroupShares(model, trips, _by_distance_and_load(trips))]
    if any(model.pace.by_hours) or any(model.stages["travel"].by_hours):
        # A busy part of the day can pass for a slow one.
        groupings.append(_GroupShares(model, trips, pd.factorize(trips["band"])[0]))
    start, leeway, least, most = np.transpose(_parameters(model, float(trips["x"].median())))

    def surprises(values: Floats) -> Floats:
        adjusted = _with(model, values)
        errors = [grouping.errors(adjusted) for grouping in groupings]
        return np.concatenate([*errors, (values - start) / leeway])

    found = solve_least_squares(surprises, start, leeway, least, most)
    return replace(_with(model, found), evidence=replace(model.evidence, scale=1.0))


class _Parameter(NamedTuple):
    start: float
    leeway: float  # how far the log must push for a change, as a standard error
    least: float = 0.0
    most: float = np.inf


def _parameters(model: ServiceModel, typical_x: float) -> list[_Parameter]:
    """In the order that `_with` takes them."""
    seconds = model.spread.typical / 2
    x = max(typical_x, 0.1)
    logarithm_of_a_stretch = _Parameter(0, leeway=0.7, least=-3, most=1)
    return [
        _Parameter(model.curve.fixed, leeway=seconds),
        _Parameter(model.curve.root, leeway=seconds / np.sqrt(x)),
        _Parameter(model.curve.linear, leeway=seconds / x),
        _Parameter(model.spread.growth, leeway=0.5, most=1),
        _Parameter(1, leeway=1, most=1),  # what is kept of the hours' effects on the drive
        *[logarithm_of_a_stretch] * len(_KNOTS),
    ]


def _with(model: ServiceModel, values: Floats) -> ServiceModel:
    fixed, root, linear, growth, of_the_hours, *stretches = values.tolist()

    def stretched(errors: list[float]) -> list[float]:
        factors = np.exp(np.interp(_levels_of(errors), _KNOTS, stretches))
        return np.sort(factors * errors).tolist()

    def lessened(effects: Effects) -> Effects:
        return replace(effects, by_hours=[of_the_hours * each for each in effects.by_hours])

    spread = replace(
        model.spread,
        errors=stretched(model.spread.errors),
        by_priority={name: stretched(own) for name, own in model.spread.by_priority.items()},
        growth=growth,
    )
    return replace(
        model,
        curve=Curve(fixed, root, linear),
        spread=spread,
        pace=lessened(model.pace),
        stages=model.stages | {"travel": lessened(model.stages["travel"])},
    )


def _at_any_hour(effects: Effects) -> Effects:
    return replace(effects, by_hours=[0.0] * len(effects.by_hours))


def _levels_of(errors: list[float]) -> Floats:
    return (np.arange(len(errors)) + 0.5) / len(errors)


class _Limits(NamedTuple):
    seconds: Floats  # [group, level]
    shares: Floats  # of the group's calls, logged within those


class _GroupShares:
    """Groups of calls, with the replay's trips and the log's responses."""

    def __init__(self, model: ServiceModel, trips: pd.DataFrame, group: Ints) -> None:
        self._group = group
        self._calls = np.bincount(self._group)
        self._limits = _limits(trips["logged"], self._group)
        self._x = _trips_driven(model, trips["expected"].to_numpy())
        self._band = trips["band"].to_numpy()
        self._pace = applied(_at_any_hour(model.pace), trips)
        self._before = model.usual_before_travel
        stages = [*model.stages_before_travel, _at_any_hour(model.stages["travel"])]
        not_driving = trips["wait"].to_numpy() + sum(applied(stage, trips) for stage in stages)
        self._time_for_the_drive = self._limits.seconds[self._group] - not_driving[:, None]
        self._by_priority = trips.groupby("priority").indices

        is_delayed = (trips["wait"] > 0) | (self._x > _FARTHER * trips["x"] + 0.1)
        delayed = np.bincount(self._group, is_delayed) / self._calls
        of_a_call = np.multiply(_LEVELS, np.subtract(1, _LEVELS))
        variance = 1 / self._calls + np.square(_DOUBT_OF_THE_REPLAY * delayed)
        self._doubt = np.sqrt(variance[:, None] * of_a_call)

    def errors(self, model: ServiceModel) -> Floats:
        """Each share as predicted less as logged, in standard errors."""
        curve = model.curve
        spread = model.spread
        growing = curve.root * np.sqrt(self._x) + curve.linear * self._x
        expected = self._before + curve.fixed + growing
        width = (1 - spread.growth + spread.growth * expected / spread.typical).clip(1e-3)
        pace = self._pace + np.take(model.pace.by_hours, self._band)
        later = np.take(model.stages["travel"].by_hours, self._band)
        drive = curve.fixed + pace * growing + later
        luck_needed = (self._time_for_the_drive - drive[:, None]) / width[:, None]

        chance = np.zeros(luck_needed.shape)
        for priority, calls in self._by_priority.items():
            errors = spread.by_priority.get(priority, spread.errors)
            chance[calls] = np.interp(luck_needed[calls], errors, _levels_of(errors), 0, 1)
        covered = np.stack([np.bincount(self._group, each) for each in chance.T], axis=1)

        return ((covered / self._calls[:, None] - self._limits.shares) / self._doubt).ravel()


def _by_distance_and_load(trips: pd.DataFrame) -> Ints:
    distances = min(_MOST_DISTANCES, len(trips) // _CALLS_IN_A_GROUP)
    # Rounded, so that equal distances are ranked by time and not by their last bits.
    by_distance = _equal_parts(trips["x"].round(4), distances)
    loads = min(_MOST_LOADS, len(trips) // (distances * _CALLS_IN_A_GROUP))
    return (
        loads * by_distance
        + trips["busy"].groupby(by_distance).transform(_equal_parts, loads).to_numpy()
    )


def _equal_parts(values: pd.Series, parts: int) -> Ints:
    rank = values.rank(method="first").to_numpy(np.int64) - 1
    return rank * parts // len(values)


def _limits(logged: pd.Series, group: Ints) -> _Limits:
    groups = [own.to_numpy() for _, own in logged.groupby(group)]
    seconds = np.array([np.quantile(own, _LEVELS, method="lower") for own in groups])
    shares = [(own[:, None] <= limits).mean(0) for own, limits in zip(groups, seconds, strict=True)]
    return _Limits(seconds, np.array(shares))


def _trips_driven(model: ServiceModel, expected: Floats) -> Floats:
    """The x for which the curve gives these responses."""
    curve = model.curve
    x = np.append(0, np.geomspace(0.01, 10_000, 600))
    on_the_curve = (
        model.usual_before_travel + curve.fixed + curve.root * np.sqrt(x) + curve.linear * x
    )
    return np.interp(expected, on_the_curve, x)
