"""The state of a search, which is all that a checkpoint holds."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jaxloc.problem.arrays import Ints


@dataclass(eq=False)
class State:
    rng: np.random.Generator
    plan: Ints | None = None  # the best so far
    value: float = -math.inf
    bound: float | None = None
    details: dict[str, Any] = field(default_factory=dict)  # for the result
    memory: dict[str, Any] = field(default_factory=dict)  # what the method needs to resume
    seconds: float = 0.0
    dispatches: int = 0

    def offer(self, plan: Ints, value: float) -> None:
        if value > self.value:
            self.plan, self.value = plan.astype(np.int64), float(value)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"rng": self.rng.bit_generator.state}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "State":
        rng = np.random.default_rng()
        rng.bit_generator.state = saved["rng"]
        return replace(cls(**saved), rng=rng, plan=np.array(saved["plan"]))
