"""The guided search's move generators: the best guesses, alone and in random combinations.

A combination lets one step make many moves.
"""

from typing import NamedTuple

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Bools
from jaxloc.problem.moves import NONE, Moves
from jaxloc.search.descent import Generator, Pairs, Position, Tiers
from jaxloc.search.guesses import TILE, Guesses, guess
from jaxloc.search.neighbourhoods import one_move
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.trades import TRADES, draw_trades

_LEAST_TO_CHOOSE_FROM = 24
_LONGEST_COMBINATION = 11  # or, if that is more, one move for every so many ambulances:
_AMBULANCES_FOR_A_MOVE = 8
_EVENNESS = 4  # the nth best move is drawn about in proportion to 1 / (n + this)


class Width(NamedTuple):
    """How many plans a step scores."""

    plans: int  # of all kinds together, with the plan itself
    singles: int
    paired: int  # single moves, whose pairs are about as many plans


NARROW = Width(TILE, singles=160, paired=31)
WIDE = Width(32 * TILE, singles=28 * TILE, paired=200)  # A GPU scores so many for the price of few.


class Guide:
    def __init__(
        self,
        objective: AllScenarios,
        constraints: Constraints,
        neighbours: Bools,
        rng: np.random.Generator,
        width: Width = NARROW,
    ) -> None:
        self._width = width
        self._objective = objective
        self._constraints = constraints
        self._neighbours = neighbours
        self._rng = rng
        self._last: tuple[Position, Guesses] | None = None

    def tiers(self) -> Tiers:
        first: list[Generator] = [self.best_guesses, self.combinations]
        if self._constraints.staffing:
            first.append(self.trades)
        return [first, [Pairs(self._constraints, self._width.paired)]]

    def best_guesses(self, position: Position) -> Moves:
        return self._guesses(position).singles

    def combinations(self, position: Position) -> Moves:
        """Random sets of the more promising moves, which share no slot."""
        singles, gain, _, _ = self._guesses(position)
        count = self._width.plans - 1 - len(singles) - (TRADES if self._constraints.staffing else 0)
        choices = min(len(singles), max(_LEAST_TO_CHOOSE_FROM, (gain > 0).sum()), NARROW.singles)
        longest = max(_LONGEST_COMBINATION, int(position.plan.sum()) // _AMBULANCES_FOR_A_MOVE)
        longest = min(longest, choices)
        if longest < 2:
            return singles.take(np.arange(0))

        lots = self._rng.random((count, choices)) * (np.arange(choices) + _EVENNESS)
        picks = np.argsort(lots, axis=1)[:, :longest]
        sources = singles.sources[picks, 0]
        targets = singles.targets[picks, 0]
        clash = np.zeros((count, longest, longest), bool)
        for one in (sources, targets):
            for other in (sources, targets):
                clash |= one[:, :, None] == other[:, None]
        used = ~np.tril(clash, -1).any(2)
        length = self._rng.integers(2, longest + 1, (count, 1))
        used &= used.cumsum(1) <= length
        moves = Moves(position.plan, np.where(used, sources, NONE), np.where(used, targets, NONE))
        return self._constraints.among(moves)

    def trades(self, position: Position) -> Moves:
        return draw_trades(self._guesses(position), self._constraints, self._rng)

    def _guesses(self, position: Position) -> Guesses:
        if self._last is None or self._last[0] is not position:
            singles = one_move(position.plan, self._constraints)
            self._last = (
                position,
                guess(
                    singles,
                    self._objective,
                    self._neighbours,
                    self._constraints.capacity,
                    self._width.singles,
                ),
            )
        return self._last[1]
