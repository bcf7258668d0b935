"""What every method works with, and where it leaves its best plan as it goes."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Rules
from jaxloc.problem.result import whole_bound
from jaxloc.replay import cluster
from jaxloc.replay.evaluator import Evaluator
from jaxloc.search.checkpoints import Checkpoint


class Progress(NamedTuple):
    stage: str
    best: float | None  # the objective of the best plan so far
    seconds: float


class OutOfTime(Exception):
    pass


class Run:
    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        weights: Floats,
        seed: int,
        time_limit: float | None,
        start: Ints | None,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._began = time.monotonic()
        self._time_limit = math.inf if time_limit is None else time_limit
        self._progress = progress
        self.instance, self.rules, self.weights, self.start = instance, rules, weights, start
        self.rng = np.random.default_rng(seed)
        self.plan: Ints | None = None
        self.value = -math.inf
        self.bound: float | None = None
        self.details: dict[str, Any] = {}
        self.memory: dict[str, Any] = {}  # where the method is, for a checkpoint
        self._checkpoint: Checkpoint | None = None
        self.evaluator = Evaluator(instance, between_launches=self.check_time)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self._time_limit - self.seconds

    def check_time(self) -> None:
        # Until some plan has a score there is nothing to return, so the work goes on.
        limited = self.value > -math.inf and self._time_limit < math.inf
        if limited and cluster.agree(self.seconds_left <= 0):
            raise OutOfTime

    def resume(self, checkpoint: Checkpoint) -> None:
        """Go on from the checkpoint if it has a state, and keep it up to date from now on."""
        self._checkpoint = checkpoint
        if state := checkpoint.read():
            self.plan, self.value, self.bound = (
                np.array(state["plan"]),
                state["value"],
                state["bound"],
            )
            self.details, self.memory = state["details"], state["memory"]
            self.rng.bit_generator.state = state["rng"]
            self.evaluator.dispatches = state["dispatches"]
            self._began -= state["seconds"]

    def save(self) -> None:
        """Call where `memory` holds all that the method needs to go on."""
        if self._checkpoint:
            names = ("plan", "value", "bound", "details", "memory", "seconds")
            state = {name: getattr(self, name) for name in names}
            state |= {"rng": self.rng.bit_generator.state, "dispatches": self.evaluator.dispatches}
            self._checkpoint.keep(state)

    @contextmanager
    def share_of_time(self, share: float) -> Iterator[None]:
        """Within the block, the time limit is this share of itself."""
        whole = self._time_limit
        self._time_limit = whole * share if share < math.inf else math.inf
        try:
            yield
        finally:
            self._time_limit = whole

    def prove(self, bound: float) -> None:
        """Record a proven bound on the objective, if it is the best so far."""
        if (self.weights == np.rint(self.weights)).all():
            bound = whole_bound(bound)
        self.bound = bound if self.bound is None else min(self.bound, bound)

    def offer(self, plan: Ints, value: float) -> None:
        if value > self.value:
            self.plan, self.value = plan.astype(np.int64), float(value)

    def tell(self, stage: str) -> None:
        if self._progress:
            best = self.value if self.value > -math.inf else None
            self._progress(Progress(stage, best, self.seconds))
