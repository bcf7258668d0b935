"""The search under a service's own rules, on synthetic towns small enough to try every plan."""

import itertools
import json
from collections import Counter

import numpy as np
import pytest

import jaxloc
from jaxloc.methods import VNS
from jaxloc.planning.constraints import build_fleet_constraints
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.moves import Variants
from jaxloc.problem.plans import Plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.replay.period import Period
from jaxloc.scenarios.standards import Standards
from jaxloc.search.monitor import Monitor
from jaxloc.search.problem import ServiceRules
from jaxloc.search.service.list_changes import estimate_effects
from jaxloc.search.service.objective import SimulatedCoverage, Simulations
from jaxloc.search.service.posts import carry_over_posts, fit_posts, pack_plan, unpack_plan
from jaxloc.search.state import State
from jaxloc.task_options import SearchOptions, ServiceOptions
from tests.plain_service import Ambulance, Call, Service, km
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, MONDAY, call, position, stations_at, table_of

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")

STAGE = "Replaying plans"
PLAIN = {"alternatives": 0, "standard": 10}


class Town:
    """A week of calls along one road, enough to keep three ambulances busy."""

    def __init__(self, seed, **files):
        rng = np.random.default_rng(seed)
        self.stations = dict(zip("ABCDE", np.sort(rng.uniform(-14, 14, 5)), strict=True))
        minutes = np.sort(rng.choice(7 * 1440, 600, replace=False))
        places = rng.normal(rng.uniform(-9, 9, 3)[rng.integers(3, size=600)], 4)
        self.calls = table_of(
            [call(0, 0, at, int(m)) for m, at in zip(minutes, places, strict=True)]
        )
        self.log = jaxloc.load(
            self.calls, stations_at(**self.stations), travel=BY_THE_MINUTE, **files
        )

    def count(self, plan, queue, free_at):
        """Count the calls in time by the rules in plain Python."""
        fleet = [
            Ambulance(name, "", position(self.stations[name]))
            for name in sorted(Counter(plan).elements())
        ]
        calls = [
            Call(int((row["time"] - MONDAY).total_seconds()), row, row, 1800)
            for row in self.calls.to_dict("records")
        ]
        service = Service(fleet, lambda a, b: round(60 * km(a, b)), lambda *_: True, queue, free_at)
        return sum(c.response is not None and c.response <= 600 for c in service.replay(calls))

    def count_every_plan(self, **rules):
        plans = itertools.combinations_with_replacement(self.stations, 3)
        return {plan: self.count(plan, **rules) for plan in plans}


RULES = [(True, "home"), (False, "road"), (True, "road")]


@pytest.mark.parametrize(("queue", "free_at"), RULES)
def test_on_the_logged_days_it_finds_the_best_plan_where_the_papers_rules_do_not(queue, free_at):
    misled = 0
    for seed in range(4):
        town, rules = Town(seed), {"queue": queue, "free_at": free_at}
        best = max(town.count_every_plan(**rules).values())
        found = jaxloc.recommend(town.log, 3, resample=0, **rules, **PLAIN)
        assert town.count(found.plan, **rules) == found.document["train"]["covered"] == best
        misled += (
            town.count(jaxloc.recommend(town.log, 3, resample=0, **PLAIN).plan, **rules) < best
        )
    assert misled


@pytest.mark.parametrize("method", ["vns", "mexclp", "decomposition"])
def test_no_method_moves_away_from_the_best_plan(method):
    rules = {"queue": True, "free_at": "road"}
    for seed in range(2):
        town = Town(seed)
        counts = town.count_every_plan(**rules)
        today = dict(Counter(max(counts, key=counts.get)))
        found = jaxloc.recommend(town.log, current=today, method=method, **rules, **PLAIN)
        assert found.plan == today


def test_under_the_papers_rules_neither_resampling_nor_a_model_loses_to_today():
    differs = 0
    for seed in range(6):
        log = Town(seed).log
        best = jaxloc.recommend(log, 3, method="exact", **PLAIN).plan
        for how in ({"resample": 3}, {"method": "mclp"}):
            differs += jaxloc.recommend(log, 3, **how, **PLAIN).plan != best
            found = jaxloc.recommend(log, current=dict(best), **how, **PLAIN)
            assert found.plan == best
    assert differs > 2


def test_a_kept_plan_is_the_one_that_the_result_counts():
    log = Town(0).log
    instance = log.instance(standard=10)
    best = jaxloc.solve(instance, 3, "exact")
    assert jaxloc.solve(instance, 3, "mclp").covered < best.covered
    kept = jaxloc.solve(instance, 3, "mclp", current=best.plan)
    assert (kept.plan.tolist(), kept.covered) == (best.plan.tolist(), best.covered)


def town_that_resampling_misjudges():
    """The north's calls come an hour apart and are all reached. Resampled, many collide."""
    calls = [call(day, hour, 8) for day in range(7) for hour in range(8, 14)]
    calls += [call(day, hour, -8) for day in range(7) for hour in (0, 3, 17, 20, 22)]
    return jaxloc.load(table_of(calls), stations_at(South=-8, North=8), travel=BY_THE_MINUTE)


RESAMPLED = {"resample": 200, "queue": True, **PLAIN}


def test_the_start_and_a_rival_are_candidates_even_if_the_resampled_days_prefer_another_plan():
    log = town_that_resampling_misjudges()
    assert jaxloc.recommend(log, 1, **RESAMPLED).plan == {"South": 1}
    assert jaxloc.recommend(log, 1, start={"North": 1}, **RESAMPLED).plan == {"North": 1}

    options = Standards(), SearchOptions(resample=200), ServiceOptions(queue=True)
    searcher = Searcher.begin("solve", Scenarios(log, None, None, *options), None)
    north = log.slots.checked([0, 1])
    assert searcher.find(build_fleet_constraints(log, 1), VNS(), rival=north).plan.key == north.key


def test_the_counts_on_the_resampled_days_are_those_of_the_plan_that_is_kept():
    log, asked = town_that_resampling_misjudges(), RESAMPLED | {"current": {"North": 1}}
    kept, held = (jaxloc.recommend(log, **asked, max_moves=most) for most in (None, 0))
    assert kept.plan == {"North": 1}
    assert kept.document["search"]["resampled"] == held.document["search"]["resampled"]


def test_with_growth_todays_plan_must_be_best_for_the_grown_demand():
    log = town_that_resampling_misjudges()
    assert jaxloc.recommend(log, current={"North": 1}, growth=1.2, **RESAMPLED).plan == {"South": 1}


@pytest.mark.parametrize("rules", [{}, {"queue": True}])
@pytest.mark.parametrize("today", ["A", "B"])
def test_a_plan_that_only_equals_todays_is_not_advised(today, rules):
    calls = table_of([call(day, 8, 0) for day in range(7)])
    log = jaxloc.load(calls, stations_at(A=-1, B=1), travel=BY_THE_MINUTE)
    for method in ("vns", "exact", "mclp"):
        found = jaxloc.recommend(log, current={today: 1}, method=method, **rules, **PLAIN)
        assert found.plan == {today: 1}


def test_the_papers_methods_keep_their_stations():
    log = Town(0).log
    plain = jaxloc.recommend(log, 3, method="exact", **PLAIN).plan
    assert jaxloc.recommend(log, 3, resample=0, queue=True, move_ups=15, **PLAIN).plan != plain
    for rules in ({"queue": True}, {"queue": True, "move_ups": 15}):
        assert dict(jaxloc.recommend(log, 3, method="exact", **rules, **PLAIN).plan) == plain


@pytest.mark.parametrize("seed", [0, 1])
def test_with_move_ups_it_finds_the_best_stations_in_the_best_order(seed):
    town, rules = Town(seed), {"queue": True, "move_ups": 15}
    period = Period.of(
        town.log.under(DispatchPolicy(True, "road", 15)), None, Standards(standard=10)
    )
    best = 0
    for posts in map(np.array, itertools.product(range(5), repeat=3)):
        plan = Plan(town.log.slots, np.bincount(posts, minlength=5), posts)
        best = max(best, (period.simulator.run(plan)["response"] <= 600).sum())
    found = jaxloc.recommend(town.log, 3, resample=0, **rules, **PLAIN)
    assert found.document["train"]["covered"] == best


def test_the_gain_of_move_ups_is_also_given_against_a_plan_made_for_none(tmp_path):
    told = 0
    for town in map(Town, range(1, 3)):
        answer = jaxloc.recommend(town.log, 4, resample=0, move_ups=30, **PLAIN)
        plain = jaxloc.recommend(town.log, 4, resample=0, **PLAIN).plan
        share = town.count(plain, False, "road") / len(town.calls)
        if town.count(answer.plan, False, "road") / len(town.calls) < share:
            assert answer.document["move_ups"]["share_of_plan_made_without"] == share
            answer.save_report(tmp_path / "report.html")
            assert f"made for no move-ups reaches {share:.1%}" in (
                tmp_path / "report.html"
            ).read_text("utf-8")
            told += 1
        else:
            assert "share_of_plan_made_without" not in answer.document["move_ups"]
    assert told


def test_a_roster_gains_from_the_services_rules_and_keeps_its_budget():
    log = Town(1, shifts=DAY_AND_NIGHT).log
    asked = {"unit_hours": 72, "min_on_duty": 0, "resample": 0, **PLAIN}
    plain = jaxloc.recommend(log, **asked)
    found = jaxloc.recommend(log, queue=True, **asked)
    assert sum(12 * row["ambulances"] for row in found.document["roster"]) == 72
    assert found.share > jaxloc.evaluate(log, plain.plan, queue=True, standard=10).share


def test_a_long_log_is_scored_as_the_one_unbroken_replay_that_is_reported():
    # So many calls that all wait, and a replay that began afresh part of the way would reach more.
    calls = table_of([call(0, 0, 1, 10 * n) for n in range(8000)])
    log = jaxloc.load(calls, stations_at(A=0), travel=BY_THE_MINUTE)
    found = jaxloc.recommend(log, 1, queue=True, resample=0, **PLAIN).document
    assert found["train"]["covered"] == 1
    assert found["search"]["details"]["simulation"]["share_after"] == 1 / 8000


def test_the_objective_counts_calls_by_their_weights():
    calls = [call(day, 8, 8, priority="urgent") for day in range(7)]
    calls += [call(day, hour, -8, priority="other") for day in range(7) for hour in (12, 16)]
    log = jaxloc.load(table_of(calls), stations_at(South=-8, North=8), travel=BY_THE_MINUTE)
    period = Period.of(log, None, Standards(standard=10, weight="urgent=3,other=1"))
    simulations = Simulations(ServiceRules(period.simulator, False), log.slots, 1e6, lambda: None)
    assert SimulatedCoverage(simulations, False).scores(np.eye(2, dtype=int)).tolist() == [14, 21]


def race(calls_at, is_sample, **stations):
    """Race every other station against the first, on 10,000 calls that come hours apart."""
    log = jaxloc.load(
        table_of([call(0, 4 * hour, at) for hour, at in enumerate(calls_at)]),
        stations_at(**stations),
        travel=BY_THE_MINUTE,
    )
    rules = ServiceRules(Period.of(log, None, Standards()).simulator, is_sample)
    simulations = Simulations(rules, log.slots, 1e6, lambda: None)
    plans = np.eye(len(stations), dtype=np.int64)
    top = SimulatedCoverage(simulations, True).best({0: Variants(plans[0], plans)}, 1)[0]
    return list(stations)[top.position[0]], top.value[0], simulations


def test_a_race_drops_poor_plans_early_and_scores_the_best_on_every_call():
    calls_at = np.random.default_rng(0).normal(20, 8, 10_000)
    stations = {f"km {at}": at for at in range(0, 60, 5)}
    winner, value, simulations = race(calls_at, True, **stations)
    assert (winner, value) == ("km 20", (np.round(60 * abs(calls_at - 20)) <= 540).sum())
    assert simulations.spent < 0.6 * len(stations) * len(calls_at)


def test_on_resampled_days_a_gain_that_chance_explains_is_no_reason_to_move():
    calls_at = np.random.default_rng(0).permutation(np.repeat([-20, 20], [4995, 5005]))
    assert race(calls_at, False, South=-20, North=20)[:2] == ("North", 5005)
    assert race(calls_at, True, South=-20, North=20)[:2] == ("South", 4995)


def test_daily_scenarios_are_split_only_at_midnight():
    # The first call of a day keeps the ambulance all day, so any other fresh start would show.
    calls = [call(day, 8, 0, minute) for day in range(499) for minute in range(21)]
    log = jaxloc.load(table_of(calls), stations_at(A=0), travel=BY_THE_MINUTE)
    rules = ServiceRules(Period.of(log, None, Standards(), daily=True).simulator, False)
    simulations = Simulations(rules, log.slots, 1e6, lambda: None)
    assert simulations.n_segments > 1 and simulations.run_all(np.ones((1, 1), int)).sum() == 499


def test_a_fraction_of_the_kernels_time_is_not_a_fraction_of_the_whole(city, monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 0.0)
    monitor = Monitor(city.instance("2025-01"), State(np.random.default_rng()), Deadline(100))
    with monitor.fraction_of_time(0.6), monitor.fraction_of_time(0.25):
        assert monitor.deadline.seconds_left == pytest.approx(15)
    assert monitor.deadline.seconds_left == 100


class Stopped(Exception):
    pass


def stop_in_the_stage(step_number, error):
    steps = itertools.count()

    def progress(step):
        if STAGE in step.stage and next(steps) == step_number:
            raise error

    return progress


LONG = {"train": "2025-01", "resample": 60, "method": VNS(patience=1), "alternatives": 0}


@pytest.mark.parametrize("rules", [{"free_at": "road"}, {"move_ups": 15}])
def test_a_checkpoint_resumes_in_this_stage_and_reaches_the_same_plan(city, tmp_path, rules):
    asked = LONG | rules | {"queue": True}
    steps = []
    whole = jaxloc.recommend(city, 6, progress=steps.append, **asked).document
    steps = [step for step in steps if STAGE in step.stage]
    assert len(steps) > 4
    for stop in (2, len(steps) - 1):
        path = tmp_path / f"{stop}.json"
        with pytest.raises(Stopped):
            jaxloc.recommend(
                city, 6, checkpoint=path, progress=stop_in_the_stage(stop, Stopped), **asked
            )
        assert json.loads(path.read_text())["state"]["memory"]["simulation"]["spent"] > 0
        later = []
        resumed = jaxloc.recommend(
            city, 6, checkpoint=path, progress=later.append, **asked
        ).document
        assert all(STAGE in step.stage for step in later) and len(later) < len(steps)
        for key in ("plan", "posts", "train"):
            assert resumed.get(key) == whole.get(key)
        assert resumed["search"]["details"] == whole["search"]["details"]


def test_a_checkpoint_of_other_rules_keeps_only_the_kernels_work(city, tmp_path):
    path = tmp_path / "search.json"
    jaxloc.recommend(city, 6, checkpoint=path, queue=True, **LONG)
    resumed = jaxloc.recommend(city, 6, checkpoint=path, move_ups=15, **LONG).document
    assert resumed["posts"] == jaxloc.recommend(city, 6, move_ups=15, **LONG).document["posts"]


def test_ctrl_c_in_this_stage_keeps_what_it_has_gained(city):
    progress = stop_in_the_stage(3, KeyboardInterrupt)
    found = jaxloc.recommend(city, 6, move_ups=15, progress=progress, **LONG).document
    simulation = found["search"]["details"]["simulation"]
    assert found["search"]["stopped"] == "interrupted" and len(found["posts"]) == 6
    assert simulation["share_after"] > simulation["share_before"]


def test_a_time_limit_ends_this_stage_with_a_whole_plan(city, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    seen = []

    def pass_time(step):
        if STAGE in step.stage:
            seen.append(step)
            clock[0] += 40

    found = jaxloc.recommend(city, 6, move_ups=15, time_limit=100, progress=pass_time, **LONG)
    assert found.document["search"]["stopped"] == "time limit"
    assert len(seen) == 3 and len(found.document["posts"]) == 6


def test_the_regression_tells_changes_apart_whatever_each_segments_level():
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 10, 20)
    made, segments = rng.random((600, 20)) < 0.2, np.arange(600) % 4
    covered = made @ truth + 1000 * segments + rng.normal(0, 3, 600)
    assert estimate_effects(made, segments, covered) == pytest.approx(truth, abs=1.2)


def test_a_list_follows_its_plan(city):
    slots, instance = city.slots, city.instance("2025-01")

    def plan_of(*posts):
        return Plan(slots, np.bincount(posts, minlength=len(slots)), np.array(posts))

    before = plan_of(3, 1, 3, 2)
    assert fit_posts(plan_of(1, 2, 3, 5), before.posts).posts.tolist() == [3, 1, 2, 5]
    assert carry_over_posts(before, plan_of(1, 2, 3, 5), instance).posts.tolist() == [3, 1, 5, 2]
    assert carry_over_posts(before, plan_of(2, 3), instance).posts.tolist() == [3, 2]
    assert unpack_plan(pack_plan(before), slots).key == before.key
