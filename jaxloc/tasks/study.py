"""`jaxloc batch`: a grid of solves from a project file, which resumes where it stopped."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from jaxloc.constraints.constraints import Constraints
from jaxloc.files import PathLike
from jaxloc.inputs.log import CallLog
from jaxloc.kernels.selection import get_kernel, using
from jaxloc.methods import Method
from jaxloc.option_fields import call_with_options, list_option_names
from jaxloc.outputs.study_folder import Request, StudyFolder, build_request
from jaxloc.planning.constraints import build_constraints, count_fleet
from jaxloc.planning.given_plans import read_given
from jaxloc.planning.reporting.findings import describe_search
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.searcher import Searcher, method_settings
from jaxloc.problem.errors import InputError
from jaxloc.problem.kinds import parse_fleet
from jaxloc.projects.keys import LISTS
from jaxloc.projects.loading import LOADING_KEYS, read_log_from_values
from jaxloc.projects.project import Project
from jaxloc.projects.studies import OF_THE_CONTRACT, Cell, expand_grid, list_grid_keys
from jaxloc.results.findings import Findings
from jaxloc.scenarios.standards import Standards
from jaxloc.search.catalogue import configure_methods
from jaxloc.search.monitor import Listener
from jaxloc.search.solver import check_method_fits
from jaxloc.task_options import SearchOptions, ServiceOptions


@dataclass(frozen=True, kw_only=True)
class _Settings:
    """The options of one solve. Each is a key of the study."""

    train: str | None = None
    test: str | None = None
    standards: Standards
    search: SearchOptions
    service: ServiceOptions


def run_study(
    path: PathLike, progress: Listener | None = None, *, kernel: str | None = None
) -> pd.DataFrame:
    """Solve every combination in a study file, and return the summary. This is `jaxloc batch`.

    Each result is written as it is finished, and is not solved again by a later run.
    `kernel` overrules the file's, and may differ from one run to the next.
    """
    project = Project.read(path)
    common = [name for name in list_option_names(_Settings) if name not in LISTS.values()]
    accepted = [*LOADING_KEYS, *common, *list_grid_keys(project), "options", "out"]
    values = project.arguments("batch", accepted, {} if kernel is None else {"kernel": kernel})
    log = read_log_from_values(values)
    try:
        solves = _list_solves(values, log)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    # Check all the requests and the existing results before writing anything.
    requests = {cell: solve.check_request() for cell, solve in solves.items()}
    folder = StudyFolder(values.get("out", project.path.with_name(f"{project.path.stem}-results")))
    folder.make(project.list_protected_files())
    done = folder.load_finished(requests)

    for cell, solve in solves.items():
        if cell not in done:
            label = f"{len(done) + 1} of {len(solves)}"
            done[cell] = solve.run(label, folder.checkpoint(cell), progress)
            folder.save(cell, done[cell])
            with suppress(InputError):  # It may be open in a spreadsheet until the end.
                folder.summarise(solves, done)
    return folder.summarise(solves, done)


@dataclass(frozen=True)
class _Solve:
    log: CallLog
    cell: Cell
    method: Method
    settings: _Settings

    def check_request(self) -> Request:
        aim, has_kinds = self.settings.search.aim, isinstance(self.cell.fleet, str)
        check_method_fits(self.method, bool(self.log.shifts), aim=aim, kinds=has_kinds)
        get_kernel(self.settings.search.kernel)
        searcher = self._make_searcher(None)
        self._make_constraints(searcher.scenarios)
        return build_request(searcher.provenance.inputs, searcher.provenance.settings)

    def run(self, label: str, checkpoint: Path, progress: Listener | None) -> Findings:
        searcher = self._make_searcher(progress)
        constraints = self._make_constraints(searcher.scenarios)
        with using(self.settings.search.kernel):
            found = searcher.find(constraints, self.method, label, checkpoint=checkpoint)
            findings = describe_search(found, searcher)
        if searcher.interrupted:
            raise KeyboardInterrupt
        return findings

    def _make_searcher(self, progress: Listener | None) -> Searcher:
        asked = self.settings
        fleet = parse_fleet(self.cell.fleet)
        log, _ = read_given(self.log.with_own_warnings(), asked.service, fleet=fleet)
        scenarios = Scenarios(
            log, asked.train, asked.test, asked.standards, asked.search, asked.service
        )
        searcher = Searcher.begin("solve", scenarios, progress)
        recorded = searcher.provenance.settings
        recorded["fleet"] = count_fleet(fleet)
        if isinstance(fleet, dict):
            recorded["kinds"] = fleet
        recorded |= method_settings(self.method)
        if self.cell.unit_hours:
            recorded["unit_hours"] = self.cell.unit_hours
        return searcher

    def _make_constraints(self, scenarios: Scenarios) -> Constraints:
        return build_constraints(scenarios, parse_fleet(self.cell.fleet), self.cell.unit_hours)


def _list_solves(values: dict[str, Any], log: CallLog) -> dict[Cell, _Solve]:
    cells = expand_grid(values, log)
    names = list(dict.fromkeys(cell.method for cell in cells))
    methods = dict(zip(names, configure_methods(names, values.get("options", {})), strict=True))
    solves = {}
    for cell in cells:
        own = {"standard": None} if cell.standard == OF_THE_CONTRACT else {}
        settings = call_with_options(_Settings, values | cell._asdict() | own)
        solves[cell] = _Solve(log, cell, methods[cell.method], settings)
    return solves
