"""What the headline's figure is worth."""

from collections.abc import Iterator

from jaxloc.outputs import words
from jaxloc.outputs.blocks import Paragraph
from jaxloc.outputs.words import dates, percent, several
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Calibrated, Logged
from jaxloc.results.models import HeldOut
from jaxloc.scenarios.periods import parse_period


def beside_headline(found: Findings) -> Iterator[Paragraph]:
    logged = found.logged
    if logged and logged.far:
        yield Paragraph(_far(found, logged), id="far", style="warning", brief=True)
    text = _calibrated(found.calibrated) if found.calibrated else _UNCALIBRATED
    if found.calibrated:
        fitted, judged = map(parse_period, (found.calibrated.period, found.judged.period))
        shared = fitted[0] <= judged[1] and judged[0] <= fitted[1]
        text += " It was fitted to some of the days replayed here." * shared
        if found.calibrated.beyond > _MANY_BEYOND:
            text += (
                f" But {percent(found.calibrated.beyond)} of these trips are longer than nearly "
                "any that it was fitted to, and for those it is no forecast."
            )
    if logged and not logged.far:
        text += f" {_beside(logged)}"
    yield Paragraph(text, id="worth", brief=True)


def held_out(check: HeldOut | None) -> str:
    if not check:
        return "It was not checked on other days, so it is no forecast."
    days = "its own days, left out in turn" if check.left_out_in_turn else dates(check.period)
    return (
        f"On days that it had not seen ({days}), it was at most {100 * check.largest_error:.1f} "
        "points from the logged share of all calls, over the whole response curve."
    )


_MANY_BEYOND = 0.1
_UNCALIBRATED = "The model is not calibrated: this figure compares plans, and is no forecast."


def _calibrated(model: Calibrated) -> str:
    clock = " Responses count from the dispatch, plus any wait for a free ambulance." * (
        model.clock == "dispatch"
    )
    return f"The model is calibrated on {dates(model.period)}. {held_out(model.held_out)}{clock}"


def _beside(logged: Logged) -> str:
    plan = "today's plan" if logged.todays_plan else "this plan"
    return (
        f"Of {several(logged.calls, 'call')} with a logged response, {percent(logged.share)} were "
        f"in time; the model gives {percent(logged.predicted)} for {plan}."
    )


def _far(found: Findings, logged: Logged) -> str:
    unless = "" if logged.todays_plan else "Unless today's plan is very different, "
    current = found.inputs.get("current")
    today = words.file_name(current.name) if current else "TODAY"
    return (
        f"Warning: {_beside(logged)} {unless}{'the' if unless else 'The'} model is far from the "
        f"service. To mend it, run `jaxloc calibrate` with the same files and options, and "
        f"--current {today} --out model.json, and then add --model model.json here."
    )
