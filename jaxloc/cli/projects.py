"""Lets a command take a project file in place of the call log."""

from collections.abc import Mapping
from typing import Any

from jaxloc.option_fields import is_project_file
from jaxloc.problem.errors import InputError

# These lists are given to their flags as comma-separated text.
_WITH_COMMAS = ("fleets", "methods")
# The one file of a project that a command may write, and the option through which it does.
_WRITES = {"calibrate": ("model", "out"), "serve": ("work", "work")}


def merge_with_project(command: str, parsed: Mapping[str, Any], typed: set[str]) -> dict[str, Any]:
    """Return each option's value from the command line, the project file or its default."""
    if not is_project_file(parsed.get("calls")):
        if "without" in typed:
            raise InputError("--without leaves out a project file's keys. Name one for the log.")
        return dict(parsed)
    from jaxloc.files import is_same_file
    from jaxloc.projects.project import Project

    project = Project.read(parsed["calls"])
    given = {name: parsed[name] for name in typed - {"calls", "without"}}
    switched_off = _parse_keys(parsed["without"] or [])
    arguments = project.without(switched_off).arguments(command, parsed, given)
    for name in _WITH_COMMAS:
        if isinstance(arguments.get(name), list):
            arguments[name] = ",".join(map(str, arguments[name]))
    kept = project.list_protected_files()
    if command in _WRITES:
        key, option = _WRITES[command]
        own, output = project.values.get(key), arguments.get(option)
        if own and output and is_same_file(own, output):
            kept.remove(own)
    return {**parsed, **arguments, "kept": tuple(kept)}


def _parse_keys(texts: list[str]) -> list[str]:
    """Parse the keys of --without. Each may be written as a key, a dotted key or a flag."""
    names = [name.strip() for text in texts for name in text.split(",")]
    return [name.rpartition(".")[2].lstrip("-").replace("-", "_") for name in names]
