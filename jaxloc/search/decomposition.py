"""Scenario decomposition: Algorithm 1 of Sung and Lee."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, flag, number, one_of, whole_number
from jaxloc.search import multipliers
from jaxloc.search.joint import offer_first_plan, polish
from jaxloc.search.monitor import OutOfTime, Run
from jaxloc.search.multipliers import Multipliers, Step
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
        flag("polish", self.polish)
        if not isinstance(self.subproblem_search, VNS):
            raise InputError("subproblem_search must be a jaxloc.methods.VNS.")


def decompose(run: Run, settings: Decomposition) -> None:
    offer_first_plan(run)
    run.details = {"history": [], "before_polish": None, "after_polish": None} | run.details
    hurried = False
    if "ladder" not in run.memory:  # Otherwise the checkpoint is from the polish.
        try:
            with run.share_of_time(_SHARE_BEFORE_POLISH if settings.polish else 1):
                _iterate(run, settings)
        except OutOfTime:
            hurried = True
    if settings.polish:
        run.memory.pop("candidates", None)
        try:
            if run.bound is None or run.value < run.bound:
                polish(run, VNS(), "Polishing")
        finally:
            run.details["after_polish"] = run.value
    if hurried:
        raise OutOfTime


def _iterate(run: Run, settings: Decomposition) -> None:
    scenarios, history = np.flatnonzero(run.weights), run.details["history"]
    subproblems = _subproblems(run, scenarios, settings)
    dual_name = "dual_bound" if subproblems.exact else "dual_estimate"
    run.details["subproblems_exact"] = subproblems.exact
    now = Multipliers(
        multipliers.zeros(settings.constraint, len(scenarios), len(run.rules.minimum)), ()
    )
    optimiser = None
    if history:
        optimiser, now = _start_optimiser(settings, now, len(scenarios), history[0], dual_name)
        now = jax.tree.unflatten(
            jax.tree.structure(now),
            [
                jnp.asarray(saved, leaf.dtype)
                for saved, leaf in zip(run.memory["multipliers"], jax.tree.leaves(now), strict=True)
            ],
        )

    while not (history and _finished(run, settings, history[-1], dual_name)):
        prices = multipliers.prices(now.values, len(scenarios))
        plans = subproblems.solve(prices)
        values = run.evaluator.counts(plans) * run.weights
        dual = float(values[np.arange(len(plans)), scenarios].sum() + (prices * plans).sum())
        if subproblems.exact:
            run.prove(dual + subproblems.slack)
        if not history and run.start is None:
            run.value = -np.inf  # As in the paper, the incumbent is a subproblem's plan.
        run.offer(plans[values.sum(1).argmax()], values.sum(1).max())
        run.details["before_polish"] = run.value

        row = {"iteration": len(history) + 1, "lower_bound": run.value, dual_name: dual}
        slope = multipliers.subgradient(now.values, jnp.asarray(plans))
        row["subgradient_norm"] = float(jnp.linalg.norm(slope))
        if optimiser is None:
            optimiser, now = _start_optimiser(settings, now, len(scenarios), row, dual_name)
        now, step = multipliers.update(optimiser, now, plans, np.float32(dual - run.value))
        if not np.isfinite(step):
            raise InputError("λ has grown without limit. Use a smaller step.")
        history.append(row | {"step": float(step), "seconds": round(run.seconds, 2)})
        run.memory["multipliers"] = [np.asarray(leaf) for leaf in jax.tree.leaves(now)]
        run.save()
        run.tell(f"Iteration {len(history)} of {settings.iterations}")


def _start_optimiser(
    settings: Decomposition, now: Multipliers, scenarios: int, first: dict, dual_name: str
) -> tuple[optax.GradientTransformation, Multipliers]:
    unit = (first[dual_name] - first["lower_bound"]) / max(first["subgradient_norm"] ** 2, 1)
    # With 1/N of the multipliers, the aggregated form can close about that much of the gap.
    size = settings.step_size / (scenarios if settings.constraint == "aggregated" else 1)
    optimiser = multipliers.optimiser(settings.step, size, unit, settings.iterations)
    return optimiser, now._replace(optimiser_state=optimiser.init(now.values))


def _finished(run: Run, settings: Decomposition, last: dict, dual_name: str) -> bool:
    upper = last[dual_name] if run.bound is None else run.bound
    return (
        last["iteration"] >= settings.iterations
        or upper - run.value <= settings.gap * run.value + 1e-9
        or last["subgradient_norm"] == 0  # λ is at the dual's minimum
    )


def _subproblems(run: Run, scenarios: Ints, settings: Decomposition) -> Subproblems:
    if settings.subproblems == "program":
        return Programmed(run, scenarios)
    if settings.subproblems != "vns" and Enumerated.affordable(run):
        return Enumerated(run, scenarios)
    if settings.subproblems == "enumeration":
        raise InputError("There are too many plans to enumerate. Solve the subproblems by vns.")
    return Searched(run, scenarios, settings.subproblem_search)
