"""How many ambulances does the service need?"""

from collections.abc import Callable, Sequence
from typing import Any

from jaxloc.analysis.inspection import within_reach
from jaxloc.analysis.replays import Replay
from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.outputs.answer import Answer
from jaxloc.problem.errors import number
from jaxloc.problem.plans import MAX_FLEET
from jaxloc.programs.demand import offered_load
from jaxloc.search.catalogue import Method, named
from jaxloc.search.monitor import Progress
from jaxloc.search.vns import VNS
from jaxloc.tasks.planner import FEW_CALLS, Planner, Searching

WARM_STARTED = VNS(patience=4)

_SIZES_WITHOUT_GAIN = 4
_CLOSE_TO_THE_CEILING = 0.01


def size_fleet(
    log: CallLog,
    target: float | None = 0.9,
    *,
    fleets: Sequence[int] | None = None,
    train: str | None = None,
    test: str | None = None,
    standard: float = DEFAULT_STANDARD,
    method: str | Method = WARM_STARTED,
    seed: int = 0,
    time_limit: float | None = None,
    resample: int | None = None,
    growth: float = 1.0,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    """Coverage against fleet size, and the smallest fleet found to reach `target`, a share.

    This is `jaxloc fleet`. The training period decides, so that the test period stays unseen.
    Without `fleets`, sizes are tried until the target is reached or more ambulances gain nothing.
    """
    target = None if target is None else number("The target share", target, 0, 1, above=True)
    method = named(method)[1]
    planner = Planner(
        "fleet", log, train, test, standard, Searching(seed, time_limit, resample, growth, progress)
    )
    planner.note_request(method, target=target)
    curve = _Curve(planner, method, grown=growth != 1)
    ceiling = float(
        within_reach(planner.scenarios(method) if curve.grown else planner.periods["train"]).mean()
    )
    goal = target if target is not None and target <= ceiling else None

    if fleets is None:
        _climb(curve, ceiling - _CLOSE_TO_THE_CEILING if goal is None else goal)
    else:
        for fleet in planner.checked_fleets(fleets):
            curve.add(fleet)
    if goal is not None:
        _narrow(curve, goal, floor=min(curve.points) if fleets else curve.least)

    smallest = None if goal is None else curve.smallest(goal)
    findings, replay = curve.points[smallest or max(curve.points)]
    sizing = {
        "target": target,
        "ceiling": ceiling,
        "reachable": None if target is None else goal is not None,
        "smallest_fleet": smallest,
        "one_fewer_tried": smallest is not None
        and (smallest - 1 in curve.points or smallest == curve.least),
        "curve": [
            {"fleet": fleet, "share": curve.share(fleet), **curve.points[fleet][0]}
            for fleet in sorted(curve.points)
        ],
    }
    return planner.answer(findings | {"sizing": sizing}, replay)


class _Curve:
    def __init__(self, planner: Planner, method: Method, grown: bool) -> None:
        self.planner, self._method, self.grown = planner, method, grown
        self.points: dict[int, tuple[dict[str, Any], Replay]] = {}
        sites = planner.log.stations
        self.least = max(1, 0 if sites.minimum is None else int(sites.minimum.sum()))
        self.most = (
            MAX_FLEET if sites.capacity is None else min(MAX_FLEET, int(sites.capacity.sum()))
        )

    def add(self, fleet: int) -> None:
        if not (self.planner.interrupted and self.points):
            nearest = min(self.points, key=lambda size: abs(size - fleet), default=None)
            start = None if nearest is None else self.points[nearest][1].plan
            rules = self.planner.rules(fleet)
            self.points[fleet] = self.planner.plan(
                rules, self._method, f"Fleet {fleet}", start=start
            )

    def share(self, fleet: int) -> float:
        """What is held against the target. Grown demand exists only in the resampled days."""
        findings = self.points[fleet][0]
        counts = findings["search"]["resampled"] if self.grown else findings["train"]
        return counts["covered"] / counts["calls"]

    def smallest(self, goal: float) -> int | None:
        return min((fleet for fleet in self.points if self.share(fleet) >= goal), default=None)


def _climb(curve: _Curve, goal: float) -> None:
    """From the average load upwards, to two sizes past the goal."""
    logged = curve.planner.periods["train"]
    load = offered_load(logged) if logged.n_calls >= FEW_CALLS else 0
    step, shares = max(1, round(load / 5)), list[float]()
    fleet = max(curve.least, min(curve.most, round(load)))
    while not curve.planner.interrupted:
        curve.add(fleet)
        shares.append(curve.share(fleet))
        stalled = len(shares) - 1 - shares.index(max(shares)) >= _SIZES_WITHOUT_GAIN
        if fleet >= curve.most or stalled or sum(share >= goal for share in shares) > 2:
            return
        # Far up the curve each ambulance adds little, so the steps grow.
        fleet = min(curve.most, fleet + (step if max(shares) >= goal else max(step, fleet // 12)))


def _narrow(curve: _Curve, goal: float, floor: int) -> None:
    """Bisect, until the size just below the smallest that reaches the goal has been tried."""
    while not curve.planner.interrupted and (enough := curve.smallest(goal)):
        too_few = max((fleet for fleet in curve.points if fleet < enough), default=floor - 1)
        if enough - too_few == 1:
            return
        curve.add((too_few + enough) // 2)
