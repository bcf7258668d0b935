"""What release a75c6c6 offered is still there, and what it wrote still opens and holds."""

import copy
import json
import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jaxloc
from tests.released import checks
from tests.released.a75c6c6 import cases, page
from tests.released.a75c6c6.cases import TEST, load
from tests.released.cases import run
from tests.released.checks import OF_THE_PLAN, read

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")

# What a replay of a search's plan also has, now that plans have posts and new sites.
OF_THE_WHOLE_PLAN = (*OF_THE_PLAN, "posts", "move_ups", "new_sites", "limits", "service", "queue")
# The results with a roster or new sites and no move-ups, and the files that they were made from.
WITHOUT_POSTS = {
    "solve_sites": {"stations": "limited.csv"},
    "solve_roster_sites": {"shifts": "shifts.csv"},
}
# A report is slow to draw, and these are one of each command.
REPORTED = ("solve_roster_sites_posts", "fleet_posts", "compare_posts")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(cases.FOLDER, tmp_path / "released"))


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(shutil.copytree(cases.FOLDER, tmp_path_factory.mktemp("page") / "released"))
        return {name: page.visit(name) for name in page.VISITS}


def differences(written, now):
    return list(checks.differences(written, now))


def is_a_route(name):
    return name.startswith(("GET ", "POST "))


def assert_is_the_plan_of(written, answer):
    """The share would differ without the roster or the posts, and needs only one replay."""
    assert answer.plan == {station: count for station, count in written["plan"].items() if count}
    assert answer.share == pytest.approx(written["test"]["share"], rel=1e-9)


def test_every_name_argument_and_flag_is_still_there():
    def is_promised(name):
        return name == "Answer.share" or (checks.is_promised(name) and not is_a_route(name))

    assert checks.missing_from_the_interface(is_promised) == []


@pytest.mark.parametrize("name", [*cases.SEARCHED, *cases.MODELS])
def test_a_result_opens_whole(name):
    checks.assert_opens_whole(f"{name}.json", with_report=name in REPORTED)


@pytest.mark.parametrize("name", cases.EVALUATED)
def test_a_given_plan_has_the_same_figures(name):
    assert differences(read("evaluations.json")[name], cases.evaluate(name)) == []


@pytest.mark.parametrize("name", cases.SEARCHED)
def test_a_plan_that_was_found_has_the_same_figures(name):
    _, options, _ = cases.SEARCHED[name]
    run(f"evaluate {options} --plan {name}.json --test {TEST} --out again.json")
    figures = {key: each for key, each in read(f"{name}.json").items() if key in OF_THE_WHOLE_PLAN}
    assert differences(figures, read("again.json")) == []


@pytest.mark.parametrize("name", cases.LOGS)
def test_a_logs_instances_give_the_same_counts(name):
    assert differences(read("instances.json")[name], cases.score_instances(name)) == []


@pytest.mark.parametrize("name", cases.KEPT)
def test_a_search_counts_todays_plan_on_the_same_days(name):
    assert differences(read("todays_plan.json")[name], cases.keep_todays_plan(name)) == []


def evaluate_file(name, plan, **more):
    """Replay a plan under the options that a result of `SEARCHED` was made with."""
    settings = read(f"{name}.json")["settings"]
    files = WITHOUT_POSTS.get(name, {})
    if "roster" in name:
        files = {"shifts": "shifts.csv"}
    elif name == "solve_sites_posts":
        files = cases.MODELLED
    options = {key: settings.get(key) for key in ("standard", "weight", "move_ups")}
    return jaxloc.evaluate(load(**files), plan, test=TEST, **options | more)


@pytest.mark.parametrize("name", cases.EXPORTED)
def test_a_table_reads_back_as_the_whole_plan(name):
    assert_is_the_plan_of(read(f"{name}.json"), evaluate_file(name, f"{name}.csv"))


@pytest.mark.parametrize("name", cases.EXPORTED)
def test_a_geojson_reads_back_with_its_roster_and_sites(name):
    # The release lost the ranks of a GeoJSON on reading it, so this compares without move-ups.
    result = evaluate_file(name, f"{name}.json", move_ups=None)
    points = evaluate_file(name, f"{name}.geojson", move_ups=None)
    assert (points.plan, points.share) == (result.plan, result.share)


@pytest.mark.parametrize("name", cases.EXPORTED)
def test_a_result_is_exported_with_the_same_columns_and_properties(name):
    answer = jaxloc.Answer.load(f"{name}.json")
    answer.save_csv("again.csv")
    answer.save_geojson("again.geojson")
    table = pd.read_csv(f"{name}.csv")
    pd.testing.assert_frame_equal(pd.read_csv("again.csv")[table.columns], table)
    assert differences(read(f"{name}.geojson"), read("again.geojson")) == []


@pytest.mark.parametrize("suffix", ["json", "csv", "geojson"])
def test_a_plan_with_new_sites_serves_as_the_list_of_stations(suffix):
    written = read("solve_sites.json")
    log = load(stations=f"solve_sites.{suffix}")
    assert jaxloc.evaluate(log, written["plan"], test=TEST).share == written["test"]["share"]


@pytest.mark.parametrize("name", cases.EXPORTED)
def test_an_answers_plan_is_a_dict_of_the_staffed_stations(name):
    answer = jaxloc.Answer.load(f"{name}.json")
    staffed = {station: count for station, count in answer.document["plan"].items() if count}
    assert isinstance(answer.plan, dict)
    assert list(answer.plan.items()) == list(staffed.items())
    assert json.loads(json.dumps(answer.plan)) == staffed
    answer.plan.clear()
    assert answer.plan == staffed


@pytest.mark.parametrize("name", WITHOUT_POSTS)
@pytest.mark.parametrize(
    "passed",
    [lambda plan: plan, copy.copy, copy.deepcopy, lambda plan: pickle.loads(pickle.dumps(plan))],
    ids=["itself", "copy", "deepcopy", "pickle"],
)
def test_an_answers_plan_brings_its_roster_and_sites(name, passed):
    written = read(f"{name}.json")
    assert written["new_sites"]
    answer = evaluate_file(name, passed(jaxloc.Answer.load(f"{name}.json").plan))
    assert_is_the_plan_of(written, answer)
    assert_is_the_plan_of(written, evaluate_file(name, passed(answer.plan)))


def test_an_answer_can_be_pickled():
    answer = pickle.loads(pickle.dumps(evaluate_file("solve_sites", "solve_sites.json")))
    assert answer.document["served"] == read("solve_sites.json")["served"]
    assert_is_the_plan_of(read("solve_sites.json"), evaluate_file("solve_sites", answer.plan))


@pytest.mark.parametrize("name", WITHOUT_POSTS)
def test_an_answers_plan_serves_as_todays_and_as_a_start(name):
    written, plan = read(f"{name}.json"), jaxloc.Answer.load(f"{name}.json").plan
    found = jaxloc.recommend(
        load(**WITHOUT_POSTS[name]),
        current=plan,
        start=plan,
        max_moves=0,
        train=cases.TRAIN,
        test=TEST,
        resample=10,
        alternatives=0,
    )
    assert_is_the_plan_of(written, found)
    assert found.document["current"]["test"] == written["test"]


@pytest.mark.parametrize("name", WITHOUT_POSTS)
def test_an_edited_plan_keeps_its_sites_and_works_all_day(name):
    answer = jaxloc.Answer.load(f"{name}.json")
    in_place, copied = answer.plan, answer.plan.copy()
    in_place["Airfield"] = copied["Airfield"] = count = answer.plan.get("Airfield", 0) + 1

    table = pd.DataFrame({**answer.plan, "Airfield": count}.items())
    table.columns = ["station", "ambulances"]
    table = table.merge(pd.DataFrame(answer.document["new_sites"]), how="left")
    expected = evaluate_file(name, table)
    for plan in (in_place, copied, answer.plan | {"Airfield": count}):
        edited = evaluate_file(name, plan)
        assert (edited.plan, edited.share) == (expected.plan, expected.share)


def test_a_project_gives_its_keys_to_tasks():
    answer = jaxloc.evaluate(jaxloc.load("rules.toml"))
    written = read("evaluations.json")["rules.toml"]
    figures = {key: each for key, each in written.items() if key in OF_THE_WHOLE_PLAN}
    assert differences(figures, answer.document) == []


@pytest.mark.parametrize(
    ("name", "project", "files", "keywords"),
    [
        ("queue", "city.toml", {}, {"queue": True}),
        ("posts", "city.toml", {}, {"plan": "posts.csv", "move_ups": 15}),
        ("shifts", "city.toml", {"shifts": "shifts.csv"}, {"plan": "roster.csv"}),
        ("road", "city.toml", {"current": "sites.csv"}, {"plan": "today.csv", "free_at": "road"}),
        ("matrix_weights", "zones.toml", {}, cases.BY_PRIORITY),
        (
            "model",
            "full.toml",
            dict.fromkeys(["roads", "hospitals", "shifts", "current", "no_queue"])
            | {"model": "road.model.json"},
            {"plan": "today.csv", "move_ups": None},
        ),
    ],
)
def test_a_keyword_overrides_a_projects_key(name, project, files, keywords):
    answer = jaxloc.evaluate(jaxloc.load(project, **files), **keywords)
    assert answer.share == pytest.approx(read("evaluations.json")[name]["test"]["share"], rel=1e-9)


def test_one_log_serves_tasks_with_different_keywords():
    log, written = jaxloc.load("city.toml"), read("evaluations.json")
    assert len(jaxloc.evaluate(log, test=None).trace) == len(pd.read_csv("calls.csv"))
    assert jaxloc.evaluate(log, free_at="road").share == written["road"]["test"]["share"]
    assert jaxloc.evaluate(log).share == written["plain"]["test"]["share"]
    found = jaxloc.recommend(log, 5, method="mexclp", alternatives=0).document
    assert (sum(found["plan"].values()), found["train"]["period"]) == (5, cases.TRAIN)
    assert found["current"]["test"] == written["plain"]["test"]


def test_a_projects_instances_take_only_their_own_arguments():
    """The project's standard is 9 minutes, and it has periods."""
    written = read("instances.json")["matrix"]["unbroken"]
    instance = jaxloc.load("zones.toml").instance(unbroken=True)
    assert jaxloc.covered_calls(instance, cases.draw_plans(1)).tolist() == written["covered"]


@pytest.mark.parametrize("name", cases.SEARCHES)
def test_a_checkpoint_goes_on_from_its_best_plan_to_the_end(name):
    search, _ = cases.SEARCHES[name]
    path, steps = f"{name}.checkpoint", []
    saved = read(path)["state"]
    found = search(checkpoint=path, progress=steps.append)
    assert steps[0].best >= saved["value"]
    assert steps[0].seconds >= saved["seconds"]
    assert found.document["search"]["stopped"] == "finished"


@pytest.mark.parametrize("name", cases.SEARCHES)
def test_a_checkpoint_with_no_time_left_gives_its_plan(name):
    search, _ = cases.SEARCHES[name]
    saved = read(f"{name}.checkpoint")["state"]["plan"]
    found = search(checkpoint=f"{name}.checkpoint", time_limit=1e-6)
    assert checks.as_in_a_checkpoint(found.document) == saved


def test_a_half_finished_study_of_a_project_goes_on():
    assert checks.assert_study_goes_on("study").fleet.tolist() == [6, 7, 8]


@pytest.mark.parametrize("name", page.VISITS)
def test_the_page_shows_the_same_figures_after_each_edit(name, visits):
    assert differences(read("page.json")[name], visits[name].views) == []


@pytest.mark.parametrize("name", page.VISITS)
def test_the_pages_table_holds_the_plan_that_it_showed(name, visits):
    Path("again.csv").write_bytes(visits[name].files["table"])
    log = jaxloc.load(page.VISITS[name][0])
    for table in (f"page_{name}.csv", "again.csv"):
        assert f"{jaxloc.evaluate(log, table).share:.1%}" == last_share_shown(name)


def test_the_pages_geojson_and_report_hold_the_plan_that_it_showed(visits):
    files, share = visits["plain"].files, last_share_shown("plain")
    assert share in files["report"].decode()
    assert differences(read("page_plain.geojson"), json.loads(files["points"])) == []
    assert f"{jaxloc.evaluate(jaxloc.load('city.toml'), 'page_plain.geojson').share:.1%}" == share


def last_share_shown(name):
    return read("page.json")[name][-1]["figures"]["tiles"][0]["figure"]


def test_the_page_has_every_route_action_and_key(visits):
    used = [each.routes for each in visits.values()]
    now = page.merge_routes([*used, page.visit_with_searches()])
    written = {name: keys for name, keys in read("interface.json").items() if is_a_route(name)}
    assert set(written) <= set(now)
    assert [(name, key) for name in written for key in written[name] if key not in now[name]] == []
