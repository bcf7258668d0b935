"""The `vns` method: one search, on all scenarios together."""

from jaxloc.search.greedy import greedy_plans
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.run import Run
from jaxloc.search.vns import VNS, Search, improve


def search_jointly(run: Run, settings: VNS) -> None:
    offer_first_plan(run)
    polish(run, settings, "Searching")


def offer_first_plan(run: Run) -> None:
    """The warm start if there is one, or else the best greedy plan."""
    if run.start is None:
        plans = greedy_plans(run.instance, run.rules, run.weights)
    else:
        plans = run.start[None]
    first = AllScenarios(run.evaluator, run.weights).best({0: plans}, 1)[0]
    run.offer(plans[first.position[0]], first.value[0])


def polish(run: Run, settings: VNS, stage: str) -> None:
    """Improve the run's best plan by VNS on all scenarios."""
    assert run.plan is not None
    search = Search(run.plan)

    def on_step() -> None:
        run.offer(search.plan, search.value)
        run.tell(f"{stage} ({search.failures} of {settings.patience} shakes without gain)")

    objective = AllScenarios(run.evaluator, run.weights)
    improve([search], objective, run.rules, settings, run.rng, on_step)
