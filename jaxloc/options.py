"""Options are declared once, as the fields of a dataclass, and passed whole.

The command line, a study file, a task's keywords and a result's settings are all made from those
fields. Nothing heavy is imported here or by those classes, so that --help is quick.
"""

import dataclasses
import functools
import inspect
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


def spread(function: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """Let callers give the fields of each keyword-only dataclass parameter as keywords."""
    signature = inspect.signature(function)
    flat = signature.replace(parameters=[parameter for parameter, _ in flattened(function)])

    @functools.wraps(function)
    def gathering(*arguments: Any, **keywords: Any) -> Outcome:
        whole = {name: keywords.pop(name) for name in _groups(function) if name in keywords}
        try:
            given = flat.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{function.__name__}() {error}") from None
        return gathered(function, given | whole)

    gathering.__signature__ = flat  # type: ignore[attr-defined]
    return gathering


def flattened(target: Any) -> Iterator[tuple[inspect.Parameter, Flag | None]]:
    """The parameters of a function or a dataclass, with each group replaced by its fields."""
    fields, groups = getattr(target, "__dataclass_fields__", {}), _groups(target)
    for name, parameter in inspect.signature(target).parameters.items():
        if name in groups:
            for inner, flag in flattened(groups[name]):
                yield inner.replace(kind=inner.KEYWORD_ONLY), flag
        else:
            yield parameter, fields[name].metadata.get("flag") if name in fields else None


def gathered(target: Any, given: dict[str, Any]) -> Any:
    """Call `target` with those of the flat values that are its own, or its groups'."""
    groups = {
        name: gathered(kind, given) for name, kind in _groups(target).items() if name not in given
    }
    names = inspect.signature(target).parameters
    return target(**groups, **{name: given[name] for name in names if name in given})


def _groups(target: Any) -> dict[str, Any]:
    return {
        name: parameter.annotation
        for name, parameter in inspect.signature(target).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
        and dataclasses.is_dataclass(parameter.annotation)
    }
