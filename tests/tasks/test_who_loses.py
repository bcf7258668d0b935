import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY
from jaxloc.methods import VNS
from tests.reference import all_plans

CALLS, STATIONS = jaxloc.sample_city()
QUICK = {"train": "2025-01", "resample": 0, "method": VNS(patience=10)}
CORNERS = {"Airfield": 1, "Lighthouse": 1, "Reservoir": 1}


def by_zone(log, plan):
    """On the training days, each begun afresh."""
    counts = plan if not isinstance(plan, dict) else [plan.get(s, 0) for s in log.stations.ids]
    covered = jaxloc.trace(log.instance("2025-01"), counts).outcome == "covered"
    return covered.groupby(CALLS.district).mean(), covered.sum()


def test_the_zones_that_lose_are_named(city):
    answer = jaxloc.recommend(city, current=CORNERS, **QUICK)
    change = by_zone(city, answer.plan)[0] - by_zone(city, CORNERS)[0]
    table = answer.table("change_by_zone").set_index("name")
    assert (table.share - table.today).to_dict() == pytest.approx(change.to_dict())
    assert change.min() < -0.05
    assert f"{change.idxmin()} (" in answer._repr_html_()


def test_without_zones_the_areas_around_todays_stations_stand_in():
    log = jaxloc.load(CALLS.drop(columns="district"), STATIONS)
    table = jaxloc.evaluate(log, TODAY, current=CORNERS).table("change_by_zone")
    assert (set(table.name), table.calls.sum()) == ({f"Around {s}" for s in CORNERS}, len(CALLS))


def test_max_loss_gives_the_best_plan_that_keeps_to_it():
    log = jaxloc.load(
        CALLS,
        STATIONS[
            STATIONS.station.isin(
                [*CORNERS, "Market Square", "Westfield", "Northgate", "Harbour Gate"]
            )
        ],
    )
    today = by_zone(log, CORNERS)[0]
    each = [by_zone(log, plan) for plan in all_plans(7, 3)]
    best = max(covered for shares, covered in each if (shares >= today - 0.03).all())
    answer = jaxloc.recommend(log, current=CORNERS, max_loss=3, max_moves=3, **QUICK).document
    free = max(covered for _, covered in each)
    assert answer["train"]["covered"] == best < free
    assert answer["loss_limit"]["cost"]["calls"] == free - best


def test_a_limit_that_a_smaller_fleet_cannot_keep_is_refused(city):
    with pytest.raises(jaxloc.InputError, match="keeps to --max-loss 1"):
        jaxloc.recommend(city, 2, current=TODAY, max_loss=1, **QUICK)


def test_the_interval_of_every_alternative_holds_zero(city):
    others = jaxloc.recommend(city, 6, test="2025-02", alternatives=6, **QUICK).table(
        "alternatives"
    )
    assert len(others)
    assert ((others.gain_low <= 0) & (others.gain_high >= 0)).all()


def test_a_search_that_had_no_time_says_so(city):
    with pytest.raises(jaxloc.InputError, match="raise --time-limit"):
        jaxloc.recommend(city, 2, current=TODAY, max_loss=1, time_limit=0, **QUICK)
