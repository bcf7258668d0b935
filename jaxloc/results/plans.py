"""A plan's one serialised form. Results, exports, `answer.plan` and the page all use it."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxloc.problem.plans import Plan, Sites, SlotName
from jaxloc.problem.shifts import ALL_DAY
from jaxloc.results.coverage import Part

ByStation = dict[str, int]
"""Each station's id, and its ambulances: under a roster, the most on duty at once."""


class RosterRow(Part):
    station: str
    shift: str
    ambulances: int


class UnitRow(Part, kw_only=True):
    station: str
    kind: str
    shift: str | None = None
    ambulances: int


class NewSite(Part):
    station: str
    latitude: float
    longitude: float


class PlanRecord(Part, kw_only=True):
    """Every part of a result that holds a plan extends this, and so has the same keys."""

    plan: ByStation
    roster: list[RosterRow] | None = None  # with shifts
    units: list[UnitRow] | None = None  # with kinds; `roster` counts them together
    posts: list[str] | None = None  # with move-ups: the stations' ids, by rank
    new_sites: list[NewSite] | None = None  # those that the plan staffs

    @property
    def staffed(self) -> ByStation:
        return {station: count for station, count in self.plan.items() if count}

    @property
    def counts(self) -> dict[SlotName, int]:
        if self.units:
            return {(r.station, r.shift or ALL_DAY, r.kind): r.ambulances for r in self.units}
        if self.roster is None:
            return {(station, ALL_DAY, ""): count for station, count in self.plan.items()}
        return {(row.station, row.shift, ""): row.ambulances for row in self.roster}

    @property
    def sites(self) -> Sites:
        return {site.station: (site.latitude, site.longitude) for site in self.new_sites or []}

    @property
    def ranks(self) -> dict[str, list[int]]:
        """Each station's ranks in the list of posts, highest first. The top rank is 1."""
        ranks: dict[str, list[int]] = {}
        for rank, station in enumerate(self.posts or [], 1):
            ranks.setdefault(station, []).append(rank)
        return ranks

    def to_dict(self) -> ByStation:
        """Return the plan as `answer.plan` gives it."""
        parts = {name: getattr(self, name) for name in PlanRecord.__struct_fields__}
        if not (self.roster or self.units or self.posts or self.new_sites):
            return self.staffed
        return PlanDict(self.staffed, PlanRecord(**parts))


def serialise_plan(plan: Plan) -> dict[str, Any]:
    """Return the fields of a `PlanRecord`, as keywords for any struct that extends it."""
    slots = plan.slots
    rows = zip(itertools.product(slots.stations, slots.shifts.names), plan.roster.flat, strict=True)
    roster = [RosterRow(station, shift, int(count)) for (station, shift), count in rows if count]
    return {
        "plan": plan.named(),
        "roster": roster if slots.shifts.are_named else None,
        "units": _list_units(plan) if slots.kinds else None,
        "posts": plan.post_names,
        "new_sites": [NewSite(site, *point) for site, point in plan.sites.items()] or None,
    }


def _list_units(plan: Plan) -> list[UnitRow]:
    """A kind with no unit gets one row of 0, so that the plan reads back with all its kinds."""
    slots = plan.slots
    is_listed = plan.counts > 0
    lacking = np.flatnonzero(plan.by_kind == 0)
    is_listed[slots.at(plan.staffed[0], lacking * len(slots.shifts))] = True
    names, are_named = slots.names, slots.shifts.are_named
    return [
        UnitRow(
            station=names[at][0],
            kind=names[at][2],
            shift=names[at][1] if are_named else None,
            ambulances=int(plan.counts[at]),
        )
        for at in np.flatnonzero(is_listed)
    ]


class PlanDict(dict[str, int]):
    """The public `answer.plan` is a dict. This one remembers the whole plan that it came from."""

    def __init__(self, counts: Any = (), record: PlanRecord | None = None) -> None:
        super().__init__(counts)
        self.record = record or PlanRecord(plan=dict(self))

    def copy(self) -> "PlanDict":
        return PlanDict(self, self.record)

    def __or__(self, changes: Mapping[str, int]) -> "PlanDict":  # type: ignore[override]
        return PlanDict({**self, **changes}, self.record)

    @property
    def is_edited(self) -> bool:
        return {station: count for station, count in self.items() if count} != self.record.staffed
