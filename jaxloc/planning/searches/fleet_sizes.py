"""Finds the best plan of each size, for `fleet`. A size is a fleet or a budget of unit-hours."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

from jaxloc.constraints.constraints import SPARE_HOURS, Constraints
from jaxloc.methods import Method
from jaxloc.planning.constraints import (
    build_constraints,
    build_fleet_constraints,
    build_roster_constraints,
    check_fleets,
    compute_hours_needed,
)
from jaxloc.planning.scenarios import FEW_CALLS, Scenarios
from jaxloc.planning.searches.searcher import EvaluatedPlan, Searcher
from jaxloc.problem.errors import whole_number
from jaxloc.problem.plans import MAX_FLEET
from jaxloc.problem.shifts import HOUR
from jaxloc.programs.demand import offered_load
from jaxloc.replay.replay import Replay

_FRACTION_OF_TIME_LEFT = 0.2  # for each size, since how many there will be is not known
_EFFORT = 0.5  # of a single search's, under the service's own rules
_SIZES_WITHOUT_GAIN = 4
_SIZES_PAST_THE_GOAL = 2
# A step is the larger of these.
_STEPS_IN_THE_LOAD = 5
_STEPS_IN_THE_FLEET = 12


class Fleets:
    """Sizes measured in ambulances."""

    resolution = 1  # the least difference between two sizes
    one_ambulance = 1  # the size of an ambulance all day

    def __init__(self, scenarios: Scenarios) -> None:
        self.scenarios = scenarios
        sites = scenarios.log.stations
        self.least = 1 if sites.minimum is None else max(1, int(sites.minimum.sum()))
        self.most = MAX_FLEET
        if sites.capacity is not None:
            self.most = min(MAX_FLEET, int(sites.capacity.sum()))

    def constraints(self, size: int) -> Constraints:
        return build_fleet_constraints(self.scenarios.log, size)

    def checked(self, sizes: Sequence[int]) -> list[int]:
        return check_fleets(self.scenarios.log, sizes)

    def label(self, size: int) -> str:
        return f"Fleet {size}"


class Budgets(Fleets):
    """Sizes measured in unit-hours a day."""

    one_ambulance = 24

    def __init__(self, scenarios: Scenarios) -> None:
        super().__init__(scenarios)
        self.resolution = math.ceil(scenarios.log.slots.shifts.length.min() / HOUR)
        self.least = math.ceil(compute_hours_needed(self.constraints(1)) - SPARE_HOURS)
        self.most = max(self.least, self.one_ambulance * self.most)

    def constraints(self, size: int) -> Constraints:
        return build_roster_constraints(self.scenarios, size)

    def checked(self, sizes: Sequence[int]) -> list[int]:
        if not sizes:
            return super().checked(sizes)
        build_constraints(self.scenarios, None, min(sizes))
        return sorted({whole_number("A budget", size, 1, 24 * MAX_FLEET) for size in sizes})

    def label(self, size: int) -> str:
        return f"{size} unit-hours"


class SizeCurve:
    """The best plan found for each size, and the share in time that it reaches."""

    def __init__(self, searcher: Searcher, method: Method) -> None:
        self._searcher = searcher
        self._method = method
        self._scenarios = searcher.scenarios
        self.sizes = (
            Budgets(self._scenarios) if self._scenarios.log.shifts else Fleets(self._scenarios)
        )
        self.is_grown = self._scenarios.options.growth != 1
        self.is_weighted = self._scenarios.train.instance.weight is not None
        self.found: dict[int, EvaluatedPlan] = {}
        self._searched_in_full: set[int] = set()
        self._shares: dict[tuple[int, bool], float] = {}
        self._uses_posts = True

    def add(self, size: int, briefly: bool = False) -> None:
        """Search one size. A brief search is enough to show the shape of the curve."""
        if self._searcher.interrupted and self.found:
            return
        nearest = self._pick_start(size)
        self.found[size] = self._searcher.find(
            self.sizes.constraints(size),
            self._method,
            self.sizes.label(size),
            fraction=_FRACTION_OF_TIME_LEFT,
            start=None if nearest is None else self.found[nearest].plan,
            briefly=briefly,
            effort=_EFFORT,
        )
        for uses_posts in (True, False):
            self._shares.pop((size, uses_posts), None)
        days, all_days = (self._scenarios.for_search(self._method, b) for b in (briefly, False))
        if not briefly or (days is all_days and self._scenarios.kernel_counts_are_exact):
            self._searched_in_full.add(size)

    def _pick_start(self, size: int) -> int | None:
        def distance(known: int) -> int:
            is_next = abs(known - size) <= self.sizes.resolution and known in self._searched_in_full
            return -1 if is_next else abs(known - size)

        return min(self.found, key=distance, default=None)

    def without_move_ups(self) -> "SizeCurve":
        """Return a view of this curve that replays without move-ups. Both share their searches."""
        plain = copy.copy(self)
        plain._uses_posts = False
        return plain

    def share(self, size: int) -> float:
        """Return the share that is compared with the target, weighted as in the search."""
        key = size, self._uses_posts
        if key not in self._shares:
            self._shares[key] = self._compute_share(size)
        return self._shares[key]

    def _compute_share(self, size: int) -> float:
        found = self.found[size]
        grown = found.record.search.resampled
        days = self._scenarios.train
        if self.is_grown and grown:  # Grown demand exists only in the resampled days.
            if self._scenarios.log.policy.kernel_is_exact and not self.is_weighted:
                return grown.covered / grown.calls
            days = self._scenarios.for_search(self._method, size not in self._searched_in_full)
        elif self._uses_posts:
            return found.record.train.share_by_weight
        plans = [found.plan]
        if not self._uses_posts:
            plans = [replace(found.plan, posts=None), found.kernels_plan]
        return max(Replay(days, plan).weighted_share for plan in plans)

    def smallest(self, goal: float) -> int | None:
        return min((size for size in self.found if self.share(size) >= goal), default=None)

    def has_tried_just_below(self, size: int) -> bool:
        below = any(0 < size - other <= self.sizes.resolution for other in self.found)
        return below or size == self.sizes.least

    def scan_upwards(self, goal: float) -> None:
        """Try growing sizes, from the average load up to two sizes past the goal."""
        sizes = self.sizes
        logged = self._scenarios.train.instance
        load = offered_load(logged) if logged.n_calls >= FEW_CALLS else 0
        size = max(sizes.least, min(sizes.most, sizes.one_ambulance * round(load)))
        shares: list[float] = []
        while True:
            if size not in self.found:
                self.add(size, briefly=True)
            if self._searcher.interrupted:
                return
            shares.append(self.share(size))
            without_gain = len(shares) - 1 - shares.index(max(shares))
            past_the_goal = sum(share >= goal for share in shares) - 1
            if without_gain >= _SIZES_WITHOUT_GAIN or past_the_goal >= _SIZES_PAST_THE_GOAL:
                return
            if size >= sizes.most:
                return
            step = max(1, round(load / _STEPS_IN_THE_LOAD))
            if max(shares) < goal:  # Far up the curve each ambulance adds little.
                step = max(step, size // (_STEPS_IN_THE_FLEET * sizes.one_ambulance))
            size = min(sizes.most, size + step * sizes.one_ambulance)

    def refine(self, goal: float | None, floor: int) -> None:
        """Search until the answer, and the size just below it, have both had a full search."""
        while not self._searcher.interrupted:
            enough = self._bisect(goal, floor) if goal else None
            if enough:
                below = [size for size in self.found if size < enough]
                decisive = [*sorted(below)[-1:], enough]
            else:
                decisive = [max(self.found)]
            only_brief = [size for size in decisive if size not in self._searched_in_full]
            if not only_brief:
                return
            self.add(only_brief[0])

    def _bisect(self, goal: float, floor: int) -> int | None:
        """Bisect, until the size just below the smallest that reaches the goal has been tried."""
        resolution = self.sizes.resolution
        while not self._searcher.interrupted and (enough := self.smallest(goal)):
            too_few = max(
                (size for size in self.found if size < enough), default=floor - resolution
            )
            if enough - too_few <= resolution:
                break
            halfway = max(1, (enough - too_few) // (2 * resolution)) * resolution
            self.add(max(floor, too_few + halfway), briefly=True)
        return self.smallest(goal)
