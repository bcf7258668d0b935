"""The input of a search."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.constraints.quotas import Quotas
from jaxloc.problem.arrays import Floats
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.simulation.simulator import Simulator


class Targets(Protocol):
    def measure_shortfall(self, plan: Plan) -> float:
        """Return the total shortfall under the service's rules, as `sum_shortfalls` gives it."""

    def build_quotas(self, near: Plan) -> Quotas:
        """Return quotas that agree with that for this plan, and nearly so for similar ones."""


@dataclass(frozen=True, eq=False)
class ServiceRules:
    """How to judge plans under a service's own rules, which the batch kernels cannot replay."""

    simulator: Simulator  # on the calls that decide between plans
    is_sample: bool  # If the calls are resampled, a move must gain more than chance would.
    effort: float = 1.0  # as a fraction of a main search's
    targets: Targets | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    instance: Instance
    constraints: Constraints
    weights: Floats  # [scenario]
    start: Plan | None = None  # a warm start
    service: ServiceRules | None = None  # None under the paper's rules
    # As older releases posed it, for their checkpoints.
    legacy_problem: Callable[[], "Problem"] | None = None

    def call_weights(self) -> Floats:
        """Return what covering each call adds to the objective."""
        return np.repeat(self.weights, self.instance.lengths) * self.instance.call_weights()
