"""Whether a model suits the days of a result. The answer must not depend on the command."""

from collections.abc import Iterator

import numpy as np

from jaxloc.analysis.log_comparison import compare_with_log
from jaxloc.calibration.responders import infer_plan, names_most_responders
from jaxloc.problem.plans import Plan
from jaxloc.replay.replay import Replay
from jaxloc.results.forecasts import Calibrated, Logged

_MOST_OF_UNKNOWN_PRIORITY = 0.05  # of the calls


def check_against_the_log(replay: Replay, today: Replay | None, searched: bool) -> Logged | None:
    """Compare a replay with the logged responses. Only today's plan need agree with them."""
    if today:
        return compare_with_log(today, todays_plan=True, could_be_todays=True)
    model = replay.log.model
    if model is None:
        return compare_with_log(replay, todays_plan=False, could_be_todays=True)
    staffed = {station: count for station, count in replay.plan.named().items() if count}
    return compare_with_log(replay, staffed == model.plan, model.plan is None and not searched)


def check_the_model(calibrated: Calibrated, replay: Replay, today: Replay | None) -> Replay | None:
    """Note how these days differ from the model's. Return today's replay, given or guessed."""
    if not today and not np.isnan(replay.log.calls.response).all():
        for plan in _guess_todays_plans(replay):
            guessed = replay if plan.key == replay.plan.key else replay.with_plan(plan)
            guess = compare_with_log(guessed, todays_plan=True, could_be_todays=True)
            if not (guess and guess.far):
                calibrated.todays_fit, today = guess, guessed
                break
            calibrated.todays_fit, today = calibrated.todays_fit or guess, today or guessed
    model = replay.log.model
    assert model
    trips = (replay.dispatches.response - replay.dispatches.wait)[~replay.lost]
    calibrated.beyond = float((trips > model.evidence.longest).sum() / max(1, len(trips)))
    priority = replay.instance.priority
    if priority is not None and model.priorities:
        unknown = priority[~priority.isin(model.priorities)]
        if len(unknown) > _MOST_OF_UNKNOWN_PRIORITY * len(priority):
            calibrated.unknown_priorities = sorted(unknown.unique())
    return today


def _guess_todays_plans(replay: Replay) -> Iterator[Plan]:
    """Yield the plan that the model was calibrated with, and the one that the responders show."""
    log, slots = replay.log, replay.plan.slots
    assert log.model
    known = log.model.plan
    if known and not log.model.works_shifts and set(known) <= set(slots.stations):
        table = np.zeros((len(slots.stations), len(slots.shifts)), np.int64)
        table[:, -1] = [known.get(station, 0) for station in slots.stations]  # all day
        yield Plan(slots, table.ravel())
    if names_most_responders(log, replay.instance):
        inferred = infer_plan(log, replay.period.continuous.instance)
        if inferred.ambulances:
            yield inferred
