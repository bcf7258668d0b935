"""How a service dispatches, where that differs from the paper's rules."""

from dataclasses import dataclass
from typing import Literal, get_args

FreeAt = Literal["home", "clearing", "road"]
FREE_AT: tuple[FreeAt, ...] = get_args(FreeAt)


@dataclass(frozen=True)
class DispatchPolicy:
    """By default, the paper's.

    An ambulance can be sent again once it is `home`; or on `clearing`, as if it were home; or on
    the `road`: from its clearing, and from wherever it has got to on its way home.
    """

    queue: bool = False  # whether a call that finds no ambulance waits for one
    free_at: FreeAt = "home"
    move_ups: float | None = None  # the longest, in minutes; only with `road`

    @property
    def kernel_is_exact(self) -> bool:
        """Whether the batch kernels, which choose the plans, count the same calls as covered."""
        return not self.queue and self.free_at != "road"
