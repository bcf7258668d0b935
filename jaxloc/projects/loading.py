"""`load` on a project file, and the defaults that the log then gives to the tasks."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ParamSpec

from jaxloc.inputs.reading import Reading
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.option_fields import gathered, is_project_file, names_of, values_of
from jaxloc.problem.errors import InputError, suggestion
from jaxloc.projects.keys import FILES, declared_keys
from jaxloc.projects.project import Project

if TYPE_CHECKING:
    from jaxloc.inputs.log import CallLog

Arguments = ParamSpec("Arguments")

LOADING_KEYS = (*FILES, *names_of(Reading), *names_of(TravelModel))

_COMMAND_OF = {"recommend": "solve", "size_fleet": "fleet"}


def loading_arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a project's values that `load` takes, as it takes them."""
    direct = {name: values[name] for name in (*FILES, *names_of(Reading)) if name in values}
    return direct | {"travel": gathered(TravelModel, dict(values))}


@dataclass(frozen=True)
class LoadedProject:
    project: Project
    keywords: dict[str, Any]  # those of `load`, which override the file
    loaded: dict[str, Any]  # the file's values that went into the log
    load: Callable[..., "CallLog"]

    def log(self) -> "CallLog":
        self.project.check(self.loaded, self.keywords)
        return self.load(**loading_arguments(self.loaded | self.keywords))

    def completed(
        self, task: str, takes: Collection[str], given: Mapping[str, Any]
    ) -> dict[str, Any]:
        """A task's arguments: those `given`, then those of `load`, then the file's."""
        command = _COMMAND_OF.get(task, task)
        needed = _values_to_load(self.project, command, self.keywords)
        arguments = self.project.arguments(command, takes, needed | self.keywords | dict(given))
        if needed == self.loaded:
            log = replace(given["log"], project=None)
        else:  # As for `calibrate`, which must do without the file's model.
            log = replace(self, loaded=needed).log()
        return {name: arguments[name] for name in takes if name in arguments} | {"log": log}


def or_from_a_project(load: Callable[Arguments, "CallLog"]) -> Callable[Arguments, "CallLog"]:
    """Let `load` take a project file for the calls. Only a wrapper sees which keywords came."""

    @functools.wraps(load)
    def loading(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> "CallLog":
        given = dict(inspect.signature(load).bind(*arguments, **keywords).arguments)
        if not is_project_file(given["calls"]):
            return load(*arguments, **keywords)
        path = given.pop("calls")
        loaded = _loaded(Project.read(path), _flat(given), load)
        return replace(loaded.log(), project=loaded)

    return loading


def _flat(given: dict[str, Any]) -> dict[str, Any]:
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


def _loaded(
    project: Project, keywords: dict[str, Any], load: Callable[..., "CallLog"]
) -> LoadedProject:
    project = project.without(name for name, value in keywords.items() if value is None)
    keywords = {name: value for name, value in keywords.items() if value is not None}
    values = _values_to_load(project, "load", keywords)
    for_loading = [name for name in project.values if name in LOADING_KEYS]
    project.say_unused("load", [name for name in for_loading if name not in values | keywords])
    return LoadedProject(project, keywords, values, load)


def _values_to_load(project: Project, command: str, keywords: dict[str, Any]) -> dict[str, Any]:
    values = project.fitted_to(command, keywords).values
    return {name: value for name, value in values.items() if name in LOADING_KEYS}
