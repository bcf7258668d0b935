"""Scenario decomposition: Algorithm 1 of Sung and Lee."""

import contextlib
from dataclasses import dataclass

import jax
import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, number, one_of, whole_number
from jaxloc.search import multipliers
from jaxloc.search.joint import offer_first_plan, polish
from jaxloc.search.multipliers import Multipliers, Step
from jaxloc.search.run import OutOfTime, Run
from jaxloc.search.subproblems import Enumerated, Programmed, Searched, Subproblems
from jaxloc.search.vns import VNS

SUBPROBLEMS = ("auto", "vns", "enumeration", "program")

_SHARE_BEFORE_POLISH = 0.8  # of the time limit


@dataclass(frozen=True)
class Decomposition:
    """Each scenario chooses its own plan, and prices λ push them to agree.

    Attributes:
        iterations: the paper's `n_max`.
        gap: stop when the dual is within this share of the best plan's value.
        constraint: "per-scenario" multipliers, or the paper's "aggregated" constraint.
        step: "cosine", "constant", "diminishing", "polyak", or an optax schedule or optimiser.
        step_size: scales a named step.
        subproblems: "vns", "enumeration" or "program" (HiGHS). "auto" enumerates if it can.
            Only the last two give a bound.
        subproblem_search: the VNS of each subproblem.
        polish: finish with VNS on all scenarios. Without it this is the paper's algorithm.
    """

    iterations: int = 30
    gap: float = 0.001
    constraint: str = "per-scenario"
    step: Step = "cosine"
    step_size: float = 1.0
    subproblems: str = "auto"
    subproblem_search: VNS = VNS(patience=2, whole_neighbourhood=40_000)  # noqa: RUF009
    polish: bool = True

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 1)
        number("gap", self.gap)
        one_of("constraint", self.constraint, multipliers.CONSTRAINTS)
        if not callable(self.step) and not hasattr(self.step, "update"):
            one_of("step", self.step, multipliers.STEPS)
        number("step_size", self.step_size, 0, 10**6, above=True)
        one_of("subproblems", self.subproblems, SUBPROBLEMS)


def decompose(run: Run, settings: Decomposition) -> None:
    offer_first_plan(run)
    run.details |= {"history": [], "before_polish": None, "after_polish": None}
    if not settings.polish:
        _iterate(run, settings)
        return
    in_time = False
    with contextlib.suppress(OutOfTime), run.share_of_time(_SHARE_BEFORE_POLISH):
        _iterate(run, settings)
        in_time = True
    try:
        if run.bound is None or run.value < run.bound:
            polish(run, VNS(), "Polishing")
    finally:
        run.details["after_polish"] = run.value
    if not in_time:
        raise OutOfTime


def _iterate(run: Run, settings: Decomposition) -> None:
    scenarios = np.flatnonzero(run.weights)
    subproblems = _subproblems(run, scenarios, settings)
    dual_name = "dual_bound" if subproblems.exact else "dual_estimate"
    run.details["subproblems_exact"] = subproblems.exact
    now = Multipliers(
        multipliers.zeros(settings.constraint, len(scenarios), len(run.rules.minimum)), ()
    )
    optimiser, lower = None, -np.inf

    for iteration in range(1, settings.iterations + 1):
        prices = multipliers.prices(now.values, len(scenarios))
        if not np.isfinite(prices).all():
            raise InputError("λ has grown without limit. Use a smaller step.")
        plans = subproblems.solve(prices)
        values = run.evaluator.counts(plans) * run.weights
        dual = float(values[np.arange(len(plans)), scenarios].sum() + (prices * plans).sum())

        totals = values.sum(1)
        if totals.max() > lower:
            # As in the paper, the incumbent is one of the subproblems' plans, or a warm start.
            if iteration == 1 and run.start is None:
                run.value = -np.inf
            run.offer(plans[totals.argmax()], totals.max())
            lower = run.details["before_polish"] = run.value
        if subproblems.exact:
            run.prove(dual)

        if optimiser is None:
            slope = np.asarray(multipliers.subgradient(now.values, jax.numpy.asarray(plans)))
            unit = (dual - lower) / max(float(np.square(slope).sum()), 1)
            # With 1/N of the multipliers, the aggregated form can close about that much of the gap.
            size = settings.step_size / (len(scenarios) if now.values.ndim == 1 else 1)
            optimiser = multipliers.optimiser(settings.step, size, unit, settings.iterations)
            now = now._replace(optimiser_state=optimiser.init(now.values))
        now, taken = multipliers.update(optimiser, now, plans, np.float32(dual - lower))
        run.details["history"].append(
            {
                "iteration": iteration,
                "lower_bound": lower,
                dual_name: dual,
                "step": float(taken.step),
                "subgradient_norm": float(taken.subgradient_norm),
                "seconds": round(run.seconds, 2),
            }
        )
        run.tell(f"Iteration {iteration} of {settings.iterations}")
        upper = dual if run.bound is None else run.bound
        # With a subgradient of 0, λ is at the dual's minimum and the gap can close no further.
        if upper - lower <= settings.gap * lower + 1e-9 or taken.subgradient_norm == 0:
            return


def _subproblems(run: Run, scenarios: Ints, settings: Decomposition) -> Subproblems:
    if settings.subproblems == "program":
        return Programmed(run, scenarios)
    if settings.subproblems != "vns" and Enumerated.affordable(run):
        return Enumerated(run, scenarios)
    if settings.subproblems == "enumeration":
        raise InputError("There are too many plans to enumerate. Solve the subproblems by vns.")
    return Searched(run, scenarios, settings.subproblem_search)
