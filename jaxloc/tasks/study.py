"""A grid of solves from a TOML file, which goes on where it was stopped."""

import itertools
import json
import tomllib
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from jaxloc.files import PathLike, as_json, check_outputs
from jaxloc.inputs.loading import load
from jaxloc.inputs.log import DEFAULT_STANDARD
from jaxloc.inputs.reading import Reading
from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.outputs.exports import write_csv
from jaxloc.problem.errors import InputError, number, suggestion, whole_number
from jaxloc.replay import cluster
from jaxloc.results.documents import parse_result
from jaxloc.search.catalogue import Method, configured
from jaxloc.search.monitor import Progress
from jaxloc.tasks.planner import Planner, Searching
from jaxloc.tasks.record import Record

# Each key with the kinds of value that it takes, and its default.
_NUMBER = (int, float)
_KEYS: dict[str, tuple[Any, Any]] = {
    "calls": (str, ...),
    "stations": (str, None),
    "matrix": (str, None),
    "fleets": (list, ...),
    "standards": (list, [DEFAULT_STANDARD]),
    "methods": (list, ["vns"]),
    "seeds": (list, [0]),
    "train": (str, None),
    "test": (str, None),
    "time_limit": (_NUMBER, None),
    "resample": (int, None),
    "growth": (_NUMBER, 1.0),
    "out": (str, None),
    "travel": (dict, {}),
    "reading": (dict, {}),
    "options": (dict, {}),
}


class Cell(NamedTuple):
    standard: float
    seed: int
    method: str
    fleet: int

    @property
    def name(self) -> str:
        return f"fleet{self.fleet}_standard{self.standard:.12g}_{self.method}_seed{self.seed}"


def run_study(path: PathLike, progress: Callable[[Progress], None] | None = None) -> pd.DataFrame:
    """Solve every combination in a study file, and return the summary. This is `jaxloc batch`.

    Each result is written as it is finished, and is not solved again by a later run.
    """
    path = Path(path)
    try:
        study = _read_study(path)
        cells = _cells(study)
        methods = dict(
            zip(study["methods"], configured(study["methods"], study["options"]), strict=True)
        )
        travel = TravelModel(**study["travel"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    inputs = {
        key: path.parent / study[key]
        for key in ("calls", "stations", "matrix")
        if study[key] is not None
    }
    log = load(**inputs, travel=travel, **study["reading"])
    folder = path.parent / (study["out"] or f"{path.stem}-results")

    def planner_for(cell: Cell) -> Planner:
        searching = Searching(
            cell.seed, study["time_limit"], study["resample"], study["growth"], progress
        )
        return Planner("solve", log, study["train"], study["test"], cell.standard, searching)

    planner_for(cells[0]).checked_fleets(study["fleets"])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Change `out`."
        ) from None
    check_outputs([folder / "summary.csv"], [path, *inputs.values()])

    # Everything on the disk is checked before anything is added to it.
    done = {}
    for cell in cells:
        planner = planner_for(cell)
        planner.note_request(methods[cell.method], fleet=cell.fleet)
        if document := _earlier_result(folder / f"{cell.name}.json", planner.record):
            done[cell] = document
    for cell in cells:
        if cell not in done:
            label = f"{len(done) + 1} of {len(cells)}"
            done[cell] = _solve(planner_for(cell), cell, methods[cell.method], folder, label)
            _summarise(cells, done, folder)
    return _summarise(cells, done, folder)


def _solve(planner: Planner, cell: Cell, method: Method, folder: Path, label: str) -> dict:
    checkpoint = folder / f"{cell.name}.checkpoint"
    planner.note_request(method, fleet=cell.fleet)
    findings, replay = planner.plan(planner.rules(cell.fleet), method, label, checkpoint=checkpoint)
    answer = planner.answer(findings, replay)
    if planner.interrupted:
        raise KeyboardInterrupt
    if cluster.is_first():
        answer.save(folder / f"{cell.name}.json")
        checkpoint.unlink(missing_ok=True)
    return answer.document


def _earlier_result(path: Path, record: Record) -> dict[str, Any] | None:
    content = cluster.agree(read_bytes(path, "result") if path.exists() else None)
    if content is None:
        return None
    document = parse_result(content, str(path))
    hashes = {role: source.get("sha256") for role, source in document.get("inputs", {}).items()}
    hashes_now = {role: source["sha256"] for role, source in record.inputs.items()}
    settings, earlier = json.loads(as_json(record.settings)), document.get("settings", {})
    changed = [role for role in hashes | hashes_now if hashes.get(role) != hashes_now.get(role)]
    changed += [name for name, value in earlier.items() if settings.get(name) != value]
    if changed:
        raise InputError(
            f"{path} was made from other inputs or settings ({', '.join(changed)}). "
            "Move that folder away, or set another `out` in the study."
        )
    return document


def _summarise(cells: list[Cell], done: dict[Cell, dict], folder: Path) -> pd.DataFrame:
    rows = []
    for cell in filter(done.__contains__, cells):
        document = done[cell]
        row = {key: getattr(cell, key) for key in ("fleet", "standard", "method", "seed")}
        for period in filter(document.__contains__, ("train", "test")):
            row |= {
                f"{period}_{key}": document[period][key] for key in ("calls", "covered", "share")
            }
        row |= {key: document["search"][key] for key in ("bound", "stopped", "seconds")}
        rows.append(row | {"file": f"{cell.name}.json"})
    summary = pd.DataFrame(rows)
    if cluster.is_first():
        write_csv(folder / "summary.csv", summary)
    return summary


def _read_study(path: Path) -> dict[str, Any]:
    try:
        given = tomllib.loads(read_bytes(path, "study").decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"This is not TOML in UTF-8: {error}. Mend it, or save it again."
        ) from None
    _known_keys(given, list(_KEYS))
    study = {}
    for key, (kind, default) in _KEYS.items():
        value = study[key] = given.get(key, default)
        if value is ...:
            raise InputError(f"The key {key!r} is missing. Add it.")
        if kind is list and not isinstance(value, list):
            study[key] = [value]
        elif key in given and (not isinstance(value, kind) or value == []):
            wanted = {str: "text in quotes", list: "a list with something in it", dict: "a table"}
            raise InputError(f"{key} must be {wanted.get(kind, 'a number')}, not {value!r}.")
    _known_keys(study["travel"], [field.name for field in fields(TravelModel)])
    _known_keys(study["reading"], [field.name for field in fields(Reading)])
    return study


def _known_keys(table: dict[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            hint = suggestion(key, known) or f" Use one of {', '.join(known)}."
            raise InputError(f"The key {key!r} is unknown.{hint}")


def _cells(study: dict[str, Any]) -> list[Cell]:
    axes = (
        [number("A standard", standard, above=True) for standard in study["standards"]],
        [whole_number("A seed", seed) for seed in study["seeds"]],
        [str(method) for method in study["methods"]],
        [whole_number("A fleet", fleet, 1) for fleet in study["fleets"]],
    )
    return list(dict.fromkeys(itertools.starmap(Cell, itertools.product(*axes))))
