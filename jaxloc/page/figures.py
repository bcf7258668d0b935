"""Formats the numbers that the page shows. Its sentences and tables come from the report."""

from collections.abc import Iterator
from typing import Any

from jaxloc.outputs import claims, formatting
from jaxloc.outputs.blocks import SUMMARY, Block, Bullets, Heading, Paragraph, Rows
from jaxloc.outputs.formatting import format_interval, percent, pluralise, points
from jaxloc.outputs.sections import collect_blocks
from jaxloc.outputs.sections.contract import count_rows_met
from jaxloc.outputs.sections.data_used import redact_warning
from jaxloc.outputs.sections.moves import describe_move_up_use
from jaxloc.outputs.sections.roster import describe_overtime
from jaxloc.outputs.sections.what_if import name_changes
from jaxloc.page.workspace import Workspace
from jaxloc.results.findings import Findings

Json = dict[str, Any]

# The page shows every block that the report's summary has, and so all its losses and caveats.
# These are the exceptions: those that it has elsewhere, and some tables and notes that it adds.
_SHOWN_ELSEWHERE = ("key", "worth", "caution", "stations")
_ADDED = (
    *("worse-zones", "worse-hours", "losses-by-chance", "shifts", "roster"),
    *("contract", "contract-notes", "minutes", "minutes-note"),
    *("replayed", "rules", "sending", "checked", "logged", "advice"),
)


def build_figures(found: Findings, log_warnings: list[str]) -> Json:
    """Return the tiles, verdict, warnings and details of the plan on the map.

    The `log_warnings` are the same for every plan, so they come last.
    """
    everything = collect_blocks(found)
    blocks = {block.id: block for block in everything if block.id}
    # A roster's tables are long, and must not push the losses out of sight.
    details = sorted(_list_details(everything), key=lambda each: each["id"] in ("shifts", "roster"))
    usual = [redact_warning(each, found) for each in found.warnings if each in log_warnings]
    if usual:
        details.append(_convert_block(Bullets(usual, id="warnings"), "Warnings about the data"))

    verdict = blocks["worth"]
    cautions = [blocks["caution"]] if "caution" in blocks else []
    assert isinstance(verdict, Paragraph)
    warnings = [each.text for each in cautions if isinstance(each, Paragraph)]
    warnings += [redact_warning(each, found) for each in found.warnings if each not in log_warnings]
    gain_notes = [describe_move_up_use(found)]
    if found.current:
        gain_notes += describe_overtime(found, found.current)
    return {
        "tiles": _build_tiles(found),
        "verdict": " ".join(filter(None, [*gain_notes, verdict.text])),
        "doubtful": verdict.style == "warning",
        "warnings": warnings,
        "details": details,
    }


def _list_details(blocks: list[Block]) -> Iterator[Json]:
    heading = ""
    has_losses = any(isinstance(b, Rows) and b.id.startswith("worse-") and b.rows for b in blocks)
    for block in blocks:
        if isinstance(block, Heading):
            heading = block.text if block.level > 1 else ""
            continue
        is_shown = block.id in _ADDED or (
            block.view is SUMMARY and block.id not in _SHOWN_ELSEWHERE
        )
        is_empty = isinstance(block, Rows) and not block.rows
        if is_shown and not is_empty and (has_losses or block.id != "losses-by-chance"):
            yield _convert_block(block, heading)
            heading = ""


def describe_period(workspace: Workspace, found: Findings) -> Json:
    dates = formatting.format_dates(found.judged.period)
    if workspace.period == "train":
        text = f"Training period, {dates}. Tuning a plan to these days flatters its gain."
    elif len(workspace.tested) <= 1:
        text = (
            f"Test period, {dates}. Trying many plans on it would overfit it, so the next "
            "change goes back to the training period."
        )
    else:
        text = (
            f"Test period, {dates}. It has now judged {len(workspace.tested)} plans. Choosing "
            "among them overfits the test period, and flatters the one that you choose."
        )
    if found.what_if:
        text += f" With {name_changes(found.what_if.changes)}."
    return {"name": workspace.period, "text": text}


def compare_plans(workspace: Workspace) -> list[Json]:
    """Return the rows that compare the plans, always on the training period."""
    shown = workspace.findings(workspace.plan)
    rows = [_build_row(shown, "On the map", "shown")]
    if (plan := workspace.today) and shown.current:
        size = " ".join(_format_size(plan.fleet, plan.unit_hours if shown.duty else None))
        today = {"name": "Today's plan", "kind": "today", "gain": "", "interval": ""}
        rows.append(today | {"share": percent(shown.current.judged.share), "about": size})
    return rows + [
        _build_row(workspace.findings(plan), name, "kept") for name, plan in workspace.kept.items()
    ]


def _build_row(found: Findings, name: str, kind: str) -> Json:
    gain = found.current.gain if found.current else None
    return {
        "name": name,
        "kind": kind,
        "share": percent(found.judged.share),
        "gain": points(gain.share) if gain else "",
        "interval": format_interval(gain, points) if gain else "",
        "about": ", ".join(
            [formatting.describe_size(found), *_count_changes(found), *_count_missed(found)]
        ),
    }


def _format_size(fleet: int, unit_hours: float | None) -> tuple[str, str]:
    """Return a plan's size as a number and its unit."""
    if unit_hours is not None:
        return f"{round(unit_hours):,}", "unit-hours a day"
    return f"{fleet:,}", "ambulance" if fleet == 1 else "ambulances"


def _count_changes(found: Findings) -> list[str]:
    moves = sum(move.ambulances for move in found.current.moves) if found.current else 0
    counts = {"change": moves, "new site": len(found.new_sites or [])}
    return [pluralise(count, noun) for noun, count in counts.items() if count]


def _count_missed(found: Findings) -> list[str]:
    if not (compliance := found.judged.contract):
        return []
    missed = compliance.rows_missed
    return [f"misses {pluralise(missed, 'row')}" if missed else "meets the contract"]


def _build_tiles(found: Findings) -> list[Json]:
    judged = found.judged
    tiles = [
        _build_tile(
            "share",
            percent(judged.share),
            formatting.describe_standard(found),
            f"95%: {format_interval(judged)}",
        )
    ]
    if rows := found.contract:
        met_today = sum(bool(row.today and row.today.met) for row in rows)
        note = f"today: {met_today}" if found.current else ""
        tone = "better" if all(row.met for row in rows) else "worse"
        tiles.insert(0, _build_tile("rows", *count_rows_met(rows), note, tone))
    if today := found.current:
        what = "points over today"
        if not claims.gains_are_a_forecast(found):
            what += " (not a forecast)"
        interval = f"95%: {format_interval(today.gain, points)}"
        tone = "" if today.gain.may_be_chance else ("better" if today.gain.share > 0 else "worse")
        tiles.append(_build_tile("gain", points(today.gain.share), what, interval, tone))
    figure, what = _format_size(found.fleet, found.duty.unit_hours if found.duty else None)
    return [*tiles, _build_tile("size", figure, what, ", ".join(_count_changes(found)))]


def _build_tile(name: str, figure: str, what: str, note: str, tone: str = "") -> Json:
    return {"id": name, "figure": figure, "what": what, "note": note, "tone": tone}


def _convert_block(block: Block, heading: str) -> Json:
    detail: Json = {"id": block.id, "heading": heading}
    if isinstance(block, Rows):
        width = block.narrow
        rows = [row[:width] for row in block.cells]
        return detail | {"headings": list(block.headings[:width]), "rows": rows, "left": block.left}
    if isinstance(block, Bullets):
        return detail | {"lines": list(block.lines)}
    assert isinstance(block, Paragraph)
    return detail | {"text": block.text}
