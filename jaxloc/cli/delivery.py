"""The files that a command writes: checked before the work, and written after it."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from jaxloc.cli.flags import flag
from jaxloc.problem.errors import InputError

if TYPE_CHECKING:
    from jaxloc import Answer, CallLog


@dataclass(frozen=True)
class ResultFile:
    out: Annotated[Path | None, flag("Write the result as JSON.", "FILE")] = None

    def check(self, inputs: Iterable[Any], *others: Any) -> None:
        from jaxloc.files import check_outputs

        check_outputs([*vars(self).values(), *others], inputs)

    def deliver(self, answer: "Answer") -> None:
        from jaxloc.cli.printing import print_findings
        from jaxloc.replay.cluster import is_first

        if is_first():
            # Saved first: a closed pipe must not cost the result.
            self.save(answer)
            print_findings(answer._findings)

    def save(self, answer: "Answer") -> None:
        if self.out:
            answer.save(self.out)


@dataclass(frozen=True)
class ModelFiles(ResultFile):
    report: Annotated[Path | None, flag("Write a report, as one HTML file.", "FILE")] = None

    def save(self, answer: "Answer") -> None:
        super().save(answer)
        if self.report:
            answer.save_report(self.report)


@dataclass(frozen=True)
class PlanFiles(ModelFiles):
    csv: Annotated[Path | None, flag("Write the plan as a table.", "FILE")] = None
    geojson: Annotated[Path | None, flag("Write the plan as points, for QGIS.", "FILE")] = None

    def checked(self, log: "CallLog") -> "CallLog":
        from jaxloc.outputs.exports import NO_POSITIONS

        if self.geojson and log.stations.points is None:
            raise InputError(NO_POSITIONS)
        return log

    def save(self, answer: "Answer") -> None:
        super().save(answer)
        if self.csv:
            answer.save_csv(self.csv)
        if self.geojson:
            answer.save_geojson(self.geojson)
