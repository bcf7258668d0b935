"""`jaxloc calibrate`."""

from typing import Annotated

import jaxloc
from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.output_files import ModelFiles
from jaxloc.cli.terminal import console
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import CalibrationOptions, ServiceOptions


def calibrate(
    *,
    inputs: shared.Inputs,
    current: shared.Current = None,
    train: Annotated[str | None, flag(f"Calls to learn from: {shared.PERIOD}.", "PERIOD")] = None,
    test: Annotated[str | None, flag("Other calls, to check the model on.", "PERIOD")] = None,
    standards: Standards,
    options: CalibrationOptions,
    service: ServiceOptions,
    files: ModelFiles,
) -> None:
    """Learn the service's real responses from its log, for --model."""
    files.check([*inputs.paths, current])
    answer = jaxloc.calibrate(
        inputs.load(),
        current=current,
        train=train,
        test=test,
        standards=standards,
        options=options,
        service=service,
    )
    files.save_and_print(answer)
    if files.out is None:
        console().print("The model was not saved. To use it, run this again with --out FILE.")
