"""`jaxloc evaluate`."""

from pathlib import Path
from typing import Annotated

import jaxloc
from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.output_files import PlanFiles
from jaxloc.problem.errors import InputError
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import ServiceOptions


def evaluate(
    *,
    inputs: shared.Inputs,
    plan: Annotated[
        Path | None,
        flag("A result, or a table of station,ambulances. Left out: today's.", "FILE"),
    ] = None,
    test: shared.Test = None,
    standards: Standards,
    current: shared.Current = None,
    service: ServiceOptions,
    seed: Annotated[
        int | None, flag("Draws transports, and a what-if's calls. Left out: the result's.", "N")
    ] = None,
    files: PlanFiles,
    trace: Annotated[Path | None, flag("Write a CSV with a row for each call.", "FILE")] = None,
) -> None:
    """Replay a plan on the log, or on a period of it."""
    from jaxloc.outputs.exports import write_csv

    if plan is None:
        raise InputError("Missing option --plan. Give it, or a project file with today's plan.")
    files.check([*inputs.paths, plan, current], trace)
    log = files.check_log(inputs.load())
    answer = jaxloc.evaluate(
        log, plan, test=test, standards=standards, service=service, current=current, seed=seed
    )
    files.save_and_print(answer, (trace, lambda path: write_csv(path, answer.trace)))
