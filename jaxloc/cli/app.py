"""The commands."""

from pathlib import Path
from typing import Annotated

import typer

import jaxloc
from jaxloc.cli import options
from jaxloc.cli.options import option, with_groups
from jaxloc.cli.printing import print_answer
from jaxloc.cli.terminal import console, guarded, leave_without_waiting, showing_progress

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
    tuning: options.Tuning,
    train: options.Train = None,
    test: options.Test = None,
    standard: options.Standard = 10.0,
    method: Annotated[str, option(f"One of {options.METHOD_NAMES}.", "NAME")] = "vns",
    start: Annotated[Path | None, option("A plan to begin the search from.", "FILE")] = None,
    lp_bound: Annotated[
        bool, option("Also prove a (loose) bound by linear programming.", None, None, "--lp-bound")
    ] = False,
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
                method=tuning.methods([method])[0],
                seed=seed,
                time_limit=time_limit,
                start=start,
                lp_bound=lp_bound,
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


@app.command()
@with_groups
def compare(
    inputs: options.Inputs,
    fleets: Annotated[
        str, option("Such as 3,5,7 or 10..20.", "SIZES", None, "--fleets", "--fleet")
    ],
    train: Annotated[str, option(f"Calls to plan on: {options.PERIOD}.", "PERIOD")],
    test: Annotated[str, option("Calls to judge the plans on.", "PERIOD")],
    tuning: options.Tuning,
    methods: Annotated[
        str, option(f"Some of {options.METHOD_NAMES}.", "NAMES", None, "--methods", "--method")
    ] = "vns,mexclp,malp2,bacop2",
    standard: options.Standard = 10.0,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    figure: Annotated[Path | None, option("Draw the chart: PNG, SVG or PDF.", "FILE")] = None,
) -> None:
    """Compare methods on calls that they have not seen."""
    from jaxloc.outputs import charts, style
    from jaxloc.outputs.files import check_outputs

    with guarded():
        check_outputs([out, figure], inputs.paths)
        if figure:
            style.image_format(figure)
        with showing_progress() as progress:
            answer = jaxloc.compare(
                inputs.load(),
                options.fleet_sizes(fleets),
                tuning.methods(methods.split(",")),
                train=train,
                test=test,
                standard=standard,
                seed=seed,
                time_limit=time_limit,
                progress=progress,
            )
        if figure:
            style.save_figure(charts.comparison(answer.document), figure)
        _deliver(answer, out)


def _deliver(answer: "jaxloc.Answer", out: Path | None) -> None:
    # Saved first: a closed pipe must not cost the result.
    if out:
        answer.save(out)
    print_answer(answer.document)


def main() -> None:
    try:
        app(prog_name="jaxloc")
    except SystemExit as leaving:
        leave_without_waiting(leaving)
        raise
