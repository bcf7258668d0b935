"""Typer has no groups of options that commands can share, so dataclasses stand in for them."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import typer


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of their own."""

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        _call(command, given)

    parameters = sorted(_flattened(command), key=_has_panel)
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def _flattened(target: Any) -> Iterator[inspect.Parameter]:
    fields = getattr(target, "__dataclass_fields__", {})
    for name, parameter in inspect.signature(target).parameters.items():
        kind = parameter.annotation
        if dataclasses.is_dataclass(kind):
            yield from _flattened(kind)
            continue
        if name in fields and (about := fields[name].metadata):
            shown = {"help": about["help"], "metavar": about["metavar"]}
            kind = Annotated[kind, typer.Option(**shown, rich_help_panel=about["panel"])]
        yield parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=kind)


def _has_panel(parameter: inspect.Parameter) -> bool:
    return bool(parameter.annotation.__metadata__[0].rich_help_panel)


def _call(target: Any, given: dict[str, Any]) -> Any:
    kinds = {name: p.annotation for name, p in inspect.signature(target).parameters.items()}
    return target(
        **{
            name: _call(kind, given) if dataclasses.is_dataclass(kind) else given[name]
            for name, kind in kinds.items()
        }
    )
