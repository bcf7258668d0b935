"""Variable neighbourhood search: Algorithm 2 of Sung and Lee.

Several searches advance in step, so that one evaluator call serves them all. Each has its own plan
and its own neighbourhood, and the objective knows what each of them maximises.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxloc.methods import VNS
from jaxloc.problem.arrays import Ints
from jaxloc.problem.plans import Batch, Moves, Rules
from jaxloc.search import neighbourhoods
from jaxloc.search.objectives import Objective

# When `N_2` is too large to scan, so many of the best single moves are tried in pairs.
_MOVES_TO_PAIR = 96

Descent = Callable[[Ints], Iterator[tuple[Ints, float]]]
"""From a plan to it and each better one, with their values."""


@dataclass(eq=False)
class Climber:
    """One search's best plan so far. It is kept up to date, so a search can be cut off anywhere."""

    plan: Ints
    value: float = -np.inf
    failures: int = 0  # shakes since the last improvement
    dead_ends: set[tuple[int, ...]] = field(default_factory=set)  # plans with no better neighbour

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
        return cls(
            np.array(saved["plan"]), value, saved["failures"], set(map(tuple, saved["dead_ends"]))
        )


def improve(
    searches: Sequence[Climber],
    objective: Objective,
    rules: Rules,
    settings: VNS,
    rng: np.random.Generator,
    on_step: Callable[[], None] = lambda: None,
    on_round: Callable[[], None] = lambda: None,
    descent: Descent | None = None,
) -> None:
    """Shake and descend until every search has run out of patience.

    At `on_round`, the searches and `rng` hold all that is needed to go on from there. A `descent`
    takes the place of the paper's local search.
    """
    largest = min(settings.largest_shake, rules.fleet)

    def descend(starts: dict[int, Ints]) -> None:
        if descent is None:
            return _descend(starts, searches, objective, rules, settings, on_step)
        for i, start in starts.items():
            _follow(descent(start), searches[i], on_step)

    starts = {i: s.plan for i, s in enumerate(searches) if s.value == -np.inf}
    descend(starts)
    on_round()
    while active := {i: s for i, s in enumerate(searches) if s.failures < settings.patience}:
        before = {i: s.value for i, s in active.items()}
        shaken = {
            i: neighbourhoods.shake(s.plan, 1 + s.failures % largest, rules, rng)
            for i, s in active.items()
        }
        descend(shaken)
        for i, search in active.items():
            search.failures = 0 if search.value > before[i] else search.failures + 1
        on_round()


def _follow(
    steps: Iterator[tuple[Ints, float]], search: Climber, on_step: Callable[[], None]
) -> None:
    for plan, value in steps:
        if value > search.value:
            search.plan, search.value = plan, value
        on_step()
        if tuple(plan.tolist()) in search.dead_ends:
            return
    search.dead_ends.add(tuple(plan.tolist()))


def _descend(
    starts: dict[int, Ints],
    searches: Sequence[Climber],
    objective: Objective,
    rules: Rules,
    settings: VNS,
    on_step: Callable[[], None],
) -> None:
    """The local search: take the best of `N_1`, or failing that of `N_2`, until neither helps."""
    plans, values = dict(starts), dict.fromkeys(starts, -np.inf)
    batches: dict[int, Batch] = {i: plan[None] for i, plan in starts.items()}
    while batches:
        scored, batches = batches, {}
        for i, winners in objective.best(scored, _MOVES_TO_PAIR).items():
            search, batch = searches[i], scored[i]
            if len(winners.position) and winners.value[0] > values[i]:
                plans[i] = batch[winners.position[:1]][0].astype(np.int64)
                values[i] = float(winners.value[0])
                if values[i] > search.value:
                    search.plan, search.value = plans[i], values[i]
                if tuple(plans[i].tolist()) not in search.dead_ends:
                    batches[i] = neighbourhoods.one_move(plans[i], rules)
            elif isinstance(batch, Moves) and batch.sources.shape[1] == 1:
                if (
                    neighbourhoods.two_moves_at_most(plans[i], rules)
                    <= settings.whole_neighbourhood
                ):
                    batches[i] = neighbourhoods.two_moves(plans[i], rules)
                else:
                    batches[i] = neighbourhoods.paired(batch.take(winners.position), rules)
            else:
                search.dead_ends.add(tuple(plans[i].tolist()))
        on_step()
