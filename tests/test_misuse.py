"""Mistakes that a Python user can make, and faults that must not pass unnoticed."""

import numpy as np
import pytest

import jaxloc
from jaxloc.constraints.constraints import Constraints
from jaxloc.kernels import selection
from jaxloc.methods import VNS
from jaxloc.parallel import devices
from jaxloc.problem.moves import Moves


@pytest.mark.parametrize(
    "task", [jaxloc.evaluate, jaxloc.recommend, jaxloc.compare, jaxloc.size_fleet]
)
def test_an_instance_in_place_of_a_log_gets_a_message(task, city):
    with pytest.raises(jaxloc.InputError, match=r"jaxloc\.load returns, not Instance"):
        task(city.instance("2025-01"), 3)


def test_select_can_keep_order_and_repeats_and_otherwise_says_that_it_does_not(city):
    instance, plan = city.instance("2025-01"), [np.arange(20) % 2]
    by_day = jaxloc.covered_calls(instance, plan)[0]
    drawn = instance.select([2, 0, 0], as_given=True)
    assert jaxloc.covered_calls(drawn, plan)[0].tolist() == by_day[[2, 0, 0]].tolist()
    assert jaxloc.trace(drawn, plan[0]).index.is_unique
    with pytest.warns(jaxloc.JaxlocWarning, match="as_given=True"):
        assert instance.select([2, 0, 0]).n_scenarios == 2


def test_a_move_that_breaks_a_limit_does_not_reach_the_user(city, monkeypatch):
    def ignore_the_minimums(plan, constraints):
        sources, targets = np.nonzero((plan > 0)[:, None] & ~np.eye(len(plan), dtype=bool))
        return Moves(plan, sources[:, None], targets[:, None])

    monkeypatch.setattr("jaxloc.search.descent.one_move", ignore_the_minimums)
    monkeypatch.setattr("jaxloc.search.descent.bound_two_moves", lambda *_: np.inf)
    least = [station == "Heath" for station in city.stations.ids]
    with pytest.raises(RuntimeError, match="broke the limit on a station's minimum"):
        jaxloc.solve(city.instance("2025-01"), 2, VNS(patience=0), minimum=np.array(least, int))
    fleet = Constraints.checked(("A", "B"), 2)
    with pytest.raises(RuntimeError, match="broke the limit on the fleet"):
        fleet.verify(fleet.slots.checked([1, 0]))


def test_a_gpu_that_cannot_be_opened_leaves_the_cpu(monkeypatch):
    import jax

    chosen, cpus = {}, jax.devices("cpu")

    def fail_until_told():
        if not chosen:
            raise RuntimeError("Unable to initialize backend 'cuda'")
        return cpus

    monkeypatch.setattr(jax, "devices", fail_until_told)
    monkeypatch.setattr(jax.config, "update", chosen.__setitem__)
    with pytest.warns(jaxloc.JaxlocWarning, match="so the CPU is used"):
        assert devices.describe()["platform"] == "cpu"


def test_the_searchs_width_follows_the_kernel(monkeypatch):
    monkeypatch.setattr(devices, "on_an_accelerator", lambda: True)
    for name, is_wide in (("numba", False), ("jax", True)):
        with selection.using(name):
            assert selection.runs_on_an_accelerator() == is_wide
