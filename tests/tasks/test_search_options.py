import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY
from jaxloc.methods import VNS

WEEK = {"train": "2025-01-01..2025-01-07", "method": VNS(patience=0), "alternatives": 0}


def test_growth_multiplies_the_searched_calls_and_not_the_logged_ones(city):
    found = jaxloc.recommend(city, 4, resample=210, growth=1.5, **WEEK).document
    logged = (jaxloc.sample_city()[0].time < "2025-01-08").sum()
    assert found["train"]["calls"] == logged
    assert found["search"]["resampled"]["calls"] == pytest.approx(1.5 * 30 * logged, rel=0.03)


def test_with_no_time_to_search_the_start_is_the_answer(city):
    request = {"resample": 0, "time_limit": 0, **WEEK}
    assert jaxloc.recommend(city, 8, start=TODAY, **request).plan == TODAY
    assert jaxloc.recommend(city, 8, **request).plan != TODAY


@pytest.mark.parametrize("resample", [0, 3])
def test_the_lp_bounds_the_logged_days_whichever_were_searched(city, resample):
    found = jaxloc.recommend(city, 3, resample=resample, lp_bound=True, **WEEK).document
    optimum = jaxloc.solve(city.instance(WEEK["train"]), 3, "exact").covered
    assert optimum <= found["search"]["bound"] < found["train"]["calls"]
