"""Options that several commands share. Nothing heavy is imported here, so that --help is quick."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import jaxloc
from jaxloc.inputs.reading import Reading
from jaxloc.problem.errors import InputError

if TYPE_CHECKING:
    from jaxloc.inputs.log import CallLog
    from jaxloc.search.catalogue import Method


def option(text: str, metavar: str | None = None, panel: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


PERIOD = "a month (2016-01), a day, or FIRST..LAST"
_TRAVEL = "Travel model"
_CLUSTER = "Many processes"
_METHODS = "Settings of the methods"
METHOD_NAMES = "vns, decomposition, exact, program, malp2, bacop2, mexclp or mclp"

Fleet = Annotated[int | None, option("The number of ambulances. Left out: as today.", "N")]
Train = Annotated[str | None, option(f"Calls to plan on: {PERIOD}. Left out: all.", "PERIOD")]
Test = Annotated[str | None, option(f"Calls to judge the plan on: {PERIOD}.", "PERIOD")]
Standard = Annotated[float, option("A call is covered if it is reached within this.", "MINUTES")]
Seed = Annotated[int, option("The same seed and input give the same plan.", "N")]
TimeLimit = Annotated[float | None, option("Stop a search early, with its best plan.", "SECONDS")]
Current = Annotated[Path | None, option("Today's plan, to compare with.", "FILE")]
MethodName = Annotated[str, option(f"One of {METHOD_NAMES}.", "NAME")]


@dataclass(frozen=True)
class Inputs:
    calls: Annotated[Path, typer.Argument(help="The call log.", metavar="CALLS")]
    reading: Reading
    stations: Annotated[Path | None, option("The stations and candidate sites.", "FILE")] = None
    matrix: Annotated[
        Path | None,
        option("Drive times from stations to calls or zones.", "FILE", "Road travel times"),
    ] = None
    speed: Annotated[float, option("Speed on the road.", "KM/H", _TRAVEL)] = 50.0
    detour: Annotated[float, option("Road over straight-line distance.", "FACTOR", _TRAVEL)] = 1.3
    delay: Annotated[float, option("From the call to setting out.", "MINUTES", _TRAVEL)] = 1.0
    service: Annotated[
        float, option("At the scene and the hospital, where not logged.", "MINUTES", _TRAVEL)
    ] = 45.0

    @property
    def paths(self) -> list[Path | None]:
        return [self.calls, self.stations, self.matrix]

    def load(self) -> "CallLog":
        travel = jaxloc.TravelModel(self.speed, self.detour, self.delay, self.service)
        return jaxloc.load(
            self.calls, self.stations, matrix=self.matrix, travel=travel, **vars(self.reading)
        )


@dataclass(frozen=True)
class Search:
    """Named as the tasks' own arguments."""

    standard: Standard = 10.0
    resample: Annotated[
        int | None,
        option("Search on so many days drawn from the log; 0 for the logged days.", "DAYS"),
    ] = None
    growth: Annotated[float, option("Plan for this many times the calls: 1.1.", "FACTOR")] = 1.0
    seed: Seed = 0
    time_limit: TimeLimit = None


@dataclass(frozen=True)
class Cluster:
    coordinator: Annotated[
        str | None, option("Share the work; the first process listens here.", "HOST:PORT", _CLUSTER)
    ] = None
    processes: Annotated[int | None, option("How many (from Slurm).", "N", _CLUSTER)] = None
    rank: Annotated[int | None, option("This one, from 0 (from Slurm).", "N", _CLUSTER)] = None

    def join(self) -> None:
        if self != Cluster():
            jaxloc.distribute(self.coordinator, self.processes, self.rank)


@dataclass(frozen=True)
class Tuning:
    """Each is named as the field of the method's settings that it sets."""

    patience: Annotated[
        int | None, option("vns: shakes without gain before it stops (40).", "N", _METHODS)
    ] = None
    iterations: Annotated[
        int | None, option("decomposition: the most iterations (30).", "N", _METHODS)
    ] = None
    gap: Annotated[
        float | None, option("decomposition: stop at this relative gap (0.001).", "SHARE", _METHODS)
    ] = None
    constraint: Annotated[
        str | None, option("decomposition: per-scenario (default) or aggregated.", "FORM", _METHODS)
    ] = None
    step: Annotated[
        str | None,
        option("decomposition: cosine (default), constant, diminishing, polyak.", "RULE", _METHODS),
    ] = None
    step_size: Annotated[
        float | None, option("decomposition: scales the step (1).", "FACTOR", _METHODS)
    ] = None
    subproblems: Annotated[
        str | None,
        option("decomposition: auto (default), vns, enumeration or program.", "HOW", _METHODS),
    ] = None
    polish: Annotated[
        bool | None,
        option("decomposition: finish with VNS (on).", None, _METHODS, "--polish/--no-polish"),
    ] = None
    max_hours: Annotated[
        float | None, option("exact: refuse to take longer (1).", "HOURS", _METHODS)
    ] = None
    reliability: Annotated[
        float | None, option("malp2: the availability required (0.6).", "SHARE", _METHODS)
    ] = None
    load: Annotated[
        float | None, option("malp2: the total load (from the log).", "ERLANGS", _METHODS)
    ] = None
    theta: Annotated[
        float | None, option("bacop2: the weight of first coverage (0.5).", "SHARE", _METHODS)
    ] = None
    busy_fraction: Annotated[
        float | None,
        option("mexclp: the share of the fleet out (from the log).", "SHARE", _METHODS),
    ] = None
    cell_km: Annotated[
        float | None, option("Covering models: group demand on a grid.", "KM", _METHODS)
    ] = None

    def methods(self, names: list[str]) -> "list[Method]":
        from jaxloc.search.catalogue import configured

        return configured([name.strip().lower() for name in names], dataclasses.asdict(self))


def fleet_sizes(text: str) -> list[int]:
    """Such as "3,5,7" or "10..20"."""
    sizes: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,5})(?:\.\.([0-9]{1,5}))?\s*", part)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"{text!r} is not a list of fleet sizes. Write 3,5,7 or 10..20.")
        sizes += range(int(match[1]), int(match[2] or match[1]) + 1)
    return sizes


def target_share(text: str) -> float:
    """From "90%", "90" or "0.9"."""
    match = re.fullmatch(r"\s*([0-9]*\.?[0-9]+)\s*(%?)\s*", text)
    if not match or not 0 < float(match[1]) <= 100:
        raise InputError(f"{text!r} is not a target. Write a share of the calls, such as 90%.")
    return float(match[1]) / 100 if match[2] or float(match[1]) > 1 else float(match[1])
