"""The rows that were read or left out, and the warnings about them."""

import re
from collections.abc import Iterator

from jaxloc.outputs import formatting
from jaxloc.outputs.blocks import Block, Bullets, Heading, Paragraph
from jaxloc.outputs.formatting import pluralise
from jaxloc.results.findings import Findings


def build_blocks(found: Findings) -> Iterator[Block]:
    lines = formatting.describe_left_out(found)
    name = formatting.get_file_name(found.inputs["calls"].name)
    yield Heading("The data")
    yield Paragraph(
        f"The call log ({name}) has {pluralise(found.understood.rows, 'row')}. "
        + ("These were not counted as calls:" if lines else "None was left out."),
        style="lead",
    )
    yield Bullets(lines, id="left-out")
    if found.warnings:
        yield Heading("For the analyst", 3)
        yield Bullets([redact_warning(warning, found) for warning in found.warnings], style="note")


def redact_warning(warning: str, found: Findings) -> str:
    """Remove the analyst's folders and any call's details from a warning."""
    for source in found.inputs.values():
        warning = warning.replace(source.name, formatting.get_file_name(source.name))
    # The first release kept cells and positions of calls in its warnings.
    warning = re.sub(r"P-?[0-9]+\.[0-9]+_-?[0-9]+\.[0-9]+", "…", warning)
    return re.sub(r", column (['\"]).*?\1: (['\"]).*?\2(?=[,)])", "", warning)
