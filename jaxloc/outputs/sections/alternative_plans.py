"""Other plans that would do about as well."""

from collections.abc import Iterator

from jaxloc.outputs import formatting
from jaxloc.outputs.blocks import DETAILS, Block, Heading, Paragraph, Rows
from jaxloc.outputs.formatting import format_dates, keep_staffed
from jaxloc.results.findings import Findings


def build_blocks(found: Findings) -> Iterator[Block]:
    # Older results list plans that the days shown do tell apart.
    others = [other for other in found.alternatives or [] if other.gain.may_be_chance]
    if not others:
        return
    yield Heading("Other plans to consider", view=DETAILS)
    yield Paragraph(
        "The training days cannot tell these from the plan above, so cost, buildings or crews "
        f"may decide between them. The figures are for {format_dates(found.judged.period)}, and a "
        "plan that was clearly better or worse on those days is not listed.",
        style="lead",
        view=DETAILS,
    )
    headings = ["Changes to the plan", "In time", "Difference, points", "95% interval"]
    yield Rows(
        headings, list(map(formatting.format_variant, others)), id="alternatives", view=DETAILS
    )
    if found.posts:
        yield Paragraph(
            "Each is judged with move-ups and a list of its own, which is in the result file. "
            "Those lists are ranked by expected coverage alone, and not improved by replays.",
            style="note",
        )
    if found.duty or found.kinds:
        return  # A station's count stands for several unit types, so agreeing on it says little.
    text = "These plans have no placement in common."
    if common := keep_staffed(found.shared or {}):
        names = ", ".join(f"{name} ({n})" if n > 1 else name for name, n in common.items())
        text = (
            f"All of these plans, and the one above, agree on {sum(common.values())} of the "
            f"{found.fleet} ambulances: {names}."
        )
    yield Paragraph(text, id="shared")
