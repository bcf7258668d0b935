"""The blocks that a result is shown in: headings, paragraphs, lists, tables and pictures.

The terminal, the notebook, the report and the page all show the same blocks. A block's `view` says
how important it is, and so which of them show it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING

from jaxloc.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class View(IntEnum):
    """How much of a result is shown. Each view also has the blocks of the shorter ones.

    If the summary shows a gain, it must also show the losses and caveats that go with it.
    """

    SUMMARY = 1  # the terminal's one screen
    DETAILS = 2  # the terminal with --details, and a notebook
    REPORT = 3


SUMMARY = View.SUMMARY
DETAILS = View.DETAILS
REPORT = View.REPORT


@dataclass(frozen=True, kw_only=True)
class Block:
    id: str = ""
    style: str = ""  # a class of report.css
    view: View = REPORT  # the shortest view that shows this block


@dataclass(frozen=True)
class Heading(Block):
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph(Block):
    text: str


@dataclass(frozen=True)
class Bullets(Block):
    lines: Sequence[str]
    numbered: bool = False


@dataclass(frozen=True)
class Tiles(Block):
    tiles: Sequence[tuple[str, str, str]]  # an id, a figure, and what it is


@dataclass(frozen=True)
class Rows(Block):
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    left: int = 1  # the number of text columns; the columns after them hold figures
    phrases: Sequence[str] = ()  # the rows in brief, which the summary lists in place of the table
    narrow: int | None = None  # how many columns a narrow panel shows, if not all

    @property
    def cells(self) -> list[list[str]]:
        return [[f"{c:,}" if isinstance(c, int) else str(c) for c in row] for row in self.rows]


@dataclass(frozen=True)
class Picture(Block):
    name: str  # for `Answer.figure`
    draw: "Callable[[Findings], Figure]"
    caption: str
