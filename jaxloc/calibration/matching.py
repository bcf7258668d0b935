"""The last step of a calibration: scaling the model to the log, and choosing a dispatch policy."""

import json
from collections.abc import Iterable
from typing import NamedTuple

import msgspec
import numpy as np
import pandas as pd
from msgspec.structs import replace

from jaxloc.calibration.checks import group_by_distance, group_by_load
from jaxloc.calibration.refining import refine_model
from jaxloc.calibration.validation import replay_plan, select_comparable
from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.plans import Plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.replay.replay import Replay
from jaxloc.results.forecasts import PolicyTrial
from jaxloc.results.models import Curve, Effects, ServiceModel
from jaxloc.scenarios.standards import ByPriority

# A model that needs more scaling than this has some other fault, which the checks should reveal.
_MIN_SCALE = 0.75
_MAX_SCALE = 1.33
_ROUNDS = 4
_MAX_LOG_STEP = 0.2
_CONGESTED_SHARE = 0.1  # A service is congested if more than this share of its calls wait.
_LOG_TOLERANCE = 0.002
_MIDDLE_LEVELS = (0.4, 0.5, 0.6)
_RESPONSES_DRAWN = 100_000
_MAX_DRAWS = 30
_LEVELS = (0.25, 0.5, 0.75, 0.9, 0.97)  # of the logged responses, at which shares are compared
# The evidence that it takes to prefer a less likely policy. See `_is_clearly_better`.
_DECISIVE_MISFIT_RATIO = 0.6
_MAX_MISFIT_RATIO = 1.15
_STANDARD_ERRORS = 2.5


class Observations(NamedTuple):
    """What a model is matched to."""

    log: CallLog
    plan: Plan
    period: str | None
    standard: ByPriority | None  # which orders the queue
    trips: pd.DataFrame  # the period's, indexed by row in the log; some days may be held out


class _Fit(NamedTuple):
    model: ServiceModel
    misfit: float  # the root mean square of the errors in shares, over the groups of the checks
    call_losses: pd.DataFrame  # each call's day and Brier score


def match_model(
    observed: Observations, model: ServiceModel, candidates: list[DispatchPolicy]
) -> tuple[ServiceModel, list[PolicyTrial]]:
    """Adjust the model under each policy, and keep the first unless another is clearly better."""
    # Adjusted once beforehand, so that each candidate needs only a small step of its own.
    model = _match_middle(observed, _set_policy(model, candidates[0]))
    model = _refine_and_match(observed, model)
    fits = []
    for policy in candidates:
        own = _set_policy(model, policy)
        if policy != candidates[0]:
            own = _match_middle(observed, own)
        fits.append(_score_fit(observed, _refine_and_match(observed, own)))
    best = fits[0]
    for other in fits[1:]:
        if _is_clearly_better(other, best):
            best = other
    tried = [PolicyTrial(fit.model.queue, fit.model.free_at, round(fit.misfit, 4)) for fit in fits]
    return _finalise(observed, _refine_and_match(observed, best.model)), tried


def _finalise(observed: Observations, model: ServiceModel) -> ServiceModel:
    """Record how long the replay's trips were, and round the numbers for the model's file."""
    replay, _ = _replay(observed, model)
    trips = (replay.dispatches.response - replay.dispatches.wait)[~replay.lost]
    longest = max(model.evidence.longest, float(np.quantile(trips, 0.99)) if len(trips) else 0.0)
    model = replace(model, evidence=replace(model.evidence, longest=longest))
    document = json.loads(
        msgspec.json.encode(model), parse_float=lambda text: round(float(text), 4)
    )
    return msgspec.convert(document, ServiceModel)


def _refine_and_match(observed: Observations, model: ServiceModel) -> ServiceModel:
    return _match_middle(observed, _refine_on_replay(observed, model))


def _set_policy(model: ServiceModel, policy: DispatchPolicy) -> ServiceModel:
    return replace(model, queue=policy.queue, free_at=policy.free_at)


def _refine_on_replay(observed: Observations, model: ServiceModel) -> ServiceModel:
    replay, kept = _replay(observed, model)
    waits = np.broadcast_to(replay.wait_on_the_clock, len(kept))
    expected = replay.dispatches.response - replay.dispatches.wait
    trips = _select_trips(observed, replay, kept).assign(expected=expected[kept], wait=waits[kept])
    return refine_model(model, trips)


def _scale_travel(model: ServiceModel, scale: float) -> ServiceModel:
    """Scale the curve and the noise. Stages that have their own timestamps stay as they are."""

    def multiply(values: Iterable[float]) -> list[float]:
        return [scale * value for value in values]

    curve = model.curve
    travel = model.stages["travel"]
    by_priority = dict(zip(travel.by_priority, multiply(travel.by_priority.values()), strict=True))
    before = model.usual_before_travel
    spread = replace(
        model.spread,
        errors=multiply(model.spread.errors),
        by_priority={name: multiply(own) for name, own in model.spread.by_priority.items()},
        typical=max(1.0, before + scale * (model.spread.typical - before)),
    )
    return replace(
        model,
        curve=Curve(*multiply([curve.fixed, curve.root, curve.linear])),
        stages=model.stages | {"travel": Effects(0.0, by_priority, multiply(travel.by_hours))},
        spread=spread,
        evidence=replace(model.evidence, scale=scale * model.evidence.scale),
    )


def _match_middle(observed: Observations, model: ServiceModel) -> ServiceModel:
    """Adjust the model by one factor until a replay has the log's middle responses.

    In a congested service those depend more on how busy the ambulances are than on how fast they
    drive, so the turnaround is adjusted instead of the travel times.
    """
    replay, _ = _replay(observed, model)
    many_wait = np.mean(replay.wait_on_the_clock > 0) > _CONGESTED_SHARE
    adjust = _lengthen_turnaround if many_wait else _scale_travel
    slope = 1.0
    factor = 1.0
    error = _measure_middle_error(observed, model)
    best = abs(error), model
    for _ in range(_ROUNDS):
        # The secant method, on the logarithm of the factor.
        step = np.exp(np.clip(-error / slope, -_MAX_LOG_STEP, _MAX_LOG_STEP))
        next_factor = float(np.clip(factor * step, _MIN_SCALE, _MAX_SCALE))
        if abs(error) < _LOG_TOLERANCE or next_factor == factor:
            break
        adjusted = adjust(model, next_factor)
        new_error = _measure_middle_error(observed, adjusted)
        slope = max(slope / 3, (new_error - error) / np.log(next_factor / factor))
        factor = next_factor
        error = new_error
        if abs(error) < best[0]:
            best = abs(error), adjusted
    return best[1]


def _lengthen_turnaround(model: ServiceModel, factor: float) -> ServiceModel:
    """Add the seconds that a typical response would gain if it were multiplied by `factor`."""
    seconds = model.held_longer + (factor - 1) * model.spread.typical
    most = (_MAX_SCALE - 1) * model.spread.typical
    return replace(model, held_longer=float(np.clip(seconds, -most, most)))


def _measure_middle_error(observed: Observations, model: ServiceModel) -> float:
    """The logarithm of the factor by which the replay's middle responses exceed the logged ones.

    The median alone is ill-defined where it falls in a gap, as between two priorities. So the
    factor is the one that makes the shares right on average at several quantiles around it.
    """
    trips, drawn = _simulate_responses(observed, model)
    logged = trips["logged"].to_numpy()
    limits = np.quantile(logged, _MIDDLE_LEVELS, method="lower")
    share = (logged[:, None] <= limits).mean()  # In whole minutes, that is over a half.
    ratios = drawn.clip(1)[:, :, None] / limits.clip(1)
    return float(np.log(np.quantile(ratios, share)))


def _replay(observed: Observations, model: ServiceModel) -> tuple[Replay, Bools]:
    """Replay today's plan. Also returns a mask of the calls to compare with the log."""
    replay = replay_plan(
        observed.log.calibrated(model), observed.period, observed.plan, observed.standard
    )
    return replay, select_comparable(replay) & np.isin(replay.instance.row, observed.trips.index)


def _select_trips(observed: Observations, replay: Replay, kept: Bools) -> pd.DataFrame:
    rows = replay.instance.row[kept]
    return observed.trips.loc[rows].assign(logged=replay.log.logged_response()[rows])


def _simulate_responses(observed: Observations, model: ServiceModel) -> tuple[pd.DataFrame, Floats]:
    """Return the logged trips, and several draws of their responses as [draw, trip]."""
    replay, kept = _replay(observed, model)
    draws = min(_MAX_DRAWS, _RESPONSES_DRAWN // len(kept) + 1)
    rng = np.random.default_rng(0)
    drawn = np.array([_draw_responses(replay, rng)[kept] for _ in range(draws)])
    return _select_trips(observed, replay, kept), drawn


def _draw_responses(replay: Replay, rng: np.random.Generator) -> Floats:
    return replay.responses(rng) - replay.dispatches.wait + replay.wait_on_the_clock


def _score_fit(observed: Observations, model: ServiceModel) -> _Fit:
    trips, drawn = _simulate_responses(observed, model)
    all_logged = observed.log.calibrated(model).logged_response()[observed.trips.index]
    limits = np.nanquantile(all_logged, _LEVELS, method="lower")
    predicted = (drawn[:, :, None] <= limits).mean(0)
    errors = pd.DataFrame(predicted - (trips["logged"].to_numpy()[:, None] <= limits))
    groups = [group_by_distance(trips["x"].to_numpy()), group_by_load(trips["open"].to_numpy())]
    group_errors = errors.groupby(groups).transform("mean").to_numpy()
    call_losses = trips[["day"]].assign(loss=np.square(errors.to_numpy()).mean(1))
    return _Fit(model, float(np.sqrt(np.square(group_errors).mean())), call_losses)


def _is_clearly_better(fit: _Fit, other: _Fit) -> bool:
    """Whether it fits the groups far better, or about as well and single calls clearly better."""
    if fit.misfit < _DECISIVE_MISFIT_RATIO * other.misfit:
        return True
    saved = (other.call_losses["loss"] - fit.call_losses["loss"]).dropna()
    by_day = saved.groupby(fit.call_losses["day"]).sum().to_numpy()
    if len(by_day) < 3 or fit.misfit > _MAX_MISFIT_RATIO * other.misfit:
        return False
    return bool(by_day.mean() > _STANDARD_ERRORS * by_day.std(ddof=1) / np.sqrt(len(by_day)))
