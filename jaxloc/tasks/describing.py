"""What a result says about the plan that it features."""

from jaxloc.analysis.cells import map_of
from jaxloc.analysis.changes import change
from jaxloc.analysis.duty import duty_of
from jaxloc.analysis.logged import beside_log
from jaxloc.analysis.replays import Replay
from jaxloc.analysis.service import who_is_served
from jaxloc.analysis.streets import streets_of
from jaxloc.analysis.stress import stress
from jaxloc.analysis.zones import by_zone_and_hour
from jaxloc.problem.arrays import Ints
from jaxloc.results.findings import Findings, Today, Variant
from jaxloc.tasks.provenance import Provenance
from jaxloc.tasks.searching import Found, Searcher


def described(
    replay: Replay, provenance: Provenance, today: Replay | None = None, searched: bool = False
) -> Findings:
    """Call it last: it closes the timings."""
    with provenance.timing("analysis"):
        served, stressed, grid = who_is_served(replay), stress(replay), map_of(replay, today)
        if grid and replay.log.streets:
            grid.streets = streets_of(replay, replay.log.streets.roads, grid)
        duty = duty_of(replay, replay.log.shifts) if replay.log.shifts else None
    findings, stations = provenance.blank(), replay.log.stations
    findings.plan, model = replay.by_station(), replay.log.calibration
    if model and findings.calibrated:
        trips = (replay.done.response - replay.done.wait)[~replay.lost]
        findings.calibrated.beyond = float(
            (trips > model.evidence.longest).sum() / max(1, len(trips))
        )
    known = model.plan if model else None
    same = known == {station: count for station, count in findings.plan.items() if count}
    could_be = not model or (not searched and known is None)
    findings.logged = beside_log(today or replay, bool(today) or same, could_be)
    findings.served, findings.stress, findings.map = served, stressed, grid
    findings.roster, findings.duty, findings.positions = replay.roster(), duty, None
    if stations.points is not None:
        findings.positions = dict(zip(stations.ids, stations.points.tolist(), strict=True))
    return findings


def featuring(found: Found, searcher: Searcher, today: Replay | None = None) -> Findings:
    """As `described`, for a plan that a search found."""
    findings = searcher.despite_ctrl_c(
        lambda: described(found.replay, searcher.provenance, today, searched=True)
    )
    findings.train, findings.test = found.trial.train, found.trial.test
    findings.made_from = searcher.days.made_from if len(searcher.days.made_from) > 1 else None
    findings.search, findings.overlap = found.trial.search, bool(searcher.days.seen)
    return findings


def against_today(today: Replay, replay: Replay, tested: bool) -> Today:
    """Today's plan on the same calls, and the way from it to the new one."""
    moves, gain = change(today, replay)
    train, test = (None, today.summary()) if tested else (today.summary(), None)
    zones, hours = by_zone_and_hour(today, replay)
    return Today(
        plan=today.by_station(),
        roster=today.roster(),
        train=train,
        test=test,
        moves=moves,
        gain=gain,
        by_zone=zones,
        by_hour=hours,
    )


def variant(base: Replay, plan: Ints, max_moves: int | None = None) -> Variant:
    """Another plan on the calls of `base`, and how it differs."""
    other = base.with_plan(plan)
    moves, gain = change(base, other)
    share = float(other.covered.sum() / len(other.covered))
    return Variant(
        max_moves=max_moves,
        plan=other.by_station(),
        roster=other.roster(),
        share=share,
        moves=moves,
        gain=gain,
    )
