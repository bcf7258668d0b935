"""What `calibrate` found: its verdict, the dispatch policy that it chose, and what it learned."""

from collections.abc import Iterator

from jaxloc.outputs import claims, dispatch_policy
from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Bullets, Heading, Paragraph, Rows
from jaxloc.outputs.formatting import format_dates, pluralise
from jaxloc.outputs.sections import drift, model_checks, trust
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Calibration
from jaxloc.results.models import HOURS_IN_A_BAND, Effects, ServiceModel

_STAGES = {
    "handling": "Call handling",
    "turnout": "Turnout",
    "travel": "Drive, beyond the fitted curve",
    "scene": "At the scene",
    "hospital": "Transport and hospital, over all calls",
}
_MEASURED_FROM = {
    "nearest": "the nearest staffed station",
    "replay": "the station that the replay of today's plan sends",
    "log": "the station that the log names",
}
_FREE_AT = {"home": "at home", "clearing": "on clearing", "road": "on the road home"}


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (fit := found.calibration):
        return
    yield from _build_verdict(fit)
    yield Paragraph(_describe_evidence(fit), id="checked", view=SUMMARY)
    yield from model_checks.build_blocks(found, fit)
    yield from drift.build_blocks(fit)
    yield from _describe_policy(fit, "shifts" in found.inputs)
    yield from _build_model_section(fit)


def _build_verdict(fit: Calibration) -> Iterator[Block]:
    failed = claims.list_failed(fit.checks) if fit.checks else []
    untested = model_checks.list_untested(fit)
    style = "warning"
    if not fit.model.held_out:
        title = "The model could not be checked"
        text = trust.UNCHECKED
    elif not fit.checks:
        title = "The model's gains were not checked"
        text = trust.GAINS_UNCHECKED
    elif failed:
        title = f"The model fails {claims.name_checks(failed)}"
        text = (
            f"With it, {claims.describe_failed_claims(fit.checks)}. The likely causes are "
            f"{claims.list_causes(fit.checks)}. {claims.advise_on_failure(fit.checks)}"
        )
    elif untested:
        title = (
            f"The model fails no check, but had too few calls for {claims.name_checks(untested)}"
        )
        text = "So its gains are untested. Hold out a longer period before you rely on them."
    else:
        count = "four" if "priority" in (fit.contrasts or {}) else "three"
        title = f"The model passes its {count} checks"
        text = "With it, shares and the gains from a change of plan are a forecast."
        style = ""
    yield Heading(title, 1, view=SUMMARY)
    yield Paragraph(text, id="worth", style=style, view=SUMMARY)


def _describe_evidence(fit: Calibration) -> str:
    evidence = fit.model.evidence
    text = (
        f"It is calibrated on {pluralise(evidence.calls, 'call')} of "
        f"{format_dates(evidence.period)}."
    )
    if fit.model.held_out:
        text += f" {trust.describe_held_out(fit.model.held_out)}"
    if fit.drift:
        text += f" The logged share {drift.describe_change(fit.drift)} over the period."
    return text


def _describe_policy(fit: Calibration, has_shifts: bool) -> Iterator[Block]:
    model = fit.model
    yield Heading("The service's rules", view=SUMMARY)
    policy = DispatchPolicy(model.queue, model.free_at)
    yield Paragraph(dispatch_policy.describe_policy(policy), id="rules", view=SUMMARY)
    tried = fit.rules_tried or []
    if len(tried) > 1:
        rows = []
        for each in tried:
            is_chosen = (each.queue, each.free_at) == (model.queue, model.free_at)
            queue = "wait" if each.queue else "are lost"
            chosen = "chosen" if is_chosen else ""
            rows.append([queue, _FREE_AT[each.free_at], chosen, f"{100 * each.misfit:.1f}"])
        headings = ["Calls", "Ambulances are free", "", "Error, points"]
        yield Rows(headings, rows, left=3, id="rules-tried", view=DETAILS)
        yield Paragraph(
            "The error is how far a replay of the training days lies from the logged shares. The "
            "likeliest rules come first, and later ones are taken only if they fit clearly better.",
            style="note",
            view=DETAILS,
        )
    if plan := fit.plan_from_log:
        fleet = f"{pluralise(sum(plan.values()), 'ambulance')} all day"
        if has_shifts:
            fleet = "a roster, with at most these ambulances on duty at once"
        yield Paragraph(
            "Today's plan was read off the log. If it is wrong, give the real one with --current. "
            f"It is {fleet}:",
            id="plan-from-log",
            style="lead",
            view=SUMMARY,
        )
        yield Rows(
            ["Station", "Ambulances"],
            list(plan.items()),
            phrases=[f"{count} at {station}" for station, count in plan.items()],
            id="plan-from-log-rows",
            view=SUMMARY,
        )


def _build_model_section(fit: Calibration) -> Iterator[Block]:
    yield Heading("What was learned", view=DETAILS)
    yield Bullets(list(_describe_model(fit)), id="learned", view=DETAILS)
    yield Rows(
        ["Stage", "Usually", "By priority", "By hours"],
        list(_list_stage_rows(fit.model)),
        left=4,
        id="stages",
        view=DETAILS,
    )
    if fit.unused:
        yield Paragraph("Training calls that the curve could not use:", style="lead", view=DETAILS)
        yield Bullets([f"{n:,} with {why}" for why, n in fit.unused.items()], view=DETAILS)


def _describe_model(fit: Calibration) -> Iterator[str]:
    model = fit.model
    curve = model.curve
    x = "km in a straight line" if model.distance == "km" else "minutes by road"
    if "turnout" in model.stages:
        what = "The drive"
    elif "handling" in model.stages:
        what = "From the dispatch, a response"
    else:
        what = "A response"
    yield (
        f"{what} takes {curve.fixed:.0f} + {curve.root:.0f} √x + {curve.linear:.0f} x seconds, "
        f"for x {x} from {_MEASURED_FROM[fit.sent]}."
    )
    errors = model.spread.errors
    low = errors[len(errors) // 10]
    high = errors[-len(errors) // 10]
    grows = ", and longer trips vary more" if model.spread.growth else ""
    yield f"Of ten typical responses, eight lie {low:+.0f} to {high:+.0f} s from that{grows}."
    if quiet := model.evidence.quiet_calls:
        yield (
            f"Both come from {pluralise(quiet, 'quiet call')}, cleared of what a replay shows to "
            "be congestion, so that the delays of busy times are left to the replay."
        )
        yield from _describe_adjustments(model)
    if lines := fit.against_lines:
        verdict = "no more clearly" if lines.verdict == "no clearer" else lines.verdict
        yield (
            f"The roads predict unseen responses {verdict} than straight lines do: a mean error "
            f"of {lines.roads:.0f} s, against {lines.lines:.0f} s."
        )
    yield f"The clock starts at the {model.clock}."
    yield "An effect of the priority or the hour is kept only if it predicts other days better."


def _describe_adjustments(model: ServiceModel) -> Iterator[str]:
    steps = []
    if round(model.evidence.scale, 2) != 1:
        steps.append(f"they were stretched by {model.evidence.scale:.2f}")
    if model.held_longer:
        steps.append(f"each turnaround was changed by {model.held_longer:+.0f} s")
    if steps:
        yield f"To bring a replay of today's plan towards the logged times, {' and '.join(steps)}."


def _list_stage_rows(model: ServiceModel) -> Iterator[list[str]]:
    for name, title in _STAGES.items():
        stage = model.stages.get(name)
        if not stage:
            continue
        if name == "scene" and "hospital" not in model.stages:
            title = "Scene and hospital"
        effects = _format_effects(stage, "+,.0f")
        if stage.usual or any(effects):
            yield [title, f"{stage.usual:,.0f} s", *effects]
    effects = _format_effects(model.pace, "+.0%")
    if any(effects):
        yield ["Time on the road", "", *effects]


def _format_effects(stage: Effects, form: str) -> list[str]:
    hours = [f"{h}–{h + HOURS_IN_A_BAND}" for h in range(0, 24, HOURS_IN_A_BAND)]
    by_hours = dict(zip(hours, stage.by_hours, strict=True)) if any(stage.by_hours) else {}
    parts = (sorted(stage.by_priority.items()), by_hours.items())
    return ["; ".join(f"{name}: {value:{form}}" for name, value in part) for part in parts]
