"""`jaxloc fleet`."""

from typing import Annotated

import jaxloc
from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.output_files import PlanFiles
from jaxloc.cli.terminal import show_progress
from jaxloc.option_fields import UnsetNumber, UnsetText
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import SearchOptions, ServiceOptions

_USUAL_TARGET = UnsetText("90%")


def fleet(
    *,
    inputs: shared.Inputs,
    target: Annotated[str, flag("The share of calls to reach in time.", "SHARE")] = _USUAL_TARGET,
    fleets: Annotated[
        str | None, flag("Sizes, or unit-hours, to try: 10..30. Left out: as needed.", "SIZES")
    ] = None,
    cost: Annotated[
        str | None, flag("Find the cheapest mix of kinds of unit: ALS=1,BLS=0.7.", "COSTS")
    ] = None,
    train: shared.Train = None,
    test: shared.Test = None,
    files: PlanFiles,
    standards: Standards,
    service: ServiceOptions,
    search: SearchOptions,
    patience: Annotated[int, flag("Shakes without gain before each search stops.", "N")] = 4,
) -> None:
    """Find the smallest fleet that reaches a target. The time limit is for all sizes together."""
    share = shared.parse_target(target)
    files.check(inputs.list_paths(search))
    with show_progress() as progress:
        answer = jaxloc.size_fleet(
            files.check_log(inputs.load()),
            UnsetNumber(share) if isinstance(target, UnsetText) else share,
            fleets=None if fleets is None else shared.parse_fleet_sizes(fleets),
            cost=cost,
            train=train,
            test=test,
            method=jaxloc.methods.VNS(patience=patience),
            progress=progress,
            standards=standards,
            service=service,
            search=search,
        )
    files.save_and_print(answer)
