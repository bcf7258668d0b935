"""The share of calls that a replay reaches in time, with its 95% interval."""

from dataclasses import replace

import numpy as np

from jaxloc.analysis.intervals import NO_MODEL_ERROR, ModelError, count_by_day, share_interval
from jaxloc.analysis.minutes import measure_aim
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.replay.replay import Replay
from jaxloc.replay.scorecard import ROUNDING
from jaxloc.results.coverage import Compliance, Coverage
from jaxloc.scenarios.dates import format_period


def summarise_coverage(replay: Replay) -> Coverage:
    calls = replay.instance.n_calls
    covered = round(replay.covered.sum())
    lost = int(replay.lost.sum())
    days = np.unique(replay.day)
    error = estimate_model_error(replay, replay.covered)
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
        contract=_summarise_compliance(replay) if replay.log.contract else None,
        aim=float(measure_aim(replay).mean()) if replay.log.aim else None,
    )


def _summarise_compliance(replay: Replay) -> Compliance:
    scorecard = replay.period.scorecard
    margins = scorecard.margins(replay.measure(scorecard))
    least = float(margins.min() - ROUNDING) if np.isfinite(margins.min()) else None
    return Compliance(int((margins < 0).sum()), int(margins.argmin()), least)


def estimate_model_error(
    replay: Replay, chance: Floats, calls: slice | Ints = slice(None), seconds: int | None = None
) -> ModelError:
    """Estimate the variance added by the noise of single calls, of whole days and of the fit.

    `chance` is that of these calls being reached within the `seconds`, or their own standard.
    """
    all_noise = replay.instance.within(seconds).noise
    if not (replay.log.model and all_noise):
        return NO_MODEL_ERROR
    fit, noise = replay.log.model.evidence, all_noise.of(calls)
    response, wait = replay.dispatches.response[calls], replay.dispatches.wait[calls]
    days = len(np.unique(replay.day[calls]))

    def share_if_all_were_sooner(seconds: float) -> float:
        eased = replace(noise, promised=noise.promised + seconds)
        return eased.chance(response - wait, wait).mean()

    call_variance = (chance * (1 - chance)).mean() * (1 / len(chance) + 1 / fit.calls)
    good_day = share_if_all_were_sooner(fit.day_spread)
    bad_day = share_if_all_were_sooner(-fit.day_spread)
    day_variance = ((good_day - bad_day) / 2) ** 2 * (1 / days + 1 / fit.days)
    return ModelError(float(call_variance + day_variance), fit.days)
