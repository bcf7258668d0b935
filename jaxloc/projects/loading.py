"""`jaxloc.load`, which takes tables or a project file, and the defaults that the file gives."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, ParamSpec

from jaxloc.files import PathLike
from jaxloc.inputs.loading import read_log
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.reading import Reading
from jaxloc.inputs.tables.sources import Source
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.option_fields import gathered, is_project_file, names_of, values_of
from jaxloc.problem.errors import InputError, suggestion
from jaxloc.projects.keys import FILES, declared_keys
from jaxloc.projects.project import Project

Arguments = ParamSpec("Arguments")

LOADING_KEYS = (*FILES, *names_of(Reading), *names_of(TravelModel))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProjectLog(CallLog):
    """A log that was loaded from a project file, with what the tasks need to know of that file."""

    project: Project
    overrides: dict[str, Any]  # the keywords of `load`
    loaded: dict[str, Any]  # the file's values that went into the log


def _or_from_a_project(load: Callable[Arguments, CallLog]) -> Callable[Arguments, CallLog]:
    """Only a wrapper can tell a keyword that was given as None from one that was left out."""

    @functools.wraps(load)
    def load_either(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> CallLog:
        given = dict(inspect.signature(load).bind(*arguments, **keywords).arguments)
        if not is_project_file(given["calls"]):
            return load(*arguments, **keywords)
        return _load_project(Project.read(given.pop("calls")), _as_keys(given))

    return load_either


@_or_from_a_project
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
    **options: Any,
) -> CallLog:
    """Read a call log and its stations, each from a path or a DataFrame.

    Args:
        calls: or a project file, `city.toml`. A keyword then overrides its key, and None leaves
            the key out. Its standards, periods and today's plan are the defaults of `check`,
            `calibrate`, `recommend`, `evaluate`, `size_fleet` and `compare` on this log.
        stations: may be left out if there is a matrix.
        matrix: road travel times, in the unit that the option `matrix_unit` states.
        roads: an OpenStreetMap file, from which the travel times are routed.
        hospitals: their positions. A transported patient goes to the nearest.
        travel: the delay and the service time, and without a matrix the speed and the detour.
        model: a file that `calibrate` wrote, or its answer. It takes the place of `travel`.
        shifts: the allowed shifts: `shift`, `start`, `hours`, and perhaps `days`. Plans are then
            rosters.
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
        **options,
    )


def read_log_of(values: Mapping[str, Any]) -> CallLog:
    """From a project's values, by their keys."""
    direct = {name: values[name] for name in (*FILES, *names_of(Reading)) if name in values}
    return read_log(**direct, travel=gathered(TravelModel, dict(values)))


def complete_arguments(
    command: str, takes: Collection[str], given: Mapping[str, Any]
) -> dict[str, Any]:
    """A task's arguments: those `given`, then the keywords of `load`, then the file's values."""
    log: ProjectLog = given["log"]
    project, overrides = log.project, log.overrides
    needed = _select_values_to_load(project, command, overrides)
    arguments = project.arguments(command, takes, needed | overrides | dict(given))
    if needed == log.loaded:
        arguments["log"] = CallLog(**_fields_of(log))
    else:  # As for `calibrate`, which must do without the file's model.
        arguments["log"] = _read_checked(project, needed, overrides)
    return {name: arguments[name] for name in takes if name in arguments}


def _load_project(project: Project, keywords: dict[str, Any]) -> ProjectLog:
    project = project.without(name for name, value in keywords.items() if value is None)
    overrides = {name: value for name, value in keywords.items() if value is not None}
    values = _select_values_to_load(project, "load", overrides)
    for_loading = [name for name in project.values if name in LOADING_KEYS]
    project.say_unused("load", [name for name in for_loading if name not in values | overrides])
    log = _read_checked(project, values, overrides)
    return ProjectLog(**_fields_of(log), project=project, overrides=overrides, loaded=values)


def _read_checked(project: Project, values: dict[str, Any], overrides: dict[str, Any]) -> CallLog:
    project.check(values, overrides)
    return read_log_of(values | overrides)


def _as_keys(given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `load` as the keys of a project."""
    keywords = {name: value for name, value in given.items() if name not in ("travel", "options")}
    if given.get("travel"):
        keywords |= values_of(given["travel"])
    keywords |= given.get("options", {})
    known = declared_keys()
    for name in keywords:
        if name not in known:
            raise InputError(f"There is no option {name!r}.{suggestion(name, known)}")
    return keywords


def _select_values_to_load(
    project: Project, command: str, overrides: dict[str, Any]
) -> dict[str, Any]:
    values = project.fitted_to(command, overrides).values
    return {name: value for name, value in values.items() if name in LOADING_KEYS}


def _fields_of(log: CallLog) -> dict[str, Any]:
    return {field.name: getattr(log, field.name) for field in fields(CallLog)}
