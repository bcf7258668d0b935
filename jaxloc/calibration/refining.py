"""The second step of a calibration: removing the remaining congestion from the model.

In a busy service, even a quiet call may find its nearest ambulance away at a call in another area.
That flattens the fitted curve and lengthens the tail of the noise. A replay shows how far the
ambulances then drove and how long the calls waited. It is rarely right about a single call, but it
is right on average for a group of similar calls. So the model is adjusted until, with the replay's
trips, each group has its logged distribution of responses.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from msgspec.structs import replace

from jaxloc.calibration.effects import predict_effects
from jaxloc.calibration.least_squares import solve_least_squares
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.results.models import Curve, Effects, ServiceModel

_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9, 0.97)  # of each group's responses
_GROUP_SIZE = 150
_MAX_DISTANCE_GROUPS = 6
_MAX_LOAD_GROUPS = 3
_MAX_CALLS = 12_000
_KNOTS = (0.05, 0.35, 0.7, 0.9, 0.99)  # quantiles of the noise that each get their own factor
_FARTHER = 1.1  # A trip this much longer than the shortest came from another station.
_REPLAY_ERROR = 0.3  # A group counts for less, the more of its calls the replay delays.


def refine_model(model: ServiceModel, trips: pd.DataFrame) -> ServiceModel:
    """`trips` needs the `logged` response, and the replay's `expected` response and `wait`.

    Only calls with none open around their station are used, which leaves the others as a check.
    """
    trips = trips[(trips["open"] == 0) & trips["x"].notna()]
    trips = trips[:: len(trips) // _MAX_CALLS + 1]
    if len(trips) < 2 * _GROUP_SIZE or not (model.curve.root or model.curve.linear):
        return model
    groupings = [_GroupShares(model, trips, _group_by_distance_and_load(trips))]
    if any(model.pace.by_hours) or any(model.stages["travel"].by_hours):
        # A busy part of the day can be mistaken for one with slow driving.
        groupings.append(_GroupShares(model, trips, pd.factorize(trips["band"])[0]))
    start, prior_sd, lower, upper = np.transpose(
        _list_parameters(model, float(trips["x"].median()))
    )

    def compute_residuals(values: Floats) -> Floats:
        adjusted = _apply_parameters(model, values)
        errors = [grouping.compute_errors(adjusted) for grouping in groupings]
        return np.concatenate([*errors, (values - start) / prior_sd])

    found = solve_least_squares(compute_residuals, start, prior_sd, lower, upper)
    return replace(_apply_parameters(model, found), evidence=replace(model.evidence, scale=1.0))


class _Parameter(NamedTuple):
    start: float
    prior_sd: float  # the standard deviation of a Gaussian prior around `start`
    lower: float = 0.0
    upper: float = np.inf


def _list_parameters(model: ServiceModel, typical_x: float) -> list[_Parameter]:
    """In the order that `_apply_parameters` takes them."""
    seconds = model.spread.typical / 2
    x = max(typical_x, 0.1)
    log_stretch = _Parameter(0, prior_sd=0.7, lower=-3, upper=1)
    return [
        _Parameter(model.curve.fixed, prior_sd=seconds),
        _Parameter(model.curve.root, prior_sd=seconds / np.sqrt(x)),
        _Parameter(model.curve.linear, prior_sd=seconds / x),
        _Parameter(model.spread.growth, prior_sd=0.5, upper=1),
        _Parameter(1, prior_sd=1, upper=1),  # what is kept of the hours' effects on the drive
        *[log_stretch] * len(_KNOTS),
    ]


def _apply_parameters(model: ServiceModel, values: Floats) -> ServiceModel:
    fixed, root, linear, growth, hours_factor, *stretches = values.tolist()

    def stretch(errors: list[float]) -> list[float]:
        factors = np.exp(np.interp(_list_levels(errors), _KNOTS, stretches))
        return np.sort(factors * errors).tolist()

    def shrink_hours(effects: Effects) -> Effects:
        return replace(effects, by_hours=[hours_factor * each for each in effects.by_hours])

    spread = replace(
        model.spread,
        errors=stretch(model.spread.errors),
        by_priority={name: stretch(own) for name, own in model.spread.by_priority.items()},
        growth=growth,
    )
    return replace(
        model,
        curve=Curve(fixed, root, linear),
        spread=spread,
        pace=shrink_hours(model.pace),
        stages=model.stages | {"travel": shrink_hours(model.stages["travel"])},
    )


def _drop_hour_effects(effects: Effects) -> Effects:
    return replace(effects, by_hours=[0.0] * len(effects.by_hours))


def _list_levels(errors: list[float]) -> Floats:
    return (np.arange(len(errors)) + 0.5) / len(errors)


class _Thresholds(NamedTuple):
    seconds: Floats  # [group, level]
    shares: Floats  # of the group's calls that were logged within those seconds


class _GroupShares:
    """Groups of calls, with the replay's trips and the log's responses."""

    def __init__(self, model: ServiceModel, trips: pd.DataFrame, group: Ints) -> None:
        self._group = group
        self._calls = np.bincount(self._group)
        self._thresholds = _find_thresholds(trips["logged"], self._group)
        self._x = _invert_curve(model, trips["expected"].to_numpy())
        self._band = trips["band"].to_numpy()
        self._pace = predict_effects(_drop_hour_effects(model.pace), trips)
        self._before = model.usual_before_travel
        stages = [*model.stages_before_travel, _drop_hour_effects(model.stages["travel"])]
        not_driving = trips["wait"].to_numpy() + sum(
            predict_effects(stage, trips) for stage in stages
        )
        self._time_for_the_drive = self._thresholds.seconds[self._group] - not_driving[:, None]
        self._by_priority = trips.groupby("priority").indices

        is_delayed = (trips["wait"] > 0) | (self._x > _FARTHER * trips["x"] + 0.1)
        delayed = np.bincount(self._group, is_delayed) / self._calls
        call_variance = np.multiply(_LEVELS, np.subtract(1, _LEVELS))
        variance = 1 / self._calls + np.square(_REPLAY_ERROR * delayed)
        self._standard_error = np.sqrt(variance[:, None] * call_variance)

    def compute_errors(self, model: ServiceModel) -> Floats:
        """Each predicted share minus the logged one, in standard errors."""
        curve = model.curve
        spread = model.spread
        distance_term = curve.root * np.sqrt(self._x) + curve.linear * self._x
        expected = self._before + curve.fixed + distance_term
        width = (1 - spread.growth + spread.growth * expected / spread.typical).clip(1e-3)
        pace = self._pace + np.take(model.pace.by_hours, self._band)
        delay = np.take(model.stages["travel"].by_hours, self._band)
        drive = curve.fixed + pace * distance_term + delay
        allowed_noise = (self._time_for_the_drive - drive[:, None]) / width[:, None]

        chance = np.zeros(allowed_noise.shape)
        for priority, calls in self._by_priority.items():
            errors = spread.by_priority.get(priority, spread.errors)
            chance[calls] = np.interp(allowed_noise[calls], errors, _list_levels(errors), 0, 1)
        covered = np.stack([np.bincount(self._group, each) for each in chance.T], axis=1)

        return (
            (covered / self._calls[:, None] - self._thresholds.shares) / self._standard_error
        ).ravel()


def _group_by_distance_and_load(trips: pd.DataFrame) -> Ints:
    distances = min(_MAX_DISTANCE_GROUPS, len(trips) // _GROUP_SIZE)
    # Rounded, so that equal distances are ranked by time and not by their last bits.
    by_distance = _split_equally(trips["x"].round(4), distances)
    loads = min(_MAX_LOAD_GROUPS, len(trips) // (distances * _GROUP_SIZE))
    return (
        loads * by_distance
        + trips["busy"].groupby(by_distance).transform(_split_equally, loads).to_numpy()
    )


def _split_equally(values: pd.Series, parts: int) -> Ints:
    rank = values.rank(method="first").to_numpy(np.int64) - 1
    return rank * parts // len(values)


def _find_thresholds(logged: pd.Series, group: Ints) -> _Thresholds:
    groups = [own.to_numpy() for _, own in logged.groupby(group)]
    seconds = np.array([np.quantile(own, _LEVELS, method="lower") for own in groups])
    shares = [(own[:, None] <= limits).mean(0) for own, limits in zip(groups, seconds, strict=True)]
    return _Thresholds(seconds, np.array(shares))


def _invert_curve(model: ServiceModel, expected: Floats) -> Floats:
    """The distances at which the curve gives these expected responses."""
    curve = model.curve
    x = np.append(0, np.geomspace(0.01, 10_000, 600))
    on_the_curve = (
        model.usual_before_travel + curve.fixed + curve.root * np.sqrt(x) + curve.linear * x
    )
    return np.interp(expected, on_the_curve, x)
