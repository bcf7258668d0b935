"""What the first release offered is still there, and what it wrote still opens."""

import json
import shutil
from pathlib import Path

import pytest

import jaxloc
from tests.released import cases

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")

# The docs never offered these.
PRIVATE = ("Instance.assemble", "Instance.times_in_blocks", "CallLog.within", "CallLog.span")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(cases.FOLDER, tmp_path / "released"))


def read(path):
    return json.loads(Path(path).read_text("utf-8"))


def test_every_name_argument_and_flag_is_still_there():
    now = cases.interface()
    for name, arguments in read("interface.json").items():
        if name not in PRIVATE:
            assert set(arguments) <= set(now[name]), name


@pytest.mark.parametrize("name", cases.COMMANDS)
def test_a_result_opens_whole(name):
    answer, written = jaxloc.Answer.load(f"{name}.json"), read(f"{name}.json")
    answer.save("again.json")
    assert read("again.json") == written
    if "plan" in written:
        assert answer.table().set_index("station").ambulances.to_dict() == written["plan"]
        answer.save_report("report.html")
        share = written.get("test", written.get("train"))["share"]
        assert f"{share:.1%}" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["solve", "decomposition", "covering", "fleet", "compare"])
def test_its_plan_covers_the_same_calls(name):
    written, log = read(f"{name}.json"), jaxloc.load("calls.csv", "stations.csv")
    again = jaxloc.evaluate(log, f"{name}.json", test=written["test"]["period"]).document
    for key in ("covered", "late", "lost"):
        assert again["test"][key] == written["test"][key]
    assert again["served"]["by_hour"] == written["served"]["by_hour"]


@pytest.mark.parametrize("name", cases.SEARCHES)
def test_a_checkpoint_is_resumed_from_its_best_plan(name):
    path, steps = f"{name}.checkpoint", []
    saved = read(path)["state"]
    assert cases.SEARCHES[name][0](checkpoint=path, progress=steps.append) >= saved["value"]
    assert all(step.best >= saved["value"] and step.seconds >= saved["seconds"] for step in steps)


def test_a_half_finished_study_goes_on():
    (done,), (begun,) = (Path("study-results").glob(f"*.{end}") for end in ("json", "checkpoint"))
    before, saved = done.read_bytes(), read(begun)["state"]
    assert jaxloc.run_study("study.toml").fleet.tolist() == [2, 3, 4]
    assert done.read_bytes() == before
    assert read(begun.with_suffix(".json"))["search"]["seconds"] >= round(saved["seconds"], 3)
