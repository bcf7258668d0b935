"""The Lagrange multipliers λ of equation (3), and their update: a pure, jitted optax step."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxloc.problem.arrays import Floats

Step: TypeAlias = str | Callable[[jax.Array], jax.Array] | optax.GradientTransformation


class Multipliers(NamedTuple):
    values: jax.Array  # [scenario, station], or [station] for the aggregated constraint
    optimiser_state: optax.OptState


def zeros(constraint: str, scenarios: int, stations: int) -> jax.Array:
    return jnp.zeros(stations if constraint == "aggregated" else (scenarios, stations), jnp.float32)


def prices(values: jax.Array, scenarios: int) -> Floats:
    """Return `λ A^r` [scenario, station], a subproblem's reward for an ambulance at a station.

    The dual is a bound only if these sum to zero over the scenarios, so they are made to, in
    double precision, whatever an optimiser has done to λ.
    """
    exact = np.asarray(values, float)
    if exact.ndim == 1:
        return np.outer(_aggregation(scenarios), exact)
    return exact - exact.mean(0)


def subgradient(values: jax.Array, plans: jax.Array) -> jax.Array:
    """Return `Σ A^r x^r` for the subproblems' plans [scenario, station]."""
    plans = plans.astype(jnp.float32)
    if values.ndim == 1:
        return (_aggregation(len(plans))[:, None] * plans).sum(0)
    return plans - plans.mean(0, keepdims=True)


def optimiser(
    step: Step, size: float, unit: float, iterations: int
) -> optax.GradientTransformation:
    """Build the optimiser for λ. `unit`, the first Polyak step, scales the named schedules."""
    if isinstance(step, optax.GradientTransformation):
        return step
    if callable(step):
        return optax.sgd(step)
    if step == "polyak":
        # The best plan's value lies below the dual's minimum, so whole steps would overshoot.
        scaling = optax.exponential_decay(size, iterations, 0.01)
        # Not `polyak_sgd`: it scales before it takes the norm, so a small factor lengthens a step.
        return optax.chain(
            optax.scale_by_polyak(max_learning_rate=np.inf, eps=1e-9), optax.sgd(scaling)
        )
    first = 0.7 * size * unit
    schedules = {
        "constant": optax.constant_schedule(first / 3),
        "diminishing": lambda count: first / jnp.sqrt(1 + count.astype(jnp.float32)),
        "cosine": optax.cosine_decay_schedule(first, iterations),
    }
    return optax.sgd(schedules[step])


@functools.partial(jax.jit, static_argnums=0)
def update(
    optimiser: optax.GradientTransformation, now: Multipliers, plans: jax.Array, gap: jax.Array
) -> tuple[Multipliers, jax.Array]:
    """Take one step down the dual. `gap` is the dual less the lower bound, for Polyak's rule.

    Also returns the step's size: the distance that λ moved, over the subgradient's norm.
    """
    slope = subgradient(now.values, plans)
    with jax.numpy_dtype_promotion("standard"):  # optax mixes integers and floats
        change, state = optax.with_extra_args_support(optimiser).update(
            slope, now.optimiser_state, now.values, value=gap
        )
    norm = jnp.linalg.norm(slope)
    step = jnp.where(norm > 0, jnp.linalg.norm(change) / norm, 0)
    return Multipliers(optax.apply_updates(now.values, change), state), step


def _aggregation(scenarios: int) -> Floats:
    """Return the paper's `a^r`, from (N − 1) x¹ = x² + … + x^N."""
    return np.array([scenarios - 1] + [-1] * (scenarios - 1), np.float32)
