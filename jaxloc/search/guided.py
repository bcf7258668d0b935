"""The guided search's move generators: the best estimated moves, alone and in random combinations.

A combination lets one step make many moves.
"""

from typing import NamedTuple

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Bools
from jaxloc.problem.moves import NONE, Moves
from jaxloc.search.descent import DescentState, MoveGenerator, Neighbourhoods, Pairs
from jaxloc.search.estimates import TILE, GainEstimates, estimate_gains
from jaxloc.search.neighbourhoods import one_move, relocate_stations, swap_kinds
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.trades import TRADES, draw_trades

_LEAST_TO_CHOOSE_FROM = 24
_LONGEST_COMBINATION = 11  # moves, unless the next constant allows more
_AMBULANCES_FOR_A_MOVE = 8
_BEST_STATIONS = 8
_EVENNESS = 4  # the nth best move is drawn about in proportion to 1 / (n + this)


class StepSize(NamedTuple):
    """How many plans a step scores."""

    plans: int  # in total, including the unchanged plan
    singles: int
    paired: int  # how many single moves are paired, which gives about as many plans again


NARROW = StepSize(TILE, singles=160, paired=31)
WIDE = StepSize(32 * TILE, singles=28 * TILE, paired=200)  # A GPU scores many as fast as a few.


class Guide:
    def __init__(
        self,
        objective: AllScenarios,
        constraints: Constraints,
        neighbours: Bools,
        rng: np.random.Generator,
        size: StepSize = NARROW,
    ) -> None:
        self._size = size
        self._objective = objective
        self._constraints = constraints
        self._neighbours = neighbours
        self._rng = rng
        self._last: tuple[DescentState, GainEstimates] | None = None

    def neighbourhoods(self) -> Neighbourhoods:
        first: list[MoveGenerator] = [self.promising_moves, self.combinations]
        if self._constraints.staffing:
            first.append(self.trades)
        if self._constraints.mix:
            first.append(self.swaps)
        if self._constraints.max_stations:
            first.append(self.relocations)
        return [first, [Pairs(self._constraints, self._size.paired)]]

    def promising_moves(self, current: DescentState) -> Moves:
        return self._get_estimates(current).singles

    def combinations(self, current: DescentState) -> Moves:
        """Draw random sets of promising moves that share no slot."""
        singles, gain, _, _ = self._get_estimates(current)
        count = self._size.plans - 1 - len(singles) - (TRADES if self._constraints.staffing else 0)
        count -= self._size.singles if self._constraints.mix else 0
        choices = min(len(singles), max(_LEAST_TO_CHOOSE_FROM, (gain > 0).sum()), NARROW.singles)
        longest = max(_LONGEST_COMBINATION, int(current.plan.sum()) // _AMBULANCES_FOR_A_MOVE)
        longest = min(longest, choices)
        if longest < 2:
            return singles.take(np.arange(0))

        sort_keys = self._rng.random((count, choices)) * (np.arange(choices) + _EVENNESS)
        picks = np.argsort(sort_keys, axis=1)[:, :longest]
        sources = singles.sources[picks, 0]
        targets = singles.targets[picks, 0]
        clash = np.zeros((count, longest, longest), bool)
        for one in (sources, targets):
            for other in (sources, targets):
                clash |= one[:, :, None] == other[:, None]
        used = ~np.tril(clash, -1).any(2)
        length = self._rng.integers(2, longest + 1, (count, 1))
        used &= used.cumsum(1) <= length
        moves = Moves(current.plan, np.where(used, sources, NONE), np.where(used, targets, NONE))
        return self._constraints.keep_allowed(moves)

    def trades(self, current: DescentState) -> Moves:
        return draw_trades(self._get_estimates(current), self._constraints, self._rng)

    def swaps(self, current: DescentState) -> Moves:
        """Keep the swaps of kinds whose additions and removals gain most, each taken alone."""
        moves = swap_kinds(current.plan, self._constraints)
        _, _, added, removed = self._get_estimates(current)
        gain = added[moves.targets].sum(1) + removed[moves.sources].sum(1)
        return moves.take(np.argsort(-gain, kind="stable")[: self._size.singles])

    def relocations(self, current: DescentState) -> Moves:
        """Move whole stations to their neighbours, or to where an ambulance would gain most."""
        slots = self._constraints.slots
        first_slots = np.searchsorted(slots.station, np.arange(len(slots.stations)))
        pairs = self._neighbours[np.ix_(first_slots, first_slots)]
        gain = slots.as_table(self._get_estimates(current).added).sum(1)
        pairs[:, np.argsort(-gain, kind="stable")[:_BEST_STATIONS]] = True
        return relocate_stations(current.plan, self._constraints, pairs)

    def _get_estimates(self, current: DescentState) -> GainEstimates:
        if self._last is None or self._last[0] is not current:
            singles = one_move(current.plan, self._constraints)
            self._last = (
                current,
                estimate_gains(
                    singles,
                    self._objective,
                    self._neighbours,
                    self._constraints.capacity,
                    self._size.singles,
                ),
            )
        return self._last[1]
