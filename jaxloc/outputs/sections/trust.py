"""How far the figures can be trusted: in one sentence for the headline, and then in full."""

from collections.abc import Iterator

from jaxloc.outputs import claims, dispatch_policy, formatting
from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Heading, Paragraph
from jaxloc.outputs.claims import LIKELY_CAUSES, ForecastStatus
from jaxloc.outputs.formatting import (
    format_dates,
    format_interval,
    keep_staffed,
    percent,
    pluralise,
)
from jaxloc.outputs.sections import drift, moves
from jaxloc.problem.errors import listing
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Calibrated, Logged
from jaxloc.results.models import Checks, HeldOut
from jaxloc.scenarios.dates import parse_period

UNCHECKED = "The model was not checked on other days, so its figures are not a forecast."
GAINS_UNCHECKED = (
    "This model is from before gains were checked: only its share was compared with the log, so "
    "its gains are not a forecast until you run `jaxloc calibrate` again and it passes."
)
_FIXED_VERDICTS = {
    ForecastStatus.UNCALIBRATED: (
        "The model is not calibrated: this figure compares plans, and is not a forecast."
    ),
    ForecastStatus.OTHER_RULES: (
        "This replay's dispatch rules differ from those of the model, so its checks do not "
        "apply, and these figures are not a forecast."
    ),
    ForecastStatus.FAR_CHANGE: (
        "The change goes far outside the conditions that the model was fitted on, so these figures "
        "are not a forecast."
    ),
    ForecastStatus.UNCHECKED: UNCHECKED,
    ForecastStatus.TOO_FEW_CALLS: (
        "The held-out days had too few calls to check the model by distance and load, so its "
        "gains are not a forecast."
    ),
    ForecastStatus.ONLY_THE_SHARE_CHECKED: GAINS_UNCHECKED,
}


def build_verdict(found: Findings) -> Paragraph:
    status = claims.get_status(found)
    model = found.calibrated
    logged = claims.get_deciding_comparison(found)
    is_far = bool(logged and logged.far)
    if model and model.checks and status is ForecastStatus.FAILED:
        text = _describe_failure(model.checks)
    elif model and model.unknown_priorities and status is ForecastStatus.OTHER_PRIORITIES:
        text = (
            f"The model does not know the priority {listing(model.unknown_priorities)}, so these "
            "figures are not a forecast. Calibrate it with the same --priority-column."
        )
    elif logged and is_far and status is not ForecastStatus.OTHER_RULES:
        text = _describe_mismatch(logged, model, bool(found.what_if))
    elif model and status is ForecastStatus.BEYOND:
        text = f"The model passed its checks, but {_describe_extrapolation(model)}."
    elif status is ForecastStatus.FORECAST:
        text = _describe_forecast(logged)
    else:
        text = _FIXED_VERDICTS[status]
    is_usual = status in (ForecastStatus.FORECAST, ForecastStatus.UNCALIBRATED) and not is_far
    return Paragraph(text, id="worth", style="" if is_usual else "warning", view=SUMMARY)


def _describe_failure(checks: Checks) -> str:
    return (
        f"The model fails {claims.name_checks(claims.list_failed(checks))}, so "
        f"{claims.describe_failed_claims(checks)}; the likely causes are "
        f"{claims.list_causes(checks)}."
    )


def _describe_forecast(logged: Logged | None) -> str:
    text = "These figures are a forecast, from a model that passed its checks on held-out days"
    if logged and logged.drift:
        text += (
            f", though the logged share {drift.describe_change(logged.drift)} within this period"
        )
    return text + "."


def _describe_mismatch(logged: Logged, model: Calibrated | None, is_changed: bool) -> str:
    subject = "The model is" if model else "The model is not calibrated, and is"
    without = "without the change, " if is_changed else ""
    unless = "" if logged.todays_plan else ", unless today's plan is very different"
    return (
        f"{subject} far from the service on these days{unless}: {without}it gives "
        f"{percent(logged.predicted)} for {_name_plan(logged)} where the log has "
        f"{percent(logged.share)}, so this is not a forecast."
    )


def _describe_extrapolation(model: Calibrated) -> str:
    return (
        f"{percent(model.beyond)} of the trips are longer than nearly any that it was fitted to, "
        "and for those it is not a forecast"
    )


def _name_plan(logged: Logged) -> str:
    return "today's plan" if logged.todays_plan else "this plan"


def build_blocks(found: Findings) -> Iterator[Block]:
    yield Heading("How far to trust it", id="trust", view=DETAILS)
    # A gain over today, or a table of methods, already gives the figures with their intervals.
    view = DETAILS if found.runs or moves.differs_from_today(found) else SUMMARY
    yield Paragraph(_describe_replay(found), id="replayed", view=view)
    policy = dispatch_policy.get_policy(found)
    if policy != DispatchPolicy():
        yield Paragraph(dispatch_policy.describe_policy(policy), id="rules", view=DETAILS)
    if found.service and (found.service.send or found.service.districts):
        yield Paragraph(dispatch_policy.describe_choice(found), id="sending", view=DETAILS)
    if model := found.calibrated:
        yield Paragraph(" ".join(_describe_model(found, model)), id="checked", view=DETAILS)
        if caveats := " ".join(_list_model_caveats(found, model)):
            yield Paragraph(caveats, id="model-caveats", view=SUMMARY)
    if logged := found.logged:
        yield Paragraph(_compare_with_log(logged), id="logged", view=DETAILS)
        if logged.drift:
            yield Paragraph(drift.describe_drift(logged.drift), id="drift", view=SUMMARY)
    if advice := _suggest_next_step(found):
        yield Paragraph(advice, id="advice", view=DETAILS)
    yield Paragraph(_explain_intervals(found), style="note")


def _describe_replay(found: Findings) -> str:
    period = found.judged
    fleet = formatting.get_size_words(found).fleet.format(pluralise(found.fleet, "ambulance"))
    stations = pluralise(len(keep_staffed(found.plan)), "station")
    whose = f" (the plan of {found.runs[0].method})" if found.runs else ""
    expected = "an expected " if found.calibrated else ""
    interval = f" (95% interval {format_interval(period)})" if period.interval else ""
    opening = "With" if found.growth == 1 else "At today's demand, without the growth: with"
    text = (
        f"{opening} {fleet} at {stations}{whose}, a replay of {format_dates(period.period)} "
        f"reaches {expected}{period.covered:,} of its {pluralise(period.calls, 'call')} in time: "
        f"{percent(period.share)}{interval}."
    )
    if found.test and found.train:
        unseen = "" if found.overlap else ", and has not seen these calls"
        text += f" The plan was made from {format_dates(found.train.period)}{unseen}."
    return text


def _describe_model(found: Findings, model: Calibrated) -> Iterator[str]:
    yield f"The model is calibrated on {format_dates(model.period)}."
    if model.held_out:
        yield describe_held_out(model.held_out)
    if model.checks:
        yield _describe_checks(model.checks, model.other_rules)
    elif model.held_out:
        yield "Its gains were not checked."
    else:
        yield "It was not checked on other days."


def _list_model_caveats(found: Findings, model: Calibrated) -> Iterator[str]:
    if model.clock == "dispatch":
        wait = ", plus any wait for an ambulance" if dispatch_policy.get_policy(found).queue else ""
        yield f"Responses count from the dispatch{wait}."
    if _periods_overlap(model.period, found.judged.period):
        yield "It was fitted to some of the days replayed here."
    is_in_the_verdict = claims.get_status(found) is ForecastStatus.BEYOND
    if claims.extrapolates(model) and not is_in_the_verdict:
        yield f"Here {_describe_extrapolation(model)}."


def describe_held_out(check: HeldOut) -> str:
    days = (
        "its own days, left out in turn" if check.left_out_in_turn else format_dates(check.period)
    )
    return (
        f"On days that it had not seen ({days}), it was at most {100 * check.largest_error:.1f} "
        "points from the logged share of all calls, over the whole response curve."
    )


def _describe_checks(checks: Checks, other_rules: bool) -> str:
    where = "Under its own rules, which are not this replay's," if other_rules else "There"
    if failed := claims.list_failed(checks):
        return f"{where} it failed {claims.name_checks(failed)}."
    passed = ["share", "distance", "load", *(["priority"] if checks.priority else [])]
    return f"{where} it passed {claims.name_checks(passed)}."


def _periods_overlap(period: str, other: str) -> bool:
    first, last = parse_period(period)
    other_first, other_last = parse_period(other)
    return first <= other_last and other_first <= last


def _compare_with_log(logged: Logged) -> str:
    return (
        f"Of {pluralise(logged.calls, 'call')} with a logged response, {percent(logged.share)} "
        f"were in time; the model gives {percent(logged.predicted)} for {_name_plan(logged)}."
    )


def _suggest_next_step(found: Findings) -> str:
    """Suggest what to do. If a model disagrees with the log, refitting could hide the cause."""
    status = claims.get_status(found)
    if status is ForecastStatus.FAILED and found.calibrated and found.calibrated.checks:
        return claims.advise_on_failure(found.calibrated.checks)
    if status is ForecastStatus.FAR:
        return (
            "The service, its plan or its way of logging may have changed since the days that the "
            f"model was fitted to. Other likely causes are {LIKELY_CAUSES}. Find out which before "
            "you rely on any model of these days."
        )
    if status is ForecastStatus.UNCALIBRATED and found.logged:
        current = found.inputs.get("current")
        today = formatting.get_file_name(current.name) if current else "TODAY"
        # Move-ups imply --free-at road, and a model's checks hold only under its own policy.
        rule = " --free-at road" if found.posts else ""
        return (
            f"Run `jaxloc calibrate` with the same files and --current {today}{rule} "
            "--out model.json. "
            "If that model passes its checks, --model model.json makes these figures a forecast."
        )
    return ""


def _explain_intervals(found: Findings) -> str:
    fit = ", and of the calls that the model was fitted to" if found.calibrated else ""
    return (
        "These figures come from replaying the call log in a model, which simplifies the real "
        "service (see Assumptions). A 95% interval shows how much a figure could change by "
        f"chance in the choice of the days replayed{fit}. It does not allow for a model that is "
        "wrong."
    )
