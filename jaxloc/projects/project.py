"""Merging a project file's values with the arguments that a command is given."""

import logging
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxloc.files import PathLike
from jaxloc.option_fields import call_with_options
from jaxloc.problem.errors import InputError, suggestion
from jaxloc.projects.keys import FILES, LISTS, list_keys, list_option_groups
from jaxloc.projects.parsing import read_values
from jaxloc.task_options import find_aim_file

_INPUTS = (*FILES, "current", "start")

# Keys that a command has an option for, but would refuse or take in another sense.
_IGNORED_KEYS = {
    "calibrate": ("model", "weight", "move_ups", "what_if"),
    "compare": ("shifts", "send"),
    "fleet": ("fleets", "method"),
    "matrix": ("model", "shifts", "hospitals", "contract"),
    "places": ("model", "shifts", "hospitals", "roads", "matrix", "contract"),
}
# These commands ignore a model file that does not exist yet.
_BEFORE_CALIBRATING = ("load", "check")
# Keys that mean nothing once another is left out.
_DEPENDENTS = {
    "current": ("max_moves", "max_loss"),
    "hospitals": ("transport_share", "transported_column", "transported_value", "hospital_where"),
    "matrix": ("matrix_unit", "matrix_offset", "matrix_columns", "place_column"),
    "shifts": ("unit_hours", "min_on_duty"),
}
# Giving the option on the left also overrides the keys on the right.
_OVERRIDES = {
    "matrix": ("roads", "hospitals"),
    "roads": ("matrix",),
    "queue": ("no_queue",),
    "no_queue": ("queue",),
    "move_ups": ("free_at",),
    "latitude_column": ("point_column",),
    "longitude_column": ("point_column",),
}


@dataclass(frozen=True)
class Project:
    path: Path
    values: dict[str, Any]

    @classmethod
    def read(cls, path: PathLike) -> "Project":
        values = read_values(Path(path))
        if "calls" not in values:
            raise InputError(f"{path}: The key 'calls' is missing. Add it, to name the call log.")
        return cls(Path(path), values)

    def without(self, names: Iterable[str]) -> "Project":
        """Return the project without these keys, or the keys that depend on them."""
        known, gone = list_keys(), set[str]()
        for name in names:
            if name not in known:
                raise InputError(f"There is no key {name!r} to leave out.{suggestion(name, known)}")
            if name == "calls":
                raise InputError("Every command needs the calls. Leave out another key.")
            gone.update([name], _DEPENDENTS.get(name, ()))
        kept = {name: value for name, value in self.values.items() if name not in gone}
        return Project(self.path, kept)

    def filter_for(self, command: str, given: Mapping[str, Any]) -> "Project":
        """Drop the keys that the command cannot use, and those that `given` replaces."""
        dropped = list(_IGNORED_KEYS.get(command, ()))
        if command in _BEFORE_CALIBRATING and self._is_absent("model"):
            dropped.append("model")
        for name, overridden in _OVERRIDES.items():
            if given.get(name) is not None and given[name] is not False:
                dropped += overridden
        dropped += [name for name in _DEPENDENTS if name in given and given[name] is None]
        values = self.without(dropped).values
        return Project(self.path, {name: values[name] for name in values if name not in given})

    def arguments(
        self, command: str, accepted: Collection[str], given: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return `given`, plus the file's values for the other options in `accepted`.

        A note lists the keys that the command ignores.
        """
        if command == "solve":
            self._refuse_a_study()
        values = self.filter_for(command, given).values
        if command != "batch":
            values.pop("out", None)  # A study's folder is not the file of --out.
        used = {name: value for name, value in values.items() if name in accepted}
        self.check(used, given)
        self.warn_of_unused(
            command, [name for name in self.values if name not in {**used, **given}]
        )
        arguments = used | dict(given)
        if "plan" in accepted and arguments.get("plan") is None:
            # With no other plan to judge, today's is meant.
            arguments["plan"] = arguments.get("current")
            arguments["current"] = None
        return arguments

    def check(self, used: Mapping[str, Any], given: Mapping[str, Any]) -> None:
        """Refuse any value from the file that cannot be used, naming its key."""
        for name in _INPUTS:
            if name in used and self._is_absent(name):
                raise InputError(self._describe_missing(name))
        arguments = {**used, **given}
        for group in list_option_groups():
            if not (fault := _find_error(group, arguments)):
                continue
            # The key to blame is the one without which the fault is gone.
            for key in used:
                others = {name: arguments[name] for name in arguments if name != key}
                if _find_error(group, others) != fault:
                    raise InputError(f"{self.path}: The key {key!r} cannot be used. {fault}")

    def warn_of_unused(self, command: str, names: list[str]) -> None:
        if names:
            logging.getLogger("jaxloc").warning(
                "%s: `%s` does without %s.", self.path, command, ", ".join(names)
            )

    def list_protected_files(self) -> list[Path]:
        """List the files that no output may overwrite, even if the command does not read them."""
        names = [name for name in (*_INPUTS, "work") if name in self.values]
        aim = find_aim_file(self.values.get("aim"))
        return [self.path, *(self.values[name] for name in names), *([aim] if aim else [])]

    def _refuse_a_study(self) -> None:
        if lists := [name for name in LISTS if isinstance(self.values.get(name), list)]:
            raise InputError(
                f"{self.path} is a study, with lists of {', '.join(lists)}, and this finds one "
                f"plan: run `jaxloc batch {self.path}`, or give --without {','.join(lists)}."
            )

    def _is_absent(self, name: str) -> bool:
        # Unlike Path.exists, this raises nothing for a folder that may not be read.
        return name in self.values and not os.path.exists(self.values[name])  # noqa: PTH110

    def _describe_missing(self, name: str) -> str:
        file = self.values[name]
        message = f"{self.path}: The key {name!r} names {file}, and there is no such file."
        if name == "model":
            return (
                f"{message} Make it with `jaxloc calibrate {self.path} --out {file}`, "
                "or give --without model (in Python, model=None)."
            )
        return f"{message} Write its path from the folder of {self.path.name}."


def _find_error(group: Any, arguments: dict[str, Any]) -> str | None:
    try:
        call_with_options(group, arguments)
    except InputError as error:
        return str(error)
    return None
