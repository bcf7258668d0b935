"""The commands."""

from pathlib import Path
from typing import Annotated

import typer

import jaxloc
from jaxloc.cli import options
from jaxloc.cli.groups import with_groups
from jaxloc.cli.options import option
from jaxloc.cli.printing import print_answer, print_summary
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
    from jaxloc.files import check_outputs
    from jaxloc.inputs import sample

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
def check(
    inputs: options.Inputs,
    period: Annotated[str | None, option(f"Only {options.PERIOD}.", "PERIOD")] = None,
    standard: options.Standard = 10.0,
    out: options.Out = None,
) -> None:
    """Show what was understood of the files, before anything is solved."""
    from jaxloc.files import check_outputs

    with guarded():
        check_outputs([out], inputs.paths)
        _deliver(jaxloc.check(inputs.load(), period=period, standard=standard), out)


@app.command()
@with_groups
def places(
    inputs: options.Inputs,
    out: Annotated[Path, option("The CSV to write.", "FILE")],
    decimals: Annotated[int, option("Round positions: 3 is about 100 m, 2 about 1 km.", "N")] = 3,
) -> None:
    """Write the stations and places to ask a router about, for --matrix."""
    from jaxloc.files import check_outputs
    from jaxloc.outputs.exports import write_csv
    from jaxloc.tasks.routing import places_to_route

    with guarded():
        check_outputs([out], inputs.paths)
        table = places_to_route(inputs.load(), decimals)
        write_csv(out, table)
        count = table["kind"].value_counts()
        console().print(
            f"Wrote {count['station']:,} stations and {count['place']:,} places to {out}."
        )


@app.command()
@with_groups
def solve(
    inputs: options.Inputs,
    fleet: options.Fleet,
    search: options.Search,
    tuning: options.Tuning,
    cluster: options.Cluster,
    train: options.Train = None,
    test: options.Test = None,
    method: Annotated[str, option(f"One of {options.METHOD_NAMES}.", "NAME")] = "vns",
    start: Annotated[Path | None, option("A plan to begin the search from.", "FILE")] = None,
    lp_bound: Annotated[
        bool, option("Also prove a (loose) bound by linear programming.", None, None, "--lp-bound")
    ] = False,
    checkpoint: Annotated[
        Path | None, option("Keep the search's state here, and go on from it.", "FILE")
    ] = None,
    out: options.Out = None,
) -> None:
    """Find the plan that reaches the most calls in time."""
    from jaxloc.files import check_outputs

    with guarded():
        check_outputs([out, checkpoint], [*inputs.paths, start])
        cluster.join()
        with showing_progress() as progress:
            answer = jaxloc.recommend(
                inputs.load(),
                fleet,
                train=train,
                test=test,
                method=tuning.methods([method])[0],
                checkpoint=checkpoint,
                **vars(search),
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
    from jaxloc.files import check_outputs
    from jaxloc.outputs.exports import write_csv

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
    search: options.Search,
    tuning: options.Tuning,
    methods: Annotated[
        str, option(f"Some of {options.METHOD_NAMES}.", "NAMES", None, "--methods", "--method")
    ] = "vns,mexclp,malp2,bacop2",
    out: options.Out = None,
    figure: Annotated[Path | None, option("Draw the chart: PNG, SVG or PDF.", "FILE")] = None,
) -> None:
    """Compare methods on calls that they have not seen."""
    from jaxloc.files import check_outputs
    from jaxloc.outputs import charts, style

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
                **vars(search),
                progress=progress,
            )
        if figure:
            style.save_figure(charts.comparison(answer.document), figure)
        _deliver(answer, out)


@app.command()
@with_groups
def batch(
    study: Annotated[Path, typer.Argument(help="A TOML file; see docs/scale.md.", metavar="STUDY")],
    cluster: options.Cluster,
) -> None:
    """Solve a grid of fleets, standards, methods and seeds. Run it again to go on."""
    from jaxloc.replay.cluster import is_first

    with guarded():
        cluster.join()
        with showing_progress() as progress:
            summary = jaxloc.run_study(study, progress)
        if is_first():
            print_summary(summary)


@app.command()
@with_groups
def benchmark(
    cluster: options.Cluster,
    days: Annotated[list[int] | None, option("Scenarios; may be repeated (30, 1000).", "N")] = None,
    out: options.Out = None,
) -> None:
    """Measure the evaluator on this machine's CPU or GPUs, on synthetic days."""
    from jaxloc.files import check_outputs
    from jaxloc.tasks import benchmarking

    with guarded():
        check_outputs([out], [])
        cluster.join()
        _deliver(benchmarking.benchmark(days or [30, 1000]), out)


def _deliver(answer: "jaxloc.Answer", out: Path | None) -> None:
    from jaxloc.replay.cluster import is_first

    if not is_first():
        return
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
