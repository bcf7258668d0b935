"""From logged trips to a model."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from jaxloc.calibration.effects import applied, fit_effects, folds, mean, predicts_better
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
from jaxloc.scenarios.dates import period_of

LEAST_TRIPS = 50

_TURNS = 3
_LEAST_PACE = 0.25
_AS_GOOD = 1.02  # times the least error
_RIDGE = 0.003  # too small to move a curve that the trips determine
_GROWTHS = (0.25, 0.5, 0.75, 1.0)
_LEVELS = (np.arange(QUANTILES) + 0.5) / QUANTILES
_SCORED_LEVELS = np.arange(0.05, 1, 0.1)


def fit_model(trips: pd.DataFrame, is_quiet: Bools, clock: Any, distance: Any) -> ServiceModel:
    """Under the paper's rules. What a wait or a far station would lengthen is from quiet calls."""
    quiet = trips[is_quiet]
    stages = {
        name: fit_effects(own, own[name].to_numpy())
        for name, own in (("handling", quiet), ("turnout", trips))
        if name in trips
    }
    # Means, since these decide how busy the fleet is.
    stages |= {
        name: fit_effects(trips, trips[name].to_numpy(), mean)
        for name in ("scene", "hospital")
        if name in trips and trips[name].count() >= LEAST_TRIPS
    }
    drive = _best_drive(quiet, has_turnout="turnout" in stages)
    stages["travel"] = drive.later
    expected, error = errors(quiet, stages, drive.curve, drive.pace, clock)
    day = quiet["day"].to_numpy()
    growing = np.maximum(_growing(drive.curve, quiet["x"].to_numpy()), 1e-6)
    usable = trips[trips["fault"] == ""]
    return ServiceModel(
        format=MODEL_FORMAT,
        distance=distance,
        clock=clock,
        free_at="home",
        curve=drive.curve,
        stages=stages,
        pace=drive.pace,
        spread=_spread(quiet, error, expected.clip(1)),
        plan=None,
        evidence=Evidence(
            period=period_of(usable["day"].to_numpy()),
            days=usable["day"].nunique(),
            calls=len(usable),
            quiet_calls=len(quiet),
            day_spread=round(_day_spread(error, day), 3),
            longest=round(float(np.quantile(expected, 0.99)), 1),
            slope_error=round(_slope_error(error, growing, day), 4),
        ),
        held_out=None,
    )


class _Drive(NamedTuple):
    curve: Curve
    later: Effects
    pace: Effects
    error: float


def _best_drive(trips: pd.DataFrame, has_turnout: bool) -> _Drive:
    """A group may be slower by a pace or by a delay. Of fits that are as good, the likelier."""
    # A slow drive is slow in proportion. With no stamps, the time before it is in `travel` too.
    first_turns_of_pace = (0, 1, _TURNS) if has_turnout else (1, 0, _TURNS)
    fits = [_fit_drive(trips, turn) for turn in first_turns_of_pace]
    # On short trips a delay can pass for a pace, and then leave another group's below zero.
    fits = [fit for fit in fits if _least_factor(fit.pace) >= _LEAST_PACE]
    least = min(fit.error for fit in fits)
    return next(fit for fit in fits if fit.error <= _AS_GOOD * least)


def _growing(curve: Curve, x: Floats) -> Floats:
    return curve.root * np.sqrt(x) + curve.linear * x


def _fit_drive(trips: pd.DataFrame, first_turn_of_pace: int) -> _Drive:
    """The curve, the pace and the added seconds each take, in turns, what the others leave."""
    x, travel = trips["x"].to_numpy(), trips["travel"].to_numpy()
    basis = np.stack([np.ones(len(x)), np.sqrt(x), x], axis=1)
    later, pace = Effects(0.0, {}, [0.0] * BANDS), Effects(1.0, {}, [0.0] * BANDS)
    for turn in range(_TURNS):
        scaled = basis * np.where([False, True, True], applied(pace, trips)[:, None], 1)
        curve = _robust(scaled, travel - applied(later, trips))
        growing = np.maximum(basis[:, 1:] @ curve[1:], 1e-6)
        if turn >= first_turn_of_pace:
            rest = (travel - curve[0] - applied(later, trips)) / growing
            pace = fit_effects(trips, rest, weights=growing)
            pace.usual = 1.0
        left = travel - curve[0] - growing * applied(pace, trips)
        later = fit_effects(trips, left)
        later.usual = 0.0
    error = float(np.abs(left - applied(later, trips)).mean())
    return _Drive(Curve(*curve.round(3).tolist()), later, pace, error)


def _least_factor(pace: Effects) -> float:
    return pace.usual + min([0, *pace.by_priority.values()]) + min(pace.by_hours)


def errors(
    trips: pd.DataFrame, stages: dict[str, Effects], curve: Curve, pace: Effects, clock: str
) -> tuple[Floats, Floats]:
    """Each trip's expected response, and how far the logged one is from that and its effects."""
    names = ("handling", "turnout", "travel") if clock == "call" else ("turnout", "travel")
    counted = [stages[name] for name in names if name in stages]
    growing = _growing(curve, trips["x"].to_numpy())
    own = sum(applied(stage, trips) for stage in counted) + growing * applied(pace, trips)
    expected = sum(stage.usual for stage in counted) + curve.fixed + growing
    return expected, trips["response"].to_numpy() - own - curve.fixed


def _robust(basis: Floats, seconds: Floats) -> Floats:
    """Least absolute errors, nearly, with no negative term: so a longer trip is never quicker."""
    root = np.ones(len(seconds))
    # With fewer than three distinct distances, many curves fit equally. This picks the flattest.
    penalty = _RIDGE * np.eye(3)[1:]
    for _ in range(25):
        rows = np.vstack([basis * root[:, None], penalty])
        terms = nnls(rows, np.append(seconds * root, [0, 0]))[0]
        root = np.hypot(seconds - basis @ terms, 10) ** -0.5
    return terms


def _spread(trips: pd.DataFrame, error: Floats, expected: Floats) -> Spread:
    typical, day = float(np.median(expected)), trips["day"].to_numpy()
    label, names = pd.factorize(trips["priority"])
    pooled = np.zeros_like(label)

    def scale(growth: float) -> Floats:
        return 1 - growth + growth * expected / typical

    def loss(growth: float, groups: Ints) -> Floats:
        """Each call's pinball loss, by quantiles from the other days."""
        losses, scaled = np.zeros(len(error)), error / scale(growth)
        for out in folds(day):
            for group in np.unique(groups[out]):
                seen, these = ~out & (groups == group), out & (groups == group)
                seen = seen if seen.sum() >= LEAST_TRIPS else ~out
                quantiles = np.quantile(scaled[seen], _SCORED_LEVELS)
                miss = error[these, None] - scale(growth)[these, None] * quantiles
                losses[these] = (miss * (_SCORED_LEVELS - (miss < 0))).mean(1)
        return losses

    growth = min(_GROWTHS, key=lambda each: loss(each, pooled).sum())
    growth = growth if predicts_better(loss(0, pooled) - loss(growth, pooled), day) else 0.0
    scaled, by_priority = error / scale(growth), {}
    if len(names) > 1 and predicts_better(loss(growth, pooled) - loss(growth, label), day):
        groups = {name: scaled[label == at] for at, name in enumerate(names)}
        by_priority = {n: _quantiles(own) for n, own in groups.items() if len(own) >= LEAST_TRIPS}
    return Spread(_quantiles(scaled), by_priority, round(typical, 1), growth)


def _quantiles(errors: Floats) -> list[float]:
    return np.quantile(errors, _LEVELS).round(1).tolist()


def _clipped(error: Floats) -> tuple[Floats, float]:
    """Huber's scores, and the share of them that moves with a shift of all."""
    low, high = np.quantile(error, [0.1, 0.9])
    scores = error.clip(low, high)
    return scores - scores.mean(), 0.8


def _day_spread(error: Floats, day: Ints) -> float:
    """The standard deviation of whole days' errors, beyond what their calls' luck explains."""
    index = np.unique(day, return_inverse=True)[1]
    (scores, moving), calls = _clipped(error), np.bincount(index)
    if len(calls) < 2:
        return 0.0
    between = np.square(np.bincount(index, scores)) @ (1 / calls) / (len(calls) - 1)
    return float(np.sqrt(max(0, between - scores.var()) / calls.mean()) / moving)


def _slope_error(error: Floats, growing: Floats, day: Ints) -> float:
    """From the calls, or from whole days if those disagree more."""
    (scores, moving), centred = _clipped(error), growing - growing.mean()
    by_day = np.bincount(np.unique(day, return_inverse=True)[1], scores * centred)
    variance = max(np.square(scores * centred).sum(), len(by_day) * by_day.var())
    return float(min(10, np.sqrt(variance) / moving / max(np.square(centred).sum(), 1e-9)))
