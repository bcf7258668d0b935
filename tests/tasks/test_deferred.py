import dataclasses
import pickle

import jaxloc
from jaxloc.inputs.sample import TODAY


def test_a_share_takes_no_analysis(city, monkeypatch):
    counts = [TODAY.get(station, 0) for station in city.stations.ids]
    instance = city.instance("2025-02", unbroken=True)
    covered = jaxloc.covered_calls(instance, [counts]).sum()
    with monkeypatch.context() as patch:
        patch.setattr("jaxloc.planning.reporting.evaluation.describe_plan", None)
        answer = jaxloc.evaluate(city, TODAY, test="2025-02")
        assert (answer.share, answer.plan) == (covered / instance.n_calls, TODAY)
    assert answer.document["test"]["covered"] == covered
    assert answer.document is answer.document


def test_a_deferred_answer_can_be_copied_and_sent_to_another_process(city):
    answer = jaxloc.evaluate(city, TODAY, test="2025-02-01")
    for copy in (pickle.loads(pickle.dumps(answer)), dataclasses.replace(answer)):
        assert (copy.document, copy.share) == (answer.document, answer.share)
        assert copy.trace.equals(answer.trace)
