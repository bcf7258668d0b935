"""What the terminal prints without --details: one screen, with every loss and caveat on it."""

import re
import textwrap
from pathlib import Path

import pytest

import jaxloc
from jaxloc.cli.printing import print_findings

RELEASED = Path(__file__).parents[1] / "released/a75c6c6/files"
EVERYTHING = "solve_roster_sites_posts"  # today's plan, shifts, new sites, move-ups and priorities
RESULTS = [
    EVERYTHING,
    "solve_posts",
    "solve_sites",
    "solve_sites_posts",
    "solve_roster_sites",
    "fleet_posts",
    "compare_posts",
    "road.model",
]


def load(name):
    return jaxloc.Answer.load(RELEASED / f"{name}.json").document


@pytest.fixture
def show(capsys):
    def show(document, details=False):
        print_findings(jaxloc.Answer(document)._findings, details)
        return capsys.readouterr().out

    return show


def count_lines(printed):
    """Count the lines on a screen of 80 columns, apart from those of a warning."""
    lines = [line for line in printed.splitlines() if not line.startswith("Warning:")]
    return sum(len(textwrap.wrap(line, 80, break_on_hyphens=False)) or 1 for line in lines)


def make_large(document):
    """Give a result the 70 posts and 55 moves of a large city."""
    document["posts"] = [f"Post {number}" for number in range(70)]
    moves = [{"from": f"Old {n}", "to": f"New {n}", "ambulances": 1} for n in range(55)]
    document["current"]["moves"] = moves
    return document


@pytest.mark.parametrize("name", RESULTS)
def test_the_summary_fits_a_screen_and_says_where_the_rest_is(show, name):
    summary, details = show(load(name)), show(load(name), details=True)
    assert count_lines(summary) <= 30 < count_lines(details)
    assert re.search("--details.*--report", summary.splitlines()[-1])
    assert "--details" not in details


@pytest.mark.parametrize("name", ["solve_posts", EVERYTHING])
def test_long_lists_are_cut_and_the_rest_is_counted(show, name):
    document = make_large(load(name))
    summary, details = show(document), show(document, details=True)
    assert count_lines(summary) <= 30
    for item, total in ((r"from Old (\d+)", 55), (r"Post (\d+)", 70)):
        (line,) = [line for line in summary.splitlines() if re.search(item, line)]
        shown = list(map(int, re.findall(item, line)))
        assert shown == list(range(len(shown)))
        assert line.endswith(f"and {total - len(shown)} more in --details.")
        assert len(re.findall(item, details)) == total


def test_a_cut_table_keeps_the_differences_from_the_first_method(show):
    document = load("compare_posts")
    (gap,) = document["differences"]
    others = [gap | {"fleet": fleet, "method": "mclp", "over": "mexclp"} for fleet in range(40)]
    document["differences"] = [*others, gap]
    summary = show(document)
    assert count_lines(summary) <= 30
    assert "mexclp - vns" in summary
    assert f"and {40 - summary.count('mclp - mexclp')} more in --details" in summary


def test_no_loss_or_caveat_is_dropped_for_room(show):
    document = make_large(load(EVERYTHING))
    today = document["current"]
    today["gain"] = {"calls": 30, "share": 0.186, "interval": [-0.01, 0.382]}
    loss = {"calls": 50, "interval": None, "today": 0.9}
    today["by_zone"] = [loss | {"name": "Docks", "share": 0.4}]
    today["by_hour"] = [loss | {"name": "03:00", "share": 0.5}]
    today["overtime_hours_a_day"] = 1.5
    document["siting"]["interval"] = [-0.02, 0.03]
    document["search"]["stopped"] = "time limit"
    document["overlap"] = True
    summary = show(document)
    for said in (
        "+18.6 percentage points (95% interval -1.0 to +38.2), which could be chance",
        "Docks (90.0% to 40.0%)",
        "03:00 (90.0% to 50.0%)",
        "hours of overtime a day, against 1.5 today",
        "minutes between calls",
        "(95% interval -2.0 to +3.0)",
        "do not show that building helps",
        "If calls queue instead",
        "The roster cannot keep up",
        "has seen some of these days",
        "The time limit cut the search short",
        "is not a forecast",
    ):
        assert said in summary


def test_a_roster_is_shown_with_what_its_shifts_alone_gain(show):
    document = load("solve_roster_sites")
    document["duty"]["unit_hours"] = 165
    fleet_of_7 = next(plain for plain in document["all_day"] if plain["fleet"] == 7)
    fleet_of_7["same_handovers"]["gain"] = {"calls": -2, "share": -0.012, "interval": [-0.03, 0]}
    summary = show(document)
    assert re.search(r"7 ambulances all day.*differs by -1.2 points", summary)
    assert "{station} ({shift} {ambulances}".format(**document["roster"][0]) in summary


def test_a_model_that_fails_says_so_however_long_its_plan(show):
    document = load("road.model")
    document["calibration"]["checks"]["load"] = False
    document["calibration"]["plan_from_log"] = {f"S{number}": 1 for number in range(70)}
    summary = show(document)
    assert count_lines(summary) <= 30
    assert summary.startswith("The model fails the load check")
    assert "The load check FAILS" in summary
    assert "read off the log" in summary


def test_move_ups_that_were_asked_for_but_not_kept_are_said_to_be_absent(show, tmp_path):
    document = load("solve_sites")
    document["settings"] |= {"move_ups": 15, "max_loss": 0}
    document["service"] = {"queue": False, "free_at": "road"}
    jaxloc.Answer(document).save_report(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text("utf-8")
    for text in (show(document), show(document, details=True), report):
        assert "This plan has no move-ups" in text
        assert not re.search("list of posts|compliance table", text)
    assert "no move-ups" not in show(load("solve_sites"))


@pytest.mark.parametrize(
    "line",
    [
        "solve CITY --fleet 2 --resample 0",
        "evaluate CITY --plan plan.csv",
        "fleet CITY --target 50% --resample 0",
    ],
)
def test_the_flag_prints_the_tables_that_the_summary_leaves_out(run, line):
    summary, details = run(line).stdout, run(f"{line} --details").stdout
    assert summary.splitlines()[0] == details.splitlines()[0]
    assert "at [b]A" in summary
    assert ("Time busy" in summary, "Time busy" in details) == (False, True)
