"""Searches for several sizes of fleet, and how the best plan of each does on a goal."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import Method
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.searcher import EvaluatedPlan, Searcher
from jaxloc.problem.contract import Contract
from jaxloc.problem.plans import Plan
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay
from jaxloc.replay.scorecard import Scorecard

Size = TypeVar("Size")

FRACTION_OF_TIME_LEFT = 0.2  # for each size, since how many there will be is not known
EFFORT = 0.5  # of a single search's, under the service's own rules
SIZES_WITHOUT_GAIN = 4  # After so many in a row, a larger fleet is taken not to help.


class SizeTrials(ABC, Generic[Size]):
    """The best plan found for each size, and how it does on the `goal`, which is some targets."""

    def __init__(self, searcher: Searcher, method: Method, goal: Contract) -> None:
        self._goal = goal
        self._searcher = searcher
        self._method = method
        self._scenarios = searcher.scenarios
        self.is_weighted = self._scenarios.train.instance.weight is not None
        self.found: dict[Size, EvaluatedPlan] = {}
        self._searched_in_full: set[Size] = set()
        self._standings: dict[tuple[Size, bool], _Standing] = {}
        self._uses_posts = True

    @abstractmethod
    def _build_constraints(self, size: Size) -> Constraints: ...

    @abstractmethod
    def _label(self, size: Size) -> str: ...

    @abstractmethod
    def _pick_start(self, size: Size) -> Size | None: ...

    def add(self, size: Size, briefly: bool = False, start: Plan | None = None) -> None:
        """Search one size. A brief search is enough to show the shape of the curve."""
        if self._searcher.interrupted and self.found:
            return
        nearest = self._pick_start(size)
        self.found[size] = self._searcher.find(
            self._build_constraints(size),
            self._method,
            self._label(size),
            fraction=FRACTION_OF_TIME_LEFT,
            start=start or (None if nearest is None else self.found[nearest].plan),
            briefly=briefly,
            effort=EFFORT,
        )
        for uses_posts in (True, False):
            self._standings.pop((size, uses_posts), None)
        days, all_days = (self._scenarios.for_search(self._method, b) for b in (briefly, False))
        if not briefly or (days is all_days and self._scenarios.kernel_counts_are_exact):
            self._searched_in_full.add(size)

    def margin(self, size: Size) -> float:
        """It is 0 or more if the size meets the goal."""
        return self._get_standing(size).margin

    def share(self, size: Size) -> float:
        """Return the share in time on the days that decide, weighted as in the search."""
        return self._get_standing(size).share

    def _get_standing(self, size: Size) -> "_Standing":
        key = size, self._uses_posts
        if key not in self._standings:
            found = self.found[size]
            days = choose_deciding_days(
                self._scenarios, self._method, size not in self._searched_in_full
            ).as_replayed
            plans = [found.plan]
            if not self._uses_posts:
                plans = [replace(found.plan, posts=None), found.kernels_plan]
            scorecard = Scorecard(days.instance, self._goal)
            self._standings[key] = max(_assess(Replay(days, plan), scorecard) for plan in plans)
        return self._standings[key]


class _Standing(NamedTuple):
    margin: float  # the least of the targets' margins, or if any is missed, minus the shortfall
    share: float


def _assess(replay: Replay, scorecard: Scorecard) -> _Standing:
    margins = scorecard.margins(replay.measure(scorecard))
    return _Standing(float(margins.clip(max=0).sum() or margins.min()), replay.weighted_share)


def choose_deciding_days(scenarios: Scenarios, method: Method, briefly: bool = False) -> Period:
    """Return the days on which a size must be enough."""
    if scenarios.log.contract or scenarios.log.aim or scenarios.growth == 1:
        return scenarios.for_contract()
    return scenarios.for_search(method, briefly)
