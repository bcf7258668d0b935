"""Bounded least squares for residuals that are smooth only on a coarse scale.

A share that is read off empirical quantiles has thousands of tiny kinks. A general solver takes
its derivatives over steps of 1e-8, so it follows the kinks, and it multiplies rounding errors by
1e8 in each iteration. Its answer then depends on the CPU. Here the derivatives are taken over
steps that span many kinks.
"""

from collections.abc import Callable

import numpy as np
import scipy

from jaxloc.problem.arrays import Floats

Residuals = Callable[[Floats], Floats]

_DIFFERENCE_STEP = 0.03  # times a parameter's scale
_STEP_LENGTHS = (1.0, 0.5, 0.25)
_MAX_ITERATIONS = 8
_MIN_IMPROVEMENT = 0.01  # as a share of the sum of squares


def solve_least_squares(
    residuals: Residuals, start: Floats, scale: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Minimise the sum of squared residuals within the bounds, by the Gauss-Newton method.

    `residuals` is also evaluated a little outside the bounds.
    """
    values = start
    current = residuals(values)
    for _ in range(_MAX_ITERATIONS):
        jacobian = _estimate_jacobian(residuals, values, _DIFFERENCE_STEP * scale)
        target = _solve_linear(jacobian, jacobian @ values - current, lower, upper)
        cost = current @ current
        for length in _STEP_LENGTHS:
            trial = (1 - length) * values + length * target
            at_trial = residuals(trial)
            if at_trial @ at_trial < cost:
                values, current = trial, at_trial
                break
        if current @ current >= (1 - _MIN_IMPROVEMENT) * cost:
            break
    return values


def _estimate_jacobian(residuals: Residuals, values: Floats, steps: Floats) -> Floats:
    """By central differences."""
    changes = [residuals(values + step) - residuals(values - step) for step in np.diag(steps)]
    return np.transpose(changes) / (2 * steps)


def _solve_linear(matrix: Floats, wanted: Floats, lower: Floats, upper: Floats) -> Floats:
    solution = scipy.optimize.lsq_linear(matrix, wanted, (lower, upper), method="bvls")
    # The solver can stop a rounding error away from a bound, and callers test for exactly zero.
    at_bound = [solution.active_mask < 0, solution.active_mask > 0]
    return np.select(at_bound, [lower, upper], solution.x.clip(lower, upper))
