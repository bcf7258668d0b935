"""The options of the tasks."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, cast

from jaxloc.option_fields import option
from jaxloc.problem.errors import InputError, flag, number, one_of, whole_number
from jaxloc.problem.kinds import MAX_EXTRA_MINUTES, format_send
from jaxloc.problem.policy import FREE_AT, DispatchPolicy, FreeAt
from jaxloc.problem.what_if import parse_what_if, split_changes

if TYPE_CHECKING:
    from jaxloc.files import PathLike
    from jaxloc.problem.plans import PlanSource

_SERVICE = "The service's rules"

MAX_NEW_SITES = 20

AIMS = ("share", "mean")  # Anything else names a file.
KERNELS = ("auto", "jax", "numba", "warp")
KERNEL_HELP = "What replays the plans. All give the same counts."


def find_aim_file(aim: str | None) -> Path | None:
    return None if aim is None or aim in AIMS else Path(aim)


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    seed: int = option(0, "The same seed and input give the same plan.", "N")
    time_limit: float | None = option(
        None, "Stop searching after this long in all, with the best found.", "SECONDS"
    )
    resample: int | None = option(
        None, "Search on so many days drawn from the log; 0 for the logged days.", "DAYS"
    )
    growth: float = option(1.0, "Plan for this many times the calls: 1.1.", "FACTOR")
    aim: str = option(
        "share",
        "What to improve: the share in time, the mean response, or a table of minutes,value.",
        "share|mean|FILE",
    )
    min_on_duty: int | None = option(
        None, "The least in every hour. Left out: that hour's load.", "N", "Rosters"
    )
    kernel: str = option("auto", KERNEL_HELP, "|".join(KERNELS))

    def __post_init__(self) -> None:
        whole_number("The seed", self.seed)
        if not isinstance(self.aim, str | os.PathLike):
            raise InputError(f"--aim must be share, mean or a path, not {type(self.aim).__name__}.")
        object.__setattr__(self, "aim", os.fspath(self.aim))
        one_of("The kernel", self.kernel, KERNELS)
        number("The growth factor", self.growth, 0.001, 1000)
        if self.time_limit is not None:
            number("The time limit", self.time_limit)
        if self.resample is not None:
            whole_number("The number of resampled days", self.resample)
        if self.min_on_duty is not None:
            whole_number("--min-on-duty", self.min_on_duty, 0, 10_000)
        if self.resample == 0 and self.growth != 1:
            raise InputError("Growth needs resampled days. Leave out --resample 0, or --growth.")


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """The options that apply only to a single recommendation."""

    current: "PlanSource | None" = option(None, "Today's plan, to compare with.", "FILE", kind=Path)
    max_moves: int | None = option(None, "Move at most so many of today's.", "K")
    max_loss: float | None = option(None, "No zone may lose more against today.", "POINTS")
    max_stations: int | None = option(None, "Use at most so many stations.", "N")
    new_sites: int | None = option(None, "Propose up to so many stations not in the list.", "K")
    unit_hours: float | None = option(
        None, "The budget for a day. Left out: as today.", "HOURS", "Rosters"
    )
    alternatives: int = option(3, "List plans that the data cannot tell from it.", "N")
    start: "PlanSource | None" = option(None, "A plan to begin the search from.", "FILE", kind=Path)
    lp_bound: bool = option(False, "Also prove a (loose) bound by linear programming.")
    checkpoint: "PathLike | None" = option(
        None, "Keep the search's state here, and go on from it.", "FILE", kind=Path
    )

    def __post_init__(self) -> None:
        whole_number("The number of alternatives", self.alternatives, 0, 100)
        if self.max_stations is not None:
            whole_number("--max-stations", self.max_stations, 1)
        if self.new_sites is not None:
            whole_number("--new-sites", self.new_sites, 0, MAX_NEW_SITES)
        if self.max_loss is not None:
            number("--max-loss", self.max_loss, 0, 100)
            if self.current is None:
                raise InputError("--max-loss is against today's plan. Give that with --current.")
        if self.max_moves is not None and self.current is None:
            raise InputError(
                "--max-moves counts moves from today's plan. Give that with --current."
            )


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions:
    clock: str = option(
        "call", "A response counts from the call, or the dispatch.", "call|dispatch"
    )

    def __post_init__(self) -> None:
        one_of("--clock", self.clock, ("call", "dispatch"))


@dataclass(frozen=True, kw_only=True)
class ServiceOptions:
    """Overrides of the dispatch policy, and changes to the service.

    An option that is left out follows the calibrated model, or else the paper.
    """

    queue: bool = option(False, "Calls that find no ambulance wait for one.", panel=_SERVICE)
    no_queue: bool = option(False, "They are lost, whatever the model says.", panel=_SERVICE)
    free_at: str | None = option(
        None,
        "An ambulance can be sent again from home, on clearing, or from the road home.",
        "home|clearing|road",
        _SERVICE,
    )
    move_ups: float | None = option(
        None,
        "Free ambulances move up to a ranked list of posts: the longest move.",
        "MINUTES",
        _SERVICE,
    )
    send: str | dict[str, str] | None = option(
        None,
        'Which kinds of unit may go to each priority: "1=ALS, *=BLS or ALS+10".',
        "RULES",
        _SERVICE,
        kind=str | None,
    )
    districts: float | None = option(
        None, "A station outside the call's zone counts as so much farther.", "MINUTES", _SERVICE
    )
    what_if: str | list[str] | None = option(
        None,
        "Work under a change; may be repeated: calls=+20%, calls@ZONE=+40%, drive=+10%, or in "
        "minutes delay=-0.5, service=+5, hospital=+20.",
        "CHANGE",
        kind=list[str] | None,
    )

    def __post_init__(self) -> None:
        if self.what_if is not None:
            changes = split_changes(self.what_if)
            object.__setattr__(self, "what_if", changes if parse_what_if(changes) else None)
        if self.send is not None:
            object.__setattr__(self, "send", format_send(self.send))
        if self.districts is not None:
            number("--districts, in minutes,", self.districts, 0, MAX_EXTRA_MINUTES)
        flag("--queue", self.queue)
        flag("--no-queue", self.no_queue)
        if self.queue and self.no_queue:
            raise InputError("--queue and --no-queue contradict each other. Leave out one.")
        if self.free_at is not None:
            one_of("--free-at", self.free_at, FREE_AT)
        if self.move_ups is not None:
            number("--move-ups, in minutes,", self.move_ups, 0, 240, above=True)
            if self.free_at not in (None, "road"):
                raise InputError(
                    "With --move-ups, ambulances are free on the road. Leave out --free-at."
                )

    @property
    def changes(self) -> list[str]:
        return list(self.what_if or [])

    def over(self, policy: DispatchPolicy) -> DispatchPolicy:
        """Return `policy` with these options applied over it."""
        queue = bool(self.queue or policy.queue) and not self.no_queue
        if self.move_ups is not None:
            return DispatchPolicy(queue, "road", float(self.move_ups))
        return DispatchPolicy(queue, cast(FreeAt, self.free_at or policy.free_at))
