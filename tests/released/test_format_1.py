"""Files that a release wrote must keep opening. Never write the files beside this one again."""

import shutil
from pathlib import Path

import numpy as np

import jaxloc

HERE = Path(__file__).parent


def instance():
    call, station = np.ogrid[:120, :6]
    response = (call * 7 + station * (3 + call % 5)) % 11
    return jaxloc.Instance.from_arrays(call[:, 0] * 5, response, 14 + response, call[:, 0] // 40, 2)


def test_a_result_opens_as_a_plan_and_as_a_report(city, tmp_path):
    answer = jaxloc.Answer.load(HERE / "result_1.json")
    again = jaxloc.evaluate(city, HERE / "result_1.json", test=answer.document["test"]["period"])
    assert again.document["test"]["covered"] == answer.document["test"]["covered"]
    assert answer.table("by_hour").calls.sum() == answer.document["test"]["calls"]
    answer.save_report(tmp_path / "report.html")
    assert "What to change" in (tmp_path / "report.html").read_text("utf-8")


def test_a_checkpoint_is_resumed(tmp_path):
    """It was saved after 6 of the 10 shakes."""
    path, steps = shutil.copy(HERE / "checkpoint_1.json", tmp_path), []
    method = jaxloc.methods.VNS(patience=10)
    result = jaxloc.solve(instance(), 4, method, checkpoint=path, progress=steps.append)
    assert "6/10" in steps[0].stage
    assert result.covered == jaxloc.solve(instance(), 4, "exact").covered
