"""`jaxloc.load`, which takes tables or a project file, and the defaults that the file gives."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, ParamSpec

from jaxloc.files import PathLike
from jaxloc.inputs.loading import read_log
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.tables.sources import Source
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.option_fields import (
    call_with_options,
    flatten_values,
    is_project_file,
    list_option_names,
)
from jaxloc.problem.errors import InputError, suggestion
from jaxloc.projects.keys import FILES, list_keys
from jaxloc.projects.project import Project

Arguments = ParamSpec("Arguments")

LOADING_KEYS = (*FILES, *list_option_names(ReadOptions), *list_option_names(TravelModel))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProjectLog(CallLog):
    """A log that was loaded from a project file, with what the tasks need to know of that file."""

    project: Project
    overrides: dict[str, Any]  # the keywords of `load`
    loaded: dict[str, Any]  # the file's values that went into the log


def _accept_project_file(load: Callable[Arguments, CallLog]) -> Callable[Arguments, CallLog]:
    """Let `load` take a project file. Only a wrapper can tell None from an omitted keyword."""

    @functools.wraps(load)
    def load_either(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> CallLog:
        given = dict(inspect.signature(load).bind(*arguments, **keywords).arguments)
        if not is_project_file(given["calls"]):
            return load(*arguments, **keywords)
        return _load_project(Project.read(given.pop("calls")), _to_project_keys(given))

    return load_either


@_accept_project_file
def load(
    calls: Source,
    stations: Source | None = None,
    *,
    matrix: Source | None = None,
    travel: TravelModel | None = None,
    roads: PathLike | None = None,
    hospitals: Source | None = None,
    model: Any = None,
    shifts: Source | None = None,
    zones: Source | None = None,
    contract: Source | None = None,
    **options: Any,
) -> CallLog:
    """Read a call log and its stations, each from a path or a DataFrame.

    Args:
        calls: the call log, or a project file such as `city.toml`. With a project file, a keyword
            overrides the key of that name, and None leaves the key out. The file's standards,
            periods and today's plan are the defaults of `check`, `calibrate`,
            `recommend`, `evaluate`, `size_fleet` and `compare` on this log.
        stations: the candidate stations. They may be left out if there is a matrix.
        matrix: road travel times, in the unit that the option `matrix_unit` states.
        roads: an OpenStreetMap file, from which the travel times are routed.
        hospitals: the hospitals' positions. A transported patient goes to the nearest.
        travel: the delay and the service time, and without a matrix the speed and the detour.
        model: a file that `calibrate` wrote, or its answer. It takes the place of `travel`.
        shifts: the allowed shifts: `shift`, `start`, `hours`, and perhaps `days`. Plans are then
            rosters.
        zones: polygons that give each call its zone, in place of a column of the log.
        contract: the service's targets: `zone`, `priority`, `minutes` and `target`. The tasks take
            this keyword too.
        options: those of the command line, with underscores: `timezone="America/Chicago"`,
            `where=["type=EMS*"]`, `id_column="incident"`. docs/reference/files.md lists them.
    """
    return read_log(
        calls,
        stations,
        matrix=matrix,
        travel=travel,
        roads=roads,
        hospitals=hospitals,
        model=model,
        shifts=shifts,
        zones=zones,
        contract=contract,
        **options,
    )


def read_log_from_values(values: Mapping[str, Any]) -> CallLog:
    """Read the log from a project's values, given by key."""
    direct = {
        name: values[name] for name in (*FILES, *list_option_names(ReadOptions)) if name in values
    }
    return read_log(**direct, travel=call_with_options(TravelModel, dict(values)))


def complete_arguments(
    command: str, accepted: Collection[str], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Fill in a task's arguments from `given`, then the keywords of `load`, then the file."""
    log: ProjectLog = given["log"]
    project, overrides = log.project, log.overrides
    needed = _select_values_to_load(project, command, overrides)
    arguments = project.arguments(command, accepted, needed | overrides | dict(given))
    if needed == log.loaded:
        arguments["log"] = CallLog(**_get_fields(log))
    else:  # For example, `calibrate` needs the log without the file's model.
        arguments["log"] = _read_checked(project, needed, overrides)
    return {name: arguments[name] for name in accepted if name in arguments}


def _load_project(project: Project, keywords: dict[str, Any]) -> ProjectLog:
    project = project.without(name for name, value in keywords.items() if value is None)
    overrides = {name: value for name, value in keywords.items() if value is not None}
    values = _select_values_to_load(project, "load", overrides)
    for_loading = [name for name in project.values if name in LOADING_KEYS]
    project.warn_of_unused("load", [name for name in for_loading if name not in values | overrides])
    log = _read_checked(project, values, overrides)
    return ProjectLog(**_get_fields(log), project=project, overrides=overrides, loaded=values)


def _read_checked(project: Project, values: dict[str, Any], overrides: dict[str, Any]) -> CallLog:
    project.check(values, overrides)
    return read_log_from_values(values | overrides)


def _to_project_keys(given: dict[str, Any]) -> dict[str, Any]:
    """Convert the arguments of `load` to the keys of a project."""
    keywords = {name: value for name, value in given.items() if name not in ("travel", "options")}
    if given.get("travel"):
        keywords |= flatten_values(given["travel"])
    keywords |= given.get("options", {})
    known = list_keys()
    for name in keywords:
        if name not in known:
            raise InputError(f"There is no option {name!r}.{suggestion(name, known)}")
    return keywords


def _select_values_to_load(
    project: Project, command: str, overrides: dict[str, Any]
) -> dict[str, Any]:
    values = project.filter_for(command, overrides).values
    return {name: value for name, value in values.items() if name in LOADING_KEYS}


def _get_fields(log: CallLog) -> dict[str, Any]:
    return {field.name: getattr(log, field.name) for field in fields(CallLog)}
