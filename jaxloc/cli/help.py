"""The help text: --help shows a command's main options, and --help-all shows them all."""

import copy
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_FILES = "stations roads"
_READING = "where id_column time_column priority_column timezone"
_PLANNING = "stations model train test standard contract out report"

# A command that is not named here has few options, and shows them all.
_MAIN_OPTIONS = {
    "init": f"{_FILES} {_READING} current train test standard out",
    "check": f"{_FILES} {_READING} current period standard contract without out",
    "calibrate": f"{_FILES} current train test standard clock queue free_at without out report",
    "solve": f"{_PLANNING} fleet current max_moves shifts",
    "evaluate": f"{_PLANNING} plan current what_if queue free_at shifts",
    "serve": (
        "stations roads model shifts current train test standard contract queue port no_browser"
    ),
    "fleet": f"{_PLANNING} target fleets what_if shifts queue",
    "compare": f"{_PLANNING} fleets methods figure",
    "places": "stations where decimals without out",
    "matrix": f"{_FILES} where without out",
}
_SHOW_ALL = "jaxloc.help_all"


def show_all(context: typer.Context, asked: bool) -> None:
    if asked:
        context.meta[_SHOW_ALL] = True
        typer.echo(context.get_help())
        raise typer.Exit


class _PlainHelp:
    """Stops Typer from showing a value after --help, which takes none."""

    def get_help_option(self, ctx: Any) -> Any:
        if shown := super().get_help_option(ctx):  # type: ignore[misc]
            shown.metavar = ""
        return shown


class PlainCommand(_PlainHelp, TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        whole = ctx.meta.get(_SHOW_ALL) or self.name not in _MAIN_OPTIONS
        TyperCommand.format_help(self if whole else self._keep_main_options(), ctx, formatter)

    def _keep_main_options(self) -> "PlainCommand":
        names = ["calls", *_MAIN_OPTIONS[str(self.name)].split(), "help_all"]
        abridged = copy.copy(self)
        abridged.params = []
        for parameter in self.params:
            if parameter.name in names:
                shown: Any = copy.copy(parameter)
                shown.rich_help_panel = None
                abridged.params.append(shown)
        return abridged


class PlainGroup(_PlainHelp, TyperGroup):
    pass
