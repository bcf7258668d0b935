"""What sections are made of. The report shows every block, and the terminal the `brief` ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from jaxloc.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Block:
    id: str = ""
    style: str = ""  # a class of report.css
    brief: bool = False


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
    left: int = 1  # so many columns hold words, and the others figures

    @property
    def cells(self) -> list[list[str]]:
        return [[f"{c:,}" if isinstance(c, int) else str(c) for c in row] for row in self.rows]


@dataclass(frozen=True)
class Picture(Block):
    name: str  # for `Answer.figure`
    draw: "Callable[[Findings], Figure]"
    caption: str
