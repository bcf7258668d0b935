"""What release b9b865b offered is still there, and what it wrote still opens and holds."""

import re
import shutil
from pathlib import Path

import pytest

import jaxloc
from tests.released import checks
from tests.released.b9b865b import cases
from tests.released.cases import arrays, run
from tests.released.checks import OF_THE_MACHINE, OF_THE_PLAN, OFFERED, read

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")

# Even with no time left, these do not end on the checkpoint's plan: the one scores the plans of its
# sample on all days, and the other must keep to --max-loss, which the saved search did not.
MOVED_ON_FROM = ("in_stages", "roads_loss")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(cases.FOLDER, tmp_path / "released"))


def uncorrected(written, now):
    """The differences, but for the figures that the release had wrong."""
    wrong = []
    if now.get("calibrated"):  # The days that a model was fitted on did not count as seen.
        wrong.append("/overlap was False")
    if "duty" in written:  # These took a week's average hours for those of the days replayed.
        wrong += [
            r"/duty/by_hour/\d+/(on_duty|keeps_up) ",
            r"/served/by_station/\d+/utilisation ",
            r"/(queue|stress/cases/\d+)/workload ",
        ]
    found = checks.differences(written, now)
    return [each for each in found if not any(re.match(figure, each) for figure in wrong)]


def test_every_name_argument_and_flag_is_still_there():
    # Left out, this rule is now learned from the log. Giving "home" still works.
    learned = ["calibrate: free_at='home'", "jaxloc calibrate: --free-at='home'"]
    # Left out, the seed is now that of a result given as the plan, and otherwise still 0.
    inherited = ["evaluate: seed=0", "jaxloc evaluate: --seed=0"]
    missing = checks.missing_from_the_interface(checks.is_promised)
    assert sorted(missing) == sorted(learned + inherited)


def test_what_is_returned_has_its_class_and_its_members():
    returned = {
        "Answer": jaxloc.Answer.load("solve_weights.json"),
        "CallLog": jaxloc.load("calls.csv", "stations.csv"),
        "Instance": arrays(),
        "Result": jaxloc.solve(arrays(), 2, "exact"),
    }
    for name, value in returned.items():
        assert isinstance(value, getattr(jaxloc, name))
        assert [member for member in OFFERED[name].split() if not hasattr(value, member)] == []


@pytest.mark.parametrize("name", cases.COMMANDS)
def test_a_result_opens_whole(name):
    checks.assert_opens_whole(f"{name}.json")


@pytest.mark.parametrize("name", cases.MODELS)
def test_a_model_has_its_report(name):
    jaxloc.Answer.load(f"{name}.json").save_report("report.html")
    curve = read(f"{name}.json")["calibration"]["curve"]
    (logged,) = (point["logged"] for point in curve if point["minutes"] == 10)
    assert f"{logged:.1%}" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("name", cases.EVALUATED)
def test_a_given_plan_has_the_same_figures(name):
    run(f"evaluate {cases.EVALUATED[name]} --out again.json")
    written = read(f"evaluate_{name}.json")
    figures = {key: value for key, value in written.items() if key not in OF_THE_MACHINE}
    assert uncorrected(figures, read("again.json")) == []


@pytest.mark.parametrize("name", cases.SEARCHED)
def test_a_plan_that_was_found_has_the_same_figures(name):
    _, options, _ = cases.SEARCHED[name]
    run(f"evaluate {options} --plan {name}.json --test {cases.TEST} --out again.json")
    figures = {key: value for key, value in read(f"{name}.json").items() if key in OF_THE_PLAN}
    assert uncorrected(figures, read("again.json")) == []


@pytest.mark.parametrize("name", cases.SEARCHES)
def test_a_checkpoint_goes_on_from_its_best_plan_to_the_end(name):
    search, _ = cases.SEARCHES[name]
    path, steps = f"{name}.checkpoint", []
    saved = read(path)["state"]
    found = search(checkpoint=path, progress=steps.append)
    assert steps[0].best >= saved["value"]
    assert steps[0].seconds >= saved["seconds"]
    if isinstance(found, jaxloc.Result):
        assert found.stopped == "finished"
    else:
        assert found.document["search"]["stopped"] == "finished"


@pytest.mark.parametrize("name", [name for name in cases.SEARCHES if name not in MOVED_ON_FROM])
def test_a_checkpoint_with_no_time_left_gives_its_plan(name):
    search, _ = cases.SEARCHES[name]
    path = f"{name}.checkpoint"
    saved = read(path)["state"]["plan"]
    found = search(checkpoint=path, time_limit=1e-6)
    if isinstance(found, jaxloc.Result):
        assert found.plan.tolist() == saved
    else:
        assert checks.as_in_a_checkpoint(found.document) == saved


def test_a_half_finished_study_with_shifts_goes_on():
    assert checks.assert_study_goes_on("shifts").unit_hours.tolist() == [156, 168, 180]


def test_a_half_finished_study_with_a_model_goes_on():
    assert checks.assert_study_goes_on("model").fleet.tolist() == [5, 6, 7]
