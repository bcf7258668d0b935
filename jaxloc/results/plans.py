"""A plan's one serialised form. Results, exports, `answer.plan` and the page all use it."""

from collections.abc import Mapping
from typing import Any

from jaxloc.problem.plans import Plan, Sites
from jaxloc.problem.shifts import ALL_DAY
from jaxloc.results.coverage import Part

ByStation = dict[str, int]
"""Each station's id, and its ambulances: under a roster, the most on duty at once."""


class RosterRow(Part):
    station: str
    shift: str
    ambulances: int


class NewSite(Part):
    station: str
    latitude: float
    longitude: float


class PlanRecord(Part, kw_only=True):
    """Every part of a result that holds a plan extends this, and so has the same keys."""

    plan: ByStation
    roster: list[RosterRow] | None = None  # with shifts
    posts: list[str] | None = None  # with move-ups: the stations' ids, by rank
    new_sites: list[NewSite] | None = None  # those that the plan staffs

    @property
    def staffed(self) -> ByStation:
        return {station: count for station, count in self.plan.items() if count}

    @property
    def counts(self) -> dict[tuple[str, str], int]:
        """The ambulances by station and shift."""
        if self.roster is None:
            return {(station, ALL_DAY): count for station, count in self.plan.items()}
        return {(row.station, row.shift): row.ambulances for row in self.roster}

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
        if not (self.roster or self.posts or self.new_sites):
            return self.staffed
        return PlanDict(self.staffed, PlanRecord(**parts))


def serialise_plan(plan: Plan) -> dict[str, Any]:
    """Return the fields of a `PlanRecord`, as keywords for any struct that extends it."""
    rows = zip(plan.slots.names, plan.counts.tolist(), strict=True)
    roster = [RosterRow(station, shift, count) for (station, shift), count in rows if count]
    return {
        "plan": plan.named(),
        "roster": roster if plan.slots.shifts.are_named else None,
        "posts": plan.post_names,
        "new_sites": [NewSite(site, *point) for site, point in plan.sites.items()] or None,
    }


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
