"""The one local search: take the best of some moves, until none helps.

Which moves it tries is a list of *tiers*, and each tier is a list of move generators whose moves
are scored together. A later tier is tried only where the earlier ones found nothing better:

    the paper's          [[single_moves], [Pairs]]
    the guided search    [[best guesses, combinations, trades], [Pairs]]

Several descents advance in step, so that one call of the evaluator serves them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Ints
from jaxloc.problem.moves import Moves
from jaxloc.search import neighbourhoods
from jaxloc.search.objectives import Objective, Winners

_RANKED = 1024  # of a first tier's moves; more than a guided one has


@dataclass(eq=False)
class Position:
    """Where a descent stands."""

    plan: Ints
    value: float = -np.inf  # of a start, until it has been scored along with its first moves
    tier: int = 0
    leaders: Moves | None = None  # the best moves of the very first generator, best first


Generator = Callable[[Position], Moves]
Tiers = Sequence[Sequence[Generator]]


@dataclass(eq=False)
class Climber:
    """One search's best plan so far. It is kept up to date, so a search can be cut off anywhere."""

    plan: Ints
    value: float = -np.inf
    failures: int = 0  # shakes since the last improvement
    dead_ends: set[tuple[int, ...]] = field(default_factory=set)  # plans with no better neighbour

    def offer(self, position: Position) -> None:
        if position.value > self.value:
            self.plan = position.plan
            self.value = position.value

    def is_dead_end(self, plan: Ints) -> bool:
        return tuple(plan.tolist()) in self.dead_ends

    def to_json(self) -> dict[str, Any]:
        return {
            "plan": self.plan.tolist(),
            "value": self.value if self.value > -np.inf else None,
            "failures": self.failures,
            "dead_ends": sorted(self.dead_ends),
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Climber":
        value = -np.inf if saved["value"] is None else saved["value"]
        dead_ends = set(map(tuple, saved["dead_ends"]))
        return cls(np.array(saved["plan"]), value, saved["failures"], dead_ends)


@dataclass(frozen=True)
class SingleMoves:
    """All of `N_1`."""

    constraints: Constraints

    def __call__(self, position: Position) -> Moves:
        return neighbourhoods.one_move(position.plan, self.constraints)


@dataclass(frozen=True)
class Pairs:
    """All of `N_2` if it has at most `whole` plans, or else the pairs of the best single moves."""

    constraints: Constraints
    leaders: int
    whole: int = 0

    def __call__(self, position: Position) -> Moves:
        if neighbourhoods.two_moves_at_most(position.plan, self.constraints) <= self.whole:
            return neighbourhoods.two_moves(position.plan, self.constraints)
        assert position.leaders is not None
        best = np.arange(min(self.leaders, len(position.leaders)))
        return neighbourhoods.paired(position.leaders.take(best), self.constraints)


def descend(
    starts: dict[int, Ints],
    climbers: Sequence[Climber],
    objective: Objective,
    tiers: Tiers,
    on_step: Callable[[], None] = lambda: None,
    least_gain: float = 0.0,
) -> None:
    """Descend from each start. The climber of the same number keeps any better plan.

    A step that gains less than `least_gain` is a descent's last.
    """
    positions = {
        number: Position(plan)
        for number, plan in starts.items()
        if not climbers[number].is_dead_end(plan)
    }
    while positions:
        steps = {number: _Step.at(position, tiers) for number, position in positions.items()}
        batches = {number: step.moves for number, step in steps.items()}
        for number, won in objective.best(batches, _RANKED).items():
            climber = climbers[number]
            before = positions.pop(number)
            after = steps[number].taken(won)
            climber.offer(after)
            has_moved = after.tier == 0
            if after.tier == len(tiers) or (has_moved and after.value - before.value < least_gain):
                climber.dead_ends.add(tuple(after.plan.tolist()))
            elif not climber.is_dead_end(after.plan):
                positions[number] = after
        on_step()


class _Step(NamedTuple):
    position: Position
    moves: Moves
    first: range  # where the first generator's moves are among them

    @classmethod
    def at(cls, position: Position, tiers: Tiers) -> "_Step":
        parts = [generate(position) for generate in tiers[position.tier]]
        if position.value > -np.inf:
            return cls(position, Moves.joined(parts), range(len(parts[0])))
        moves = Moves.joined([Moves.staying(position.plan), *parts])
        return cls(position, moves, range(1, 1 + len(parts[0])))

    def taken(self, won: Winners) -> Position:
        """At the best move's plan if that is better, or else at the next tier."""
        position = self.position
        value = max(position.value, float(won.value[0])) if len(won.value) else position.value
        if value > position.value:
            plan = self.moves[won.position[:1]][0].astype(np.int64)
            if (plan != position.plan).any():
                return Position(plan, value)
        leaders = position.leaders
        if position.tier == 0:
            is_first = (won.position >= self.first.start) & (won.position < self.first.stop)
            best = self.moves.take(won.position[is_first])
            leaders = Moves(best.plan, best.sources[:, :1], best.targets[:, :1])
        return Position(position.plan, value, position.tier + 1, leaders)
