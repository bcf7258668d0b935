"""`jaxloc compare`."""

from pathlib import Path
from typing import Annotated

import jaxloc
from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.method_flags import Tuning, build_methods
from jaxloc.cli.output_files import PlanFiles
from jaxloc.cli.terminal import show_progress
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import SearchOptions, ServiceOptions


def compare(
    *,
    inputs: shared.Inputs,
    fleets: Annotated[
        str | None, flag("Such as 3,5,7 or 10..20.", "SIZES", None, "--fleets", "--fleet")
    ] = None,
    train: Annotated[str | None, flag(f"Calls to plan on: {shared.PERIOD}.", "PERIOD")] = None,
    test: Annotated[str | None, flag("Calls to judge the plans on.", "PERIOD")] = None,
    methods: Annotated[
        str, flag(f"Some of {shared.METHOD_NAMES}.", "NAMES", None, "--methods", "--method")
    ] = "vns,mexclp,malp2,bacop2",
    files: PlanFiles,
    figure: Annotated[Path | None, flag("Draw the chart: PNG, SVG or PDF.", "FILE")] = None,
    standards: Standards,
    service: ServiceOptions,
    search: SearchOptions,
    tuning: Tuning,
) -> None:
    """Compare methods on calls that they have not seen. The time limit is for each solve."""
    from jaxloc.outputs import style

    sizes = shared.parse_fleet_sizes(shared.require("fleets", fleets))
    train = shared.require("train", train)
    test = shared.require("test", test)
    files.check(inputs.list_paths(search), figure)
    if figure:
        style.get_image_format(figure)
    with show_progress() as progress:
        answer = jaxloc.compare(
            files.check_log(inputs.load()),
            sizes,
            build_methods(tuning, methods.split(",")),
            train=train,
            test=test,
            progress=progress,
            standards=standards,
            service=service,
            search=search,
        )
    files.save_and_print(
        answer, (figure, lambda path: style.save_figure(answer.figure("comparison"), path))
    )
