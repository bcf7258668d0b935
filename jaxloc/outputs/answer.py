"""`Answer`: the result that a task returns, with the methods that show and save it."""

import copy
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxloc.files import PathLike, write_atomically, write_json
from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.outputs import exports, ranks
from jaxloc.outputs.blocks import Heading, Picture
from jaxloc.outputs.dataframes import build_tables
from jaxloc.outputs.sections import collect_blocks
from jaxloc.problem.errors import InputError, one_of
from jaxloc.results.documents import from_document, parse_result, to_document
from jaxloc.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    """What `recommend`, `evaluate`, `compare`, `size_fleet`, `calibrate` and `check` return.

    Attributes:
        document: exactly what the result file holds; docs/reference/results.md describes it.
        trace: from `evaluate`, a row for each call. It is not saved.
    """

    document: dict[str, Any]
    trace: pd.DataFrame | None = None

    @classmethod
    def load(cls, path: PathLike) -> "Answer":
        """Open a result file."""
        document = parse_result(read_bytes(Path(path), "result"), os.fspath(path))
        from_document(document, os.fspath(path))  # A damaged file is refused now, by its name.
        return cls(document)

    @classmethod
    def _from_findings(cls, found: Findings) -> "Answer":
        return cls(to_document(found))

    @property
    def _findings(self) -> Findings:
        return from_document(self.document)

    @property
    def plan(self) -> dict[str, int]:
        """The ambulances at each station that has any; of a roster, the most on duty at once.

        Given back to a task, it stands for the whole plan, with its roster, new sites and posts.
        If you edit its counts, it keeps only its new sites.
        """
        return self._require_plan().to_dict()

    @property
    def share(self) -> float:
        """The share of calls reached in time in the test period, or else the training period."""
        return self._require_plan().judged.share

    def table(self, name: str = "plan") -> pd.DataFrame:
        """Return a table by name, such as "plan", "moves", "posts", "by_hour" or "stress".

        Others are "units", "new_sites", "curve" and "runs". An unknown name gets a list of those
        that this answer has.
        """
        tables = build_tables(self.document)
        one_of("The table of this answer", name, tables)
        is_a_plan = name in ("plan", "roster", "units", "posts") and "new_sites" in self.document
        return exports.add_positions(tables[name], self._findings) if is_a_plan else tables[name]

    def figure(self, name: str = "map") -> "Figure":
        """Draw a matplotlib figure by name, such as "map", "missed", "by_hour" or "curve".

        Others are "by_moves" and "comparison". An unknown name gets a list of those that this
        answer has.
        """
        found = self._findings
        figures = {b.name: b.draw for b in collect_blocks(found) if isinstance(b, Picture)}
        one_of("The figure of this answer", name, figures)
        return figures[name](found)

    def save(self, path: PathLike) -> None:
        """Write the result file, as JSON."""
        write_json(path, self.document)

    def save_report(self, path: PathLike) -> None:
        """Write the report, as one HTML file."""
        from jaxloc.outputs.report import render_report

        found = self._findings
        write_atomically(path, render_report(found if found.calibration else self._require_plan()))

    def save_csv(self, path: PathLike) -> None:
        """Write the plan, roster or posts, as a table that `--plan` and `--current` read back."""
        found = self._require_plan()
        if found.posts:
            table = exports.add_positions(ranks.tabulate_ambulances(found), found)
        else:
            table = self.table("units" if found.units else "roster" if found.roster else "plan")
        exports.write_csv(path, table)

    def save_geojson(self, path: PathLike) -> None:
        """Write the plan as a point for each station."""
        exports.write_geojson(path, self._require_plan())

    def _require_plan(self) -> Findings:
        if not (found := self._findings).plan:
            raise InputError(f"The answer of `{found.command}` has no plan.")
        return found

    def __repr__(self) -> str:
        found = self._findings
        first = next(
            (b.text for b in collect_blocks(found) if isinstance(b, Heading)), found.command
        )
        return f"Answer({first})"

    def _repr_html_(self) -> str | None:
        from jaxloc.outputs.report import render_for_notebook

        return render_for_notebook(found) if collect_blocks(found := self._findings) else None


class DeferredAnswer(Answer):
    """An answer that has its plan and share, and computes the rest when it is first used."""

    _plan: dict[str, int]
    _share: float
    _describe: Callable[[], Findings]
    _trace: Callable[[], pd.DataFrame]

    @classmethod
    def create(
        cls,
        plan: dict[str, int],
        share: float,
        describe: Callable[[], Findings],
        trace: Callable[[], pd.DataFrame],
    ) -> Answer:
        answer = cls.__new__(cls)
        vars(answer).update(_plan=plan, _share=share, _describe=describe, _trace=trace)
        return answer

    def __new__(cls, *arguments: Any, **fields: Any) -> Any:
        # `dataclasses.replace` passes the fields, so nothing is left to defer.
        return Answer(*arguments, **fields) if arguments or fields else super().__new__(cls)

    def __reduce__(self) -> tuple[Any, ...]:
        return Answer, (self.document, self.trace)

    @cached_property
    def document(self) -> dict[str, Any]:
        return to_document(self._describe())

    @cached_property
    def trace(self) -> pd.DataFrame:
        return self._trace()

    @property
    def plan(self) -> dict[str, int]:
        return copy.copy(self._plan)

    @property
    def share(self) -> float:
        return self._share
