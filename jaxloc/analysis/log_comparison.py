"""Comparing a replay with the logged responses, which the replay itself never uses."""

import numpy as np

from jaxloc.analysis.drift import detect_drift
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
    expected = replay.dispatches.response - replay.dispatches.wait
    predicted = replay.chance(expected, replay.wait_on_the_clock)[known].mean()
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
