"""Options are declared once, as the fields of a dataclass, and passed whole.

The command line, a project file, a task's keywords and a result's settings are all made from those
fields. Such a dataclass is called a group. Nothing heavy is imported here or by those classes, so
that --help is quick.
"""

import dataclasses
import inspect
import os
from collections.abc import Iterator
from typing import Any, NamedTuple


class Flag(NamedTuple):
    """How the command line shows an option."""

    help: str
    metavar: str | None = None
    panel: str | None = None
    kind: Any = None  # the type to parse, if it is not the field's


class UnsetNumber(float):
    """A default that can be told from the same value given on purpose. A contract replaces it."""


class UnsetText(str):
    """Likewise."""


def option(
    default: Any, help: str, metavar: str | None = None, panel: str | None = None, kind: Any = None
) -> Any:
    """Declare a dataclass field that is also a command-line flag."""
    return dataclasses.field(default=default, metadata={"flag": Flag(help, metavar, panel, kind)})


def format_flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def is_project_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".toml")


def list_option_names(target: Any) -> list[str]:
    """List the names of the options of a function or a dataclass."""
    return [parameter.name for parameter, _ in flatten_parameters(target)]


def flatten_values(group: Any) -> dict[str, Any]:
    """Return a group's values by name, including those of nested groups."""
    values = {field.name: getattr(group, field.name) for field in dataclasses.fields(group)}
    for name in find_groups(type(group)):
        values |= flatten_values(values.pop(name))
    return values


def flatten_parameters(target: Any) -> Iterator[tuple[inspect.Parameter, Flag | None]]:
    """Yield the parameters of a function or a dataclass, with each group replaced by its fields."""
    fields = getattr(target, "__dataclass_fields__", {})
    groups = find_groups(target)
    for name, parameter in inspect.signature(target).parameters.items():
        if name in groups:
            for inner, flag in flatten_parameters(groups[name]):
                yield inner.replace(kind=inner.KEYWORD_ONLY), flag
        elif name in fields:
            yield parameter, fields[name].metadata.get("flag")
        else:
            yield parameter, None


def call_with_options(target: Any, given: dict[str, Any]) -> Any:
    """Call `target` with the values in `given` that it takes, building its groups from them."""
    groups = find_groups(target)
    arguments = {}
    for name in inspect.signature(target).parameters:
        if name in groups:
            arguments[name] = call_with_options(groups[name], given)
        elif name in given:
            arguments[name] = given[name]
    return target(**arguments)


def find_groups(target: Any) -> dict[str, Any]:
    """Return the keyword-only parameters whose types are dataclasses."""
    return {
        name: parameter.annotation
        for name, parameter in inspect.signature(target).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
        and dataclasses.is_dataclass(parameter.annotation)
    }
