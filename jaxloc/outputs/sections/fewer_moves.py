"""What each number of moves would gain."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs import claims, formatting
from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.sections.moves import describe_move_up_use
from jaxloc.outputs.style import BLUE, GREY, INK, make_figure, style_axes, to_error_bars
from jaxloc.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def build_blocks(found: Findings) -> Iterator[Block]:
    if not found.by_moves:
        return
    yield Heading("What fewer moves would gain", view=SUMMARY)
    yield Picture(
        "by_moves",
        _draw_chart,
        "The thin lines are 95% intervals. Each bar is a plan of its own, so the best two moves "
        "need not include the best one.",
        id="by-moves-chart",
        style="small",
    )
    rows = [[step.max_moves, *formatting.format_variant(step)] for step in found.by_moves]
    headings = ["At most", "Moves from today", "In time", "Gain, points", "95% interval"]
    phrases = [
        f"{formatting.pluralise(step.max_moves or 0, 'move')}, {formatting.format_gain(step.gain)}"
        for step in found.by_moves
    ]
    yield Rows(headings, rows, left=2, phrases=phrases, id="by-moves", view=SUMMARY)
    if found.posts:
        text = f"Each plan is judged with its own list of posts. {describe_move_up_use(found)}"
        yield Paragraph(text, style="note", view=DETAILS)
    yield from claims.build_gain_caveat(found)


def _draw_chart(found: Findings) -> "Figure":
    figure, axes = make_figure(5, 3)
    moves = [step.max_moves for step in found.by_moves or []]
    gains, errors = to_error_bars([step.gain for step in found.by_moves or []])
    axes.bar(
        range(len(moves)),
        gains,
        0.6,
        yerr=errors.tolist(),
        color=BLUE,
        error_kw={"ecolor": INK, "elinewidth": 1},
    )
    axes.axhline(0, color=GREY, lw=1)
    stride = len(moves) // 15 + 1
    axes.set_xticks(range(0, len(moves), stride), map(str, moves[::stride]))
    style_axes(axes, "Moves allowed", "Gain over today, points")
    return figure
