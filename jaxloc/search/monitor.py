"""Monitors a search: checks the time limit, reports progress and saves the checkpoint."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from jaxloc.kernels.evaluator import Evaluator
from jaxloc.parallel import cluster
from jaxloc.problem.deadline import Deadline, OutOfTime
from jaxloc.problem.instance import Instance
from jaxloc.search.checkpoints import Checkpoint
from jaxloc.search.state import State


class Progress(NamedTuple):
    stage: str
    best: float | None  # the objective of the best plan so far
    seconds: float


Listener = Callable[[Progress], None]


class Monitor:
    def __init__(
        self,
        instance: Instance,
        state: State,
        deadline: Deadline,
        progress: Listener | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._state, self._progress, self._checkpoint = state, progress, checkpoint
        # Time spent before a checkpoint counts.
        self._began = time.monotonic() - state.seconds
        self._allowed = max(0, deadline.seconds_left)
        self.deadline = deadline.sooner(state.seconds)
        self.evaluator = Evaluator(instance, between_launches=self.check_time)
        self.evaluator.dispatches = state.dispatches

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def check_time(self) -> None:
        # Until some plan has a score there is nothing to return, so the work goes on.
        left = self.deadline.seconds_left
        if self._state.value > -math.inf and left < math.inf and cluster.agree(left <= 0):
            raise OutOfTime

    def note_first_plan(self) -> None:
        """Note that there is now a plan for Ctrl-C to keep."""
        # Processes are not interrupted at the same step, so together they can only abort.
        self.deadline.ctrl_c.has_plan_to_keep = cluster.alone()

    @contextmanager
    def fraction_of_time(self, fraction: float) -> Iterator[None]:
        """Within the block, the search has only this fraction of its time."""
        whole = self._allowed
        sooner = self.deadline.sooner((1 - fraction) * whole)
        self._allowed = fraction * whole
        try:
            with self._use_deadline(sooner):
                yield
        finally:
            self._allowed = whole

    def without_time_limit(self) -> AbstractContextManager[None]:
        return self._use_deadline(Deadline())

    @contextmanager
    def _use_deadline(self, deadline: Deadline) -> Iterator[None]:
        whole = self.deadline
        self.deadline = deadline
        try:
            yield
        finally:
            self.deadline = whole

    def save(self) -> None:
        """Save a checkpoint. The state's `memory` must hold all that the method needs to resume."""
        if self._checkpoint:
            self._state.seconds, self._state.dispatches = self.seconds, self.evaluator.dispatches
            self._checkpoint.keep(self._state)

    def stop_saving(self) -> None:
        """Stop saving, since a resumed search must not follow a path set by the time limit."""
        self._checkpoint = None

    def report(self, stage: str) -> None:
        if self._progress:
            best = self._state.value if self._state.value > -math.inf else None
            self._progress(Progress(stage, best, self.seconds))
