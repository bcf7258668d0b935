"""How a service dispatches, where that differs from the paper's rules."""

from dataclasses import dataclass
from typing import Literal, get_args

FreeAt = Literal["home", "clearing", "road"]
FREE_AT: tuple[FreeAt, ...] = get_args(FreeAt)


@dataclass(frozen=True)
class DispatchPolicy:
    """The service's dispatch rules. The defaults are the paper's.

    `free_at` says when an ambulance can be sent again. With "home", it must be back at its
    station. With "clearing", it is free as soon as it clears, as if it were at its station. With
    "road", it can be sent from where it clears, and from any point on its way back.
    """

    queue: bool = False  # whether a call that finds no ambulance waits for one
    free_at: FreeAt = "home"
    move_ups: float | None = None  # the longest move-up in minutes; it needs "road"

    @property
    def kernel_is_exact(self) -> bool:
        """Whether the batch kernels count the same calls as covered."""
        return not self.queue and self.free_at != "road"
