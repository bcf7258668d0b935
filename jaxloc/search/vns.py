"""Variable neighbourhood search: Algorithm 2 of Sung and Lee.

Several searches advance in step. Each has its own plan and its own neighbourhood, and the objective
knows what each of them maximises.
"""

from collections.abc import Callable, Sequence

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import VNS
from jaxloc.problem.arrays import Ints
from jaxloc.search.descent import (
    Incumbent,
    MoveGenerator,
    Neighbourhoods,
    Pairs,
    SingleMoves,
    descend,
)
from jaxloc.search.neighbourhoods import relocate_stations, shake, swap_kinds
from jaxloc.search.objectives import Objective

# When `N_2` is too large to scan, this many of the best single moves are tried in pairs.
_MOVES_TO_PAIR = 96


def build_full_neighbourhoods(
    constraints: Constraints, settings: VNS, paired: int = _MOVES_TO_PAIR
) -> Neighbourhoods:
    """Return the paper's neighbourhoods: `N_1` and then `N_2`."""
    first: list[MoveGenerator] = [SingleMoves(constraints)]
    if constraints.mix:
        first.append(lambda current: swap_kinds(current.plan, constraints))
    if constraints.max_stations:
        first.append(lambda current: relocate_stations(current.plan, constraints))
    return [first, [Pairs(constraints, paired, settings.whole_neighbourhood)]]


def improve(
    incumbents: Sequence[Incumbent],
    objective: Objective,
    neighbourhoods: Neighbourhoods,
    constraints: Constraints,
    settings: VNS,
    rng: np.random.Generator,
    *,
    on_step: Callable[[], None] = lambda: None,
    on_round: Callable[[], None] = lambda: None,
    least_gain: float = 0.0,
    shake: Callable[[Ints, int, Constraints, np.random.Generator], Ints] = shake,
) -> None:
    """Shake and descend until every search has failed `settings.patience` times in a row.

    Whenever `on_round` is called, the incumbents and `rng` hold all that is needed to resume.
    """
    largest = min(settings.largest_shake, constraints.fleet)
    unscored = {
        n: incumbent.plan for n, incumbent in enumerate(incumbents) if incumbent.value == -np.inf
    }
    if unscored:
        descend(unscored, incumbents, objective, neighbourhoods, on_step, least_gain)
    on_round()

    while active := {
        n: each for n, each in enumerate(incumbents) if each.failures < settings.patience
    }:
        before = {n: incumbent.value for n, incumbent in active.items()}
        shaken = {
            n: shake(incumbent.plan, 1 + incumbent.failures % largest, constraints, rng)
            for n, incumbent in active.items()
        }
        descend(shaken, incumbents, objective, neighbourhoods, on_step, least_gain)
        for n, incumbent in active.items():
            incumbent.failures = 0 if incumbent.value > before[n] else incumbent.failures + 1
        on_round()
