"""Checks a command's output files before the work, and writes them after it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from jaxloc.cli.flags import flag
from jaxloc.problem.errors import InputError

if TYPE_CHECKING:
    from jaxloc import Answer, CallLog

Write = tuple[Path | None, Callable[[Path], None]]


@dataclass(frozen=True)
class ResultFile:
    out: Annotated[Path | None, flag("Write the result as JSON.", "FILE")] = None

    def check(self, inputs: Iterable[Any], *others: Any) -> None:
        from jaxloc.files import check_outputs

        paths = [value for value in vars(self).values() if isinstance(value, Path)]
        check_outputs([*paths, *others], inputs)

    def save_and_print(self, answer: "Answer", *others: Write) -> None:
        """Write the files and print the result, even if one of the files cannot be written."""
        from jaxloc.parallel.cluster import is_first

        if not is_first():
            return
        failures = []
        # Save before printing, so that a closed pipe cannot lose the result.
        for path, write in (*self.list_writes(answer), *others):
            try:
                if path:
                    write(path)
            except InputError as error:
                failures.append(str(error))
        self.show(answer)
        if failures:
            raise InputError(" ".join(failures))

    def show(self, answer: "Answer") -> None:
        from jaxloc.cli.printing import print_findings

        print_findings(answer._findings)

    def list_writes(self, answer: "Answer") -> list[Write]:
        return [(self.out, answer.save)]


@dataclass(frozen=True)
class ModelFiles(ResultFile):
    report: Annotated[Path | None, flag("Write a report, as one HTML file.", "FILE")] = None
    details: Annotated[bool, flag("Print the full result, and not just a summary.")] = False

    def show(self, answer: "Answer") -> None:
        from jaxloc.cli.printing import print_findings

        print_findings(answer._findings, self.details)

    def list_writes(self, answer: "Answer") -> list[Write]:
        return [*super().list_writes(answer), (self.report, answer.save_report)]


@dataclass(frozen=True)
class PlanFiles(ModelFiles):
    csv: Annotated[Path | None, flag("Write the plan as a table.", "FILE")] = None
    geojson: Annotated[Path | None, flag("Write the plan as points, for QGIS.", "FILE")] = None

    def check_log(self, log: "CallLog") -> "CallLog":
        from jaxloc.outputs.exports import NO_POSITIONS

        if self.geojson and log.stations.points is None:
            raise InputError(NO_POSITIONS)
        return log

    def list_writes(self, answer: "Answer") -> list[Write]:
        tables = [(self.csv, answer.save_csv), (self.geojson, answer.save_geojson)]
        return [*super().list_writes(answer), *tables]
