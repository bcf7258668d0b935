"""Variable neighbourhood search: Algorithm 2 of Sung and Lee.

Several searches advance in step. Each has its own plan and its own neighbourhood, and the objective
knows what each of them maximises.
"""

from collections.abc import Callable, Sequence

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import VNS
from jaxloc.search.descent import Climber, Pairs, SingleMoves, Tiers, descend
from jaxloc.search.neighbourhoods import shake
from jaxloc.search.objectives import Objective

# When `N_2` is too large to scan, so many of the best single moves are tried in pairs.
_MOVES_TO_PAIR = 96


def whole_neighbourhoods(constraints: Constraints, settings: VNS) -> Tiers:
    """The paper's local search: the best of `N_1`, or failing that of `N_2`."""
    return [
        [SingleMoves(constraints)],
        [Pairs(constraints, _MOVES_TO_PAIR, settings.whole_neighbourhood)],
    ]


def improve(
    climbers: Sequence[Climber],
    objective: Objective,
    tiers: Tiers,
    constraints: Constraints,
    settings: VNS,
    rng: np.random.Generator,
    *,
    on_step: Callable[[], None] = lambda: None,
    on_round: Callable[[], None] = lambda: None,
    least_gain: float = 0.0,
) -> None:
    """Shake and descend until every climber has run out of patience.

    At `on_round`, the climbers and `rng` hold all that is needed to go on from there.
    """
    largest = min(settings.largest_shake, constraints.fleet)
    unscored = {n: climber.plan for n, climber in enumerate(climbers) if climber.value == -np.inf}
    if unscored:
        descend(unscored, climbers, objective, tiers, on_step, least_gain)
    on_round()

    while active := {
        n: each for n, each in enumerate(climbers) if each.failures < settings.patience
    }:
        before = {n: climber.value for n, climber in active.items()}
        shaken = {
            n: shake(climber.plan, 1 + climber.failures % largest, constraints, rng)
            for n, climber in active.items()
        }
        descend(shaken, climbers, objective, tiers, on_step, least_gain)
        for n, climber in active.items():
            climber.failures = 0 if climber.value > before[n] else climber.failures + 1
        on_round()
