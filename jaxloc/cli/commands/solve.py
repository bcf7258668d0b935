"""`jaxloc solve`."""

import jaxloc
from jaxloc.cli import shared
from jaxloc.cli.method_flags import Tuning, build_methods
from jaxloc.cli.output_files import PlanFiles
from jaxloc.cli.terminal import show_progress
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import SearchOptions, ServiceOptions, SolveOptions


def solve(
    *,
    inputs: shared.Inputs,
    fleet: shared.Fleet = None,
    train: shared.Train = None,
    test: shared.Test = None,
    options: SolveOptions,
    files: PlanFiles,
    standards: Standards,
    service: ServiceOptions,
    search: SearchOptions,
    method: shared.MethodName = "vns",
    tuning: Tuning,
    cluster: shared.Cluster,
) -> None:
    """Find the plan that reaches the most calls in time."""
    files.check([*inputs.list_paths(search), options.start, options.current], options.checkpoint)
    cluster.join()
    with show_progress() as progress:
        answer = jaxloc.recommend(
            files.check_log(inputs.load()),
            fleet,
            train=train,
            test=test,
            method=build_methods(tuning, [method])[0],
            options=options,
            progress=progress,
            standards=standards,
            service=service,
            search=search,
        )
    files.save_and_print(answer)
