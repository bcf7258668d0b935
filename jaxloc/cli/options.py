"""Options that several commands share. Nothing heavy is imported here, so that --help is quick."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import jaxloc

if TYPE_CHECKING:
    from jaxloc.inputs.log import CallLog


def option(text: str, metavar: str | None = None, panel: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


_PERIOD = "a month (2016-01), a day, or FIRST..LAST"
_TRAVEL = "Travel model"

Fleet = Annotated[int, option("The number of ambulances.", "N")]
Train = Annotated[str | None, option(f"Calls to plan on: {_PERIOD}. Left out: all.", "PERIOD")]
Test = Annotated[str | None, option(f"Calls to judge the plan on: {_PERIOD}.", "PERIOD")]
Standard = Annotated[float, option("A call is covered if it is reached within this.", "MINUTES")]
Seed = Annotated[int, option("The same seed and input give the same plan.", "N")]
TimeLimit = Annotated[float | None, option("Stop a search early, with its best plan.", "SECONDS")]
Out = Annotated[Path | None, option("Write the result as JSON.", "FILE")]


@dataclass(frozen=True)
class Inputs:
    calls: Annotated[Path, typer.Argument(help="The call log.", metavar="CALLS")]
    stations: Annotated[Path, option("The stations and candidate sites.", "FILE")]
    speed: Annotated[float, option("Speed on the road.", "KM/H", _TRAVEL)] = 50.0
    detour: Annotated[float, option("Road over straight-line distance.", "FACTOR", _TRAVEL)] = 1.3
    delay: Annotated[float, option("From the call to setting out.", "MINUTES", _TRAVEL)] = 1.0
    service: Annotated[
        float, option("At the scene and the hospital, where not logged.", "MINUTES", _TRAVEL)
    ] = 45.0

    @property
    def paths(self) -> list[Path | None]:
        return [self.calls, self.stations]

    def load(self) -> "CallLog":
        travel = jaxloc.TravelModel(self.speed, self.detour, self.delay, self.service)
        return jaxloc.load(self.calls, self.stations, travel=travel)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of their own."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        kind = parameter.annotation
        if isinstance(kind, type) and dataclasses.is_dataclass(kind):
            groups[parameter.name] = kind
            parameters += inspect.signature(kind).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        for name, kind in groups.items():
            given[name] = kind(**{f.name: given.pop(f.name) for f in dataclasses.fields(kind)})
        command(**given)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    flat.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat
