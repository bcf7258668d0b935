"""The rows that were read, and what the analyst should know."""

import re
from collections.abc import Iterator

from jaxloc.outputs import words
from jaxloc.outputs.blocks import Block, Bullets, Heading, Paragraph
from jaxloc.outputs.words import several
from jaxloc.results.findings import Findings


def blocks(found: Findings) -> Iterator[Block]:
    lines = words.left_out(found)
    name = words.file_name(found.inputs["calls"].name)
    yield Heading("The data")
    yield Paragraph(
        f"The call log ({name}) has {several(found.understood.rows, 'row')}. "
        + ("These were not counted as calls:" if lines else "None was left out."),
        style="lead",
    )
    yield Bullets(lines, id="left-out")
    if found.warnings:
        yield Heading("For the analyst", 3)
        yield Bullets([for_readers(warning, found) for warning in found.warnings], style="note")


def for_readers(warning: str, found: Findings) -> str:
    for source in found.inputs.values():
        warning = warning.replace(source.name, words.file_name(source.name))
    # The first release kept cells and positions of calls in its warnings.
    warning = re.sub(r"P-?[0-9]+\.[0-9]+_-?[0-9]+\.[0-9]+", "…", warning)
    return re.sub(r", column (['\"]).*?\1: (['\"]).*?\2(?=[,)])", "", warning)
