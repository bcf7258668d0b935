import numpy as np
import pandas as pd
import pytest

import jaxloc

DAY = 86_400


@pytest.fixture(scope="module")
def log():
    """Eight weeks. Weekends have half the calls. Mornings are north, evenings south."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2024-01-01", periods=56)
    rate = np.where(days.day_of_week < 5, 200, 100) * rng.gamma(25, 1 / 25, 56)
    day = days.repeat(rng.poisson(rate))
    morning = rng.random(len(day)) < 0.75
    hours = np.where(morning, rng.uniform(7, 11, len(day)), rng.uniform(17, 21, len(day)))
    calls = {
        "time": day + pd.to_timedelta((hours * 3600).round(), unit="s"),
        "lat": np.where(morning, 50.1, 50.0),
        "lon": 10.0,
        "service_minutes": np.where(morning, 20, 60),
    }
    stations = {"station": ["north"], "lat": [50.1], "lon": [10.0]}
    return jaxloc.load(pd.DataFrame(calls).drop_duplicates("time"), pd.DataFrame(stations))


def test_the_days_vary_as_the_logged_ones_do(log):
    logged, made = log.instance().lengths, log.resampled(5600).lengths
    assert made.mean() == pytest.approx(logged.mean(), rel=0.01)
    assert made.std() == pytest.approx(logged.std(), rel=0.06)
    assert (made < 130).mean() == pytest.approx((logged < 130).mean(), abs=0.06)


def test_the_hours_and_their_places_are_kept(log):
    made = log.resampled(300)
    hour, north = made.arrival % DAY / 3600, log.travel.places[made.place, 0] == 50.1
    assert ((hour > 5) & (hour < 13)).mean() == pytest.approx(0.75, abs=0.02)
    assert (hour < 4).mean() < 0.001
    assert north.mean() == pytest.approx(0.75, abs=0.02)
    assert north[hour < 13].mean() > 0.9 > 0.25 > north[hour > 13].mean()
    assert (made.service == np.where(north, 1200, 3600)).all()


def test_growth_scales_the_calls_and_nothing_is_copied(log):
    grown = log.resampled(1000, growth=1.5)
    assert grown.n_calls / log.resampled(1000).n_calls == pytest.approx(1.5, rel=0.02)
    assert grown.travel is log.travel


def test_the_seed_decides_the_days(log):
    first, again, other = (log.resampled(9, seed=seed).arrival.tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_a_size_that_would_fill_the_memory_is_refused(log):
    with pytest.raises(jaxloc.InputError, match="fewer days"):
        log.resampled(10**9)


def test_train_counts_the_logged_days_and_a_bound_on_others_is_not_shown_as_theirs(city):
    document = jaxloc.recommend(city, 2, train="2025-01", method="exact", resample=5).document
    plan = list(document["plan"].values())
    assert (
        document["train"]["covered"] == jaxloc.covered_calls(city.instance("2025-01"), [plan]).sum()
    )
    assert document["search"]["bound"] is None
    assert document["search"]["resampled"]["bound"] == document["search"]["resampled"]["covered"]
