"""The `vns` method: one search, on all scenarios together.

On a large set of scenarios it climbs a ladder: it searches a small random sample, then one four
times as large from where it got to, and so on. Most moves are made where they are cheap, and only
the last few on everything.
"""

from dataclasses import replace

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.search.greedy import greedy_plans
from jaxloc.search.monitor import OutOfTime, Run
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.vns import VNS, Search, improve

_LEAST_CALLS_ON_A_RUNG = 10_000
_CALLS_FOR_FULL_PATIENCE = 15_000


def search_jointly(run: Run, settings: VNS) -> None:
    offer_first_plan(run)
    polish(run, settings, "Searching")


def offer_first_plan(run: Run) -> None:
    """The warm start if there is one, or else the best of today's plan and the greedy ones."""
    if run.value > -np.inf:
        return  # Resumed from a checkpoint.

    def allowed_from(origin: Ints | None) -> Ints:
        plans = greedy_plans(run.instance, run.rules, run.weights, origin)
        return plans[run.rules.allows(plans)]

    plans = allowed_from(run.start)
    # A warm start may be too many moves from today's plan.
    if run.rules.current is not None and (run.start is None or not len(plans)):
        plans = np.concatenate([allowed_from(run.rules.current), plans])
    _offer(run, plans)


def polish(run: Run, settings: VNS, stage: str) -> None:
    """Improve the run's best plan by VNS on all scenarios."""
    assert run.plan is not None
    if "ladder" not in run.memory:
        seed = int(run.rng.integers(2**32))
        run.memory["ladder"] = {"seed": seed, "rung": 0, "search": Search(run.plan).state()}
    ladder = run.memory["ladder"]
    samples = _samples(run, ladder["seed"]) if settings.racing else [run.weights]
    hurried = False
    for rung in range(ladder["rung"], len(samples) - 1):
        search = Search.restored(ladder["search"])
        try:
            with run.share_of_time((rung + 1) / len(samples)):
                _climb(run, search, samples[rung], settings, stage)
        except OutOfTime:
            hurried = True
        finally:
            # A sample often ranks its local optima wrongly, and one pass settles them all.
            found = np.array([search.plan, *sorted(search.dead_ends)])
            if (found != run.plan).any():
                _offer(run, found)
        ladder |= {"rung": rung + 1, "search": Search(run.plan).state()}
    _climb(run, Search.restored(ladder["search"]), run.weights, settings, stage)
    if hurried:
        raise OutOfTime


def _climb(run: Run, search: Search, weights: Floats, settings: VNS, stage: str) -> None:
    calls, is_top = int(run.instance.lengths[weights > 0].sum()), weights is run.weights
    patience = settings.patience
    if settings.racing and run.instance.n_calls >= 4 * _LEAST_CALLS_ON_A_RUNG:
        # More scenarios cost more, and leave fewer false summits to shake out of.
        patience = min(patience, patience * _CALLS_FOR_FULL_PATIENCE // calls)

    def on_step() -> None:
        if is_top:
            run.offer(search.plan, search.value)
        scenarios = np.count_nonzero(weights)
        run.tell(
            f"{stage} on {scenarios:,} scenarios ({search.failures}/{patience} shakes in vain)"
        )

    def on_round() -> None:
        run.memory["ladder"]["search"] = search.state()
        run.save()

    objective = AllScenarios(run.evaluator, weights, run.rng if settings.racing else None)
    improve(
        [search],
        objective,
        run.rules,
        replace(settings, patience=patience),
        run.rng,
        on_step,
        on_round,
    )


def _samples(run: Run, seed: int) -> list[Floats]:
    """The weights of each rung, from the smallest sample to all scenarios."""
    order = np.random.default_rng(seed).permutation(np.flatnonzero(run.weights))
    samples = [run.weights]
    while run.instance.lengths[order := order[: len(order) // 4]].sum() >= _LEAST_CALLS_ON_A_RUNG:
        samples.insert(0, np.where(np.isin(np.arange(len(run.weights)), order), run.weights, 0))
    return samples


def _offer(run: Run, plans: Ints) -> None:
    with run.share_of_time(np.inf):
        best = AllScenarios(run.evaluator, run.weights).best({0: plans}, 1)[0]
    run.offer(plans[best.position[0]], best.value[0])
