"""Coverage by priority."""

from collections.abc import Iterator

from jaxloc.outputs.blocks import SUMMARY, Block, Heading, Paragraph, Rows
from jaxloc.outputs.formatting import format_minutes, percent
from jaxloc.results.findings import Findings
from jaxloc.scenarios.standards import Standards


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (found.served and (groups := found.served.by_priority)):
        return
    given = Standards(standard=found.standard, weight=found.settings.get("weight"))
    names = [str(group.priority) for group in groups]
    each = zip(groups, given.minutes(names), given.weights(names), strict=True)
    by_zone = found.settings.get("standard_by_zone")
    rows = [
        [
            g.priority,
            "their own standard" if by_zone else f"{format_minutes(minutes)} min",
            f"{weight:g}",
            g.calls,
            g.covered,
            percent(g.share),
        ]
        for g, minutes, weight in each
    ]
    yield Heading("By priority", view=SUMMARY)
    headings = ["Priority", "Standard", "Weight", "Calls", "In time", "Share"]
    phrases = [f"{name}, {share} within {standard}" for name, standard, *_, share in rows]
    yield Rows(headings, rows, phrases=phrases, id="priorities", view=SUMMARY)
    if (weighted := found.judged.weighted_share) is not None:
        text = f"With each call counted by its weight, {percent(weighted)} are in time."
        yield Paragraph(
            f"{text} All other figures count each call once.", id="weighted", view=SUMMARY
        )
