"""What a plan's move-ups gain and cost, for several limits on the length of a move."""

from jaxloc.analysis.changes import measure_gain
from jaxloc.parallel.threads import run_in_parallel
from jaxloc.replay.replay import Replay
from jaxloc.results.move_ups import MoveUpCase, MoveUps

_LONGEST_MINUTES = (5.0, 10.0, 15.0, 20.0, 30.0)


def compare_move_up_limits(replay: Replay) -> MoveUps | None:
    asked = replay.log.policy.move_ups
    if asked is None or replay.plan.posts is None:
        return None
    others = {
        each: _replay_with_limit(replay, each)
        for each in (None, *_LONGEST_MINUTES)
        if each != asked
    }
    run_in_parallel(Replay.run, list(others.values()))
    replays = others | {asked: replay}
    in_order = sorted(replays, key=lambda minutes: minutes or 0)
    return MoveUps(
        asked, [_summarise_case(replays[minutes], replays[None]) for minutes in in_order]
    )


def _replay_with_limit(replay: Replay, minutes: float | None) -> Replay:
    return Replay(replay.period.with_move_ups(minutes), replay.plan)


def _summarise_case(replay: Replay, without: Replay) -> MoveUpCase:
    dispatches = replay.dispatches
    ambulance_days = replay.seconds_on_duty().sum() / (24 * 3600)
    gained = measure_gain(without, replay)
    return MoveUpCase(
        longest_minutes=replay.log.policy.move_ups,
        share=replay.share,
        gain=gained.share,
        interval=gained.interval,
        moves_a_day=float(dispatches.move_ups.sum() / ambulance_days),
        driving_minutes_a_day=float(dispatches.driving.sum() / 60 / ambulance_days),
        share_taken_on_the_road=float(dispatches.on_the_road.mean()),
    )
