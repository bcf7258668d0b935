"""The `calibrate` task: learn how a service really responds, and check what was learned."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxloc.analysis.drift import detect_drift, summarise_weeks
from jaxloc.calibration import validation
from jaxloc.calibration.calibrator import Calibrator
from jaxloc.calibration.checks import run_checks
from jaxloc.calibration.responders import (
    count_responders,
    find_silent_spells,
    infer_plan,
    measure_unstaffed_share,
    names_most_responders,
)
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.sending import apply_sending
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.outputs.answer import Answer
from jaxloc.outputs.formatting import format_dates, keep_staffed
from jaxloc.planning.given_plans import accept_plan, read_given
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.planning.scenarios import apply_service_options, count_overlapping_days
from jaxloc.problem.arrays import Floats
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan, PlanSource
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.problem.standards import in_time
from jaxloc.results.forecasts import Calibration
from jaxloc.results.models import HeldOut, ServiceModel
from jaxloc.results.provenance import LeftOut
from jaxloc.scenarios.dates import format_period
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import CalibrationOptions, ServiceOptions
from jaxloc.tasks.arguments import with_option_keywords

_LONGEST_TYPICAL_MINUTES = 120
_MAX_UNSTAFFED_SHARE = 0.1  # of the responders

# Most services queue their calls and dispatch ambulances that are on their way home, so that is
# assumed unless the log shows otherwise.
_LIKELIEST_FIRST = [
    DispatchPolicy(queue, free_at)
    for queue in (True, False)
    for free_at in ("road", "home", "clearing")
]


@with_option_keywords
def calibrate(
    log: CallLog,
    *,
    current: PlanSource | None = None,
    train: str | None = None,
    test: str | None = None,
    standards: Standards,
    options: CalibrationOptions,
    service: ServiceOptions,
) -> Answer:
    """Learn the service's responses and rules from its log. This is `jaxloc calibrate`.

    The answer, or the file that it saves, is the `model` of `load`. It is checked on `test`, or
    else on the training days, left out in turn.

    Args:
        current: today's plan. Left out, it is read off the stations that the log says went.
        clock: "call" or "dispatch": when a response begins.
        queue: calls wait for an ambulance; or with `no_queue`, they do not.
        free_at: "home", "clearing" or "road". A rule that is left out is chosen from the log.
    """
    if service.send and current is None:
        raise InputError(
            "The log does not tell today's kinds of unit. With --send, give --current."
        )
    log, (given,) = read_given(log, service, current)
    log = apply_sending(log, str(service.send) if service.send else None, service.districts)
    log = _round_responses(log)
    provenance = Provenance(
        "calibrate", log, standards, service, train=train, test=test, **vars(options)
    )
    today = accept_plan("current", given, log, provenance) if given else None
    _check_request(log, train, test, standards, options)
    _warn_about_inputs(log, provenance)
    plan = today or _infer_todays_plan(log, train)
    if today:
        _warn_about_other_responders(log, train, plan, provenance)
    _warn_about_the_plan(log, train, plan, provenance, is_inferred=not today)
    calibrator = Calibrator(
        log, plan, train, standards.standard, options.clock, _list_policies(log, service)
    )

    with provenance.timing("fit"):
        model, rules_tried = calibrator.fit()
        model.plan = keep_staffed(plan.named()) if today else None
        model.works_shifts = bool(today and today.works_shifts)
        if log.sending:
            model.send, model.districts = log.sending.send, log.sending.districts
    with provenance.timing("check"):
        calibration = _validate(calibrator, model, test, standards)
    if not model.held_out:
        provenance.warn("No other days have logged responses, so the model could not be checked.")
    calibration.rules_tried = rules_tried
    calibration.plan_from_log = None if today else keep_staffed(plan.named())
    calibration.against_lines = calibrator.compare_with_lines(test)
    _add_drift(calibration, log.calibrated(model), [train, test] if test else [train], standards)

    findings = provenance.blank()
    findings.understood.left_out = {  # A model's file must not identify any call.
        reason: LeftOut(rows.count, []) for reason, rows in findings.understood.left_out.items()
    }
    findings.calibration = calibration
    return Answer._from_findings(findings)


def _round_responses(log: CallLog) -> CallLog:
    """To the millisecond, so that responses that were converted from minutes still tie exactly."""
    return replace(log, calls=replace(log.calls, response=log.calls.response.round(3)))


def _list_policies(log: CallLog, asked: ServiceOptions) -> list[DispatchPolicy]:
    if asked.move_ups is not None:
        raise InputError("calibrate fits a service without move-ups. Leave out --move-ups.")
    if asked.what_if:
        raise InputError("calibrate fits the service as it was logged. Leave out --what-if.")
    apply_service_options(log, asked)  # It refuses what this log cannot replay.
    possible = [rules for rules in _LIKELIEST_FIRST if asked.over(rules) == rules]
    return [rules for rules in possible if rules.free_at != "road" or log.distance != "matrix"]


def _infer_todays_plan(log: CallLog, train: str | None) -> Plan:
    instance = log.instance(train, unbroken=True)
    if not names_most_responders(log, instance):
        named, responses = count_responders(log, instance)
        if mismatch := log.notes.formats.get("unknown responders"):
            fix = f"use the same ids in both files, or --responder-station: {mismatch}"
        elif log.reading.responder_column:
            fix = "add the other responders to the stations"
        else:
            fix = "the stations' ids with --responder-column"
        raise InputError(
            f"A fit needs to know where the ambulances stand, and {log.sources['calls']['name']} "
            f"names one of the stations for {named:,} of {responses:,} responses. Give "
            f"today's plan with --current, or {fix}."
        )
    return infer_plan(log, instance)


def _validate(
    calibrator: Calibrator, model: ServiceModel, test: str | None, standards: Standards
) -> Calibration:
    """Compare the model with held-out days, and record the checks in it if there are any."""
    log = calibrator.log
    seconds = validation.choose_curve_seconds(
        calibrator.trips["response"].to_numpy(), log.calls.in_whole_minutes
    )

    def predict(fitted: ServiceModel, period: str | None) -> pd.DataFrame:
        calibrated = log.calibrated(fitted)
        replay = validation.replay_plan(calibrated, period, calibrator.plan, standards.standard)
        return validation.predict_calls(replay, seconds)

    if test:
        parts = [predict(model, test)]
    else:
        parts = []
        for fitted, days in calibrator.fit_folds(model.policy):
            part = predict(fitted, calibrator.train)
            parts.append(part[part["day"].isin(days)])
    is_held_out = any(len(part) for part in parts)
    table = pd.concat(parts) if is_held_out else predict(model, calibrator.train)
    calibration = Calibration(
        model=model,
        sent="nearest",
        unused=calibrator.count_unused(),
        curve=validation.compare_curve(table, seconds),
        by_distance=validation.compare_by_distance(log, table),
        by_load=validation.compare_by_load(table),
        by_hour=validation.compare_by_hour(log, table),
        by_priority=validation.compare_by_label(log.calls.priority, table),
        by_zone=validation.compare_by_label(log.calls.zone, table),
    )
    if is_held_out:
        _add_checks(calibration, table, seconds, log.calls.priority, left_out_in_turn=not test)
    return calibration


def _add_checks(
    calibration: Calibration,
    table: pd.DataFrame,
    seconds: Floats,
    priority: pd.Categorical | None,
    left_out_in_turn: bool,
) -> None:
    at_the_standard = float((table["chance"] - table["in_time"]).mean())
    errors = [at_the_standard, *(point.predicted - point.logged for point in calibration.curve)]
    period = format_period(table["day"].to_numpy())
    model = calibration.model
    model.held_out = HeldOut(period, left_out_in_turn, len(table), max(map(abs, errors)))
    calibration.checks, calibration.contrasts = run_checks(table, seconds, priority)
    model.checks = calibration.checks
    needed = ("share", "distance", "load")  # Not every log has priorities.
    model.unjudged = [name for name in needed if name not in calibration.contrasts]


def _add_drift(
    calibration: Calibration, log: CallLog, periods: list[str | None], standards: Standards
) -> None:
    instance = log.instance(None, standards.standard, unbroken=True)
    seconds = log.logged_response()[instance.row]
    asked = np.concatenate([log.within(period) for period in periods])
    kept = ~np.isnan(seconds) & np.isin(instance.row, asked)
    day = log.calls.day[instance.row[kept]]
    logged = in_time(seconds, instance.promised())[kept]
    calibration.by_week = summarise_weeks(day, logged)
    calibration.drift = detect_drift(day, logged)


def _warn_about_inputs(log: CallLog, provenance: Provenance) -> None:
    if replace(log.assumptions, service=TravelModel.service) != TravelModel():
        provenance.warn("The fit takes the place of --speed, --detour and --delay.")
    if log.calls.in_whole_minutes:
        provenance.warn(
            "The responses are whole minutes. The model counts them as the log does, so it holds "
            "only for standards in whole minutes, and one such as 8:59 is checked as 8."
        )


def _warn_about_the_plan(
    log: CallLog, train: str | None, plan: Plan, provenance: Provenance, is_inferred: bool
) -> None:
    instance = log.instance(train, unbroken=True)
    if is_inferred and log.calls.service_logged[instance.row].mean() < 0.5:
        provenance.warn(
            f"The {plan.ambulances} ambulances that were read off the log rest on an assumed "
            f"service time of {log.assumptions.service:g} minutes, since it does not say when "
            "they cleared. Give today's plan with --current, or the real time with --service."
        )
    for station, days in find_silent_spells(log, instance, plan).items():
        first, last = (format_dates(format_period(np.array([day]))) for day in days)
        when = f"from {first} to {last}"
        if days[0] == log.calls.day[instance.row].min():
            when = f"before {last}"
        provenance.warn(
            f"Station {station!r} answers nothing {when}, yet the fit takes it to be staffed "
            "throughout. Give --train a period in which the stations did not change."
        )


def _warn_about_other_responders(
    log: CallLog, train: str | None, plan: Plan, provenance: Provenance
) -> None:
    """The checks can miss a wrong plan, since the curve is fitted to that plan's distances."""
    share = measure_unstaffed_share(log, log.instance(train, unbroken=True), plan)
    if share > _MAX_UNSTAFFED_SHARE:
        provenance.warn(
            f"{share:.0%} of the responders that {log.sources['calls']['name']} names are stations "
            "where today's plan has no ambulance. If they are where the ambulances stood, the "
            "model's gains are wrong even if it passes its checks: correct the plan, or leave out "
            "--current."
        )


def _check_request(
    log: CallLog,
    train: str | None,
    test: str | None,
    standards: Standards,
    options: CalibrationOptions,
) -> None:
    name = log.sources["calls"]["name"]
    if log.model:
        raise InputError("calibrate makes a model from the log alone. Leave out --model.")
    if standards.weight is not None:
        raise InputError("A weight changes nothing in a calibration. Leave out --weight.")
    if np.isnan(log.calls.response).all():
        raise InputError(
            f"{name} has no response times to learn from. Name their column with "
            "--response-column, or the time on scene with --scene-column."
        )
    if (typical := np.nanmedian(log.calls.response) / 60) > _LONGEST_TYPICAL_MINUTES:
        raise InputError(
            f"A typical response in {name} would take {typical:,.0f} minutes. If they are "
            "seconds, give --response-unit seconds; or check --time-column and --scene-column."
        )
    if options.clock == "dispatch" and "dispatched" not in log.calls.stamps:
        raise InputError(f"{name} has no time of dispatch. Name it with --dispatched-column.")
    if test and count_overlapping_days(log, [log.span(train)], test):
        raise InputError(
            "--test must be days that the fit has not seen. Give --train a period without them, "
            "or leave out --test to have the training days left out in turn."
        )
