"""Options are declared once, as the fields of a dataclass, and passed whole.

The command line, a project file, a task's keywords and a result's settings are all made from those
fields. Nothing heavy is imported here or by those classes, so that --help is quick.
"""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

Outcome = TypeVar("Outcome")


class Flag(NamedTuple):
    """How the command line shows an option."""

    help: str
    metavar: str | None = None
    panel: str | None = None
    kind: Any = None  # the type to parse, if it is not the field's


def option(
    default: Any, help: str, metavar: str | None = None, panel: str | None = None, kind: Any = None
) -> Any:
    """A field that is also a flag."""
    return dataclasses.field(default=default, metadata={"flag": Flag(help, metavar, panel, kind)})


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


def is_project_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".toml")


def with_option_keywords(task: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """Let callers give the fields of each keyword-only dataclass parameter as keywords.

    If the task's `log` was loaded from a project file, that gives the arguments that they do not.
    """
    parameters = [parameter for parameter, _ in flattened(task)]
    flat = inspect.signature(task).replace(parameters=parameters)

    @functools.wraps(task)
    def gathering(*arguments: Any, **keywords: Any) -> Outcome:
        for name in _groups(task):
            if name in keywords:  # A group that is given whole gives each of its fields.
                keywords = values_of(keywords.pop(name)) | keywords
        given = bound(flat.bind_partial, *arguments, **keywords)
        if project := getattr(given.get("log"), "project", None):
            given = project.completed(task.__name__, flat.parameters, given)
        if hasattr(given.get("log"), "for_one_task"):
            given["log"] = given["log"].for_one_task()
        return gathered(task, bound(flat.bind, **given))

    def bound(bind: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> dict[str, Any]:
        try:
            return bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{task.__name__}() {error}") from None

    gathering.__signature__ = flat  # type: ignore[attr-defined]
    return gathering


def names_of(target: Any) -> list[str]:
    """Of the options of a function or a dataclass."""
    return [parameter.name for parameter, _ in flattened(target)]


def values_of(group: Any) -> dict[str, Any]:
    """The inverse of `gathered`: a group's options, with those of the groups within it."""
    values = {field.name: getattr(group, field.name) for field in dataclasses.fields(group)}
    for name in _groups(type(group)):
        values |= values_of(values.pop(name))
    return values


def flattened(target: Any) -> Iterator[tuple[inspect.Parameter, Flag | None]]:
    """The parameters of a function or a dataclass, with each group replaced by its fields."""
    fields = getattr(target, "__dataclass_fields__", {})
    groups = _groups(target)
    for name, parameter in inspect.signature(target).parameters.items():
        if name in groups:
            for inner, flag in flattened(groups[name]):
                yield inner.replace(kind=inner.KEYWORD_ONLY), flag
        elif name in fields:
            yield parameter, fields[name].metadata.get("flag")
        else:
            yield parameter, None


def gathered(target: Any, given: dict[str, Any]) -> Any:
    """Call `target` with those of the flat values that are its own, or its groups'."""
    groups = _groups(target)
    arguments = {}
    for name in inspect.signature(target).parameters:
        if name in groups:
            arguments[name] = gathered(groups[name], given)
        elif name in given:
            arguments[name] = given[name]
    return target(**arguments)


def _groups(target: Any) -> dict[str, Any]:
    return {
        name: parameter.annotation
        for name, parameter in inspect.signature(target).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
        and dataclasses.is_dataclass(parameter.annotation)
    }
