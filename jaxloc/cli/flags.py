"""Turns the declared options into Typer's flags."""

import functools
import inspect
import typing
from collections.abc import Callable
from typing import Annotated, Any

import typer

from jaxloc.cli.help import show_all
from jaxloc.cli.projects import merge_with_project
from jaxloc.cores import limit_cores
from jaxloc.option_fields import (
    Flag,
    UnsetNumber,
    UnsetText,
    call_with_options,
    flatten_parameters,
    format_flag,
)

_HELP_ALL = typer.Option(
    "--help-all", callback=show_all, is_eager=True, metavar="", help="Show every option."
)
_CORES = typer.Option(metavar="N", help="Use at most so many cores.", rich_help_panel="Machine")


def flag(text: str, metavar: str | None = None, panel: str | None = None, *names: str) -> Any:
    """Declare a flag that only the command line has, for use in `Annotated`."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def add_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that Typer sees each field of its dataclass parameters as an option."""

    # Typer would hand these back as plain values.
    unset = {
        parameter.name: parameter.default
        for parameter, _ in flatten_parameters(command)
        if isinstance(parameter.default, UnsetNumber | UnsetText)
    }

    @functools.wraps(command)
    def run_command(
        *, context: typer.Context, help_all: bool, cores: int | None, **parsed: Any
    ) -> None:
        typed = {name for name in parsed if _was_typed(name, context)}
        parsed |= {name: default for name, default in unset.items() if name not in typed}
        with limit_cores(cores):
            call_with_options(command, merge_with_project(command.__name__, parsed, typed))

    parameters = [
        _to_typer_parameter(parameter, about)
        for parameter, about in flatten_parameters(command)
        if about or typing.get_origin(parameter.annotation) is Annotated
    ]
    parameters.sort(key=_has_panel)
    keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    parameters.append(keyword("cores", default=None, annotation=Annotated[int | None, _CORES]))
    parameters.append(keyword("help_all", default=False, annotation=Annotated[bool, _HELP_ALL]))
    parameters.append(keyword("context", annotation=typer.Context))
    run_command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run_command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run_command


def _was_typed(name: str, context: typer.Context) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name == "COMMANDLINE"


def _to_typer_parameter(parameter: inspect.Parameter, about: Flag | None) -> inspect.Parameter:
    if about:
        kind = about.kind or parameter.annotation
        shown = flag(about.help, about.metavar, about.panel)
    else:
        kind, shown = typing.get_args(parameter.annotation)
    if kind is bool or bool in typing.get_args(kind):
        # A plain flag takes no value, and needs a negative only if it can be on by default.
        name = format_flag(parameter.name)
        if parameter.default is not False:
            name += "/" + format_flag(f"no_{parameter.name}")
        shown = flag(shown.help, "", shown.rich_help_panel, name)
    return parameter.replace(annotation=Annotated[kind, shown])


def _has_panel(parameter: inspect.Parameter) -> bool:
    _, shown = typing.get_args(parameter.annotation)
    return bool(shown.rich_help_panel)
