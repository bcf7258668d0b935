"""`jaxloc serve`."""

import threading
import warnings
import webbrowser
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.terminal import console, show_progress
from jaxloc.option_fields import call_with_options, flatten_values, format_flag
from jaxloc.problem.errors import InputError, JaxlocWarning, import_optional, whole_number
from jaxloc.problem.kinds import parse_fleet
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import SearchOptions, ServiceOptions

_LIBRARIES = ("flask", "waitress", "xstatic.pkg.leaflet")


@dataclass(frozen=True, kw_only=True)
class InputsOrSample(shared.Inputs):
    calls: Annotated[
        Path | None,
        typer.Argument(
            help="A project file (.toml), or the call log. Left out: a synthetic city.",
            metavar="[CALLS]",
        ),
    ] = None  # type: ignore[assignment]


def serve(
    *,
    inputs: InputsOrSample,
    current: shared.Current = None,
    train: shared.Train = None,
    test: shared.Test = None,
    standards: Standards,
    service: ServiceOptions,
    search: SearchOptions,
    fleet: Annotated[
        str | None, flag("With no --current, begin with so many, or with ALS=14,BLS=6.", "N")
    ] = None,
    unit_hours: Annotated[
        float | None, flag("With shifts and no --current, begin with so many.", "HOURS", "Rosters")
    ] = None,
    work: Annotated[
        Path | None, flag("Keep the page's plans in this file, and go on from it.", "FILE")
    ] = None,
    port: Annotated[int, flag("The port on 127.0.0.1; 0 picks a free one.", "N")] = 0,
    no_browser: Annotated[bool, flag("Only print the address.")] = False,
) -> None:
    """Try plans on a map, in the browser."""
    whole_number("--port", port, 0, 65535)
    for library in _LIBRARIES:
        import_optional(library, "page", "The page is served by a web library")
    from jaxloc.files import check_outputs
    from jaxloc.page.city import City
    from jaxloc.page.server import Server, open_socket
    from jaxloc.page.work_file import open_workspace

    size = parse_fleet(fleet)
    check_outputs([work], [*inputs.list_paths(search), current])
    with open_socket(port) as listener:
        with show_progress():
            asked: dict[str, Any] = {"current": current, "train": train, "test": test}
            given = {name: value for name, value in asked.items() if value is not None}
            arguments = _load_city(inputs) | given
            city = City(
                **arguments, standards=standards, service=service, search=search, fleet=size
            )
            workspace = open_workspace(city, work, size, unit_hours)
            server = Server(workspace, listener)
        warnings.simplefilter("ignore", JaxlocWarning)  # From here on, the page shows them.
        print(server.address, flush=True)
        kept = (
            f"Your work is kept in {work}."
            if work
            else "Without --work FILE, your work is then lost."
        )
        console(stderr=True).print(f"Ctrl-C stops it. {kept}")
        if not no_browser:
            # A browser that runs in the terminal would never return.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()


def _load_city(inputs: InputsOrSample) -> dict[str, Any]:
    """Load the log, or else the sample city with its periods and today's plan."""
    from jaxloc.inputs import sample

    if inputs.calls is not None:
        return {"log": inputs.load()}
    usual = flatten_values(call_with_options(InputsOrSample, {}))
    if given := [
        format_flag(name) for name, value in flatten_values(inputs).items() if value != usual[name]
    ]:
        raise InputError(
            f"{', '.join(given)} would have no effect on the sample city. Name your call log or "
            "project file, or leave that out."
        )
    periods = {"train": sample.TRAIN, "test": sample.TEST}
    return {
        "log": shared.load_sample_on_roads(),
        "current": sample.TODAY,
        "synthetic": True,
        **periods,
    }
