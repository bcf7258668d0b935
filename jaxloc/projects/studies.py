"""Expanding the lists in a study file into its grid of solves."""

import itertools
from typing import Any, NamedTuple
from urllib.parse import quote

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import read_plans
from jaxloc.problem.errors import InputError, number, whole_number
from jaxloc.problem.kinds import FleetSize, format_by_kind, parse_fleet
from jaxloc.projects.keys import LISTS
from jaxloc.projects.project import Project
from jaxloc.scenarios.standards import DEFAULT_STANDARD, Standards
from jaxloc.task_options import ServiceOptions

OF_THE_CONTRACT = "contract"  # in place of a standard


class Cell(NamedTuple):
    """One solve of a study."""

    standard: float | str  # text if it differs by priority
    seed: int
    method: str
    fleet: int | str | None  # text if it has kinds
    unit_hours: float | None
    what_if: str | None  # with commas between its changes

    @property
    def name(self) -> str:
        if isinstance(self.standard, str):
            standard = quote(self.standard, safe="=,")
        else:
            standard = f"{self.standard:.12g}"
        size = "fleet" + quote(str(self.fleet or ""), safe="=,")
        if self.unit_hours:
            size += f"_hours{self.unit_hours:.12g}"
        if self.what_if:
            size += "_" + quote(self.what_if.replace("%", "pc"), safe="=,+@")
        return f"{size}_standard{standard}_{self.method}_seed{self.seed}"


def list_grid_keys(project: Project) -> list[str]:
    """List the key of each axis: the plural if the file has it, or else the singular.

    Today's plan may give the fleet.
    """
    names = [plural if plural in project.values else LISTS[plural] for plural in LISTS]
    if not {"fleets", "fleet", "shifts"} & set(project.values):
        names.append("current")
    return names


def expand_grid(values: dict[str, Any], log: CallLog) -> list[Cell]:
    fleets = [_normalise_fleet(fleet) for fleet in _read_axis(values, "fleets")]
    budgets = [number("A budget", hours, above=True) for hours in _read_axis(values, "unit_hours")]
    if budgets and not log.shifts:
        raise InputError("unit_hours is a budget for rosters. Add `shifts`, or use `fleets`.")
    if log.shifts and not budgets:
        raise InputError("The key 'unit_hours' is missing. Add it.")
    if not log.shifts and not fleets:
        if "current" not in values:
            raise InputError("The key 'fleets' is missing. Add it.")
        _, (today,) = read_plans(log, values["current"], adopt_kinds=True)
        assert today
        fleets = [_normalise_fleet(today.plan.size if "send" in values else today.plan.fleet)]

    axes: tuple[list[Any], ...] = (
        [_normalise_standard(each) for each in _read_axis(values, "standards")]
        or [OF_THE_CONTRACT if log.contract else DEFAULT_STANDARD],
        [whole_number("A seed", seed) for seed in _read_axis(values, "seeds") or [0]],
        _read_axis(values, "methods") or ["vns"],
        fleets or [None],
        budgets or [None],
        [_normalise_what_if(each) for each in values.get("what_ifs", [values.get("what_if")])],
    )
    cells = [Cell(*combination) for combination in itertools.product(*axes)]
    return list(dict.fromkeys(cells))


def _read_axis(values: dict[str, Any], plural: str) -> list[Any]:
    given = values.get(plural, values.get(LISTS[plural], []))
    return given if isinstance(given, list) else [given]


def _normalise_standard(given: Any) -> float | str:
    minutes = Standards(standard=given).standard
    if isinstance(minutes, dict):
        return ",".join(f"{priority}={each:.12g}" for priority, each in minutes.items())
    return number("A standard", minutes, above=True)


def _normalise_what_if(given: str | list[str] | None) -> str | None:
    return ",".join(ServiceOptions(what_if=given).changes) or None


def _normalise_fleet(given: FleetSize) -> int | str:
    fleet = parse_fleet(given)
    return format_by_kind(fleet) if isinstance(fleet, dict) else whole_number("A fleet", fleet, 1)
