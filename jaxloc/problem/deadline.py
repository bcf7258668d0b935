"""How long a command has left."""

import copy
import math
import time

from jaxloc.problem.errors import number


class OutOfTime(Exception):
    pass


class Deadline:
    """One serves a whole command, and each of its searches gets a share."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else number("The time limit", limit)
        self.interrupted = False  # by Ctrl-C, after which no time is left
        self._end = time.monotonic() + self.limit

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else self._end - time.monotonic()

    def share(self, fraction: float) -> "Deadline":
        """It ends after this fraction of the time that is left."""
        return self.sooner((1 - fraction) * max(0, self.seconds_left))

    def sooner(self, seconds: float) -> "Deadline":
        earlier = copy.copy(self)
        if self.limit < math.inf:
            earlier._end -= seconds
        return earlier
