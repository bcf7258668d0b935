"""A command's time limit, and how Ctrl-C ends it early."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from jaxloc.problem.errors import number

Outcome = TypeVar("Outcome")


class OutOfTime(Exception):
    pass


class CtrlC:
    """Once there is a plan to keep, the first Ctrl-C acts like the time limit. Any other aborts."""

    def __init__(self) -> None:
        self.has_plan_to_keep = False
        self.pressed = False

    @contextmanager
    def catch(self) -> Iterator[None]:
        """Let such a first Ctrl-C leave the block instead of aborting."""
        try:
            yield
        except KeyboardInterrupt:
            if self.pressed or not self.has_plan_to_keep:
                raise
            self.pressed = True

    def retry(self, work: Callable[[], Outcome]) -> Outcome:
        """Run `work`, and run it again if Ctrl-C interrupts it. Its searches then end at once."""
        with self.catch():
            return work()
        return work()


class Deadline:
    """The time limit of a whole command. Each of its searches gets a fraction of it."""

    def __init__(self, limit: float | None = None, ctrl_c: CtrlC | None = None) -> None:
        self.limit = math.inf if limit is None else number("The time limit", limit)
        self.ctrl_c = ctrl_c or CtrlC()
        self._end = time.monotonic() + self.limit

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.ctrl_c.pressed else self._end - time.monotonic()

    def fraction(self, fraction: float) -> "Deadline":
        """Return a deadline that ends after this fraction of the remaining time."""
        if self.limit == math.inf:
            return self
        return self.sooner((1 - fraction) * max(0, self.seconds_left))

    def sooner(self, seconds: float) -> "Deadline":
        earlier = copy.copy(self)
        if self.limit < math.inf:
            earlier._end -= seconds
        return earlier
