"""`jaxloc places`."""

from pathlib import Path
from typing import Annotated

from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.output_files import ResultFile
from jaxloc.cli.terminal import console
from jaxloc.problem.errors import InputError


def places(
    *,
    inputs: shared.Inputs,
    out: Annotated[Path, flag("The CSV to write.", "FILE")],
    decimals: Annotated[int, flag("Round positions: 3 is about 100 m, 2 about 1 km.", "N")] = 3,
) -> None:
    """Write the stations and places to ask a router about, for --matrix."""
    from jaxloc.outputs.exports import write_csv
    from jaxloc.tasks.places import list_places_to_route

    if inputs.model or inputs.shifts or inputs.roads or inputs.hospitals:
        raise InputError(
            "This only lists positions. Leave out --model, --shifts, --roads and --hospitals."
        )
    inputs.refuse_contract()
    ResultFile(out).check(inputs.paths)
    table = list_places_to_route(inputs.load(), decimals)
    write_csv(out, table)
    stations = (table["kind"] == "station").sum()
    others = len(table) - stations
    console().print(f"Wrote {stations:,} stations and {others:,} places to {out}.")
    console().print(
        f"That is {stations * others:,} pairs. Routers limit a request: docs/guides/road-times.md."
    )
