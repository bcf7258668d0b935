"""Which sentence a result gets, for which checks and rules. The fields are set here by hand."""

import copy
import html
import re
from pathlib import Path

import pytest

import jaxloc

RELEASED = Path(__file__).parents[1] / "released/b9b865b/files"
PASSED = {"share": True, "distance": True, "load": True}
HELD_OUT = {
    "period": "2025-02-01..2025-02-28",
    "left_out_in_turn": False,
    "calls": 900,
    "largest_error": 0.021,
}
MODEL = {
    "period": "2025-01-01..2025-01-31",
    "clock": "call",
    "free_at": "home",
    "service": True,
    "held_out": HELD_OUT,
    "checks": PASSED,
}
MODEL_FILE = {"model": {"name": "model.json", "sha256": ""}}
DRIFT = {
    "earlier": {"period": "2025-01-01..2025-01-14", "calls": 500, "share": 0.81},
    "later": {"period": "2025-01-15..2025-01-28", "calls": 500, "share": 0.70},
}
NEAR = {"calls": 900, "share": 0.7, "predicted": 0.71, "todays_plan": True, "far": False}
FAR = NEAR | {"predicted": 0.9, "far": True}
QUEUE = {
    "share_waiting": 0.08,
    "mean_wait_minutes": 1.0,
    "longest_wait_minutes": 40.0,
    "workload": 0.6,
    "keeps_up": True,
}
REAL = "more than chance explains"
CAUSES = ("first responder's stamp", "wrong plan for today", "calls missing from the log")


def changed(answer, **fields):
    return jaxloc.Answer(copy.deepcopy(answer.document) | fields)


def released(name):
    return jaxloc.Answer.load(RELEASED / f"{name}.json")


def printed(answer):
    return html.unescape(answer._repr_html_())


def paragraph(page, name):
    return re.search(rf'<p id="{name}"[^>]*>(.*?)</p>', page)[1]


def headline(answer):
    """The paragraphs before the first section."""
    """Its paragraphs, except for the one that counts the stations."""
    return re.findall(r'<p(?! id="emptied")[^>]*>(.*?)</p>', printed(answer).split("<h2")[0])


@pytest.fixture
def report(tmp_path):
    def text_of(answer):
        answer.save_report(tmp_path / "report.html")
        return html.unescape((tmp_path / "report.html").read_text("utf-8"))

    return text_of


@pytest.fixture(scope="module")
def forecast(answer):
    """A clear gain, by a fleet that keeps up, under a model that passed."""
    result = changed(answer, calibrated=MODEL, logged=NEAR)
    result.document["inputs"] |= MODEL_FILE
    result.document["current"]["gain"] = {"calls": 120, "share": 0.06, "interval": [0.04, 0.08]}
    return result


def failing(forecast, *names):
    return changed(forecast, calibrated=MODEL | {"checks": PASSED | dict.fromkeys(names, False)})


def test_the_headline_is_the_gain_and_one_sentence_of_trust(forecast):
    gain, trust = headline(forecast)
    assert "+6.0 percentage points (95% interval +4.0 to +8.0)" in gain
    assert REAL in gain
    assert "are a forecast" in trust
    assert ". " not in gain + trust
    assert "not a forecast" not in printed(forecast)


@pytest.mark.parametrize(
    ("failed", "said", "gain_is_real"),
    [
        (["share"], "the share check, so the shares,", True),
        (["distance"], "the distance check, so the gain from moving", False),
        (["load"], "the load check, so the gain from adding, removing, rostering or moving", False),
        (["share", "distance", "load"], "the share, distance and load checks, so the gain", False),
    ],
)
def test_a_failed_check_says_what_is_no_forecast_and_why(forecast, failed, said, gain_is_real):
    result = failing(forecast, *failed)
    gain, trust = headline(result)
    assert said in trust
    assert all(cause in trust for cause in CAUSES)
    assert ("but today's" in trust) == ("share" not in failed)
    assert (REAL in gain) == gain_is_real
    assert "jaxloc calibrate" not in printed(result)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"calibrated": None}, "not calibrated"),
        ({"calibrated": MODEL | {"checks": None}}, "run `jaxloc calibrate` again"),
        ({"calibrated": MODEL | {"checks": None, "held_out": None}}, "not checked on other days"),
        ({"calibrated": MODEL | {"other_rules": True}}, "its checks do not apply"),
        ({"calibrated": MODEL | {"beyond": 0.3}}, "30.0% of the trips are longer"),
        ({"logged": FAR}, "90.0% for today's plan where the log has 70.0%"),
    ],
)
def test_no_other_model_calls_a_gain_real(forecast, fields, said):
    gain, trust = headline(changed(forecast, **fields))
    assert said in trust
    assert "not a forecast" in trust
    assert ". " not in trust
    assert REAL not in gain


def test_only_a_log_with_no_model_is_told_to_calibrate_when_far(forecast):
    assert "jaxloc calibrate" in printed(changed(forecast, logged=FAR, calibrated=None))
    assert "jaxloc calibrate" not in printed(changed(forecast, logged=FAR))


def test_what_changes_the_answers_meaning_stays_in_the_headline(forecast):
    settings = forecast.document["settings"] | {"growth": 1.5}
    result = changed(forecast, overlap=True, queue=QUEUE | {"keeps_up": False}, settings=settings)
    gain, _, warning = headline(result)
    assert REAL not in gain
    for said in ("cannot keep up", "has seen some of these days", "1.5 times the calls"):
        assert said in warning


def test_a_drift_is_dated_and_qualifies_the_forecast(forecast):
    page = printed(changed(forecast, logged=NEAR | {"drift": DRIFT}))
    assert "fell by 11.0 points" in paragraph(page, "worth")
    assert "81.0% (1 to 14 January 2025) to 70.0% (15 to 28 January" in paragraph(page, "drift")


def test_a_services_rules_replace_the_papers_throughout(forecast, report):
    papers = ("counts as missed", "back at its station", "each begun with every ambulance free")
    services = ("waits its turn.", "on its way home", "paper's simpler rules", "8.0% of the calls")
    before = report(forecast)
    after = report(changed(forecast, service={"queue": True, "free_at": "road"}, queue=QUEUE))
    assert all(said in before and said not in after for said in papers)
    assert all(said in after for said in services)
    assert "simpler rules" not in before
    assert "on its way home" in paragraph(after, "stress-rules")


@pytest.mark.parametrize("name", ["solve_roster", "fleet_roster"])
def test_a_roster_that_queues_has_no_second_figure_for_a_queue(name, report):
    lost = released(name)
    queued = changed(lost, service={"queue": True, "free_at": "home"}, queue=QUEUE)
    second_figure = "If calls queue|with a queue|drops a call"
    assert re.search(second_figure, printed(lost))
    assert not re.search(second_figure, report(queued))


def test_a_released_result_keeps_its_rules_and_claims_no_gain():
    page = printed(released("evaluate_clearing_queue"))
    assert "on clearing, as if" in paragraph(page, "rules")
    assert "waits its turn" in paragraph(page, "rules")
    assert "Its gains were not checked" in paragraph(page, "checked")
    assert "<h1>The model's gains were not checked" in printed(released("stages.model"))


def test_nobody_is_told_to_build_stations_on_a_share_that_is_no_forecast():
    sized = released("fleet_roster")
    sizing = sized.document["sizing"] | {"reachable": False, "smallest_unit_hours": None}
    sized = changed(sized, sizing=sizing | {"smallest_fleet": None}, calibrated=MODEL, logged=None)
    sized.document["inputs"] |= MODEL_FILE
    assert "new stations" in headline(sized)[0]
    assert "new stations" not in headline(failing(sized, "share"))[0]


def calibration(checks, **fields):
    fit = released("stages.model")
    contrast = {"minutes": 8.0, "predicted": 0.25, "logged": -0.02}
    fit.document["calibration"] |= {
        "checks": PASSED | checks,
        "contrasts": dict.fromkeys(PASSED, contrast),
        "by_load": [{"name": "none open", "calls": 90, "predicted": 0.8, "logged": 0.6}],
        **fields,
    }
    return fit


def test_calibrate_leads_with_its_verdict():
    assert "<h1>The model passes its three checks" in printed(calibration({}))
    page = printed(calibration({"load": False}))
    assert "<h1>The model fails the load check" in page
    assert all(cause in paragraph(page, "worth") for cause in CAUSES)
    assert "passes" in paragraph(page, "distance-check")
    assert re.search(
        r"FAILS.* 8 minutes falls by 25.0 points in the model, and rises by 2.0 points in the log",
        paragraph(page, "load-check"),
    )


def test_a_check_with_no_calls_is_not_said_to_pass():
    share = {"share": {"minutes": None, "predicted": 0.7, "logged": 0.7}}
    page = printed(calibration({}, contrasts=share))
    assert "too few calls for the distance and load checks</h1>" in page
    assert "passes" not in paragraph(page, "load-check")


def test_calibrate_shows_the_rules_tried_and_the_plan_that_it_read():
    tried = [
        {"queue": True, "free_at": "road", "misfit": 0.052},
        {"queue": False, "free_at": "home", "misfit": 0.013},
    ]
    page = printed(calibration({}, rules_tried=tried, plan_from_log={"A": 2, "B": 1}))
    (chosen,) = re.findall(r"<tr>.*>chosen<.*", page)
    assert re.findall(r">([^<]+)</td>", chosen) == ["are lost", "at home", "chosen", "1.3"]
    assert "3 ambulances all day:" in paragraph(page, "plan-from-log")
    table = re.search(r'id="plan-from-log-rows".*?</table>', page, re.S)[0]
    assert re.findall(r">([^<]+)</td>", table) == ["A", "2", "B", "1"]


def test_the_tables_and_charts_by_distance_load_and_week():
    fit = calibration({}, by_week=list(DRIFT.values()), drift=DRIFT)
    assert fit.table("by_week").share.tolist() == [0.81, 0.70]
    assert fit.table("by_load").logged.tolist() == [0.6]
    assert len(fit.table("by_distance")) == 4
    assert [bar.get_width() for bar in fit.figure("by_load").axes[0].patches] == [80]
    dots = fit.figure("by_week").axes[0].lines[:2]
    assert [dot.get_ydata()[0] for dot in dots] == pytest.approx([81, 70])
