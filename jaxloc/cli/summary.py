"""The summary of a result: its most important blocks, on about one screen.

Only lists and tables are ever cut, so no sentence about a loss or a caveat is dropped for room.
"""

import textwrap
from collections.abc import Iterator, Sequence

from rich.text import Text

from jaxloc.outputs.blocks import SUMMARY, Block, Bullets, Heading, Paragraph, Rows

# The layout is for a fixed screen, so that a result reads the same in any terminal or pipe.
_SCREEN_LINES = 30
_SCREEN_COLUMNS = 80
_LINES_IN_A_LIST = (5, 4, 3, 2)  # tried in turn; after the last, the blank lines go too
_ROWS_FOR_A_LINE = 3  # A table may have three rows for each line that a list may have.

_FOOTER = "Add --details for the full result, or --report FILE for maps and charts."


def summarise(blocks: Sequence[Block]) -> list[Text]:
    """Return the summary's paragraphs, with lists as long as the screen has room for."""
    layouts = [(lines, True) for lines in _LINES_IN_A_LIST] + [(_LINES_IN_A_LIST[-1], False)]
    for list_lines, spaced in layouts:
        texts: list[Text] = []
        for section in _split_at_headings(blocks):
            if shown := _lay_out_section(section, list_lines):
                texts += [*shown, Text()] if spaced else shown
        texts.append(Text(_FOOTER, "dim"))
        if sum(_count_lines(text.plain) for text in texts) <= _SCREEN_LINES:
            break
    return texts


def _split_at_headings(blocks: Sequence[Block]) -> list[list[Block]]:
    """Group the summary's blocks by section. A heading that is not shown still ends a section."""
    sections: list[list[Block]] = [[]]
    for block in blocks:
        if isinstance(block, Heading):
            sections.append([])
        if block.view is SUMMARY:
            sections[-1].append(block)
    return sections


def _lay_out_section(section: list[Block], list_lines: int) -> list[Text]:
    """Lay out one section. To save lines, its heading and adjacent sentences are run together."""
    texts: list[Text] = []
    label = ""
    follows_a_paragraph = False
    for block in section:
        if isinstance(block, Heading) and block.level == 1:
            texts.append(Text(f"{block.text}.", "bold"))
        elif isinstance(block, Heading):
            label = f"{block.text}: "
        elif isinstance(block, Paragraph) and _runs_on(block, follows_a_paragraph):
            texts[-1].append(f" {block.text}")
        else:
            style = "yellow" if block.style == "warning" else ""
            for line in _lay_out_block(block, list_lines, len(label)):
                texts.append(Text.assemble((label, "bold"), (line, style)))
                label = ""
        # The headline's paragraphs, and every warning, keep lines of their own.
        is_ordinary = isinstance(block, Paragraph) and block.style != "warning"
        follows_a_paragraph = is_ordinary and not _is_the_headline(section)
    return texts


def _runs_on(block: Paragraph, follows_a_paragraph: bool) -> bool:
    return block.style == "continued" or (follows_a_paragraph and block.style != "warning")


def _is_the_headline(section: list[Block]) -> bool:
    return isinstance(section[0], Heading) and section[0].level == 1


def _lay_out_block(block: Block, list_lines: int, indent: int) -> Iterator[str]:
    if isinstance(block, Paragraph):
        yield block.text
    elif isinstance(block, Bullets):
        yield _join_to_fit(block.lines, list_lines, indent)
    elif isinstance(block, Rows) and block.phrases:
        yield _join_to_fit(block.phrases, list_lines, indent)
    elif isinstance(block, Rows) and block.rows:
        if indent:  # The heading gets a line of its own, or the columns would not line up.
            yield ""
        yield from _lay_out_table(block, _ROWS_FOR_A_LINE * list_lines)


def _join_to_fit(phrases: Sequence[str], lines: int, indent: int) -> str:
    """Join as many phrases as fit in `lines`, but at least one, and count the rest."""

    def join(count: int) -> str:
        rest = [_count_the_rest(len(phrases) - count)] if count < len(phrases) else []
        return "; ".join([*phrases[:count], *rest]) + "."

    def fits(count: int) -> bool:
        return _count_lines("." * indent + join(count)) <= lines

    counts = range(min(len(phrases), lines * _SCREEN_COLUMNS), 1, -1)
    return join(next(filter(fits, counts), 1))


def _lay_out_table(table: Rows, most_rows: int) -> Iterator[str]:
    rows = [list(table.headings), *table.cells[:most_rows]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(
            cell.ljust(width) if index < table.left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
    if len(table.rows) > most_rows:
        yield f"… {_count_the_rest(len(table.rows) - most_rows)}."


def _count_the_rest(count: int) -> str:
    return f"and {count:,} more in --details"


def _count_lines(text: str) -> int:
    return len(textwrap.wrap(text, _SCREEN_COLUMNS, break_on_hyphens=False)) or 1
