"""From declared options to Typer's flags."""

import functools
import inspect
import typing
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from jaxloc.options import Flag, flag_of, flattened, gathered


class _PlainHelp:
    """Typer would show a value after --help, which takes none."""

    def get_help_option(self, ctx: Any) -> Any:
        if shown := super().get_help_option(ctx):  # type: ignore[misc]
            shown.metavar = ""
        return shown


class PlainCommand(_PlainHelp, TyperCommand):
    pass


class PlainGroup(_PlainHelp, TyperGroup):
    pass


def flag(text: str, metavar: str | None = None, panel: str | None = None, *names: str) -> Any:
    """For `Annotated`, on a parameter that only the command line has."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of their own."""

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        gathered(command, given)

    parameters = sorted((_for_typer(*each) for each in flattened(command)), key=_has_panel)
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def _for_typer(parameter: inspect.Parameter, about: Flag | None) -> inspect.Parameter:
    if about:
        kind, shown = about.kind or parameter.annotation, flag(*about[:3])
    else:
        kind, shown = typing.get_args(parameter.annotation)
    if bool in (kind, *typing.get_args(kind)):
        # A plain flag takes no value, and needs a negative only if it can be on by default.
        name = flag_of(parameter.name)
        name += "" if parameter.default is False else f"/--no-{name[2:]}"
        shown = flag(shown.help, "", shown.rich_help_panel, name)
    return parameter.replace(annotation=Annotated[kind, shown])


def _has_panel(parameter: inspect.Parameter) -> bool:
    return bool(parameter.annotation.__metadata__[0].rich_help_panel)
