"""Editing a plan by hand: moving, adding or removing one ambulance, or ranking a post."""

from dataclasses import dataclass, replace

import numpy as np

from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import MAX_FLEET, Plan, Sites

MAX_SITES = 50


@dataclass(frozen=True, eq=False)
class Edit:
    """One entry of the page's history, for undo and redo."""

    plan: Plan  # as it was afterwards
    message: str  # what was done, as a sentence
    today: Plan | None = None  # what gains were then measured against


def move_ambulance(
    plan: Plan,
    source: str | None,
    target: str | None,
    shift: str | None,
    kind: str | None,
    sites: Sites,
) -> Edit:
    """Move one ambulance, and drop the posts. No `source` adds one, and no `target` removes one.

    The target may be one of the `sites`, which the plan then gains.
    """
    slots = plan.slots.with_sites(sites)  # A site that is only moved may keep its name.
    if source == target and slots.sites == plan.slots.sites:
        raise InputError("Choose two different stations.")
    table = plan.on(slots).table.copy()
    shift = shift or slots.shifts.names[-1]
    column = _find_index("shift", shift, slots.shifts.names)
    if kind or slots.kinds:
        column += len(slots.shifts) * _find_index("kind", kind or "", slots.kinds)
    label = ", ".join(filter(None, [kind, shift if slots.shifts.are_named else None]))
    of_the_type = f" ({label})" if label else ""
    if source is not None:
        table[_find_index("station", source, slots.stations), column] -= 1
    if target is not None:
        table[_find_index("station", target, slots.stations), column] += 1

    if table.min() < 0:
        raise InputError(f"There is no ambulance at {source}{of_the_type}.")
    if not 1 <= table.sum() <= MAX_FLEET:
        raise InputError(f"A plan needs from 1 to {MAX_FLEET:,} ambulances.")
    changed = Plan(slots, table.ravel())
    if len(changed.sites) > MAX_SITES:
        raise InputError(f"A plan here has at most {MAX_SITES} new sites. Empty one first.")
    return Edit(changed, f"{_describe_move(source, target)}{of_the_type}.")


def rank_post(plan: Plan, station: str, rank: int, to: int) -> Edit:
    """Give the post at `rank`, counted from 1, the rank `to`."""
    if plan.posts is None:
        raise InputError("This plan has no list of posts. Start again with --move-ups.")
    if max(rank, to) > len(plan.posts) or plan.slots.stations[plan.posts[rank - 1]] != station:
        raise InputError(f"{station} no longer has rank {rank}, or there is no rank {to}.")
    posts = np.insert(np.delete(plan.posts, rank - 1), to - 1, plan.posts[rank - 1])
    return Edit(
        replace(plan, posts=posts), f"Moved the post at {station} from rank {rank} to {to}."
    )


def rename_clashing_sites(plan: Plan, today: Plan) -> Plan:
    """Rename the plan's sites whose names today's plan uses for other positions."""
    clashing = [site for site, point in plan.sites.items() if today.sites.get(site, point) != point]
    return (
        plan.rename_sites({site: f"{site} (elsewhere)" for site in clashing}) if clashing else plan
    )


def _find_index(what: str, name: str, names: tuple[str, ...]) -> int:
    if name not in names:
        raise InputError(f"The plan has no {what} {name!r}. Reload the page.")
    return names.index(name)


def _describe_move(source: str | None, target: str | None) -> str:
    if source is None:
        return f"Added one at {target}"
    if target is None:
        return f"Removed one from {source}"
    return f"Moved one from {source} to {target}"
