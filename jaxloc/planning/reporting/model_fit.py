"""Whether a model suits the days of a result. The answer must not depend on the command."""

from collections.abc import Iterator

import numpy as np

from jaxloc.analysis.contract import compare_rows_with_log, list_rows
from jaxloc.analysis.log_comparison import compare_with_log
from jaxloc.analysis.what_if import goes_far
from jaxloc.calibration.responders import infer_plan, names_most_responders
from jaxloc.outputs import claims
from jaxloc.problem.plans import Plan
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Calibrated, Logged

_MOST_OF_UNKNOWN_PRIORITY = 0.05  # of the calls


def add_checks_against_the_log(
    findings: Findings, replay: Replay, today: Replay | None, searched: bool
) -> None:
    """Under a what-if, the model is checked without it, and no figure stands beside the log's."""
    is_changed, rows = bool(replay.log.what_if), findings.contract or []
    unchanged, before = replay.unchanged, today and today.unchanged
    logged = _compare_with_responses(unchanged, before, searched)
    findings.logged = None if is_changed else logged
    checked = list_rows(unchanged.period, with_ceilings=False) if rows and is_changed else rows
    if model := findings.calibrated:
        as_logged = _find_todays_replay(model, unchanged, before)
        if is_changed:
            model.todays_fit = model.todays_fit or logged
        model.far_change = goes_far(replay.log.what_if, findings.growth)
        _note_differences(model, replay)
        if rows and as_logged:
            compare_rows_with_log(checked, as_logged)
    for row, as_checked in zip(rows, checked, strict=True):
        row.forecast = claims.row_is_a_forecast(findings, as_checked)


def _compare_with_responses(replay: Replay, today: Replay | None, searched: bool) -> Logged | None:
    """Compare a replay with the logged responses. Only today's plan need agree with them."""
    if today:
        return compare_with_log(today, todays_plan=True, could_be_todays=True)
    model = replay.log.model
    if model is None:
        return compare_with_log(replay, todays_plan=False, could_be_todays=True)
    staffed = {station: count for station, count in replay.plan.named().items() if count}
    return compare_with_log(replay, staffed == model.plan, model.plan is None and not searched)


def _find_todays_replay(
    calibrated: Calibrated, replay: Replay, today: Replay | None
) -> Replay | None:
    """Return the replay of today's plan. If that has to be guessed, note how well it fits."""
    if not today and not np.isnan(replay.log.calls.response).all():
        for plan in _guess_todays_plans(replay):
            guessed = replay if plan.key == replay.plan.key else replay.with_plan(plan)
            guess = compare_with_log(guessed, todays_plan=True, could_be_todays=True)
            if not (guess and guess.far):
                calibrated.todays_fit, today = guess, guessed
                break
            calibrated.todays_fit, today = calibrated.todays_fit or guess, today or guessed
    return today


def _note_differences(calibrated: Calibrated, replay: Replay) -> None:
    """Note how these calls and trips differ from those that the model was fitted to."""
    model = replay.log.model
    assert model
    trips = (replay.dispatches.response - replay.dispatches.wait)[~replay.lost]
    calibrated.beyond = float((trips > model.evidence.longest).sum() / max(1, len(trips)))
    priority = replay.instance.priority
    if priority is not None and model.priorities:
        unknown = priority[~priority.isin(model.priorities)]
        if len(unknown) > _MOST_OF_UNKNOWN_PRIORITY * len(priority):
            calibrated.unknown_priorities = sorted(unknown.unique())


def _guess_todays_plans(replay: Replay) -> Iterator[Plan]:
    """Yield the plan that the model was calibrated with, and the one that the responders show."""
    log, slots = replay.log, replay.plan.slots
    assert log.model
    if slots.kinds:
        return  # Neither tells the kinds.
    known = log.model.plan
    if known and not log.model.works_shifts and set(known) <= set(slots.stations):
        table = np.zeros((len(slots.stations), len(slots.shifts)), np.int64)
        table[:, -1] = [known.get(station, 0) for station in slots.stations]  # all day
        yield Plan(slots, table.ravel())
    if names_most_responders(log, replay.instance):
        inferred = infer_plan(log, replay.period.continuous.instance)
        if inferred.ambulances:
            yield inferred
