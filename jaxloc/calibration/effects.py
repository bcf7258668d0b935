"""The effects of priority and time of day on the length of a stage of a call."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.results.models import BANDS, Effects

MIN_GROUP_SIZE = 30

_FOLDS = 8
_TIE = 1e-7  # Numbers that are this close differ only by rounding.

Average = Callable[[Floats, Floats], float]


def weighted_median(values: Floats, weights: Floats) -> float:
    """Where the weights split exactly in half, this is the lower of the two middle values."""
    return float(np.quantile(values, 0.5 - _TIE, weights=weights, method="inverted_cdf"))


def weighted_mean(values: Floats, weights: Floats) -> float:
    return float(np.average(values, weights=weights))


def split_days(day: Ints, max_folds: int = _FOLDS) -> Iterator[Bools]:
    """Yield a mask of the calls in each cross-validation fold. A single day gives no folds."""
    index = np.unique(day, return_inverse=True)[1]
    count = min(max_folds, index.max() + 1)
    return (index % count == fold for fold in range(count) if count > 1)


def improves_prediction(gain: Floats, day: Ints) -> bool:
    """Whether the calls' reduction in held-out loss exceeds its standard error between days."""
    by_day = np.bincount(np.unique(day, return_inverse=True)[1], gain)
    if len(by_day) < 2:
        return False
    standard_error = by_day.std(ddof=1) / np.sqrt(len(by_day))
    # If only one day gains, the mean equals its standard error exactly.
    return bool(by_day.mean() > (1 + _TIE) * standard_error + _TIE)


def fit_effects(
    trips: pd.DataFrame,
    values: Floats,
    average: Average = weighted_median,
    weights: Floats | None = None,
) -> Effects:
    """An effect is kept only if it improves the prediction for held-out days."""
    known = np.isfinite(values)
    weights = (np.ones(len(values)) if weights is None else weights)[known]
    trips, day, usual = (
        trips[known],
        trips["day"].to_numpy()[known],
        average(values[known], weights),
    )
    rest, power = values[known] - usual, 1 if average is weighted_median else 2
    kept: dict[str, dict] = {"priority": {}, "band": {}}
    for factor in kept:
        label, names = pd.factorize(trips[factor])
        predicted = np.zeros(len(rest))
        for out in split_days(day):
            levels = _fit_levels(label[~out], len(names), rest[~out], weights[~out], average)
            predicted[out] = levels[label[out]]
        gain = weights * (np.abs(rest) ** power - np.abs(rest - predicted) ** power)
        if len(names) > 1 and improves_prediction(gain, day):
            levels = _fit_levels(label, len(names), rest, weights, average)
            rounded = levels.round(3).tolist()
            kept[factor] = {n: level for n, level in zip(names, rounded, strict=True) if level}
            rest = rest - levels[label]
    by_hours = [kept["band"].get(band, 0.0) for band in range(BANDS)]
    return Effects(round(usual, 3), kept["priority"], by_hours)


def predict_effects(effects: Effects, trips: pd.DataFrame) -> Floats:
    by_priority = trips["priority"].map(effects.by_priority).astype(float).fillna(0).to_numpy()
    return effects.usual + by_priority + np.array(effects.by_hours)[trips["band"]]


def _fit_levels(
    label: Ints, count: int, values: Floats, weights: Floats, average: Average
) -> Floats:
    groups = (label == level for level in range(count))
    return np.array(
        [average(values[g], weights[g]) if g.sum() >= MIN_GROUP_SIZE else 0.0 for g in groups]
    )
