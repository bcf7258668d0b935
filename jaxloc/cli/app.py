"""The `jaxloc` program."""

import gc
import os
import sys
from typing import Annotated

import typer

import jaxloc
from jaxloc.cli.commands import (
    batch,
    benchmark,
    calibrate,
    check,
    compare,
    demo,
    evaluate,
    fleet,
    init,
    matrix,
    places,
    serve,
    solve,
)
from jaxloc.cli.flags import add_flags
from jaxloc.cli.help import PlainCommand, PlainGroup
from jaxloc.cli.terminal import allow_any_encoding, report_errors

_OBJECTS_BEFORE_COLLECTING = 1_000_000
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    cls=PlainGroup,
    help="Where to station an ambulance fleet, from the service's own call log.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"jaxloc {jaxloc.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            metavar="",
            help="Show the version.",
        ),
    ] = False,
) -> None:
    pass


for _command in (
    demo.demo,
    init.init,
    check.check,
    calibrate.calibrate,
    solve.solve,
    evaluate.evaluate,
    serve.serve,
    fleet.fleet,
    compare.compare,
    places.places,
    matrix.matrix,
    batch.batch,
    benchmark.benchmark,
):
    app.command(_command.__name__, cls=PlainCommand)(report_errors()(add_flags(_command)))


def main() -> None:
    allow_any_encoding()
    # Users set this to debug their own Numba code, and none of that runs here.
    os.environ.pop("NUMBA_DISABLE_JIT", None)
    # JAX would otherwise keep three quarters of a GPU's memory, even while the page is idle.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    # The libraries make millions of objects that live to the end. Searching them for garbage again
    # and again, and once more on the way out, would take a fifth of a short command's time.
    gc.set_threshold(_OBJECTS_BEFORE_COLLECTING)
    gc.callbacks.append(lambda *_: gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS))
    # Typer would build every command's flags.
    named = [each for each in app.registered_commands if [each.name] == sys.argv[1:2]]
    app.registered_commands = named or app.registered_commands
    try:
        app(prog_name="jaxloc")
    finally:
        gc.freeze()
