"""The commands that come before planning."""

from pathlib import Path
from typing import Annotated

import jaxloc
from jaxloc.cli import options
from jaxloc.cli.delivery import ResultFile
from jaxloc.cli.options import option
from jaxloc.cli.terminal import console


def check(
    inputs: options.Inputs,
    *,
    period: Annotated[str | None, option(f"Only {options.PERIOD}.", "PERIOD")] = None,
    standard: options.Standard = 10.0,
    file: ResultFile,
) -> None:
    """Show what was understood of the files, before anything is solved."""
    file.check(inputs.paths)
    file.deliver(jaxloc.check(inputs.load(), period=period, standard=standard))


def places(
    inputs: options.Inputs,
    out: Annotated[Path, option("The CSV to write.", "FILE")],
    decimals: Annotated[int, option("Round positions: 3 is about 100 m, 2 about 1 km.", "N")] = 3,
) -> None:
    """Write the stations and places to ask a router about, for --matrix."""
    from jaxloc.outputs.exports import write_csv
    from jaxloc.tasks.places import places_to_route

    ResultFile(out).check(inputs.paths)
    table = places_to_route(inputs.load(), decimals)
    write_csv(out, table)
    stations, others = ((table["kind"] == kind).sum() for kind in ("station", "place"))
    console().print(f"Wrote {stations:,} stations and {others:,} places to {out}.")
