"""Options are declared once, and a new one at its default changes no fingerprint."""

import dataclasses
import inspect

import pytest

import jaxloc
from jaxloc.methods import VNS
from jaxloc.results.fingerprints import digest, serialise_settings
from jaxloc.task_options import SearchOptions
from tests.reference import random_case


@dataclasses.dataclass(frozen=True)
class Later(VNS):
    novelty: int = 3


def test_a_new_setting_is_covered_only_when_it_is_changed():
    assert (digest(Later()), serialise_settings(Later())) == (
        digest(VNS()),
        serialise_settings(VNS()),
    )
    assert digest(Later(novelty=4)) != digest(VNS())
    assert serialise_settings(Later(novelty=4))["novelty"] == 4


def test_a_checkpoint_outlives_a_new_setting(tmp_path):
    request = {"instance": random_case(1).instance(), "fleet": 2, "checkpoint": tmp_path / "state"}
    first = jaxloc.solve(method=VNS(patience=1), **request)
    assert jaxloc.solve(method=Later(patience=1), **request).covered == first.covered
    with pytest.raises(jaxloc.InputError, match="other inputs"):
        jaxloc.solve(method=Later(patience=1, novelty=4), **request)


@pytest.mark.parametrize("task", [jaxloc.recommend, jaxloc.compare, jaxloc.size_fleet])
def test_every_task_that_searches_takes_every_search_option(task, city):
    names = {field.name for field in dataclasses.fields(SearchOptions)}
    assert names <= set(inspect.signature(task).parameters)
    with pytest.raises(TypeError, match=task.__name__):
        task(city, 5, sead=1)
