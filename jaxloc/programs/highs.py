"""Builds a sparse maximisation problem, and solves it with HiGHS through SciPy."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import sparse

from jaxloc.constraints.constraints import Constraints
from jaxloc.constraints.linear import Constraint
from jaxloc.parallel import cluster
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import InputError
from jaxloc.programs import worker

_TOLERANCE = 1e-7  # the gain that HiGHS may overlook in each variable
_INFEASIBLE = 2  # SciPy's status

Term = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, variables, coefficients


class Infeasible(InputError):
    pass


class Solution(NamedTuple):
    values: Floats | None  # None if nothing feasible was found in time
    objective: float | None
    bound: float | None  # HiGHS's, widened by what its tolerances could hide
    optimal: bool


class Program:
    """Every variable has finite limits, and every row is `= limit` or `<= limit`."""

    def __init__(self) -> None:
        self._variables: list[np.ndarray] = []
        self._terms: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self.n_variables = self._n_rows = 0

    def variables(
        self,
        count: int,
        least: ArrayLike = 0,
        most: ArrayLike = 1,
        gain: ArrayLike = 0,
        whole: bool = False,
    ) -> Ints:
        self._variables.append(_stack_columns(count, least, most, gain, whole))
        self.n_variables += count
        return np.arange(self.n_variables - count, self.n_variables)

    def plan(
        self, constraints: Constraints, gain: ArrayLike = 0, ignoring: str | None = None
    ) -> Ints:
        """Add a variable for each slot's ambulances, with equation (6) and any other limits."""
        plan = self.variables(
            len(constraints.slots), constraints.minimum, constraints.capacity, gain, whole=True
        )
        for constraint in constraints.linear:
            if constraint.name != ignoring:
                self._add_constraint(
                    constraint, plan, constraint.coefficients @ constraints.capacity
                )
        return plan

    def _add_constraint(self, constraint: Constraint, plan: Ints, greatest: Floats) -> None:
        """Add a constraint's rows. `greatest` [row] is the most that any plan's sum can be."""
        coefficients = constraint.coefficients.tocsr()
        if not constraint.leeway and (constraint.least == constraint.most).all():
            entries = coefficients.tocoo()
            terms: list[Term] = [(entries.row, plan[entries.col], entries.data)]
            self.rows(len(constraint.most), terms, constraint.most, equal=True)
            return
        # The most by which each row can miss its limits.
        farthest = np.maximum(constraint.least, greatest - constraint.most).clip(0)
        if constraint.leeway:
            most = 1 if constraint.counts_once else farthest
            miss = self.variables(len(farthest), most=most, whole=constraint.counts_once)
            self.rows(1, [(0, miss, 1)], constraint.leeway)
        for sign, limit in ((-1, constraint.least), (1, constraint.most)):
            limited = np.flatnonzero(np.isfinite(limit))
            entries = coefficients[limited].tocoo()
            terms = [(entries.row, plan[entries.col], sign * entries.data)]
            if constraint.leeway:
                excused = farthest[limited] if constraint.counts_once else 1
                terms.append((np.arange(len(limited)), miss[limited], -excused))
            self.rows(len(limited), terms, sign * limit[limited])

    def rows(
        self, count: int, terms: list[Term], limit: ArrayLike = 0, equal: bool = False
    ) -> None:
        """Add `count` rows. The terms number them from 0."""
        for rows, variables, coefficients in terms:
            at = np.add(rows, self._n_rows)
            self._terms.append(_stack_columns(np.size(variables), at, variables, coefficients))
        self._rows.append(_stack_columns(count, limit, equal))
        self._n_rows += count

    def solve(self, time_limit: float = math.inf, whole: bool = True, **options: float) -> Solution:
        """Without `whole`, every variable may be a fraction."""
        least, most, gain, is_whole = np.hstack(self._variables)
        matrix, limit, equal = self._assemble_rows()
        # HiGHS's tolerances are absolute, and would swallow small gains.
        unit = min(1.0, float(np.abs(gain).max())) or 1.0
        found = _run(
            "milp",
            time_limit,
            -gain / unit,
            integrality=is_whole * whole,
            bounds=scipy.optimize.Bounds(least, most),
            constraints=scipy.optimize.LinearConstraint(
                matrix, np.where(equal, limit, -np.inf), limit
            ),
            options={"mip_rel_gap": 0.0, **options},
        )
        if found is None:
            return Solution(None, None, None, False)
        bound = found.get("mip_dual_bound")
        margin = _TOLERANCE * (10 + self.n_variables)
        return Solution(
            values=found.x,
            objective=None if found.x is None else -found.fun * unit,
            bound=(margin - bound) * unit if bound is not None and math.isfinite(bound) else None,
            optimal=found.status == 0,
        )

    def linear_bound(self, time_limit: float = math.inf) -> float | None:
        """Return the optimum of the linear relaxation, or None if time ran out.

        It is worked out again from the solver's multipliers. Any multipliers of the right sign
        give a bound, so this one does not rest on the solver's tolerances.
        """
        least, most, gain, _ = np.hstack(self._variables)
        matrix, limit, equal = self._assemble_rows()
        found = _run(
            "linprog",
            time_limit,
            -gain,
            A_ub=matrix[~equal],
            b_ub=limit[~equal],
            A_eq=matrix[equal],
            b_eq=limit[equal],
            bounds=np.stack([least, most], axis=1),
            method="highs-ipm",
            options={},
        )
        if found is None or found.status != 0:
            return None
        multipliers = np.zeros(len(limit))
        multipliers[equal] = -found.eqlin.marginals
        multipliers[~equal] = np.maximum(0, -found.ineqlin.marginals)
        reduced = gain - matrix.T @ multipliers
        return float(multipliers @ limit + np.maximum(reduced * least, reduced * most).sum())

    def _assemble_rows(self) -> tuple[sparse.csr_array, Floats, np.ndarray]:
        rows, variables, coefficients = np.hstack(self._terms)
        limit, equal = np.hstack(self._rows)
        at = (rows.astype(np.int32), variables.astype(np.int32))
        shape = (self._n_rows, self.n_variables)
        return sparse.csr_array((coefficients, at), shape=shape), limit, equal > 0


def round_to_integers(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)


def _stack_columns(count: int, *columns: ArrayLike) -> np.ndarray:
    return np.array([np.broadcast_to(column, count) for column in columns], float)


def _run(solver: str, time_limit: float, *arguments: Any, **keywords: Any) -> Any:
    """Run a SciPy solver in the worker process. Return None if time ran out with no result."""
    try:
        found = worker.run(solver, time_limit, *arguments, **keywords)
    except ChildProcessError as error:
        found = scipy.optimize.OptimizeResult(status=4, message=str(error))
    # What a time limit leaves differs from process to process.
    found = cluster.agree(found)
    stopped_as_asked = ("limit reached", "objective reached")
    if found is None or found.status in (0, 1):
        return found
    if any(words in found.message.lower() for words in stopped_as_asked):
        return found
    fix = "Check the stations' limits, or use the method vns."
    if found.status == _INFEASIBLE:
        raise Infeasible(f"HiGHS finds the program infeasible: {found.message} {fix}")
    raise InputError(f"HiGHS failed: {found.message} {fix}")
