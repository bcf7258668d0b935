"""What a search is asked."""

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
    start: Plan | None = None  # to begin from
    as_released: Callable[[], "Problem"] | None = None  # to know an older checkpoint by

    def call_weights(self) -> Floats:
        """[call]: what covering it adds to the objective."""
        return np.repeat(self.weights, self.instance.lengths) * self.instance.call_weights()
