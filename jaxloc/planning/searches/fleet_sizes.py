"""Finds the best plan of each size, for `fleet`. A size is a fleet or a budget of unit-hours."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

from jaxloc.constraints.constraints import SPARE_HOURS, Constraints
from jaxloc.methods import VNS, Method
from jaxloc.planning.constraints import (
    build_constraints,
    build_fleet_constraints,
    build_roster_constraints,
    check_fleets,
    compute_hours_needed,
)
from jaxloc.planning.scenarios import FEW_CALLS, Scenarios
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.planning.searches.size_trials import (
    EFFORT,
    FRACTION_OF_TIME_LEFT,
    SIZES_WITHOUT_GAIN,
    SizeTrials,
)
from jaxloc.problem.contract import Contract
from jaxloc.problem.errors import whole_number
from jaxloc.problem.plans import MAX_FLEET
from jaxloc.problem.shifts import HOUR
from jaxloc.programs.demand import offered_load

_SHORTFALL_WORTH_A_TRY = 0.03
_CALLS_TO_SHAKE = 100_000  # in a last try, for each shake of the method's patience
_SIZES_PAST_THE_GOAL = 2
# A step is the larger of these.
_STEPS_IN_THE_LOAD = 5
_STEPS_IN_THE_FLEET = 12


class Fleets:
    """Sizes measured in ambulances."""

    resolution = 1  # the least difference between two sizes
    one_ambulance = 1  # the size of an ambulance all day
    most_shakes = 15  # in a last try, for each shake of the method's patience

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
    most_shakes = 3  # A roster's descents are far longer.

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


def measure_sizes(scenarios: Scenarios) -> Fleets:
    return Budgets(scenarios) if scenarios.log.shifts else Fleets(scenarios)


class SizeCurve(SizeTrials[int]):
    def __init__(self, searcher: Searcher, method: Method, goal: Contract) -> None:
        super().__init__(searcher, method, goal)
        self.sizes = measure_sizes(self._scenarios)
        self._tried_harder: set[int] = set()

    def _build_constraints(self, size: int) -> Constraints:
        return self.sizes.constraints(size)

    def _label(self, size: int) -> str:
        return self.sizes.label(size)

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

    def smallest(self) -> int | None:
        """Return the smallest size that meets the goal."""
        enough = (size for size in self.found if self.margin(size) >= 0)
        return min(enough, default=None)

    def has_tried_just_below(self, size: int) -> bool:
        below = any(0 < size - other <= self.sizes.resolution for other in self.found)
        return below or size == self.sizes.least

    def scan_upwards(self) -> None:
        """Try growing sizes, from the average load up to two sizes past the goal."""
        sizes = self.sizes
        logged = self._scenarios.train.instance
        load = offered_load(logged) if logged.n_calls >= FEW_CALLS else 0
        size = max(sizes.least, min(sizes.most, sizes.one_ambulance * round(load)))
        margins: list[float] = []
        while True:
            if size not in self.found:
                self.add(size, briefly=True)
            if self._searcher.interrupted:
                return
            margins.append(self.margin(size))
            without_gain = len(margins) - 1 - margins.index(max(margins))
            past_the_goal = sum(margin >= 0 for margin in margins) - 1
            if without_gain >= SIZES_WITHOUT_GAIN or past_the_goal >= _SIZES_PAST_THE_GOAL:
                return
            if size >= sizes.most:
                return
            step = max(1, round(load / _STEPS_IN_THE_LOAD))
            if max(margins) < 0:  # Far up the curve each ambulance adds little.
                step = max(step, size // (_STEPS_IN_THE_FLEET * sizes.one_ambulance))
            size = min(sizes.most, size + step * sizes.one_ambulance)

    def refine(self, has_goal: bool, floor: int) -> None:
        """Search until the answer, and the size just below it, have both had a full search."""
        while not self._searcher.interrupted:
            enough = self._bisect(floor) if has_goal else None
            if enough:
                below = [size for size in self.found if size < enough]
                decisive = [*sorted(below)[-1:], enough]
            else:
                decisive = [max(self.found)]
            only_brief = [size for size in decisive if size not in self._searched_in_full]
            if only_brief:
                self.add(only_brief[0])
            elif not (enough and below and self._try_harder(max(below))):
                return

    def _try_harder(self, size: int) -> bool:
        """Search once more for a size that misses a contract, and return whether it is enough.

        Few plans of that size meet it, if any. Finding one takes many shakes, which are affordable
        on the logged days alone.
        """
        searcher, scenarios = self._searcher, self._scenarios
        if not (searcher.contract and isinstance(self._method, VNS) and self._uses_posts):
            return False
        if size in self._tried_harder or scenarios.for_contract() is not scenarios.train:
            return False
        self._tried_harder.add(size)
        shakes = min(self.sizes.most_shakes, _CALLS_TO_SHAKE // scenarios.train.instance.n_calls)
        if self.margin(size) < -_SHORTFALL_WORTH_A_TRY:
            return False
        found = replace(searcher, scenarios=scenarios.without_resampling()).find(
            self.sizes.constraints(size),
            replace(self._method, patience=shakes * self._method.patience),
            self.sizes.label(size),
            fraction=FRACTION_OF_TIME_LEFT,
            start=self.found[size].plan,
            effort=EFFORT,
        )
        if searcher.measure_shortfall(found.plan):
            return False
        self.add(size, start=found.plan)
        return True

    def _bisect(self, floor: int) -> int | None:
        """Bisect, until the size just below the smallest that reaches the goal has been tried."""
        resolution = self.sizes.resolution
        while not self._searcher.interrupted and (enough := self.smallest()):
            too_few = max(
                (size for size in self.found if size < enough), default=floor - resolution
            )
            if enough - too_few <= resolution:
                break
            halfway = max(1, (enough - too_few) // (2 * resolution)) * resolution
            self.add(max(floor, too_few + halfway), briefly=True)
        return self.smallest()
