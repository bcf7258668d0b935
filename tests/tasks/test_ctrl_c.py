"""A first Ctrl-C keeps what has been found, wherever it falls. A second aborts."""

import itertools
import pkgutil

import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY
from jaxloc.methods import VNS

QUICK = {"train": "2025-01", "resample": 0, "method": VNS(patience=0), "alternatives": 0}


def press_in(monkeypatch, where, at_call=1):
    """Ctrl-C comes as this function of jaxloc's is called for the nth time."""
    function, calls = pkgutil.resolve_name(f"jaxloc.{where}"), itertools.count(1)

    def pressed(*arguments, **keywords):
        if next(calls) == at_call:
            raise KeyboardInterrupt
        return function(*arguments, **keywords)

    monkeypatch.setattr(f"jaxloc.{where}", pressed)


def interrupted(city, **request):
    try:
        with pytest.warns(jaxloc.JaxlocWarning, match="interrupted"):
            return jaxloc.recommend(city, **QUICK, **request)
    except KeyboardInterrupt:
        pytest.fail("There was a plan to keep, and Ctrl-C lost it.")


def test_the_plan_is_kept_while_its_calls_are_counted(city, monkeypatch):
    whole = jaxloc.recommend(city, 6, **QUICK)
    press_in(monkeypatch, "search.solver.Evaluator")
    assert interrupted(city, fleet=6).plan == whole.plan


def test_the_finished_numbers_of_moves_are_kept(city, monkeypatch):
    request = {"current": TODAY, "max_moves": 4}
    whole = jaxloc.recommend(city, **QUICK, **request).document["by_moves"]
    assert whole[2]["plan"] != whole[3]["plan"], "Three moves would need no search here."
    # The searches are for at most 4, 1, 2 and 3 moves.
    press_in(monkeypatch, "planning.searches.searcher.search", at_call=4)
    assert interrupted(city, **request).document["by_moves"] == [whole[0], whole[1], whole[3]]


@pytest.mark.filterwarnings("ignore:The work was interrupted")
def test_a_second_press_aborts(city, monkeypatch):
    press_in(monkeypatch, "search.growing_samples.polish")
    press_in(monkeypatch, "planning.reporting.findings.run_stress_test")
    with pytest.raises(KeyboardInterrupt):
        jaxloc.recommend(city, 6, **QUICK)
