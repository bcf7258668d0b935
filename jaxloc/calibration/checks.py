"""The four checks of a model on held-out days, which decide what its results may claim.

Each check compares a predicted figure with the logged one. It does so at the standard, and again at
the logged median response, where shares are most sensitive. A check fails if the difference exceeds
both a fixed tolerance and the margin of error.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from jaxloc.calibration.circumstances import SAME_DISTANCE
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.results.forecasts import Contrast
from jaxloc.results.models import Checks

LOADS = ("none open", "1 open", "2 or more open")

_SHARE_TOLERANCE = 0.05
_PRIORITY_TOLERANCE = 0.03  # Contracts are won and lost by less than the five points of the whole.
# A difference between two groups may be off by the greater of these: in shares, and relatively.
_CONTRAST_TOLERANCE = 0.04
_RELATIVE_TOLERANCE = 0.25
_CONFIDENCE = 0.99  # two-sided
_MIN_GROUP_SIZE = 30


class _Comparison(NamedTuple):
    contrast: Contrast
    error: float  # as a multiple of what is allowed, so that over 1 fails


def group_by_distance(x: Floats) -> Ints:
    """Each call's quartile, from 0 for the nearest. A call with no route is among the farthest."""
    edges = np.nanquantile(x, [0.25, 0.5, 0.75])
    return np.searchsorted(edges + SAME_DISTANCE, x)


def group_by_load(open_calls: Ints) -> Ints:
    return np.minimum(open_calls, len(LOADS) - 1)


def run_checks(
    table: pd.DataFrame, seconds: Floats, priority: pd.Categorical | None = None
) -> tuple[Checks, dict[str, Contrast]]:
    """`table` comes from `predict_calls`. A check with too few calls passes, with no contrast.

    `priority` is that of every call in the log.
    """
    quarter = group_by_distance(table["x"].to_numpy())
    is_quiet = table["open"].to_numpy() == 0
    weights = {
        "share": np.full(len(table), 1 / len(table)),
        "distance": _build_contrast_weights(quarter == 0, quarter == quarter.max()),
        "load": _build_contrast_weights(is_quiet, ~is_quiet),
    }
    median = _find_median(table, seconds)
    passes = {}
    contrasts = {}
    for name, weight in weights.items():
        passes[name] = True
        if weight is not None:
            tolerance = _SHARE_TOLERANCE if name == "share" else None
            both = [_compare(table, weight, limit, tolerance) for limit in (None, median)]
            worst = max(both, key=lambda comparison: comparison.error)
            passes[name] = bool(worst.error <= 1)
            contrasts[name] = worst.contrast
    passes["priority"] = True
    if priority is not None and (by_priority := _compare_priorities(table, seconds, priority)):
        worst = max(by_priority, key=lambda comparison: comparison.error)
        passes["priority"] = bool(worst.error <= 1)
        contrasts["priority"] = worst.contrast
    return Checks(**passes), contrasts


def _find_median(table: pd.DataFrame, seconds: Floats) -> float:
    return float(seconds[np.abs(seconds - table["logged"].median()).argmin()])


def _compare_priorities(
    table: pd.DataFrame, seconds: Floats, priority: pd.Categorical
) -> list[_Comparison]:
    """Compare each priority's share. With only one priority, the share check has done that."""
    groups = list(table.groupby(priority[table.index.to_numpy()], observed=True))
    judged = [
        (name, own) for name, own in groups if len(own) >= _MIN_GROUP_SIZE and len(groups) > 1
    ]
    comparisons = []
    for name, own in judged:
        # Among many priorities, some would fail by chance at the usual level.
        confidence = 1 - (1 - _CONFIDENCE) / len(judged)
        for limit in (None, _find_median(own, seconds)):
            weight = np.full(len(own), 1 / len(own))
            comparisons.append(_compare(own, weight, limit, _PRIORITY_TOLERANCE, confidence))
            comparisons[-1].contrast.priority = str(name)
    return comparisons


def _build_contrast_weights(these: Bools, those: Bools) -> Floats | None:
    """Weights whose dot product with a column is its mean over `these` minus that over `those`."""
    if min(these.sum(), those.sum()) < _MIN_GROUP_SIZE or (these & those).any():
        return None
    return these / these.sum() - those / those.sum()


def _compare(
    table: pd.DataFrame,
    weight: Floats,
    limit: float | None,
    tolerance: float | None,
    confidence: float = _CONFIDENCE,
) -> _Comparison:
    """Without a `tolerance`, the figure is a difference between two groups."""
    chance = table["chance" if limit is None else limit].to_numpy()
    in_time = (table["in_time"] if limit is None else table["logged"] <= limit).to_numpy()
    predicted = float(weight @ chance)
    logged = float(weight @ in_time)

    if tolerance is None:
        tolerance = max(_CONTRAST_TOLERANCE, _RELATIVE_TOLERANCE * max(abs(predicted), abs(logged)))
    margin_of_error = _estimate_margin_of_error(
        chance - in_time, weight, table["day"].to_numpy(), confidence
    )
    error = abs(predicted - logged) / max(tolerance, margin_of_error)
    return _Comparison(Contrast(limit and limit / 60, predicted, logged), error)


def _estimate_margin_of_error(error: Floats, weight: Floats, day: Ints, confidence: float) -> float:
    """The margin of `weight @ error`, with calls or days as the unit, whichever is wider."""
    centred = error - pd.Series(error).groupby(np.sign(weight)).transform("mean").to_numpy()
    by_day = np.bincount(np.unique(day, return_inverse=True)[1], weight * centred)
    level = (1 + confidence) / 2
    margin = stdtrit(max(1, len(error) - 1), level) * np.linalg.norm(weight * centred)
    days = len(by_day)
    if days > 2:
        between = np.square(by_day).sum() * days / (days - 1)
        margin = max(margin, stdtrit(days - 1, level) * np.sqrt(between))
    return float(margin)
