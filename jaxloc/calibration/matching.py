"""Making a replay of today's plan like the log: by one factor, and by the choice of its rules."""

import json
from collections.abc import Iterable
from typing import NamedTuple

import msgspec
import numpy as np
import pandas as pd
from msgspec.structs import replace

from jaxloc.calibration.checks import distance_quarter, load_group
from jaxloc.calibration.refining import refined
from jaxloc.calibration.validation import comparable, todays_replay
from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.plans import Plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.replay.replay import Replay
from jaxloc.results.forecasts import RulesTried
from jaxloc.results.models import Curve, Effects, ServiceModel
from jaxloc.scenarios.standards import ByPriority

# A model that needs more is wrong in another way, which the checks must be left to show.
_LEAST_SCALE = 0.75
_MOST_SCALE = 1.33
_ROUNDS = 4
_LONGEST_STEP = 0.2
_MANY_WAIT = 0.1
_CLOSE_ENOUGH = 0.002  # of the median
_MIDDLE_LEVELS = (0.4, 0.5, 0.6)
_RESPONSES_DRAWN = 100_000
_MOST_DRAWS = 30
_LEVELS = (0.25, 0.5, 0.75, 0.9, 0.97)  # of the logged responses, at which shares are compared
# What it takes to give up likelier rules: the misfit as a part of theirs, and the calls' evidence.
_FAR_BETTER = 0.6
_NOT_MUCH_WORSE = 1.15
_STANDARD_ERRORS = 2.5


class Observed(NamedTuple):
    """What a model is matched to."""

    log: CallLog
    plan: Plan
    period: str | None
    standard: ByPriority  # which orders the queue
    trips: pd.DataFrame  # of that period, under their rows in the log; some days may be left out


class _Fit(NamedTuple):
    model: ServiceModel
    misfit: float  # the root mean square of the errors in shares, over the groups of the checks
    of_calls: pd.DataFrame  # each one's day, and its Brier score


def matched(
    observed: Observed, model: ServiceModel, candidates: list[DispatchPolicy]
) -> tuple[ServiceModel, list[RulesTried]]:
    """The model under the rules that fit best. The first candidate has the benefit of the doubt."""
    # Settled once beforehand, so that each candidate needs only a small step of its own.
    model = _with_the_logged_median(observed, _under(model, candidates[0]))
    model = _settled(observed, model)
    fits = []
    for rules in candidates:
        own = _under(model, rules)
        if rules != candidates[0]:
            own = _with_the_logged_median(observed, own)
        fits.append(_fit_of(observed, _settled(observed, own)))
    best = fits[0]
    for other in fits[1:]:
        if _is_clearly_better(other, best):
            best = other
    tried = [RulesTried(fit.model.queue, fit.model.free_at, round(fit.misfit, 4)) for fit in fits]
    return _finished(observed, _settled(observed, best.model)), tried


def _finished(observed: Observed, model: ServiceModel) -> ServiceModel:
    """Rounded for its file, and with the reach of the trips that it was matched on."""
    replay, _ = _replayed(observed, model)
    trips = (replay.dispatches.response - replay.dispatches.wait)[~replay.lost]
    longest = max(model.evidence.longest, float(np.quantile(trips, 0.99)) if len(trips) else 0.0)
    model = replace(model, evidence=replace(model.evidence, longest=longest))
    document = json.loads(
        msgspec.json.encode(model), parse_float=lambda text: round(float(text), 4)
    )
    return msgspec.convert(document, ServiceModel)


def _settled(observed: Observed, model: ServiceModel) -> ServiceModel:
    return _with_the_logged_median(observed, _refined(observed, model))


def _under(model: ServiceModel, rules: DispatchPolicy) -> ServiceModel:
    return replace(model, queue=rules.queue, free_at=rules.free_at)


def _refined(observed: Observed, model: ServiceModel) -> ServiceModel:
    replay, kept = _replayed(observed, model)
    waits = np.broadcast_to(replay.wait_on_the_clock, len(kept))
    expected = replay.dispatches.response - replay.dispatches.wait
    trips = _trips_of(observed, replay, kept).assign(expected=expected[kept], wait=waits[kept])
    return refined(model, trips)


def _stretched(model: ServiceModel, scale: float) -> ServiceModel:
    """The curve and the scatter, but not the stages that have stamps of their own."""

    def times(values: Iterable[float]) -> list[float]:
        return [scale * value for value in values]

    curve = model.curve
    travel = model.stages["travel"]
    by_priority = dict(zip(travel.by_priority, times(travel.by_priority.values()), strict=True))
    before = model.usual_before_travel
    spread = replace(
        model.spread,
        errors=times(model.spread.errors),
        by_priority={name: times(own) for name, own in model.spread.by_priority.items()},
        typical=max(1.0, before + scale * (model.spread.typical - before)),
    )
    return replace(
        model,
        curve=Curve(*times([curve.fixed, curve.root, curve.linear])),
        stages=model.stages | {"travel": Effects(0.0, by_priority, times(travel.by_hours))},
        spread=spread,
        evidence=replace(model.evidence, scale=scale * model.evidence.scale),
    )


def _with_the_logged_median(observed: Observed, model: ServiceModel) -> ServiceModel:
    """Where many calls wait, the median says how busy the service is, and not how quick."""
    replay, _ = _replayed(observed, model)
    many_wait = np.mean(replay.wait_on_the_clock > 0) > _MANY_WAIT
    adjust = _held_longer if many_wait else _stretched
    slope = 1.0
    factor = 1.0
    error = _error_of_the_median(observed, model)
    best = abs(error), model
    for _ in range(_ROUNDS):
        # By secants, in logarithms.
        step = np.exp(np.clip(-error / slope, -_LONGEST_STEP, _LONGEST_STEP))
        following = float(np.clip(factor * step, _LEAST_SCALE, _MOST_SCALE))
        if abs(error) < _CLOSE_ENOUGH or following == factor:
            break
        adjusted = adjust(model, following)
        new_error = _error_of_the_median(observed, adjusted)
        slope = max(slope / 3, (new_error - error) / np.log(following / factor))
        factor = following
        error = new_error
        if abs(error) < best[0]:
            best = abs(error), adjusted
    return best[1]


def _held_longer(model: ServiceModel, factor: float) -> ServiceModel:
    """By as much as if its responses were so much longer."""
    seconds = model.held_longer + (factor - 1) * model.spread.typical
    most = (_MOST_SCALE - 1) * model.spread.typical
    return replace(model, held_longer=float(np.clip(seconds, -most, most)))


def _error_of_the_median(observed: Observed, model: ServiceModel) -> float:
    """The logarithm of the factor by which the replay's middle responses exceed the logged ones.

    The median alone is ill-defined where it falls in a gap, as between two priorities. So the
    factor is the one that makes the shares right on average at several quantiles around it.
    """
    trips, drawn = _drawn(observed, model)
    logged = trips["logged"].to_numpy()
    limits = np.quantile(logged, _MIDDLE_LEVELS, method="lower")
    share = (logged[:, None] <= limits).mean()  # In whole minutes, that is over a half.
    ratios = drawn.clip(1)[:, :, None] / limits.clip(1)
    return float(np.log(np.quantile(ratios, share)))


def _replayed(observed: Observed, model: ServiceModel) -> tuple[Replay, Bools]:
    """Also returns which of its calls to compare with the log."""
    replay = todays_replay(
        observed.log.calibrated(model), observed.period, observed.plan, observed.standard
    )
    return replay, comparable(replay) & np.isin(replay.instance.row, observed.trips.index)


def _trips_of(observed: Observed, replay: Replay, kept: Bools) -> pd.DataFrame:
    rows = replay.instance.row[kept]
    return observed.trips.loc[rows].assign(logged=replay.log.logged_response()[rows])


def _drawn(observed: Observed, model: ServiceModel) -> tuple[pd.DataFrame, Floats]:
    """The trips, and responses [draw, trip]."""
    replay, kept = _replayed(observed, model)
    draws = min(_MOST_DRAWS, _RESPONSES_DRAWN // len(kept) + 1)
    rng = np.random.default_rng(0)
    drawn = np.array([_as_logged(replay, rng)[kept] for _ in range(draws)])
    return _trips_of(observed, replay, kept), drawn


def _as_logged(replay: Replay, rng: np.random.Generator) -> Floats:
    return replay.responses(rng) - replay.dispatches.wait + replay.wait_on_the_clock


def _fit_of(observed: Observed, model: ServiceModel) -> _Fit:
    trips, drawn = _drawn(observed, model)
    all_logged = observed.log.calibrated(model).logged_response()[observed.trips.index]
    limits = np.nanquantile(all_logged, _LEVELS, method="lower")
    predicted = (drawn[:, :, None] <= limits).mean(0)
    errors = pd.DataFrame(predicted - (trips["logged"].to_numpy()[:, None] <= limits))
    groups = [distance_quarter(trips["x"].to_numpy()), load_group(trips["open"].to_numpy())]
    of_groups = errors.groupby(groups).transform("mean").to_numpy()
    of_calls = trips[["day"]].assign(loss=np.square(errors.to_numpy()).mean(1))
    return _Fit(model, float(np.sqrt(np.square(of_groups).mean())), of_calls)


def _is_clearly_better(fit: _Fit, other: _Fit) -> bool:
    """For groups of calls; or for single ones, which only the right rules can follow."""
    if fit.misfit < _FAR_BETTER * other.misfit:
        return True
    saved = (other.of_calls["loss"] - fit.of_calls["loss"]).dropna()
    by_day = saved.groupby(fit.of_calls["day"]).sum().to_numpy()
    if len(by_day) < 3 or fit.misfit > _NOT_MUCH_WORSE * other.misfit:
        return False
    return bool(by_day.mean() > _STANDARD_ERRORS * by_day.std(ddof=1) / np.sqrt(len(by_day)))
