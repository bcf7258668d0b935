"""The first step of a calibration: fitting a model to the logged trips, with no replay."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from jaxloc.calibration.effects import (
    fit_effects,
    improves_prediction,
    predict_effects,
    split_days,
    weighted_mean,
)
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.results.models import (
    BANDS,
    MODEL_FORMAT,
    Curve,
    Effects,
    Evidence,
    ServiceModel,
    Spread,
)
from jaxloc.scenarios.calibrated import QUANTILES
from jaxloc.scenarios.dates import format_period

MIN_TRIPS = 50

_BACKFIT_ROUNDS = 3
_MIN_PACE = 0.25
_ERROR_TOLERANCE = 1.02  # A fit within this factor of the smallest error counts as equally good.
_RIDGE = 0.003  # too small to move a curve that the trips determine
_GROWTHS = (0.25, 0.5, 0.75, 1.0)
_LEVELS = (np.arange(QUANTILES) + 0.5) / QUANTILES
_SCORED_LEVELS = np.arange(0.05, 1, 0.1)


def fit_model(trips: pd.DataFrame, is_quiet: Bools, clock: Any, distance: Any) -> ServiceModel:
    """Fit a model that has the paper's dispatch policy.

    Congestion lengthens call handling and travel, so those are fitted on the quiet calls only.
    """
    quiet = trips[is_quiet]
    stages = {
        name: fit_effects(own, own[name].to_numpy())
        for name, own in (("handling", quiet), ("turnout", trips))
        if name in trips
    }
    # These stages use means, because their totals decide how busy the fleet is.
    stages |= {
        name: fit_effects(trips, trips[name].to_numpy(), weighted_mean)
        for name in ("scene", "hospital")
        if name in trips and trips[name].count() >= MIN_TRIPS
    }
    drive = _choose_travel_fit(quiet, has_turnout="turnout" in stages)
    stages["travel"] = drive.delays
    expected, residuals = compute_residuals(quiet, stages, drive.curve, drive.pace, clock)
    day = quiet["day"].to_numpy()
    distance_term = np.maximum(_compute_distance_term(drive.curve, quiet["x"].to_numpy()), 1e-6)
    usable = trips[trips["fault"] == ""]
    return ServiceModel(
        format=MODEL_FORMAT,
        distance=distance,
        clock=clock,
        free_at="home",
        curve=drive.curve,
        stages=stages,
        pace=drive.pace,
        spread=_fit_spread(quiet, residuals, expected.clip(1)),
        plan=None,
        evidence=Evidence(
            period=format_period(usable["day"].to_numpy()),
            days=usable["day"].nunique(),
            calls=len(usable),
            quiet_calls=len(quiet),
            day_spread=round(_estimate_day_spread(residuals, day), 3),
            longest=round(float(np.quantile(expected, 0.99)), 1),
            slope_error=round(_estimate_slope_error(residuals, distance_term, day), 4),
        ),
        held_out=None,
    )


class _TravelFit(NamedTuple):
    curve: Curve
    delays: Effects
    pace: Effects
    mean_error: float


def _choose_travel_fit(trips: pd.DataFrame, has_turnout: bool) -> _TravelFit:
    """A group of calls can be slower by a factor (its pace) or by a fixed delay.

    Both are tried, and of the fits that are about equally good, the more plausible is returned.
    """
    # A pace is more plausible for pure driving. With no turnout stamp, `travel` also includes the
    # time before the drive, and a delay is more plausible.
    first_pace_rounds = (0, 1, _BACKFIT_ROUNDS) if has_turnout else (1, 0, _BACKFIT_ROUNDS)
    fits = [_fit_travel(trips, number) for number in first_pace_rounds]
    # On short trips a delay can look like a pace, which can push another group's pace below zero.
    fits = [fit for fit in fits if _find_lowest_pace(fit.pace) >= _MIN_PACE]
    least = min(fit.mean_error for fit in fits)
    return next(fit for fit in fits if fit.mean_error <= _ERROR_TOLERANCE * least)


def _compute_distance_term(curve: Curve, x: Floats) -> Floats:
    return curve.root * np.sqrt(x) + curve.linear * x


def _fit_travel(trips: pd.DataFrame, first_pace_round: int) -> _TravelFit:
    """Backfitting: the curve, the pace and the delays are each fitted to the others' residuals."""
    x, travel = trips["x"].to_numpy(), trips["travel"].to_numpy()
    basis = np.stack([np.ones(len(x)), np.sqrt(x), x], axis=1)
    delays, pace = Effects(0.0, {}, [0.0] * BANDS), Effects(1.0, {}, [0.0] * BANDS)
    for number in range(_BACKFIT_ROUNDS):
        scaled = basis * np.where([False, True, True], predict_effects(pace, trips)[:, None], 1)
        curve = _fit_least_absolute(scaled, travel - predict_effects(delays, trips))
        distance_term = np.maximum(basis[:, 1:] @ curve[1:], 1e-6)
        if number >= first_pace_round:
            rest = (travel - curve[0] - predict_effects(delays, trips)) / distance_term
            pace = fit_effects(trips, rest, weights=distance_term)
            pace.usual = 1.0
        remainder = travel - curve[0] - distance_term * predict_effects(pace, trips)
        delays = fit_effects(trips, remainder)
        delays.usual = 0.0
    mean_error = float(np.abs(remainder - predict_effects(delays, trips)).mean())
    return _TravelFit(Curve(*curve.round(3).tolist()), delays, pace, mean_error)


def _find_lowest_pace(pace: Effects) -> float:
    return pace.usual + min([0, *pace.by_priority.values()]) + min(pace.by_hours)


def compute_residuals(
    trips: pd.DataFrame, stages: dict[str, Effects], curve: Curve, pace: Effects, clock: str
) -> tuple[Floats, Floats]:
    """Each trip's expected response without any effects, and its residual with them."""
    names = ("handling", "turnout", "travel") if clock == "call" else ("turnout", "travel")
    counted = [stages[name] for name in names if name in stages]
    distance_term = _compute_distance_term(curve, trips["x"].to_numpy())
    own = sum(predict_effects(stage, trips) for stage in counted)
    own += distance_term * predict_effects(pace, trips)
    expected = sum(stage.usual for stage in counted) + curve.fixed + distance_term
    return expected, trips["response"].to_numpy() - own - curve.fixed


def _fit_least_absolute(basis: Floats, seconds: Floats) -> Floats:
    """Approximately minimise the absolute errors, by iteratively reweighted least squares.

    No coefficient may be negative, so that a longer trip is never quicker.
    """
    root = np.ones(len(seconds))
    # With fewer than three distinct distances, many curves fit equally. This picks the flattest.
    penalty = _RIDGE * np.eye(3)[1:]
    for _ in range(25):
        rows = np.vstack([basis * root[:, None], penalty])
        terms = scipy.optimize.nnls(rows, np.append(seconds * root, [0, 0]))[0]
        root = np.hypot(seconds - basis @ terms, 10) ** -0.5
    return terms


def _fit_spread(trips: pd.DataFrame, residuals: Floats, expected: Floats) -> Spread:
    typical, day = float(np.median(expected)), trips["day"].to_numpy()
    label, names = pd.factorize(trips["priority"])
    pooled = np.zeros_like(label)

    def scale(growth: float) -> Floats:
        return 1 - growth + growth * expected / typical

    def loss(growth: float, groups: Ints) -> Floats:
        """Each call's pinball loss, against quantiles that are fitted on the other days."""
        losses, scaled = np.zeros(len(residuals)), residuals / scale(growth)
        for out in split_days(day):
            for group in np.unique(groups[out]):
                seen, these = ~out & (groups == group), out & (groups == group)
                seen = seen if seen.sum() >= MIN_TRIPS else ~out
                quantiles = np.quantile(scaled[seen], _SCORED_LEVELS)
                miss = residuals[these, None] - scale(growth)[these, None] * quantiles
                losses[these] = (miss * (_SCORED_LEVELS - (miss < 0))).mean(1)
        return losses

    growth = min(_GROWTHS, key=lambda each: loss(each, pooled).sum())
    growth = growth if improves_prediction(loss(0, pooled) - loss(growth, pooled), day) else 0.0
    scaled, by_priority = residuals / scale(growth), {}
    if len(names) > 1 and improves_prediction(loss(growth, pooled) - loss(growth, label), day):
        groups = {name: scaled[label == at] for at, name in enumerate(names)}
        by_priority = {
            name: _take_quantiles(own) for name, own in groups.items() if len(own) >= MIN_TRIPS
        }
    return Spread(_take_quantiles(scaled), by_priority, round(typical, 1), growth)


def _take_quantiles(errors: Floats) -> list[float]:
    return np.quantile(errors, _LEVELS).round(1).tolist()


def _winsorise(residuals: Floats) -> tuple[Floats, float]:
    """Clip the outer tenths and centre the rest. Also returns the share that is not clipped."""
    low, high = np.quantile(residuals, [0.1, 0.9])
    scores = residuals.clip(low, high)
    return scores - scores.mean(), 0.8


def _estimate_day_spread(residuals: Floats, day: Ints) -> float:
    """The standard deviation between days, beyond what the noise of single calls explains."""
    index = np.unique(day, return_inverse=True)[1]
    (scores, unclipped_share), calls = _winsorise(residuals), np.bincount(index)
    if len(calls) < 2:
        return 0.0
    between = np.square(np.bincount(index, scores)) @ (1 / calls) / (len(calls) - 1)
    return float(np.sqrt(max(0, between - scores.var()) / calls.mean()) / unclipped_share)


def _estimate_slope_error(residuals: Floats, distance_term: Floats, day: Ints) -> float:
    """The slope's relative standard error, with calls or days as the unit, whichever is larger."""
    (scores, unclipped_share), centred = _winsorise(residuals), distance_term - distance_term.mean()
    by_day = np.bincount(np.unique(day, return_inverse=True)[1], scores * centred)
    variance = max(np.square(scores * centred).sum(), len(by_day) * by_day.var())
    return float(min(10, np.sqrt(variance) / unclipped_share / max(np.square(centred).sum(), 1e-9)))
