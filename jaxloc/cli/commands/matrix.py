"""`jaxloc matrix`."""

from pathlib import Path
from typing import Annotated

from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.output_files import ResultFile
from jaxloc.cli.terminal import console


def matrix(
    *, inputs: shared.Inputs, out: Annotated[Path, flag("The CSV to write.", "FILE")]
) -> None:
    """Write the drive times of --roads, for --matrix with --matrix-unit seconds."""
    from jaxloc.outputs.exports import write_csv
    from jaxloc.tasks.matrix import build_drive_matrix

    inputs.refuse_contract()
    ResultFile(out).check(inputs.paths)
    log = inputs.load()
    table = build_drive_matrix(log)
    write_csv(out, table)
    console().print(
        f"Wrote the seconds between {len(log.stations.ids):,} stations and {len(table):,} places "
        f"to {out}."
    )
