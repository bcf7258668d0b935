"""The input of a search."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Floats
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan


@dataclass(frozen=True, eq=False)
class Problem:
    instance: Instance
    constraints: Constraints
    weights: Floats  # [scenario]
    start: Plan | None = None  # a warm start
    legacy_problem: Callable[[], "Problem"] | None = (
        None  # as older releases posed it, for checkpoints
    )

    def call_weights(self) -> Floats:
        """Return what covering each call adds to the objective."""
        return np.repeat(self.weights, self.instance.lengths) * self.instance.call_weights()
