"""The share of calls that a replay reaches in time, with its 95% interval."""

from dataclasses import replace

import numpy as np

from jaxloc.analysis.intervals import NO_MODEL_ERROR, ModelError, count_by_day, share_interval
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import Coverage
from jaxloc.scenarios.dates import format_period


def summarise_coverage(replay: Replay) -> Coverage:
    calls = replay.instance.n_calls
    covered = round(replay.covered.sum())
    lost = int(replay.lost.sum())
    days = np.unique(replay.day)
    error = _estimate_model_error(replay, len(days))
    # Dropping a call that finds no ambulance overstates a roster's understaffed hours.
    overstated = replay.plan.slots.shifts.are_named and not replay.queue
    return Coverage(
        period=format_period(days),
        days=len(days),
        calls=calls,
        covered=covered,
        late=calls - covered - lost,
        lost=lost,
        share=replay.share,
        interval=share_interval(*count_by_day(replay.day, replay.covered), error),
        weighted_share=None if replay.instance.weight is None else replay.weighted_share,
        share_queued=replay.queued.share if overstated else None,
    )


def _estimate_model_error(replay: Replay, days: int) -> ModelError:
    """Estimate the variance added by the noise of single calls, of whole days and of the fit."""
    noise = replay.instance.noise
    if not (replay.log.model and noise):
        return NO_MODEL_ERROR
    fit = replay.log.model.evidence
    dispatches = replay.dispatches

    def share_if_all_were_sooner(seconds: float) -> float:
        eased = replace(noise, promised=noise.promised + seconds)
        return eased.chance(dispatches.response - dispatches.wait, dispatches.wait).mean()

    chance = replay.covered
    call_variance = (chance * (1 - chance)).mean() * (1 / len(chance) + 1 / fit.calls)
    good_day = share_if_all_were_sooner(fit.day_spread)
    bad_day = share_if_all_were_sooner(-fit.day_spread)
    day_variance = ((good_day - bad_day) / 2) ** 2 * (1 / days + 1 / fit.days)
    return ModelError(float(call_variance + day_variance), fit.days)
