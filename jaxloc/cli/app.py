"""The commands."""

from pathlib import Path
from typing import Annotated

import typer

import jaxloc
from jaxloc.cli import options
from jaxloc.cli.options import option, with_groups
from jaxloc.cli.printing import print_plan
from jaxloc.cli.terminal import console, guarded, showing_progress

app = typer.Typer(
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
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def demo(fleet: options.Fleet = 7, seed: options.Seed = 0, out: options.Out = None) -> None:
    """Solve a small synthetic city."""
    from jaxloc.inputs import sample
    from jaxloc.outputs.files import check_outputs

    with guarded():
        check_outputs([out], [])
        console().print("A synthetic city: planning on January, testing on February.\n")
        with showing_progress() as progress:
            answer = jaxloc.recommend(
                jaxloc.load(*sample.sample_city()),
                fleet,
                train=sample.TRAIN,
                test=sample.TEST,
                seed=seed,
                progress=progress,
            )
        _deliver(answer, out)


@app.command()
@with_groups
def solve(
    inputs: options.Inputs,
    fleet: options.Fleet,
    train: options.Train = None,
    test: options.Test = None,
    standard: options.Standard = 10.0,
    method: Annotated[str, option("How to search: vns.", "NAME")] = "vns",
    start: Annotated[Path | None, option("A plan to begin the search from.", "FILE")] = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
) -> None:
    """Find the plan that reaches the most calls in time."""
    from jaxloc.outputs.files import check_outputs

    with guarded():
        check_outputs([out], [*inputs.paths, start])
        with showing_progress() as progress:
            answer = jaxloc.recommend(
                inputs.load(),
                fleet,
                train=train,
                test=test,
                standard=standard,
                method=method,
                seed=seed,
                time_limit=time_limit,
                start=start,
                progress=progress,
            )
        _deliver(answer, out)


@app.command()
@with_groups
def evaluate(
    inputs: options.Inputs,
    plan: Annotated[Path, option("A result file, or a table of station,ambulances.", "FILE")],
    test: options.Test = None,
    standard: options.Standard = 10.0,
    out: options.Out = None,
    trace: Annotated[Path | None, option("Write a CSV with a row for each call.", "FILE")] = None,
) -> None:
    """Replay a plan on the log, or on a period of it."""
    from jaxloc.outputs.files import check_outputs, write_csv

    with guarded():
        check_outputs([out, trace], [*inputs.paths, plan])
        answer = jaxloc.evaluate(inputs.load(), plan, test=test, standard=standard)
        if trace:
            write_csv(trace, answer.trace)
        _deliver(answer, out)


def _deliver(answer: "jaxloc.Answer", out: Path | None) -> None:
    # Saved first: a closed pipe must not cost the result.
    if out:
        answer.save(out)
    print_plan(answer.document)


def main() -> None:
    app(prog_name="jaxloc")
