"""`jaxloc init`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.output_files import ResultFile
from jaxloc.cli.terminal import console
from jaxloc.scenarios.standards import Standards


def init(
    *,
    inputs: shared.Inputs,
    current: shared.Current = None,
    train: shared.Train = None,
    test: shared.Test = None,
    period: shared.Period = None,
    standards: Standards,
    out: Annotated[Path, flag("The project file to write.", "FILE")] = Path("city.toml"),
) -> None:
    """Check the files, and write a project file that every command takes in place of the log."""
    from jaxloc.cli.printing import print_findings
    from jaxloc.tasks import init as task

    ResultFile(out).check([*inputs.paths, current])
    task.check_project_name(out)
    model_to_come = inputs.model is not None and not inputs.model.exists()
    log = (replace(inputs, model=None) if model_to_come else inputs).load()
    files = inputs.files | {"current": current}
    periods = {"train": train, "test": test, "period": period}
    answer = task.init(log, out, files, periods, standards)

    print_findings(answer._findings)
    if model_to_come:
        console().print(f"{inputs.model} is not there yet.")
        next_step = f"calibrate {out} --out {inputs.model}"
    elif current:
        next_step = f"solve {out}"
    else:
        next_step = f"solve {out} {'--unit-hours HOURS' if inputs.shifts else '--fleet N'}"
    console().print(f"Wrote {out}. Next: jaxloc {next_step}")
