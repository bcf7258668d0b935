"""The commands that make or judge a plan."""

from pathlib import Path
from typing import Annotated

import jaxloc
from jaxloc.cli import options
from jaxloc.cli.delivery import PlanFiles
from jaxloc.cli.options import option
from jaxloc.cli.terminal import console, showing_progress


def demo(files: PlanFiles, fleet: options.Fleet = None, seed: options.Seed = 0) -> None:
    """Solve a small synthetic city."""
    from jaxloc.inputs import sample

    files.check([])
    console().print("A synthetic city: planning on January, testing on February.\n")
    with showing_progress() as progress:
        answer = jaxloc.recommend(
            jaxloc.load(*sample.sample_city()),
            fleet,
            train=sample.TRAIN,
            test=sample.TEST,
            current=sample.TODAY,
            method=jaxloc.methods.VNS(patience=12),
            resample=500,
            seed=seed,
            progress=progress,
        )
    answer.document["synthetic"] = True
    files.deliver(answer)


def solve(
    inputs: options.Inputs,
    *,
    fleet: options.Fleet = None,
    train: options.Train = None,
    test: options.Test = None,
    current: options.Current = None,
    max_moves: Annotated[int | None, option("Move at most so many of today's.", "K")] = None,
    files: PlanFiles,
    search: options.Search,
    method: options.MethodName = "vns",
    alternatives: Annotated[int, option("List plans that the data cannot tell from it.", "N")] = 3,
    start: Annotated[Path | None, option("A plan to begin the search from.", "FILE")] = None,
    lp_bound: Annotated[
        bool, option("Also prove a (loose) bound by linear programming.", None, None, "--lp-bound")
    ] = False,
    checkpoint: Annotated[
        Path | None, option("Keep the search's state here, and go on from it.", "FILE")
    ] = None,
    tuning: options.Tuning,
    cluster: options.Cluster,
) -> None:
    """Find the plan that reaches the most calls in time."""
    files.check([*inputs.paths, start, current], checkpoint)
    cluster.join()
    with showing_progress() as progress:
        answer = jaxloc.recommend(
            files.checked(inputs.load()),
            fleet,
            train=train,
            test=test,
            method=tuning.methods([method])[0],
            current=current,
            max_moves=max_moves,
            alternatives=alternatives,
            start=start,
            lp_bound=lp_bound,
            checkpoint=checkpoint,
            progress=progress,
            **vars(search),
        )
    files.deliver(answer)


def evaluate(
    inputs: options.Inputs,
    *,
    plan: Annotated[Path, option("A result file, or a table of station,ambulances.", "FILE")],
    test: options.Test = None,
    standard: options.Standard = 10.0,
    current: options.Current = None,
    queue: Annotated[
        bool, option("Calls that find no ambulance wait for one.", None, None, "--queue")
    ] = False,
    files: PlanFiles,
    trace: Annotated[Path | None, option("Write a CSV with a row for each call.", "FILE")] = None,
) -> None:
    """Replay a plan on the log, or on a period of it."""
    from jaxloc.outputs.exports import write_csv

    files.check([*inputs.paths, plan, current], trace)
    log = files.checked(inputs.load())
    answer = jaxloc.evaluate(log, plan, test=test, standard=standard, queue=queue, current=current)
    if trace:
        write_csv(trace, answer.trace)
    files.deliver(answer)


def fleet(
    inputs: options.Inputs,
    *,
    target: Annotated[str, option("The share of calls to reach in time.", "SHARE")] = "90%",
    fleets: Annotated[
        str | None, option("Sizes to try, such as 10..30. Left out: as needed.", "SIZES")
    ] = None,
    train: options.Train = None,
    test: options.Test = None,
    files: PlanFiles,
    search: options.Search,
    patience: Annotated[int, option("Shakes without gain before each search stops.", "N")] = 4,
) -> None:
    """Find the smallest fleet that reaches a target."""
    files.check(inputs.paths)
    with showing_progress() as progress:
        answer = jaxloc.size_fleet(
            files.checked(inputs.load()),
            options.target_share(target),
            fleets=None if fleets is None else options.fleet_sizes(fleets),
            train=train,
            test=test,
            method=jaxloc.methods.VNS(patience=patience),
            progress=progress,
            **vars(search),
        )
    files.deliver(answer)


def compare(
    inputs: options.Inputs,
    *,
    fleets: Annotated[
        str, option("Such as 3,5,7 or 10..20.", "SIZES", None, "--fleets", "--fleet")
    ],
    train: Annotated[str, option(f"Calls to plan on: {options.PERIOD}.", "PERIOD")],
    test: Annotated[str, option("Calls to judge the plans on.", "PERIOD")],
    methods: Annotated[
        str, option(f"Some of {options.METHOD_NAMES}.", "NAMES", None, "--methods", "--method")
    ] = "vns,mexclp,malp2,bacop2",
    files: PlanFiles,
    figure: Annotated[Path | None, option("Draw the chart: PNG, SVG or PDF.", "FILE")] = None,
    search: options.Search,
    tuning: options.Tuning,
) -> None:
    """Compare methods on calls that they have not seen."""
    from jaxloc.outputs import style

    files.check(inputs.paths, figure)
    if figure:
        style.image_format(figure)
    with showing_progress() as progress:
        answer = jaxloc.compare(
            files.checked(inputs.load()),
            options.fleet_sizes(fleets),
            tuning.methods(methods.split(",")),
            train=train,
            test=test,
            progress=progress,
            **vars(search),
        )
    if figure:
        style.save_figure(answer.figure("comparison"), figure)
    files.deliver(answer)
