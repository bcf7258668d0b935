"""The thresholds of the three checks and of a drift, on tables whose shares are exact."""

import numpy as np
import pandas as pd
import pytest

from jaxloc.analysis.drift import detect_drift
from jaxloc.calibration.checks import run_checks

MEDIAN = 300.0
STANDARD = 600.0
NEW_YEAR = int(np.datetime64("2025-01-01", "D").astype(int))


def table_with(logged, predicted, days=20):
    """Each argument gives the share in time of the calls at an x of 0 to 3 with 0 or 1 open.

    Every day has 100 calls of each kind. At the median, the model and the log agree.
    """
    day, x, open_calls, rank = np.indices((days, 4, 2, 100)).reshape(4, -1)
    in_time = rank < np.rint(100 * logged(x, open_calls))
    return pd.DataFrame(
        {
            "day": day,
            "x": x + rank / 1000,
            "open": open_calls,
            "logged": np.where(rank % 2, MEDIAN - 1, MEDIAN + 1),
            "in_time": in_time,
            "chance": predicted(x, open_calls),
            MEDIAN: 0.5,
        }
    )


def failed(table):
    checks, _ = run_checks(table, np.array([MEDIAN, STANDARD]))
    return [name for name in ("share", "distance", "load") if not getattr(checks, name)]


def shares(level=0.6, by_distance=0.0, by_load=0.0):
    """The two falls are from the nearest to the farthest, and from none open to one."""
    return lambda x, busy: level - by_distance * (x - 1.5) / 3 - by_load * (busy - 0.5)


@pytest.mark.parametrize(
    ("logged", "predicted", "names"),
    [
        (shares(0.6), shares(0.645), []),
        (shares(0.6), shares(0.655), ["share"]),
        (shares(0.6), shares(0.545), ["share"]),
        (shares(), shares(by_distance=0.035), []),
        (shares(), shares(by_distance=0.045), ["distance"]),
        (shares(by_load=0.4), shares(by_load=0.31), []),
        (shares(by_load=0.4), shares(by_load=0.29), ["load"]),
    ],
)
def test_a_check_fails_only_by_a_difference_that_matters(logged, predicted, names):
    assert failed(table_with(logged, predicted)) == names


def test_a_difference_that_chance_explains_fails_no_check():
    # On 800 calls a share's standard error is 1.7 points, and the fall by distance's is 4.9.
    assert failed(table_with(shares(), shares(by_distance=0.1), days=1)) == []
    assert failed(table_with(shares(), shares(by_distance=0.15), days=1)) == ["distance"]


def test_a_model_that_is_right_only_at_the_standard_fails():
    table = table_with(shares(), shares())
    table[MEDIAN] = 0.4
    assert failed(table) == ["share"]


def test_one_bad_day_fails_no_check_though_its_calls_are_many():
    table = table_with(shares(), shares(), days=8)
    table.loc[table["day"] == 0, "in_time"] = False
    assert failed(table) == [], "the share is 7.5 points off, but on one day of eight"


def days_with(percents, calls=100):
    day, rank = np.indices((len(percents), calls)).reshape(2, -1)
    return NEW_YEAR + day, rank < np.take(percents, day) * calls / 100


def test_a_drift_in_steps_is_given_from_its_highest_stretch_to_its_lowest():
    drift = detect_drift(*days_with([70] * 20 + [80] * 11 + [72] * 28 + [60] * 31, calls=400))
    assert (drift.earlier.period, drift.earlier.share) == ("2025-01-21..2025-01-31", 0.8)
    assert (drift.later.period, drift.later.share) == ("2025-03-01..2025-03-31", 0.6)


def test_chance_alone_is_seldom_taken_for_a_drift():
    rng = np.random.default_rng(0)
    day = NEW_YEAR + np.repeat(np.arange(60), 70)
    found = [detect_drift(day, rng.uniform(size=len(day)) < 0.7) for _ in range(100)]
    assert sum(drift is not None for drift in found) <= 1


@pytest.mark.parametrize(("later", "is_drift"), [(72, False), (74, True)])
def test_a_clear_change_is_a_drift_only_from_three_points(later, is_drift):
    drift = detect_drift(*days_with([70] * 30 + [later] * 30, calls=2000))
    assert (drift is not None) == is_drift


def test_whole_days_that_are_good_or_bad_are_no_drift():
    percents = np.random.default_rng(0).normal(70, 10, (20, 30))
    assert not any(detect_drift(*days_with(each, calls=1000)) for each in percents)
