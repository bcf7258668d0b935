"""Comparing a replay with the logged responses, which the replay itself never uses."""

from dataclasses import replace

import numpy as np

from jaxloc.analysis.drift import detect_drift
from jaxloc.problem.arrays import Floats
from jaxloc.problem.standards import in_time
from jaxloc.replay.replay import Replay
from jaxloc.results.forecasts import Logged

_MAX_DIFFERENCE = 0.05
_MIN_CALLS = 20


def compare_with_log(replay: Replay, todays_plan: bool, could_be_todays: bool) -> Logged | None:
    """Compare the predicted and logged shares. They need only agree if the plan may be today's."""
    instance = replay.instance
    seconds = replay.log.logged_response()[instance.row]
    known = ~np.isnan(seconds)
    if known.sum() < _MIN_CALLS:
        return None
    logged = in_time(seconds, instance.promised())[known]
    share = logged.mean()
    predicted = predict_as_logged(replay)[known].mean()
    by_chance = 2 * np.sqrt(share * (1 - share) / known.sum())
    far = (todays_plan or could_be_todays) and abs(predicted - share) > max(
        _MAX_DIFFERENCE, by_chance
    )
    return Logged(
        calls=int(known.sum()),
        share=float(share),
        predicted=float(predicted),
        todays_plan=todays_plan,
        far=bool(far),
        drift=detect_drift(replay.day[known], logged),
    )


def predict_as_logged(replay: Replay, seconds: int | None = None) -> Floats:
    """Return each call's chance of a logged response within the seconds, or its own standard.

    A log in whole minutes has no 8:59. Its figure for that is the one for 8, and so is the model's.
    """
    expected, wait = replay.dispatches.response - replay.dispatches.wait, replay.wait_on_the_clock
    instance = replay.instance.within(seconds)
    if (noise := instance.noise) and replay.log.calls.in_whole_minutes:
        return replace(noise, promised=noise.promised // 60 * 60).chance(expected, wait)
    return instance.chance_in_time(expected + wait, wait)
