"""A plan on the page, and the one change that can be made to it by hand: a move."""

from dataclasses import dataclass, replace

from jaxloc.inputs.stations import Sites
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import MAX_FLEET, Plan

MOST_SITES = 50


@dataclass(frozen=True, eq=False)
class Draft:
    plan: Plan  # among the city's stations, and then its own sites
    sites: Sites
    origin: str  # how it came to be, as a sentence

    @classmethod
    def of(cls, plan: Plan, sites: Sites, origin: str) -> "Draft":
        """A site that is left empty is gone."""
        kept = plan.staffed_among(sites)
        stations = [station for station in plan.slots.stations if station not in sites]
        return cls(plan.on(replace(plan.slots, stations=(*stations, *kept))), kept, origin)

    def beside(self, today: "Draft") -> "Draft":
        """A site that has since shifted has today's name for another place, and needs its own."""
        clashing = [s for s, point in self.sites.items() if today.sites.get(s, point) != point]
        names = {site: f"{site} (elsewhere)" for site in clashing}
        stations = tuple(names.get(station, station) for station in self.plan.slots.stations)
        plan = replace(self.plan, slots=replace(self.plan.slots, stations=stations))
        sites = {names.get(site, site): point for site, point in self.sites.items()}
        return replace(self, plan=plan, sites=sites)

    @property
    def key(self) -> tuple[object, ...]:
        """The same for drafts that differ only in their origin."""
        posts = None if self.plan.posts is None else self.plan.posts.tobytes()
        return self.plan.counts.tobytes(), posts, *self.sites.items()


def moved(
    draft: Draft, source: str | None, target: str | None, shift: str | None, sites: Sites
) -> Draft:
    """One ambulance: added with no `source`, and removed with no `target`.

    The target may be one of the `sites`, which the draft then gains.
    """
    if source == target and not sites:
        raise InputError("Choose two different stations.")
    sites = {**draft.sites, **sites}  # A site that only shifts may keep its name.
    stations = tuple(dict.fromkeys([*draft.plan.slots.stations, *sites]))
    slots = replace(draft.plan.slots, stations=stations)
    table = draft.plan.on(slots).table.copy()
    column = _position("shift", shift or slots.shifts.names[-1], slots.shifts.names)
    on_the_shift = f" ({slots.shifts.names[column]})" if slots.shifts.are_named else ""
    if source is not None:
        table[_position("station", source, stations), column] -= 1
    if target is not None:
        table[_position("station", target, stations), column] += 1

    if table.min() < 0:
        raise InputError(f"There is no ambulance at {source}{on_the_shift}.")
    if not 1 <= table.sum() <= MAX_FLEET:
        raise InputError(f"A plan needs from 1 to {MAX_FLEET:,} ambulances.")
    changed = Draft.of(
        Plan(slots, table.ravel()), sites, f"{_in_words(source, target)}{on_the_shift}."
    )
    if len(changed.sites) > MOST_SITES:
        raise InputError(f"A plan here has at most {MOST_SITES} new sites. Empty one first.")
    return changed


def _position(what: str, name: str, names: tuple[str, ...]) -> int:
    if name not in names:
        raise InputError(f"The plan has no {what} {name!r}. Reload the page.")
    return names.index(name)


def _in_words(source: str | None, target: str | None) -> str:
    if source is None:
        return f"Added one at {target}"
    if target is None:
        return f"Removed one from {source}"
    return f"Moved one from {source} to {target}"
