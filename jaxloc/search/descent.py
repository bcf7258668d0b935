"""The one local search: take the best move, until no move improves the plan.

This is variable neighbourhood descent. Each neighbourhood is a list of move generators, whose moves
are scored together. A later neighbourhood is tried only if the earlier ones hold no better plan:

    the paper's          [[SingleMoves], [Pairs]]
    the guided search    [[promising moves, combinations, trades], [Pairs]]
    the service's rules  [[what the kernels rank highest], [the next], [pairs]]

Several descents advance in step, so that one call of the evaluator serves them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Ints
from jaxloc.problem.moves import Moves, Variants
from jaxloc.search.neighbourhoods import bound_two_moves, one_move, pair_moves, two_moves
from jaxloc.search.objectives import Objective, TopPlans

_MOVES_RANKED = 1024  # moves ranked at each step; more than the guided search generates


@dataclass(eq=False)
class DescentState:
    """The current plan of one descent."""

    plan: Ints
    value: float = -np.inf  # A starting plan is scored later, along with its first moves.
    level: int = 0  # the index of the neighbourhood to try next
    best_moves: Moves | None = None  # from the very first generator, best first


MoveGenerator = Callable[[DescentState], Moves | Variants]
Neighbourhoods = Sequence[Sequence[MoveGenerator]]


@dataclass(eq=False)
class Incumbent:
    """One search's best plan so far. It is always up to date, so a search can stop at any time."""

    plan: Ints
    value: float = -np.inf
    failures: int = 0  # shakes since the last improvement
    local_optima: set[tuple[int, ...]] = field(default_factory=set)  # where descents have ended

    def offer(self, current: DescentState) -> None:
        if current.value > self.value:
            self.plan = current.plan
            self.value = current.value

    def is_local_optimum(self, plan: Ints) -> bool:
        return tuple(plan.tolist()) in self.local_optima

    def to_json(self) -> dict[str, Any]:
        return {
            "plan": self.plan.tolist(),
            "value": self.value if self.value > -np.inf else None,
            "failures": self.failures,
            "dead_ends": sorted(self.local_optima),  # the key in released checkpoints
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Incumbent":
        value = -np.inf if saved["value"] is None else saved["value"]
        local_optima = set(map(tuple, saved["dead_ends"]))
        return cls(np.array(saved["plan"]), value, saved["failures"], local_optima)


@dataclass(frozen=True)
class SingleMoves:
    """Generates all of `N_1`."""

    constraints: Constraints

    def __call__(self, current: DescentState) -> Moves:
        return one_move(current.plan, self.constraints)


@dataclass(frozen=True)
class Pairs:
    """Generates all of `N_2` if that is small enough, or else pairs of the best single moves."""

    constraints: Constraints
    n_best: int  # how many single moves to pair
    max_full_size: int = 0

    def __call__(self, current: DescentState) -> Moves:
        if bound_two_moves(current.plan, self.constraints) <= self.max_full_size:
            return two_moves(current.plan, self.constraints)
        assert current.best_moves is not None
        best = np.arange(min(self.n_best, len(current.best_moves)))
        return pair_moves(current.best_moves.take(best), self.constraints)


def descend(
    starts: dict[int, Ints],
    incumbents: Sequence[Incumbent],
    objective: Objective,
    neighbourhoods: Neighbourhoods,
    on_step: Callable[[], None] = lambda: None,
    least_gain: float = 0.0,
) -> None:
    """Descend from each start, and offer each better plan to the incumbent of the same index.

    A descent also ends after a step that gains less than `least_gain`.
    """
    active = {
        number: DescentState(plan)
        for number, plan in starts.items()
        if not incumbents[number].is_local_optimum(plan)
    }
    while active:
        steps = {
            number: _Step.generate_from(current, neighbourhoods)
            for number, current in active.items()
        }
        batches = {number: step.moves for number, step in steps.items()}
        for number, top in objective.best(batches, _MOVES_RANKED).items():
            incumbent = incumbents[number]
            before = active.pop(number)
            after = steps[number].advance(top)
            incumbent.offer(after)
            has_moved = after.level == 0
            gained_too_little = has_moved and after.value - before.value < least_gain
            if after.level == len(neighbourhoods) or gained_too_little:
                incumbent.local_optima.add(tuple(after.plan.tolist()))
            elif not incumbent.is_local_optimum(after.plan):
                active[number] = after
        on_step()


class _Step(NamedTuple):
    current: DescentState
    moves: Moves | Variants
    first: range  # where the first generator's moves are among them

    @classmethod
    def generate_from(cls, current: DescentState, neighbourhoods: Neighbourhoods) -> "_Step":
        parts: list[Any] = [generate(current) for generate in neighbourhoods[current.level]]
        kind = type(parts[0])
        if current.value > -np.inf:
            return cls(current, kind.concatenate(parts), range(len(parts[0])))
        moves = kind.concatenate([kind.unchanged(current.plan), *parts])
        return cls(current, moves, range(1, 1 + len(parts[0])))

    def advance(self, top: TopPlans) -> DescentState:
        """Move to the best plan if it is an improvement, or else go to the next neighbourhood."""
        current = self.current
        value = max(current.value, float(top.value[0])) if len(top.value) else current.value
        if value > current.value:
            plan = self.moves[top.position[:1]][0].astype(np.int64)
            if (plan != current.plan).any():
                return DescentState(plan, value)
        best_moves = current.best_moves
        if current.level == 0 and isinstance(self.moves, Moves):
            is_first = (top.position >= self.first.start) & (top.position < self.first.stop)
            best = self.moves.take(top.position[is_first])
            best_moves = Moves(best.plan, best.sources[:, :1], best.targets[:, :1])
        return DescentState(current.plan, value, current.level + 1, best_moves)
