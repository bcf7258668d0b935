"""From today's plan to the new one."""

from collections.abc import Iterator

from jaxloc.outputs import words
from jaxloc.outputs.blocks import Block, Bullets, Heading
from jaxloc.outputs.words import between, points, several
from jaxloc.problem.shifts import ALL_DAY
from jaxloc.results.findings import Findings


def blocks(found: Findings) -> Iterator[Block]:
    if found.current and (steps := found.current.moves) and not _brings_in_shifts(found):
        yield Heading("What to change", brief=True)
        lines, style = list(map(words.move, steps)), "many" * (len(steps) > 6)
        yield Bullets(lines, numbered=True, id="moves", style=style, brief=True)


def sentences(found: Findings) -> list[str]:
    if not (current := found.current):
        return []
    gain, steps = current.gain, current.moves
    if not steps:
        return ["That is today's plan: nothing changes."]
    count = {"moving": 0, "adding": 0, "removing": 0}
    for step in steps:
        verb = "adding" if step.source is None else "removing" if step.target is None else "moving"
        count[verb] += step.ambulances
    doing = " and ".join(
        f"{verb} {several(n, 'shift' if found.duty else 'ambulance')}"
        for verb, n in count.items()
        if n
    )
    doing = "this roster" if _brings_in_shifts(found) else doing
    text = (
        f"Against today's plan, {doing} reaches {abs(gain.calls):,} "
        f"{'more' if gain.calls >= 0 else 'fewer'} of those calls in time: "
        f"{points(gain.share)} percentage points"
    )
    if not gain.interval:
        return [text + ". One day is too little to say whether that is chance."]
    low, high = gain.interval
    verdict = "That could be chance." if low <= 0 <= high else "That is more than chance explains."
    if not found.test or found.overlap:
        verdict = "Judge it on other days before you rely on it."
    return [f"{text} (95% interval {between(gain, points)}). {verdict}"]


def _brings_in_shifts(found: Findings) -> bool:
    """Then every ambulance changes, and the roster says more than a list of moves would."""
    today, new = (
        {row.shift for row in rows or []}
        for rows in (found.current.roster if found.current else None, found.roster)
    )
    return today == {ALL_DAY} != new
