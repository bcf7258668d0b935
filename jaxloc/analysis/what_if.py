"""What a what-if costs, and what a plan reaches under `--growth`."""

from functools import partial

from jaxloc.analysis.coverage import summarise_coverage
from jaxloc.problem.what_if import WhatIf
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import Changes, OtherConditions
from jaxloc.scenarios.what_if import draw_calls

_MAX_GROWN_CALLS = 1_000_000

# A model is checked at the logged conditions. How far to trust it elsewhere is a judgement.
_MOST_IN_CALLS = 1.5  # as a factor, either way
_MOST_IN_DRIVES = 1.25
_MOST_DELAY_MINUTES = 2
_MOST_SERVICE_MINUTES = 20


def describe_changes(replay: Replay, today: Replay | None, changes: list[str]) -> Changes:
    synthetic = int((~replay.period.is_logged).sum())
    return Changes(changes, synthetic, _summarise(replay.unchanged, today and today.unchanged))


def replay_with_growth(
    replay: Replay, today: Replay | None, growth: float, seed: int
) -> OtherConditions:
    period, most = replay.period, int(_MAX_GROWN_CALLS / growth)
    if period.instance.n_calls > most:
        period = period.last_calls(most)
    growth = max(growth, 1 / period.instance.n_calls)  # One call at least must be left.
    grown = period.under(WhatIf(calls=growth), partial(draw_calls, seed=seed))
    return _summarise(Replay(grown, replay.plan), today and Replay(grown, today.plan))


def goes_far(what_if: WhatIf, growth: float) -> bool:
    """Whether a change is too far from the logged days for a model's checks to vouch for it."""
    calls = [growth * what_if.calls * own for _, own in (("", 1.0), *what_if.zones)]
    return (
        any(not 1 / _MOST_IN_CALLS <= factor <= _MOST_IN_CALLS for factor in calls)
        or not 1 / _MOST_IN_DRIVES <= what_if.drive <= _MOST_IN_DRIVES
        or abs(what_if.delay) > _MOST_DELAY_MINUTES
        or max(abs(what_if.service), abs(what_if.service + what_if.hospital))
        > _MOST_SERVICE_MINUTES
    )


def _summarise(replay: Replay, today: Replay | None) -> OtherConditions:
    return OtherConditions(summarise_coverage(replay), summarise_coverage(today) if today else None)
