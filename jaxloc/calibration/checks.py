"""The three checks of a model on held-out days, which decide what its results may claim.

Each compares one figure, at the standard and at the logged median, where a share says the most. A
check fails if predicted and logged are far enough apart to matter, and more than chance explains.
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

_SHARE_THAT_MATTERS = 0.05
# A contrast matters if it is off by this much, and by this part of the greater of the two.
_CONTRAST_THAT_MATTERS = 0.04
_PART_THAT_MATTERS = 0.25
_BEYOND_CHANCE = 0.99  # two-sided
_LEAST_IN_A_GROUP = 30


class _Judged(NamedTuple):
    contrast: Contrast
    error: float  # over what it takes to fail


def distance_quarter(x: Floats) -> Ints:
    """0 for the nearest. A call with no route is among the farthest."""
    edges = np.nanquantile(x, [0.25, 0.5, 0.75])
    return np.searchsorted(edges + SAME_DISTANCE, x)


def load_group(open_calls: Ints) -> Ints:
    return np.minimum(open_calls, len(LOADS) - 1)


def run_checks(table: pd.DataFrame, seconds: Floats) -> tuple[Checks, dict[str, Contrast]]:
    """`table` is from `predictions`. A check with too few calls to judge by has no contrast."""
    quarter = distance_quarter(table["x"].to_numpy())
    is_quiet = table["open"].to_numpy() == 0
    weights = {
        "share": np.full(len(table), 1 / len(table)),
        "distance": _difference(quarter == 0, quarter == quarter.max()),
        "load": _difference(is_quiet, ~is_quiet),
    }
    median = float(seconds[np.abs(seconds - table["logged"].median()).argmin()])
    passes = {}
    contrasts = {}
    for name, weight in weights.items():
        passes[name] = True
        if weight is not None:
            both = [_judge(table, weight, limit, name == "share") for limit in (None, median)]
            worst = max(both, key=lambda judged: judged.error)
            passes[name] = bool(worst.error <= 1)
            contrasts[name] = worst.contrast
    return Checks(**passes), contrasts


def _difference(these: Bools, those: Bools) -> Floats | None:
    """Weights on the calls, whose sum is the mean of `these` less that of `those`."""
    if min(these.sum(), those.sum()) < _LEAST_IN_A_GROUP or (these & those).any():
        return None
    return these / these.sum() - those / those.sum()


def _judge(table: pd.DataFrame, weight: Floats, limit: float | None, is_share: bool) -> _Judged:
    chance = table["chance" if limit is None else limit].to_numpy()
    in_time = (table["in_time"] if limit is None else table["logged"] <= limit).to_numpy()
    predicted = float(weight @ chance)
    logged = float(weight @ in_time)

    matters = _SHARE_THAT_MATTERS
    if not is_share:
        matters = max(_CONTRAST_THAT_MATTERS, _PART_THAT_MATTERS * max(abs(predicted), abs(logged)))
    by_chance = _reach_of_chance(chance - in_time, weight, table["day"].to_numpy())
    error = abs(predicted - logged) / max(matters, by_chance)
    return _Judged(Contrast(limit and limit / 60, predicted, logged), error)


def _reach_of_chance(error: Floats, weight: Floats, day: Ints) -> float:
    """For `weight @ error`: by the calls, or by whole days if those disagree more."""
    centred = error - pd.Series(error).groupby(np.sign(weight)).transform("mean").to_numpy()
    by_day = np.bincount(np.unique(day, return_inverse=True)[1], weight * centred)
    level = (1 + _BEYOND_CHANCE) / 2
    reach = stdtrit(max(1, len(error) - 1), level) * np.linalg.norm(weight * centred)
    days = len(by_day)
    if days > 2:
        between = np.square(by_day).sum() * days / (days - 1)
        reach = max(reach, stdtrit(days - 1, level) * np.sqrt(between))
    return float(reach)
