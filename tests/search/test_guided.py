"""The guided search's guesses, on a city with far more moves than it scores exactly."""

import numpy as np
import pytest

import jaxloc
from jaxloc.constraints.constraints import Constraints
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.search.descent import Incumbent, descend
from jaxloc.search.estimates import estimate_gains, find_neighbours
from jaxloc.search.guided import Guide
from jaxloc.search.neighbourhoods import one_move
from jaxloc.search.objectives import AllScenarios

STATIONS, FLEET = 120, 30


@pytest.fixture(scope="module")
def road():
    """Synthetic: stations a minute apart along one road, each covering two minutes either way."""
    rng = np.random.default_rng(0)
    where = rng.uniform(0, STATIONS, 3000)
    response = np.rint(60 * np.abs(where[:, None] - np.arange(STATIONS)))
    arrival = rng.integers(0, 200_000, len(where))
    return jaxloc.Instance.from_arrays(arrival, response, response + 300, arrival // 50_000, 120)


def setting(instance):
    objective = AllScenarios(Evaluator(instance), np.ones(instance.n_scenarios))
    return objective, Constraints.checked(instance.stations, FLEET), find_neighbours(instance)


def true_gains(instance, moves):
    before = jaxloc.covered_calls(instance, [moves.plan]).sum()
    return jaxloc.covered_calls(instance, moves[:]).sum(1) - before


def crowded_at_one_end():
    return np.bincount(np.arange(FLEET), minlength=STATIONS)


def test_the_guesses_are_among_the_best_moves(road):
    objective, constraints, neighbours = setting(road)
    singles = one_move(crowded_at_one_end(), constraints)
    guessed = estimate_gains(singles, objective, neighbours, constraints.capacity, 160).singles
    assert len(guessed) < len(singles) / 10
    of_all, of_guessed = true_gains(road, singles), true_gains(road, guessed)
    assert of_guessed.max() >= 0.9 * of_all.max(), "The best moves were not guessed."
    assert of_guessed.mean() > np.quantile(of_all, 0.75), "The guesses are no better than chance."


def test_moves_between_neighbours_are_not_misjudged(road):
    """Each ambulance stands a little off its best place, which only a short move mends."""
    objective, constraints, neighbours = setting(road)
    places = 4 * np.arange(FLEET) + np.resize([1, 3], FLEET)
    singles = one_move(np.bincount(places, minlength=STATIONS), constraints)
    guessed = estimate_gains(singles, objective, neighbours, constraints.capacity, 160)
    short = np.abs(guessed.singles.sources - guessed.singles.targets)[:, 0] <= 2
    assert short[:20].mean() > 0.75, "The short moves, which gain the most, were passed over."
    assert (guessed.gain == true_gains(road, guessed.singles))[short].all()


def test_each_station_with_room_is_probed_for_its_own_gain(road):
    objective, constraints, neighbours = setting(road)
    plan, capacity = crowded_at_one_end(), np.ones(STATIONS, int)
    added = estimate_gains(one_move(plan, constraints), objective, neighbours, capacity, 160).added
    with_one_more = jaxloc.covered_calls(road, plan + np.eye(STATIONS, dtype=int)).sum(1)
    gains = with_one_more - jaxloc.covered_calls(road, [plan]).sum()
    assert added.tolist() == np.where(plan, 0, gains).tolist()


def test_one_step_makes_many_moves(road):
    objective, constraints, neighbours = setting(road)
    start = crowded_at_one_end()
    incumbent, steps = Incumbent(start), []
    neighbourhoods = Guide(
        objective, constraints, neighbours, np.random.default_rng(0)
    ).neighbourhoods()
    descend(
        {0: start}, [incumbent], objective, neighbourhoods, lambda: steps.append(incumbent.plan)
    )
    assert (start - steps[1]).clip(0).sum() >= 5, "No combination of moves was taken."
    assert incumbent.value == jaxloc.covered_calls(road, [incumbent.plan]).sum()


def test_on_a_gpu_a_step_scores_whole_neighbourhoods_on_many_scenarios(city, monkeypatch):
    monkeypatch.setattr("jaxloc.search.growing_samples.runs_on_an_accelerator", lambda: True)
    instance, steps, scenarios = city.resampled(700), [], set()
    tallies = Evaluator.tallies

    def watched(evaluator, requests):
        steps.append(len(requests[0].plans))
        scenarios.add(len(requests[0].scenarios))
        return tallies(evaluator, requests)

    with monkeypatch.context() as patch:
        patch.setattr(Evaluator, "tallies", watched)
        result = jaxloc.solve(instance, 3, jaxloc.methods.VNS(patience=4))
    assert (scenarios, max(steps) > 16_000) == ({700}, True)
    assert result.covered == jaxloc.solve(instance, 3, "exact").bound
