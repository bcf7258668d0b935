"""Coverage by priority."""

from collections.abc import Iterator

from jaxloc.outputs.blocks import Block, Heading, Paragraph, Rows
from jaxloc.outputs.words import percent, standard_minutes
from jaxloc.results.findings import Findings
from jaxloc.scenarios.standards import Standards


def blocks(found: Findings) -> Iterator[Block]:
    if not (found.served and (groups := found.served.by_priority)):
        return
    given = Standards(standard=found.standard, weight=found.settings.get("weight"))
    names = [str(group.priority) for group in groups]
    each = zip(groups, given.minutes(names), given.weights(names), strict=True)
    rows = [
        [
            g.priority,
            f"{standard_minutes(minutes)} min",
            f"{weight:g}",
            g.calls,
            g.covered,
            percent(g.share),
        ]
        for g, minutes, weight in each
    ]
    yield Heading("By priority", brief=True)
    headings = ["Priority", "Standard", "Weight", "Calls", "In time", "Share"]
    yield Rows(headings, rows, id="priorities", brief=True)
    if (weighted := found.judged.weighted_share) is not None:
        text = f"With each call counted by its weight, {percent(weighted)} are in time."
        yield Paragraph(
            f"{text} All other figures count each call once.", id="weighted", brief=True
        )
