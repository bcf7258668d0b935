"""The result of a search."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from jaxloc.files import PathLike, write_json
from jaxloc.problem.arrays import Ints

FORMAT = 1

Stop = Literal["finished", "time limit", "interrupted"]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A plan and its exact score on the instance that was solved.

    Attributes:
        plan: ambulances at each station.
        covered: covered calls, summed over the scenarios without weights.
        bound: no plan's `objective` exceeds this. It is proven, or None.
        objective: the total reward, by default the covered calls, times the scenarios' and
            priorities' weights, if any.
        stopped: "finished", "time limit" or "interrupted".
        dispatches: calls replayed under a plan, in all.
        details: further figures from the method, ready for JSON.
    """

    plan: Ints
    covered: int
    bound: float | None
    objective: float
    calls: int
    stations: tuple[str, ...]
    method: str
    stopped: Stop
    seconds: float
    dispatches: int
    details: Mapping[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """The stations that have ambulances, as the columns `station` and `ambulances`."""
        table = pd.DataFrame({"station": self.stations, "ambulances": self.plan})
        return table[self.plan > 0].reset_index(drop=True)

    def save(self, path: PathLike) -> None:
        """Write the attributes as a JSON object, along with the file's `format`."""
        write_json(path, {"format": FORMAT} | vars(self) | {"details": dict(self.details)})

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>{self.to_frame().to_html(index=False)}"

    def __repr__(self) -> str:
        objective = "" if self.objective == self.covered else f", objective {self.objective:,.10g}"
        bound = "" if self.bound is None else f", bound {self.bound:,.10g}"
        return (
            f"Result({self.method}: {self.plan.sum()} ambulances at {(self.plan > 0).sum()} "
            f"stations cover {self.covered:,} of {self.calls:,} calls "
            f"({self.covered / self.calls:.1%}){objective}{bound}; "
            f"{self.stopped}, {self.seconds:.1f} s)"
        )


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. It still ends a script, but `result` holds the best plan so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(repr(result))
        self.result = result
