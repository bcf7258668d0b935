"""Options that several commands share. Nothing heavy is imported here, so that --help is quick."""

import contextlib
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import jaxloc
from jaxloc.cli.flags import flag
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.methods import BY_NAME
from jaxloc.problem.errors import InputError
from jaxloc.task_options import KERNEL_HELP, KERNELS, SearchOptions, find_aim_file

if TYPE_CHECKING:
    from jaxloc.inputs.log import CallLog


PERIOD = "a month (2016-01), a day, or FIRST..LAST"
_CLUSTER = "Many processes"
METHOD_NAMES = ", ".join(BY_NAME)

Fleet = Annotated[
    str | None,
    flag(
        "The number of ambulances, or of each kind: ALS=14,BLS=6. Left out: as today. With shifts, "
        "a cap on those at once.",
        "N",
    ),
]
Train = Annotated[str | None, flag(f"Calls to plan on: {PERIOD}. Left out: all.", "PERIOD")]
Test = Annotated[str | None, flag(f"Calls to judge the plan on: {PERIOD}.", "PERIOD")]
Period = Annotated[str | None, flag(f"Check only {PERIOD}.", "PERIOD")]
Current = Annotated[Path | None, flag("Today's plan, to compare with.", "FILE")]
Kernel = Annotated[str | None, flag(KERNEL_HELP, "|".join(KERNELS))]
MethodName = Annotated[str, flag(f"One of {METHOD_NAMES}.", "NAME")]


@dataclass(frozen=True, kw_only=True)
class Inputs:
    calls: Annotated[
        Path, typer.Argument(help="The call log, or a project file (.toml).", metavar="CALLS")
    ]
    reading: ReadOptions
    stations: Annotated[Path | None, flag("The stations and candidate sites.", "FILE")] = None
    matrix: Annotated[
        Path | None,
        flag("Drive times from stations to calls or zones.", "FILE", "Road travel times"),
    ] = None
    roads: Annotated[
        Path | None, flag("An OpenStreetMap file to route on.", "FILE", "Road travel times")
    ] = None
    hospitals: Annotated[
        Path | None, flag("Where patients are taken.", "FILE", "Road travel times")
    ] = None
    shifts: Annotated[
        Path | None, flag("The allowed shifts, to work with rosters.", "FILE", "Rosters")
    ] = None
    model: Annotated[Path | None, flag("What `calibrate` learned of the service.", "FILE")] = None
    contract: Annotated[
        Path | None, flag("The targets to meet: a table of zone,priority,minutes,target.", "FILE")
    ] = None
    zones: Annotated[Path | None, flag("Polygons that give the calls' zones.", "FILE")] = None
    travel: TravelModel
    without: Annotated[
        list[str] | None, flag("Leave out keys of the project file: shifts,model.", "KEYS")
    ] = None
    kept: tuple[Path, ...] = ()  # the project file and those that it names, read or not

    @property
    def files(self) -> dict[str, Any]:
        from jaxloc.projects.keys import FILES

        return {name: getattr(self, name) for name in FILES}

    @property
    def paths(self) -> list[Path | None]:
        """The files that no output may overwrite."""
        return [*self.files.values(), *self.kept]

    def list_paths(self, search: SearchOptions) -> list[Path | None]:
        """Like `paths`, for a command that searches."""
        return [*self.paths, find_aim_file(search.aim)]

    def refuse_contract(self) -> None:
        if self.contract:
            raise InputError("This command judges no plan. Leave out --contract.")

    def load(self) -> "CallLog":
        return jaxloc.load(**self.files, travel=self.travel, **vars(self.reading))


@dataclass(frozen=True)
class Cluster:
    coordinator: Annotated[
        str | None, flag("Share the work; the first process listens here.", "HOST:PORT", _CLUSTER)
    ] = None
    processes: Annotated[int | None, flag("How many (from Slurm).", "N", _CLUSTER)] = None
    rank: Annotated[int | None, flag("This one, from 0 (from Slurm).", "N", _CLUSTER)] = None
    wait: Annotated[float, flag("For the others to join.", "SECONDS", _CLUSTER)] = 300

    def join(self) -> None:
        if self == Cluster():
            return
        if self.coordinator is None:
            raise InputError(
                "--processes, --rank and --wait are for a run of several processes. "
                "Give --coordinator HOST:PORT, or leave them out."
            )
        jaxloc.distribute(self.coordinator, self.processes, self.rank, self.wait)


def load_sample_on_roads() -> "CallLog":
    from jaxloc.inputs.sample_roads import sample_hospitals, sample_roads

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("roads.osm").write_text(sample_roads())
        return jaxloc.load(*jaxloc.sample_city(), roads="roads.osm", hospitals=sample_hospitals())


def require(name: str, value: str | None) -> str:
    """Insist on an option. Typer cannot do so, since a project file may give it."""
    if value is None:
        raise InputError(f"Missing option --{name}. Give it, or the key {name} in a project file.")
    return value


def parse_fleet_sizes(text: str) -> list[int]:
    """Parse fleet sizes such as "3,5,7" or "10..20"."""
    if "=" in text:
        raise InputError(
            f"{text!r} has kinds of unit, which this command cannot take as sizes. Use solve, or "
            "fleet with --cost."
        )
    sizes: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,5})(?:\.\.([0-9]{1,5}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else None
        if not span:
            raise InputError(f"{text!r} is not a list of fleet sizes. Write 3,5,7 or 10..20.")
        sizes += span
    return sizes


def parse_target(text: str) -> float:
    """Parse a target written as "90%", "90" or "0.9"."""
    match = re.fullmatch(r"\s*([0-9]*\.?[0-9]+)\s*(%?)\s*", text)
    if not match or not 0 < float(match[1]) <= 100:
        raise InputError(f"{text!r} is not a target. Write a share of the calls, such as 90%.")
    target = float(match[1])
    is_percent = match[2] == "%" or target > 1
    return target / 100 if is_percent else target
