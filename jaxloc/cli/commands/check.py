"""`jaxloc check`."""

import jaxloc
from jaxloc.cli import shared
from jaxloc.cli.output_files import ResultFile
from jaxloc.scenarios.standards import Standards


def check(
    *,
    inputs: shared.Inputs,
    period: shared.Period = None,
    standards: Standards,
    current: shared.Current = None,
    file: ResultFile,
) -> None:
    """Show what was understood of the files, before anything is solved."""
    file.check([*inputs.paths, current])
    file.save_and_print(
        jaxloc.check(inputs.load(), period=period, standards=standards, current=current)
    )
