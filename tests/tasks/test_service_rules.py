"""A service's rules in the tasks that search, on small synthetic towns."""

import numpy as np
import pandas as pd
import pytest

import jaxloc
from tests.plain_service import Ambulance, Call, Service, km
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, position, stations_at, table_of

pytestmark = pytest.mark.filterwarnings("ignore:.*the same time of day throughout")

TRAIN, TEST = "2025-01-06..2025-01-12", "2025-01-13..2025-01-19"


def town(calls, stations, **files):
    return jaxloc.load(table_of(calls), stations_at(**stations), travel=BY_THE_MINUTE, **files)


def pairs_of_calls(minutes_apart, **files):
    """Each day, two at km 5. An ambulance clears the first after 36 minutes, is home after 41."""
    calls = [call(day, 8, 5, minute) for day in range(14) for minute in (0, minutes_apart)]
    return town(calls, {"Home": 0}, **files)


@pytest.mark.parametrize(
    ("minutes_apart", "rules", "fleet"),
    [
        (38, {}, 2),
        (38, {"free_at": "road"}, 1),
        (38, {"queue": True}, 1),
        (30, {"free_at": "road"}, 2),
        (30, {"queue": True}, 2),
        (30, {"queue": True, "free_at": "road"}, 1),
    ],
)
def test_the_services_replay_decides_the_fleet(minutes_apart, rules, fleet):
    found = jaxloc.size_fleet(pairs_of_calls(minutes_apart), 1, **rules).document
    assert found["sizing"]["smallest_fleet"] == fleet


@pytest.mark.parametrize("shifts", [None, DAY_AND_NIGHT])
def test_with_growth_the_services_replay_of_the_resampled_days_decides(shifts):
    rng = np.random.default_rng(0)
    calls = [call(n % 7, 0, rng.uniform(-8, 8), int(rng.integers(1440))) for n in range(210)]
    log = town(calls, {"Home": 0}, shifts=shifts)
    drawn = log.resampled(10, growth=1.5)
    scenes = [{"lat": lat, "lon": lon} for lat, lon in log.travel.places[drawn.place]]

    def on_duty(shift, hour):
        return shift == "all day" or (shift == "day") == (7 <= hour % 24 < 19)

    def plain_share(point):
        rows = point.get("roster") or [{"shift": "all day", "ambulances": point["fleet"]}]
        worked = [row["shift"] for row in rows for _ in range(row["ambulances"])]
        ambulances = [Ambulance("Home", shift, position(0)) for shift in worked]
        service = Service(ambulances, lambda a, b: round(60 * km(a, b)), on_duty, True, "road")
        days = [Call(int(at), p, p, 1800) for at, p in zip(drawn.arrival, scenes, strict=True)]
        return np.mean([each.response <= 600 for each in service.replay(days)])

    options = {"growth": 1.5, "resample": 10, "queue": True, "free_at": "road"}
    sizing = jaxloc.size_fleet(log, 0.85, **options).document["sizing"]
    size = "fleet" if shifts is None else "unit_hours"
    shares = {point[size]: plain_share(point) for point in sizing["curve"]}
    assert [point["share"] for point in sizing["curve"]] == pytest.approx(list(shares.values()))
    assert sizing[f"smallest_{size}"] == min(each for each in shares if shares[each] >= 0.85)


@pytest.mark.parametrize(
    ("rules", "share"),
    [({}, 1), ({"free_at": "clearing"}, 1), ({"queue": True}, 0.5), ({"free_at": "road"}, 0.5)],
)
def test_midnight_frees_no_ambulance_under_a_queue_or_from_the_road(rules, share):
    log = town([call(0, 23, 5, minute=55), call(1, 0, 5)], {"Home": 0})
    assert jaxloc.recommend(log, 1, **rules).document["train"]["share"] == share


@pytest.mark.parametrize("rules", [{"queue": True}, {"free_at": "road"}])
def test_the_papers_bound_is_not_claimed(rules):
    log = pairs_of_calls(38)
    assert jaxloc.recommend(log, 1, method="exact").document["search"]["bound"] == 14
    found = jaxloc.recommend(log, 1, method="exact", **rules).document
    assert (found["train"]["covered"], found["search"]["bound"]) == (28, None)
    with pytest.raises(jaxloc.InputError, match="--lp-bound holds under the paper's rules"):
        jaxloc.recommend(log, 1, lp_bound=True, **rules)


def test_compare_judges_each_method_under_the_rules():
    options = {"train": TRAIN, "test": TEST, "free_at": "road"}
    found = jaxloc.compare(pairs_of_calls(38), [1], ["vns", "mclp"], **options).document
    assert [(run["train"]["share"], run["test"]["share"]) for run in found["runs"]] == [(1, 1)] * 2
    assert found["service"] == {"queue": False, "free_at": "road"}


def test_a_roster_is_compared_with_one_fleet_under_the_same_rules():
    log = pairs_of_calls(38, shifts=DAY_AND_NIGHT)
    found = jaxloc.recommend(log, unit_hours=24, free_at="road").document
    assert [(each["fleet"], each["share"]) for each in found["all_day"]] == [(1, 1)]


def a_call_on_the_way_home(days):
    """From 5 km off, a call at km 0 is cleared at 08:36, and its ambulance is home at 08:41.

    So a call at 08:40 is lost. Under `road` it is not, and at km -12 it is in time from the south.
    """
    calls = [call(day, 8, 0, zone="Centre") for day in days]
    return calls + [call(day, 8, -12, minute=40, zone="Coast") for day in days]


def test_a_loss_that_only_the_services_replay_shows_is_kept_to_the_limit():
    calls = a_call_on_the_way_home(range(7))
    calls += [call(day, hour, 12, zone="Hills") for day in range(7) for hour in (12, 16)]
    log = town(calls, {"South": -5, "North": 5})
    options = {"current": {"South": 1}, "max_loss": 50}
    assert jaxloc.recommend(log, **options).plan == {"North": 1}
    assert jaxloc.recommend(log, free_at="road", **options).plan == {"South": 1}


def test_the_search_takes_the_next_best_plan_if_the_kernels_saw_only_part_of_a_loss():
    # From North the coast loses half of its calls by the paper's rules, and all under `road`.
    # Inland is the next best, and loses nothing.
    calls = a_call_on_the_way_home(range(7)) + [call(d, 22, -12, zone="Coast") for d in range(7)]
    calls += [call(day, hour, 12, zone="Hills") for day in range(7) for hour in (12, 15, 18)]
    calls += [call(day, 2, 4.5, zone="Hills") for day in range(7)]
    log = town(calls, {"South": -5, "Inland": -4, "North": 5})
    options = {"current": {"South": 1}, "max_loss": 60, "resample": 0}
    assert jaxloc.recommend(log, **options).plan == {"North": 1}
    assert jaxloc.recommend(log, free_at="road", **options).plan == {"Inland": 1}


def test_no_alternative_is_listed_that_the_services_training_days_tell_apart():
    calls = a_call_on_the_way_home(range(7)) + [call(day, 8, 0) for day in range(7, 14)]
    log = town(pd.DataFrame(calls).drop(columns="zone"), {"South": -5, "North": 5})
    options = {"train": TRAIN, "test": TEST}
    assert len(jaxloc.recommend(log, 1, **options).document["alternatives"]) == 1
    assert jaxloc.recommend(log, 1, free_at="road", **options).document["alternatives"] == []
