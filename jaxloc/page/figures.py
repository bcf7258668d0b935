"""The page's figures, as text. Its sentences and tables are the report's own."""

from typing import Any

from jaxloc.outputs import claims, words
from jaxloc.outputs.blocks import Block, Bullets, Paragraph, Rows
from jaxloc.outputs.sections import blocks_of
from jaxloc.outputs.sections.data_used import for_readers
from jaxloc.outputs.sections.moves import whose_move_ups
from jaxloc.outputs.words import between, percent, points, several
from jaxloc.page.desk import Desk
from jaxloc.page.drafts import Draft
from jaxloc.results.findings import Findings

Json = dict[str, Any]

# The report's blocks that the page shows, by their ids, and the heading that each has there.
_DETAILS = {
    "priorities": "By priority",
    "weighted": "",
    "zones-in-brief": "Zones that lose",
    "worse-zones": "",
    "losses-by-chance": "",
    "moves": "From today's plan",
    "waiting": "If calls wait",
    "replayed": "How far to trust it",
    "rules": "",
    "checked": "",
    "logged": "",
    "drift": "",
    "advice": "",
}


def figures_of(found: Findings, of_the_log: list[str]) -> Json:
    """The warnings `of_the_log` are the same for every plan, so they come last."""
    blocks = {block.id: block for block in blocks_of(found) if block.id}
    details = [
        _detail(blocks[name], heading) for name, heading in _DETAILS.items() if name in blocks
    ]
    usual = [for_readers(each, found) for each in found.warnings if each in of_the_log]
    if usual:
        details.append(_detail(Bullets(usual, id="warnings"), "Warnings about the data"))

    verdict = blocks["worth"]
    cautions = [blocks["caution"]] if "caution" in blocks else []
    assert isinstance(verdict, Paragraph)
    warnings = [each.text for each in cautions if isinstance(each, Paragraph)]
    warnings += [for_readers(each, found) for each in found.warnings if each not in of_the_log]
    return {
        "tiles": _tiles(found),
        "verdict": f"{verdict.text} {whose_move_ups(found)}".strip(),
        "doubtful": verdict.style == "warning",
        "warnings": warnings,
        "details": details,
    }


def period_of(desk: Desk, found: Findings) -> Json:
    dates = words.dates(found.judged.period)
    if desk.period == "train":
        text = f"Training period, {dates}. Tuning a plan to these days flatters its gain."
    elif len(desk.tested) == 1:
        text = (
            f"Test period, {dates}. Each plan tried on it wears it out, so the next change goes "
            "back to the training period."
        )
    else:
        text = (
            f"Test period, {dates}. It has now judged {len(desk.tested)} plans, which wears it "
            "out: it flatters the one that you choose by it."
        )
    return {"name": desk.period, "text": text}


def side_by_side(desk: Desk) -> list[Json]:
    """Always on the training period."""
    rows = [_row(desk, desk.draft, "On the map", "shown")]
    if today := desk.city.today:
        rows.append(_row(desk, today, "Today's plan", "today"))
    return rows + [_row(desk, draft, name, "kept") for name, draft in desk.kept.items()]


def _row(desk: Desk, draft: Draft, name: str, kind: str) -> Json:
    found = desk.findings(desk.draft if kind == "today" else draft)
    today = found.current
    row = {"name": name, "kind": kind, "gain": "", "interval": ""}
    if kind == "today":
        assert today
        hours = several(round(draft.plan.unit_hours), "unit-hour") + " a day"
        size = hours if found.duty else several(draft.plan.fleet, "ambulance")
        return row | {"share": percent(today.judged.share), "about": size}
    if today:
        row |= {"gain": points(today.gain.share), "interval": between(today.gain, points)}
    about = ", ".join([words.size(found), *_changes(found)])
    return row | {"share": percent(found.judged.share), "about": about}


def _changes(found: Findings) -> list[str]:
    moves = sum(move.ambulances for move in found.current.moves) if found.current else 0
    counts = {"change": moves, "new site": len(found.new_sites or [])}
    return [several(count, noun) for noun, count in counts.items() if count]


def _tiles(found: Findings) -> list[Json]:
    judged = found.judged
    tiles = [_tile("share", percent(judged.share), words.within(found), f"95%: {between(judged)}")]
    if today := found.current:
        what = "points over today"
        if not claims.gains_are_a_forecast(found):
            what += " (no forecast)"
        interval = f"95%: {between(today.gain, points)}"
        tone = "" if today.gain.may_be_chance else ("better" if today.gain.share > 0 else "worse")
        tiles.append(_tile("gain", points(today.gain.share), what, interval, tone))
    figure, _, what = words.size(found).partition(" ")
    return [*tiles, _tile("size", figure, what, ", ".join(_changes(found)))]


def _tile(name: str, figure: str, what: str, note: str, tone: str = "") -> Json:
    return {"id": name, "figure": figure, "what": what, "note": note, "tone": tone}


def _detail(block: Block, heading: str) -> Json:
    detail: Json = {"id": block.id, "heading": heading}
    if isinstance(block, Rows):
        return detail | {"headings": list(block.headings), "rows": block.cells, "left": block.left}
    if isinstance(block, Bullets):
        return detail | {"lines": list(block.lines)}
    assert isinstance(block, Paragraph)
    return detail | {"text": block.text}
