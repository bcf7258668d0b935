"""The file of `serve --work`, which keeps the planner's work from one run to the next."""

from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from jaxloc.files import write_atomically
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import read_plans
from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.page.city import City
from jaxloc.page.edits import Edit
from jaxloc.page.workspace import Workspace
from jaxloc.planning.constraints import Fleet
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.results.plans import PlanDict, PlanRecord, serialise_plan

FORMAT = 1

_FIX = "It is left as it is. Give --work another file."
_DECIMALS = 4  # of a degree: about ten metres


class _Version(Struct):
    format: int


class _Work(Struct, forbid_unknown_fields=True):
    format: int
    stations: dict[str, list[float] | None]  # the listed ones, and their positions
    shifts: list[str]
    plan: PlanRecord
    today: PlanRecord | None  # if it was chosen on the page
    kept: dict[Annotated[str, Meta(min_length=1)], PlanRecord]
    pinned: list[str]
    tested: dict[str, list[str]]  # for each test period, a digest of every plan that it judged


class WorkFile:
    def __init__(self, path: Path, city: City) -> None:
        self._path = path
        self._city = city
        self._saved: _Work | None = None
        self._content = read_bytes(path, "work") if path.exists() else None
        test = city.scenarios.dates["test"]
        self._test_period = city.scenarios.log.span(test) if test else None

    def load(self) -> Workspace | None:
        """Return the saved work, or None if there is no file yet."""
        if self._content is None:
            return None
        work = self._saved = self._decode(self._content)
        city = self._city
        today = city.today or (self._restore(work.today) if work.today else None)
        plan = city.with_posts(self._restore(work.plan))
        workspace = Workspace(city, Edit(plan, f"Going on from {self._path.name}.", today))
        workspace.kept = {
            name: city.with_posts(self._restore(each)) for name, each in work.kept.items()
        }
        workspace.pinned = set(work.pinned)
        workspace.tested = set(work.tested.get(self._test_period or "", []))
        return workspace

    def save(self, workspace: Workspace) -> None:
        saved = self._saved
        tested = dict(saved.tested) if saved else {}
        if self._test_period and workspace.tested:
            tested[self._test_period] = sorted(workspace.tested)
        today = _to_record(workspace.today) if workspace.today else None
        if self._city.today:  # It comes from its own file, and leaves the saved one alone.
            today = saved.today if saved else None
        log = self._city.scenarios.log
        work = _Work(
            format=FORMAT,
            stations=_list_stations(log),
            shifts=list(log.slots.shifts.names),
            plan=_to_record(workspace.plan),
            today=today,
            kept={name: _to_record(plan) for name, plan in workspace.kept.items()},
            pinned=sorted(workspace.pinned),
            tested=tested,
        )
        if work == saved:
            return
        if self._path.is_file() and read_bytes(self._path, "work") != self._content:
            raise InputError(
                f"Something else, perhaps another jaxloc, has changed {self._path.name}."
            )
        content = msgspec.json.format(msgspec.json.encode(work)) + b"\n"
        write_atomically(self._path, content)
        self._saved, self._content = work, content

    def _decode(self, content: bytes) -> _Work:
        try:
            version = msgspec.json.decode(content, type=_Version).format
            work = msgspec.json.decode(content, type=_Work) if version == FORMAT else None
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise InputError(
                f"{self._path} is not a work file, or is damaged: {error}. {_FIX}"
            ) from None
        if work is None:
            raise InputError(f"{self._path} has work format {version}. Upgrade jaxloc.")
        log = self._city.scenarios.log
        stations = _list_stations(log)
        if work.stations != stations:
            other = next(
                s for s in stations | work.stations if stations.get(s, 0) != work.stations.get(s, 0)
            )
            raise InputError(f"{self._path} was made for other stations: {other!r} differs. {_FIX}")
        if work.shifts != list(log.slots.shifts.names):
            raise InputError(f"{self._path} was made for other --shifts. {_FIX}")
        if {row.kind for row in work.plan.units or []} != set(log.kinds):
            raise InputError(f"{self._path} was made for other kinds of unit. {_FIX}")
        if not log.policy.move_ups and any(each.posts for each in (work.plan, *work.kept.values())):
            raise InputError(f"{self._path} has lists of posts, which need --move-ups. {_FIX}")
        return work

    def _restore(self, record: PlanRecord) -> Plan:
        try:
            _, (given,) = read_plans(self._city.scenarios.log, PlanDict(record.staffed, record))
        except InputError as error:
            raise InputError(
                f"{self._path} is damaged, or for other inputs: {error} {_FIX}"
            ) from None
        assert given
        return self._city.drop_empty_sites(given.plan)


def open_workspace(
    city: City, path: Path | None, fleet: Fleet | None, unit_hours: float | None
) -> Workspace:
    """Go on from the work file if there is one, and save to it from now on."""
    file = WorkFile(path, city) if path else None
    workspace = file.load() if file else None
    if workspace and (fleet is not None or unit_hours is not None):
        workspace.status += " So --fleet and --unit-hours have no effect."
    workspace = workspace or Workspace(city, city.choose_first_plan(fleet, unit_hours))
    if file:
        workspace.on_change = file.save
        file.save(workspace)
    return workspace


def _list_stations(log: CallLog) -> dict[str, list[float] | None]:
    stations = log.stations
    ids = stations.ids[: stations.n_listed]
    if stations.points is None:
        return dict.fromkeys(ids)
    return dict(zip(ids, stations.points.round(_DECIMALS).tolist(), strict=False))


def _to_record(plan: Plan) -> PlanRecord:
    record = PlanRecord(**serialise_plan(plan))
    record.plan = record.staffed
    return record
