"""The folder of a study, which holds a result for each solve and a summary of them all."""

import json
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from jaxloc.files import as_json, check_outputs
from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.outputs.answer import Answer
from jaxloc.outputs.exports import write_csv
from jaxloc.parallel import cluster
from jaxloc.problem.errors import InputError
from jaxloc.projects.studies import Cell
from jaxloc.results.documents import from_document, parse_result
from jaxloc.results.findings import Findings
from jaxloc.results.provenance import InputFile

Request = dict[str, Any]  # all that a solve depends on, by name

_SETTINGS_OF_A_CELL = (*Cell._fields, "method_settings", "kinds")


def build_request(inputs: Mapping[str, InputFile], settings: Mapping[str, Any]) -> Request:
    hashes = {role: source.sha256 for role, source in inputs.items()}
    return hashes | json.loads(as_json(settings))


@dataclass(frozen=True)
class StudyFolder:
    path: Path

    def make(self, inputs: Iterable[Path]) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make the folder {self.path}: {error.strerror}. Change `out`."
            ) from None
        check_outputs([self.path / "summary.csv"], inputs)

    def checkpoint(self, cell: Cell) -> Path:
        return self.path / f"{cell.name}.checkpoint"

    def load_finished(self, requests: Mapping[Cell, Request]) -> dict[Cell, Findings]:
        """Return the results already saved. Refuse any made from other inputs or settings."""
        done = {}
        for cell, request in requests.items():
            if findings := _load_earlier_result(self._get_result_path(cell), request):
                done[cell] = findings
        # Results of cells that were removed from the lists must still belong to this study.
        own = {self._get_result_path(cell) for cell in requests}
        others = sorted(set(self.path.glob("fleet*_seed*.json")) - own)
        any_request = next(iter(requests.values()))
        for other in cluster.agree(others):
            _load_earlier_result(other, any_request, besides=_SETTINGS_OF_A_CELL)
        return done

    def save(self, cell: Cell, findings: Findings) -> None:
        if cluster.is_first():
            Answer._from_findings(findings).save(self._get_result_path(cell))
            with suppress(OSError):  # A locked checkpoint can safely stay.
                self.checkpoint(cell).unlink(missing_ok=True)

    def summarise(self, cells: Iterable[Cell], done: Mapping[Cell, Findings]) -> pd.DataFrame:
        summary = pd.DataFrame(
            [self._build_row(cell, done[cell]) for cell in cells if cell in done]
        )
        if "what_if" in summary:
            summary.insert(0, "what_if", summary.pop("what_if").fillna("none"))
        if cluster.is_first():
            write_csv(self.path / "summary.csv", summary)
        return summary

    def _get_result_path(self, cell: Cell) -> Path:
        return self.path / f"{cell.name}.json"

    def _build_row(self, cell: Cell, findings: Findings) -> dict[str, Any]:
        row = {key: getattr(cell, key) for key in ("fleet", "standard", "method", "seed")}
        if cell.unit_hours:
            row["unit_hours"] = cell.unit_hours
        if cell.what_if:
            row["what_if"] = cell.what_if
        for name, period in (("train", findings.train), ("test", findings.test)):
            if period:
                for key in ("calls", "covered", "share"):
                    row[f"{name}_{key}"] = getattr(period, key)
            if period and period.contract:
                row[f"{name}_contract_met"] = period.contract.rows_missed == 0
                row[f"{name}_rows_missed"] = period.contract.rows_missed
            if period and findings.aim:
                row[f"{name}_aim"] = period.aim
        for key in ("bound", "stopped", "seconds"):
            row[key] = getattr(findings.search, key)
        row["file"] = self._get_result_path(cell).name
        return row


def _load_earlier_result(
    path: Path, now: Request, besides: Collection[str] = ()
) -> Findings | None:
    content = cluster.agree(read_bytes(path, "result") if path.exists() else None)
    if content is None:
        return None
    findings = from_document(parse_result(content, str(path)), str(path))
    then = build_request(findings.inputs, findings.settings)
    compared = [name for name in then | now if name not in besides]
    if changed := [name for name in compared if then.get(name) != now.get(name)]:
        raise InputError(
            f"{path} was made from other inputs or settings ({', '.join(changed)}). "
            "Move that folder away, or set another `out` in the study."
        )
    return findings
